package convex

import (
	"math"
	"os"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/internal/task"
)

func knob(name string, v float64) float64 {
	if s := os.Getenv(name); s != "" {
		v, _ = strconv.ParseFloat(s, 64)
	}
	return v
}

// motion follows how far an ADMM agent's estimate and scaled multipliers have
// moved since the metric was last set.
type motion struct {
	weights   []float64
	mass      float64
	period    int // rounds in an iteration; the first one's messages show the multipliers
	updates   int
	started   bool
	now, then []float64 // x, then a scaled multiplier for each neighbour
	change    []float64
}

func newMotion(seat *task.Seat) *motion {
	d := seat.Setup.Convex.Dimension
	m := &motion{
		weights: scaled(seat.Setup.Convex.WeightUnit, seat.Part.Weights), mass: seat.Part.Convex.Share, period: 1,
		now: make([]float64, d*(1+seat.Degree)), then: make([]float64, d*(1+seat.Degree)), change: make([]float64, d),
	}
	if seat.Setup.Method == nodeADMM {
		m.period = 2
	}
	return m
}

// observe reads the multipliers off the messages, which are x plus those.
func (m *motion) observe(x, out []float64, width int) {
	if m.updates%m.period != 0 {
		return
	}
	d := copy(m.now, x)
	for k := range m.weights {
		floats.SubTo(m.now[(k+1)*d:][:d], out[k*width:][:d], x)
	}
	if !m.started {
		m.started = true
		copy(m.then, m.now)
	}
}

func (m *motion) witness(e *evidence) {
	if !m.started {
		return
	}
	d := len(m.change)
	addOuter(e.primal, m.mass, floats.SubTo(m.change, m.now[:d], m.then[:d]))
	for k, w := range m.weights {
		at := (k + 1) * d
		addOuter(e.dual, w, floats.SubTo(m.change, m.now[at:at+d], m.then[at:at+d]))
	}
}

// tuner chooses ADMM's metric as the run goes.
type tuner struct {
	shape
	metric []float64
	first  frame // of the plan's metric
	window float64
	since  int // the round in which the metric was last advised
}

func newTuner(s shape) *tuner {
	return &tuner{shape: s, metric: s.Metric, first: newFrame(s.Metric, s.Dimension), window: float64(s.Window)}
}

// next returns a new metric, or nil to keep the old one.
func (t *tuner) next(e *evidence, round int) []float64 {
	if float64(round-t.since) < t.window {
		return nil
	}
	var metric []float64
	if t.Balance {
		metric = t.balance(e)
	} else {
		metric = t.remeasure(e)
	}
	if metric == nil || !finite(metric) {
		return nil
	}
	// Changes grow rarer, so that ADMM's own convergence has the last word.
	t.metric, t.since, t.window = metric, round, t.window*knob("GROW", 1.05)
	return metric
}

// remeasure returns the summed curvature at the agents' estimates, if that is
// far from the metric.
func (t *tuner) remeasure(e *evidence) []float64 {
	f := newFrame(t.metric, t.Dimension)
	curvature := scaled(knob("CURV", 1), definite(unpack(e.hessian, t.Dimension), t.Dimension, 1))
	values, vectors := eigen(f.inverse.reduce(curvature), len(f.inverse))
	if floats.Max(values) < 1.5 && floats.Min(values) > 1/1.5 {
		return nil
	}
	for k, v := range values {
		values[k] = max(v, 1e-2)
	}
	return t.confine(f.restore(vectors, values))
}

// balance returns the metric in which the estimates and the scaled multipliers
// would have moved equally far, in every direction.
func (t *tuner) balance(e *evidence) []float64 {
	d := t.Dimension
	f := newFrame(t.metric, d)
	primal, dual := f.root.reduce(unpack(e.primal, d)), f.root.reduce(unpack(e.dual, d))
	if len(f.root) < d {
		return nil
	}
	moved := floats.Sum(diagonal(primal, d)) + floats.Sum(diagonal(dual, d))
	size := floats.Norm(f.root.projectAbs(e.centre()), 2) + floats.Norm(f.inverse.projectAbs(e.terms), 2)
	if math.Sqrt(moved) <= flat*size {
		return nil
	}
	floats.Scale(knob("BIAS", 1), dual)
	// Directions in which little moved say little, and are left as they are.
	for j := range d {
		primal[j*d+j] += knob("EPS", 1e-2) * moved
		dual[j*d+j] += knob("EPS", 1e-2) * moved
	}
	// The correction T has T·primal·T = dual.
	p := newFrame(primal, d)
	values, vectors := eigen(p.root.reduce(dual), d)
	for k, v := range values {
		values[k] = math.Sqrt(v)
	}
	values, vectors = eigen(frame{root: p.inverse}.restore(vectors, values), d)
	for k, v := range values {
		values[k] = math.Pow(v, knob("POW", 0.5))
	}
	return t.confine(f.restore(vectors, values))
}

// confine keeps a metric within what float64 can work with.
func (t *tuner) confine(metric []float64) []float64 {
	values, vectors := eigen(t.first.inverse.reduce(metric), len(t.first.inverse))
	top := min(max(floats.Max(values), 1e-20), 1e20)
	confined := slices.Clone(values)
	for k, v := range values {
		confined[k] = min(max(v, top/knob("COND", 1e10)), top)
	}
	if slices.Equal(values, confined) {
		return metric
	}
	return t.first.restore(vectors, confined)
}

// frame holds the coordinates in which a positive definite matrix M is the
// identity: M = root·rootᵀ and M⁻¹ = inverse·inverseᵀ.
type frame struct{ root, inverse basis }

func newFrame(m []float64, d int) frame {
	f := frame{inverse: splitAll(m, d).curved}
	for _, z := range f.inverse {
		f.root = append(f.root, affine(m, z, nil))
	}
	return f
}

// restore returns the matrix that has, in the frame, the given eigenvectors and values.
func (f frame) restore(vectors basis, values []float64) []float64 {
	d := len(f.root[0])
	columns := make(basis, len(vectors))
	for k, v := range vectors {
		columns[k] = make([]float64, d)
		f.root.add(columns[k], 1, v)
	}
	return columns.expand(values, d)
}
