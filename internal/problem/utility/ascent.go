package utility

import (
	"math"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/internal/numeric/ascent"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/pricing"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// Dual ascent with momentum, (4.31) and (4.33), with prices kept at 0 or more.
// Flows speak in even rounds and links in odd ones, so an iteration takes two.
//
// A link sends its price. A flow sends these three numbers:
const (
	fieldRate = iota
	// fieldSlope is how fast the rate would fall if every priced link on its
	// route raised its price together. A link that divides its step by their sum
	// makes the largest eigenvalue of the iteration at most 1, at any scale.
	fieldSlope
	// fieldRadius is a trust radius: a change of price up to which the slope is a fair guide, or 0
	// for any. In the first round it is a price to start from.
	fieldRadius
	width
)

// The evidence of a checkpoint.
const (
	sumResidual = iota // Σ |load − capacity| over the links that have a price or too much load
	sumEnergy          // Σ residual²/scale
	// Since the last checkpoint: Σ −Δprice·Δload and Σ scale·Δprice². Their ratio
	// is a Rayleigh quotient of the iteration matrix.
	sumResponse
	sumMovement
	sumActive // a signature of which links are priced and which flows are free
	allSums
)

const (
	maxRate = iota
	maxPrice
	maxOverload     // the residual as a share of the capacity
	maxRoundings    // and as a multiple of its rounding
	maxStiffness    // 1/slope, over the free flows
	maxRateRounding // of a free flow's response to its price
	maxSlope        // of a link's load, over its scale
	allMaxima
)

// knuthHash spreads node numbers evenly over 32 bits.
const knuthHash = 2654435761

// The kinds of agent, for pricing.Checkpoints.
const (
	flowKind = iota
	linkKind
)

// dualAscent is what flows and links have in common.
type dualAscent struct {
	*tuner
	partners   []Partner
	parameters algorithms.Parameters
	round      int
	kind       int
	signature  float64
	x          [1]float64 // the rate or the price
}

func newAscent(spec task.Spec, kind int) (dualAscent, error) {
	s, err := newTuner(spec)
	return dualAscent{
		tuner: s, partners: partOf(spec.Part).Partners, parameters: spec.Setup.Parameters, kind: kind,
		signature: float64(uint32(spec.Node+1) * knuthHash >> 8),
	}, err
}

func (a *dualAscent) Width() int { return width }

func (a *dualAscent) Layout() task.Layout {
	l := a.checkpoints.Layout()
	l.Advice = 2
	return l
}

func (a *dualAscent) Snapshot(snapshot, sums, maxima []float64) {
	snapshot[0] = a.x[0]
	a.checkpoints.Snapshot(a.kind, snapshot, sums, maxima)
}

func (a *dualAscent) Retune(advice []float64) error {
	if len(advice) != 2 {
		return pricing.ErrPlan
	}
	a.parameters = algorithms.Parameters{Step: advice[0], Momentum: advice[1]}
	return nil
}

type flowAscent struct {
	dualAscent
	flow   flow
	prices []float64
	price  float64 // of the route
}

func newFlowAscent(spec task.Spec, f flow) (task.Task, error) {
	a, err := newAscent(spec, flowKind)
	t := &flowAscent{dualAscent: a, flow: f, prices: make([]float64, len(a.partners))}
	t.x[0] = f.clamp(f.Share)
	t.price = f.marginal(t.x[0])
	return t, err
}

func (t *flowAscent) Send(out []float64) {
	clear(out)
	if t.round%2 == 1 {
		return
	}
	rate, priced := t.x[0], 0.0
	for _, price := range t.prices {
		if price > 0 {
			priced++
		}
	}
	slope := t.flow.slope(rate, t.price)
	for k, p := range t.partners {
		links := priced
		if t.round == 0 {
			links = float64(len(t.partners))
		} else if t.prices[k] == 0 {
			links++
		}
		m := out[p.Neighbour*width:]
		m[fieldRate], m[fieldSlope] = rate, slope*links
		if t.round == 0 || !t.flow.Quadratic {
			m[fieldRadius] = max(t.price, t.flow.marginal(rate)) / links
		}
	}
}

func (t *flowAscent) Update(in []float64, _ []bool) error {
	if t.round%2 == 1 {
		t.price = 0
		for k, p := range t.partners {
			t.prices[k] = in[p.Neighbour*width]
			t.price += t.prices[k]
		}
		t.x[0] = t.flow.rate(t.price)
	} else if t.round > 0 {
		t.record()
	}
	t.round++
	return nil
}

func (t *flowAscent) record() {
	if sums, maxima, due := t.checkpoints.Record(t.round/2-1, t.x[:]); due {
		maxima[maxRate] = t.x[0]
		if t.flow.free(t.x[0]) {
			sums[sumActive], maxima[maxStiffness] = t.signature, pricing.Ratio(1, t.flow.compliance(t.x[0]))
			maxima[maxRateRounding] = small.Epsilon * (t.x[0] + float64(t.flow.compliance(t.x[0])*t.price))
		}
	}
}

func (t *flowAscent) Answer(snapshot []float64) task.Answer { return t.flow.answer(snapshot[0]) }

type linkAscent struct {
	dualAscent
	capacity float64
	scaled   bool
	load     float64 // in the last iteration
	price    ascent.Multiplier
	before   struct{ price, load float64 } // at the last checkpoint
}

func newLinkAscent(spec task.Spec) (task.Task, error) {
	a, err := newAscent(spec, linkKind)
	return &linkAscent{dualAscent: a, capacity: task.As[*Link](spec.Local.Own).Capacity, scaled: setupOf(spec.Setup).Scaled}, err
}

func (t *linkAscent) Send(out []float64) {
	clear(out)
	for _, p := range t.partners {
		out[p.Neighbour*width] = t.x[0]
	}
}

func (t *linkAscent) Update(in []float64, _ []bool) error {
	if t.round++; t.round%2 == 0 {
		return nil
	}
	load, slope, radius, bid := 0.0, 0.0, math.Inf(1), 0.0
	for _, p := range t.partners {
		m := in[p.Neighbour*width:]
		load, slope, bid = load+m[fieldRate], slope+m[fieldSlope], bid+float64(m[fieldRate]*m[fieldRadius])
		if m[fieldRadius] > 0 {
			radius = min(radius, m[fieldRadius])
		}
	}
	if t.round == 1 {
		t.price.Value = bid / max(load, t.capacity)
		t.x[0] = t.price.Value
		return nil
	}
	scale := 1.0
	if t.scaled {
		scale = slope
	}
	t.record(load, slope, scale)
	if slope == 0 { // no price moves these flows, and they fit
		t.x[0], t.price = 0, ascent.Multiplier{}
		return nil
	}
	t.advance(load, scale, radius)
	return nil
}

func (t *linkAscent) advance(load, scale, radius float64) {
	residual := load - t.capacity
	// Where bounds hold every rate, nothing damps a price that has overshot.
	p := &t.price
	if t.scaled && load == t.load && p.Stride*residual < 0 {
		p.Stride = 0
	}
	t.load = load
	p.Accelerate(t.parameters.Step, t.parameters.Momentum, residual/scale)
	if t.scaled {
		p.Stride = min(max(p.Stride, -radius/2), radius)
	}
	if p.Advance(); p.Value <= 0 {
		*p = ascent.Multiplier{}
	}
	t.x[0] = p.Value
}

func (t *linkAscent) record(load, slope, scale float64) {
	sums, maxima, due := t.checkpoints.Record(t.round/2-1, t.x[:])
	if !due {
		return
	}
	const loadRoundings = 4 // a residual of this many is as good as none
	price, residual := t.x[0], load-t.capacity
	if price > 0 {
		sums[sumActive], residual = t.signature, math.Abs(residual)
	}
	if rounding := small.Epsilon * (t.capacity + float64(slope*price)); residual > 0 {
		sums[sumResidual] = max(0, residual-float64(loadRoundings*rounding))
		sums[sumEnergy] = pricing.Ratio(residual*residual, scale)
		maxima[maxOverload], maxima[maxRoundings] = sums[sumResidual]/t.capacity, residual/rounding
	}
	maxima[maxPrice] = price
	if price > 0 || residual > 0 {
		maxima[maxSlope] = pricing.Ratio(slope, scale)
	}
	change := price - t.before.price
	sums[sumResponse], sums[sumMovement] = change*(t.before.load-load), scale*change*change
	t.before.price, t.before.load = price, load
}

func (t *linkAscent) Answer(snapshot []float64) task.Answer {
	return task.Answer{X: []float64{snapshot[0]}}
}
