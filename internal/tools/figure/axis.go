package figure

import (
	"math"
	"strconv"
	"strings"
)

// Axis is one direction of a chart.
type Axis struct {
	Label string
	Log   bool // values that are not positive are left out
	Zero  bool // a linear axis includes 0
	Whole bool // ticks stand at integers only
	// Least and Most, unless 0, cut off the values beyond them.
	Least, Most float64
	// Names, if set, label the places 0, 1 and so on.
	Names []string
}

// scale is an axis fitted to its data. low and high are exponents on a log axis.
type scale struct {
	Axis
	low, high float64
	from, to  float64 // in the drawing
	ticks     []tick
}

type tick struct {
	value          float64
	text, exponent string
}

// fit makes a scale with about so many ticks. With tight, it ends at the data
// and not at the next tick.
func (a Axis) fit(values []float64, ticks int, tight bool) *scale {
	s := &scale{Axis: a, low: math.Inf(1), high: math.Inf(-1)}
	for _, v := range values {
		if a.Log && v < 1e-250 || !(math.Abs(v) < 1e250) {
			continue
		}
		if a.Least != 0 {
			v = max(v, a.Least)
		}
		if a.Most != 0 {
			v = min(v, a.Most)
		}
		s.low, s.high = min(s.low, s.transform(v)), max(s.high, s.transform(v))
	}
	if s.low > s.high {
		s.low, s.high = 0, 1
	}
	switch {
	case a.Names != nil:
		s.nameTicks()
	case a.Log:
		s.logTicks(ticks, tight)
	default:
		s.linearTicks(ticks, tight)
	}
	return s
}

func (s *scale) transform(v float64) float64 {
	if s.Log {
		return math.Log10(v)
	}
	return v
}

// place returns where a value is drawn.
func (s *scale) place(v float64) float64 {
	return s.from + (s.transform(v)-s.low)/(s.high-s.low)*(s.to-s.from)
}

func (s *scale) nameTicks() {
	s.low, s.high = -0.5, float64(len(s.Names))-0.5
	stride := (len(s.Names) + 7) / 8
	for i := 0; i < len(s.Names); i += stride {
		s.ticks = append(s.ticks, tick{value: float64(i), text: shortened(s.Names[i], smallText, float64((Width-110)*stride/len(s.Names)))})
	}
}

func (s *scale) linearTicks(count int, tight bool) {
	if s.Zero {
		s.low, s.high = min(s.low, 0), max(s.high, 0)
	}
	if size := math.Abs(s.high); s.high-s.low <= 1e-9*size+1e-200 {
		if size < 1e-190 {
			size = 10
		}
		if s.high += size / 10; !s.Zero {
			s.low -= size / 10
		}
	}
	step := roundStep((s.high - s.low) / float64(count))
	if s.Whole {
		step = max(step, 1)
	}
	if !tight {
		s.low = step * math.Floor(s.low/step+1e-9)
		s.high = max(step*math.Ceil(s.high/step-1e-9), s.low+step)
	}
	for k := math.Ceil(s.low/step - 1e-9); k <= s.high/step+1e-9; k++ {
		s.ticks = append(s.ticks, tick{value: k * step, text: tickText(k * step)})
	}
}

// roundStep returns the least of 1, 2 and 5 times a power of ten that is at least step.
func roundStep(step float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(step)))
	for _, m := range []float64{1, 2, 5} {
		if m*power >= step*(1-1e-9) {
			return m * power
		}
	}
	return 10 * power
}

func (s *scale) logTicks(count int, tight bool) {
	if s.high-s.low < 2.2 {
		s.fineTicks(tight)
		return
	}
	step := math.Ceil((s.high - s.low) / float64(count+1))
	if !tight {
		s.low, s.high = s.low-0.03*(s.high-s.low), min(math.Ceil(s.high), s.high+0.06*(s.high-s.low))
	}
	for k := math.Ceil(s.low/step - 1e-9); k <= s.high/step+1e-9; k++ {
		power := k*step + 0 // never −0
		t := tick{value: math.Pow(10, power), text: "10", exponent: tickText(power)}
		if s.low > -3.5 && s.high < 5.5 {
			t.text, t.exponent = tickText(t.value), ""
		}
		s.ticks = append(s.ticks, t)
	}
}

// fineTicks marks 1, 2 and 5 in each decade of a short log axis.
func (s *scale) fineTicks(tight bool) {
	margin := max(0, 0.8-(s.high-s.low)) / 2 // so that there are two ticks at least
	if !tight {
		margin = max(margin, 0.06*(s.high-s.low))
	}
	s.low, s.high = s.low-margin, s.high+margin
	for power := math.Floor(s.low); power <= s.high; power++ {
		for _, m := range []float64{1, 2, 5} {
			if at := power + math.Log10(m); at >= s.low-1e-9 && at <= s.high+1e-9 {
				value := m * math.Pow(10, power)
				s.ticks = append(s.ticks, tick{value: value, text: tickText(value)})
			}
		}
	}
}

func tickText(v float64) string {
	if v == 0 {
		return "0"
	}
	return strings.NewReplacer("e-0", "e−", "e+", "e", "-", "−").Replace(strconv.FormatFloat(v, 'g', 12, 64))
}
