package utility

import (
	"math"

	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/pricing"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// In ADMM each link is a row: capacity − spare − Σ rates = 0, with spare ≥ 0.

type flowProblem struct {
	flow
	x         [1]float64 // the rate
	narrowest float64    // capacity on its route
}

func newFlowADMM(spec task.Spec, f flow) (task.Task, error) {
	w, t := pricing.Wiring{Slots: 1}, &flowProblem{flow: f, narrowest: f.ceiling}
	for row, p := range partOf(spec.Part).Partners {
		w.Channels = append(w.Channels, pricing.Channel{Row: row, Neighbour: p.Neighbour, Weight: p.Weight})
		w.Units, w.Loops = append(w.Units, f.Capacities[p.Node]), append(w.Loops, 0)
		w.Keys = append(w.Keys, uint64(p.Node))
		t.narrowest = min(t.narrowest, f.Capacities[p.Node])
	}
	return pricing.NewTask(spec, setupOf(spec.Setup).ADMM, w, t)
}

// Solve solves u′(x) = offset + stiffness·x.
func (t *flowProblem) Solve(o *pricing.Step) error {
	offset, stiffness := 0.0, 0.0
	for r, gain := range o.Gain {
		offset, stiffness = offset+o.Centre[r]+o.Target[r]/gain, stiffness+1/gain
	}
	var rate float64
	switch root := small.Hypot(offset, 2*math.Sqrt(stiffness*t.Weight)); {
	case t.Quadratic:
		rate = (float64(t.Weight*t.Upper) - offset) / (t.Weight + stiffness)
	case offset >= 0:
		rate = 2 * t.Weight / (offset + root)
	default:
		rate = (root - offset) / (2 * stiffness)
	}
	rate = t.clamp(rate)
	t.x[0] = rate
	for r, gain := range o.Gain {
		o.Excess[r], o.Price[r] = -rate, o.Centre[r]+(o.Target[r]+rate)/gain
	}
	return nil
}

func (t *flowProblem) X() []float64                      { return t.x[:] }
func (t *flowProblem) Answer(x, _ []float64) task.Answer { return t.answer(x[0]) }

func (t *flowProblem) Iterate() pricing.Iterate {
	const steep = 1e100 // a logarithm has no bound on its slope, and such a problem is never infeasible
	p := pricing.Iterate{Size: t.x[0], Terms: 1, Gradient: steep, GradientTerms: t.Weight}
	if t.Quadratic {
		p.GradientTerms = t.Weight * t.Upper * t.narrowest
	}
	if t.free(t.x[0]) {
		p.Compliance = t.compliance(t.x[0]) / t.narrowest
	}
	return p
}

type linkProblem struct {
	capacity float64
	x        [1]float64 // the price
}

func newLinkADMM(spec task.Spec) (task.Task, error) {
	capacity := task.As[*Link](spec.Local.Own).Capacity
	w := pricing.Wiring{Slots: 1, Units: []float64{capacity}, Loops: []float64{1}, Keys: []uint64{0}}
	for _, p := range partOf(spec.Part).Partners {
		w.Channels = append(w.Channels, pricing.Channel{Neighbour: p.Neighbour, Weight: p.Weight})
	}
	return pricing.NewTask(spec, setupOf(spec.Setup).ADMM, w, &linkProblem{capacity: capacity})
}

func (t *linkProblem) Solve(o *pricing.Step) error {
	o.Excess[0] = min(o.Target[0]+float64(o.Gain[0]*o.Centre[0]), t.capacity)
	t.x[0] = max(0, o.Centre[0]+(o.Target[0]-t.capacity)/o.Gain[0])
	o.Price[0] = t.x[0]
	return nil
}

// Iterate counts the cost as flat, since nothing bounds how far a price moves with the load.
func (t *linkProblem) Iterate() pricing.Iterate {
	return pricing.Iterate{Size: t.x[0], Terms: 1, Flat: true}
}

func (t *linkProblem) X() []float64                      { return t.x[:] }
func (t *linkProblem) Answer(x, _ []float64) task.Answer { return task.Answer{X: []float64{x[0]}} }

func (t *flowProblem) Multipliers() []float64 { return nil }
func (t *linkProblem) Multipliers() []float64 { return nil }
