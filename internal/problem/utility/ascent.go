package utility

import (
	"math"

	"github.com/starling-consensus/starling/algorithms"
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
	// fieldTrust is a change of price up to which the slope is a fair guide, or 0
	// for any. In the first round it is a price to start from.
	fieldTrust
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
	maxOverload  // the residual as a share of the capacity
	maxRoundings // and as a multiple of its rounding
	maxStiffness // 1/slope, over the free flows
	maxSlope     // of a link's load, over its scale
	allMaxima
)

// The kinds of agent, for pricing.Checkpoints.
const (
	flowKind = iota
	linkKind
)

// ascent is what flows and links have in common.
type ascent struct {
	*supervisor
	partners   []Partner
	parameters algorithms.Parameters
	round      int
	kind       int
	signature  float64
	x          [1]float64 // the rate or the price
}

func newAscent(spec task.Spec, kind int) (ascent, error) {
	s, err := newSupervisor(spec)
	return ascent{
		supervisor: s, partners: partOf(spec.Part).Partners, parameters: spec.Setup.Parameters, kind: kind,
		signature: float64(uint32(spec.Node+1) * 2654435761 >> 8),
	}, err
}

func (a *ascent) Width() int { return width }

func (a *ascent) Layout() task.Layout {
	l := a.checkpoints.Layout()
	l.Advice = 2
	return l
}

func (a *ascent) Snapshot(snapshot, sums, maxima []float64) {
	snapshot[0] = a.x[0]
	a.checkpoints.Snapshot(a.kind, snapshot, sums, maxima)
}

func (a *ascent) Retune(advice []float64) error {
	if len(advice) != 2 {
		return pricing.ErrPlan
	}
	a.parameters = algorithms.Parameters{Step: advice[0], Momentum: advice[1]}
	return nil
}

type flowAscent struct {
	ascent
	flow   flow
	prices []float64
	price  float64 // of the route
}

func newFlowAscent(spec task.Spec, f flow) (task.Task, error) {
	a, err := newAscent(spec, flowKind)
	t := &flowAscent{ascent: a, flow: f, prices: make([]float64, len(a.partners))}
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
			m[fieldTrust] = max(t.price, t.flow.marginal(rate)) / links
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
		}
	}
}

func (t *flowAscent) Answer(snapshot []float64) task.Answer { return t.flow.answer(snapshot[0]) }

type linkAscent struct {
	ascent
	capacity float64
	scaled   bool
	load     float64 // in the last iteration
	stride   float64
	carry    float64                       // the part of the strides that rounding has kept out of the price
	before   struct{ price, load float64 } // at the last checkpoint
}

func newLinkAscent(spec task.Spec) (task.Task, error) {
	a, err := newAscent(spec, linkKind)
	return &linkAscent{ascent: a, capacity: task.As[*Link](spec.Local.Own).Capacity, scaled: setupOf(spec.Setup).Scaled}, err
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
	load, slope, trust, bid := 0.0, 0.0, math.Inf(1), 0.0
	for _, p := range t.partners {
		m := in[p.Neighbour*width:]
		load, slope, bid = load+m[fieldRate], slope+m[fieldSlope], bid+m[fieldRate]*m[fieldTrust]
		if m[fieldTrust] > 0 {
			trust = min(trust, m[fieldTrust])
		}
	}
	if t.round == 1 {
		t.x[0] = bid / max(load, t.capacity)
		return nil
	}
	scale := 1.0
	if t.scaled {
		scale = slope
	}
	t.record(load, slope, scale)
	if slope == 0 { // no price moves these flows, and they fit
		t.x[0], t.stride = 0, 0
		return nil
	}
	t.advance(load, scale, trust)
	return nil
}

func (t *linkAscent) advance(load, scale, trust float64) {
	residual := load - t.capacity
	// Where bounds hold every rate, nothing damps a price that has overshot.
	if t.scaled && load == t.load && t.stride*residual < 0 {
		t.stride = 0
	}
	t.load, t.stride = load, t.parameters.Momentum*t.stride+t.parameters.Step*residual/scale
	if t.scaled {
		t.stride = min(max(t.stride, -trust/2), trust)
	}
	price, move := t.x[0], t.stride+t.carry
	t.x[0] = price + move
	t.carry = move - (t.x[0] - price)
	if t.x[0] <= 0 {
		t.x[0], t.stride, t.carry = 0, 0, 0
	}
}

func (t *linkAscent) record(load, slope, scale float64) {
	sums, maxima, due := t.checkpoints.Record(t.round/2-1, t.x[:])
	if !due {
		return
	}
	price, residual := t.x[0], load-t.capacity
	if price > 0 {
		sums[sumActive], residual = t.signature, math.Abs(residual)
	}
	if rounding := pricing.Epsilon * (t.capacity + slope*price); residual > 0 {
		sums[sumResidual] = max(0, residual-4*rounding)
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
