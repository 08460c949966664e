package utility

import (
	"math"

	"github.com/starling-consensus/starling/internal/problem/pricing"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// In ADMM each link is a row: capacity − spare − Σ rates = 0, with spare ≥ 0.

// trader is a flow or a link under ADMM.
type trader interface {
	pricing.Trader
	position() pricing.Position
	value() float64
	answer(float64) task.Answer
}

type trading struct {
	*pricing.Exchange
	*pricing.Estimator
	trader trader
}

func newTrading(spec task.Spec, w pricing.Wiring, t trader) (task.Task, error) {
	x, err := pricing.NewExchange(spec, w, t)
	return &trading{x, pricing.NewEstimator(spec, setupOf(spec.Setup).Market), t}, err
}

func (t *trading) Layout() task.Layout                   { return pricing.EstimatedLayout(1) }
func (t *trading) Answer(snapshot []float64) task.Answer { return t.trader.answer(snapshot[0]) }

func (t *trading) Snapshot(snapshot, sums, maxima []float64) {
	snapshot[0] = t.trader.value()
	t.Testify(t.trader.position(), sums, maxima)
}

type flowTrader struct {
	flow
	rate, speed float64
	narrowest   float64 // capacity on its route
}

func newFlowTrading(spec task.Spec, f flow) (task.Task, error) {
	w, t := pricing.Wiring{Slots: 1}, &flowTrader{flow: f, narrowest: f.ceiling}
	for row, p := range partOf(spec.Part).Partners {
		w.Channels = append(w.Channels, pricing.Channel{Row: row, Neighbour: p.Neighbour, Weight: p.Weight})
		w.Units, w.Loops = append(w.Units, f.Capacities[p.Node]), append(w.Loops, 0)
		t.narrowest = min(t.narrowest, f.Capacities[p.Node])
	}
	return newTrading(spec, w, t)
}

// Trade solves u′(x) = offset + stiffness·x.
func (t *flowTrader) Trade(o *pricing.Offer) error {
	offset, stiffness := 0.0, 0.0
	for r, gain := range o.Gain {
		offset, stiffness = offset+o.Centre[r]+o.Target[r]/gain, stiffness+1/gain
	}
	var rate float64
	switch root := math.Hypot(offset, 2*math.Sqrt(stiffness*t.Weight)); {
	case t.Quadratic:
		rate = (t.Weight*t.Upper - offset) / (t.Weight + stiffness)
	case offset >= 0:
		rate = 2 * t.Weight / (offset + root)
	default:
		rate = (root - offset) / (2 * stiffness)
	}
	rate = t.clamp(rate)
	t.rate, t.speed = rate, math.Abs(rate-t.rate)
	for r, gain := range o.Gain {
		o.Excess[r], o.Price[r] = -rate, o.Centre[r]+(o.Target[r]+rate)/gain
	}
	return nil
}

func (t *flowTrader) value() float64 { return t.rate }

func (t *flowTrader) position() pricing.Position {
	p := pricing.Position{Size: t.rate, Speed: t.speed, Terms: 1, Gradient: 1e100, Pull: t.Weight}
	if t.Quadratic {
		p.Pull = t.Weight * t.Upper * t.narrowest
	}
	if t.free(t.rate) {
		p.Softness = t.compliance(t.rate) / (t.narrowest * t.narrowest)
	}
	return p
}

type linkTrader struct{ capacity, price float64 }

func newLinkTrading(spec task.Spec) (task.Task, error) {
	capacity := task.As[*Link](spec.Local.Own).Capacity
	w := pricing.Wiring{Slots: 1, Units: []float64{capacity}, Loops: []float64{1}}
	for _, p := range partOf(spec.Part).Partners {
		w.Channels = append(w.Channels, pricing.Channel{Neighbour: p.Neighbour, Weight: p.Weight})
	}
	return newTrading(spec, w, &linkTrader{capacity: capacity})
}

func (t *linkTrader) Trade(o *pricing.Offer) error {
	o.Excess[0] = min(o.Target[0]+o.Gain[0]*o.Centre[0], t.capacity)
	t.price = max(0, o.Centre[0]+(o.Target[0]-t.capacity)/o.Gain[0])
	o.Price[0] = t.price
	return nil
}

func (t *linkTrader) value() float64                   { return t.price }
func (t *linkTrader) position() pricing.Position       { return pricing.Position{Terms: 1} }
func (t *linkTrader) answer(price float64) task.Answer { return task.Answer{X: []float64{price}} }
