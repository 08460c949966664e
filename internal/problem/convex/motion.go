package convex

import (
	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// motion follows an ADMM agent's iterates since the metric was last set.
type motion struct {
	node    admm
	weights []float64
	mass    float64
	metric  []float64

	iterations int
	start      iterate
	last       []float64 // the state before the latest iteration
	excess     []float64 // the sum of the states, each less the first
	change     []float64
}

// iterate is ADMM's estimate, and its state: that less each scaled multiplier.
type iterate struct{ x, state []float64 }

func newMotion(spec *task.Spec, node admm) *motion {
	d, size := setupOf(spec.Setup).Dimension, len(node.State())
	m := &motion{
		node: node, weights: small.Scaled(setupOf(spec.Setup).WeightUnit, spec.Part.Weights), mass: partOf(spec.Part).Share,
		start: iterate{make([]float64, d), make([]float64, size)},
		last:  make([]float64, size), excess: make([]float64, size), change: make([]float64, d),
	}
	m.begin(setupOf(spec.Setup).Metric)
	return m
}

func (m *motion) begin(metric []float64) {
	m.metric, m.iterations = metric, 0
	copy(m.start.x, m.node.Estimate())
	copy(m.start.state, m.node.State())
	copy(m.last, m.node.State())
	clear(m.excess)
}

// record is called before each iteration changes the state.
func (m *motion) record() {
	m.iterations++
	for i, s := range m.node.State() {
		m.last[i] = s
		m.excess[i] += s - m.start.state[i]
	}
}

// The states from which ADMM takes up a new metric.
const (
	keepState = iota
	meanState // the mean of those since the metric was last set
	zeroState
)

// restart moves the node to the mean of its states.
func (m *motion) restart() error {
	copy(m.node.State(), m.start.state)
	small.AddScaled(m.node.State(), 1/float64(max(m.iterations, 1)), m.excess)
	return m.node.Refresh()
}

func (m *motion) describe(e *evidence) {
	d, x, state := len(m.change), m.node.Estimate(), m.node.State()
	m.addChange(e.primal, m.mass, floats.SubTo(m.change, x, m.start.x))
	count := float64(max(m.iterations, 1))
	for k, w := range m.weights {
		s := state[k*d:][:d]
		if floats.SubTo(m.change, s, m.start.state[k*d:][:d]); m.metric != nil {
			e.meanStep[0] += w * small.Form(m.metric, m.change) / (count * count)
		}
		for j := range m.change {
			m.change[j] -= x[j] - m.start.x[j]
		}
		if m.addChange(e.dual, w, m.change); m.metric != nil {
			e.step[0] += float64(w * small.Form(m.metric, floats.SubTo(m.change, s, m.last[k*d:][:d])))
		}
	}
}

// addChange adds weight·ΔΔᵀ to a packed matrix, or its trace if there is no metric.
func (m *motion) addChange(packed []float64, weight float64, change []float64) {
	if m.metric == nil {
		packed[0] += float64(weight * small.LongDot(change, change))
	} else {
		small.AddOuter(packed, weight, change)
	}
}
