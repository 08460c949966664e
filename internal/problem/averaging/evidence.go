package averaging

import (
	"math"

	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// The evidence of a check, for d variables, is
//
//	sums    the high parts of the values (d), their low parts (d), then a quadratic's slopes
//	maxima  x (d), −x (d), the largest entry of a value, in async mode −sweeps,
//	        and from revision 1 a quadratic's largest term and its count of rows
//
// The root thus knows the mean and the extremes of the snapshots, which give the
// worst agent's distance from the optimum whenever the snapshots were taken.
//
// Advice is its kind, the four parameters, a point (d) and a quadratic's offset (d).
// An average has the point only from revision 1.
const adviceHeader = 5

// The first number of a piece of advice says what it is.
const (
	adviceNone = iota // but for a quadratic's point and offset
	adviceParameters
	adviceNote // these two come only from a root of revision 0; see restart
	adviceRestart
	adviceAnswer // the point is the answer
)

// shortMantissa masks the low 29 bits of a float64, which leaves 24.
const shortMantissa = 1<<29 - 1

func (a *agent) Layout() task.Layout {
	d, shared := len(a.value), setupOf(a.setup)
	l := task.Layout{Snapshot: d, Sums: 2 * d, Maxima: 2*d + 1}
	if a.revised {
		l.Wide = d
	}
	if a.sweeps != nil {
		l.Maxima++
	}
	switch {
	case a.own != nil:
		l.Sums += len(a.own.slopes)
		l.Advice = adviceHeader + 2*d
		if a.revised {
			l.Maxima += 2
		}
	case a.revised:
		l.Advice = adviceHeader + d
	case shared.Search != nil || shared.Damp || a.mayRestart():
		l.Advice = adviceHeader
	}
	return l
}

func (a *agent) Snapshot(snapshot, sums, maxima []float64) {
	d := len(a.value)
	for i, x := range a.Estimate() {
		switch {
		case a.answer != nil:
			x = a.answer[i]
		case a.own != nil:
			x += a.own.offset[i]
		}
		snapshot[i], maxima[i], maxima[d+i] = restore(x), x, -x
		maxima[2*d] = max(maxima[2*d], math.Abs(a.value[i]))
	}
	copy(sums, a.value)
	if a.own != nil {
		copy(sums[d:], a.own.low)
		copy(sums[2*d:], a.own.slopes)
	}
	if !a.revised { // sums are then rounded, but those of short numbers are mostly exact
		for i, v := range a.value {
			sums[i] = math.Float64frombits(math.Float64bits(v) &^ shortMantissa)
			sums[d+i] += v - sums[i]
		}
	}
	rest := maxima[2*d+1:]
	if a.sweeps != nil {
		rest[0], rest = -float64(a.sweeps.count), rest[1:]
	}
	if len(rest) > 0 {
		rest[0], rest[1] = a.own.terms, float64(len(a.own.local.Rows))
	}
}

// totals is the evidence of one check as the root reads it.
type totals struct {
	mean      []small.Wide // of the values
	meanError float64      // bounds what adding them up has lost
	highest   []float64    // x over the agents
	lowest    []float64    // and −x
	magnitude float64      // the largest entry of any value
	clock     int          // the round, or in async mode the sweeps

	slopes      []float64
	terms, rows float64
}

// read fills t from a check, and reuses its memory.
func (t *totals) read(a *agent, e task.Evidence) {
	d, n := len(a.value), float64(a.setup.Agents)
	t.mean = t.mean[:0]
	for i, high := range e.Sums[:d] {
		rest, quotient := small.Wide{High: high, Low: e.Sums[d+i]}, (high+e.Sums[d+i])/n
		rest.AddProduct(-n, quotient)
		mean := small.Wide{High: quotient}
		mean.Add(rest.Value() / n)
		t.mean = append(t.mean, mean)
	}
	t.highest, t.lowest, t.magnitude, t.slopes, t.clock = e.Maxima[:d], e.Maxima[d:2*d], e.Maxima[2*d], e.Sums[2*d:], e.Round
	// Each of n − 1 additions loses at most a rounding of the sum so far. Wide
	// sums keep that loss, and lose as much of it in turn.
	loss := n * small.Epsilon / 2
	if a.revised {
		loss *= 4 * loss
	}
	if t.meanError = float64(loss * t.magnitude); t.magnitude > 0 {
		t.meanError += math.SmallestNonzeroFloat64 // shrinking a tiny value rounds it
	}
	rest := e.Maxima[2*d+1:]
	if a.sweeps != nil {
		t.clock, rest = int(-rest[0]), rest[1:]
	}
	if len(rest) > 0 {
		t.terms, t.rows = rest[0], rest[1]
	}
}

// distance returns that of the worst snapshot from a point, rounded up.
func (t *totals) distance(point []small.Wide) float64 {
	most := 0.0
	for i, p := range point {
		most = max(most, t.highest[i]-p.High-p.Low, t.lowest[i]+p.High+p.Low)
	}
	return float64(most * (1 + 2*small.Epsilon))
}
