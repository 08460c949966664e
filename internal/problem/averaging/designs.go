package averaging

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/internal/numeric/spectrum"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/weights"
)

const (
	unit         = "unit"
	maxDegree    = "max-degree"
	metropolis   = "metropolis"
	bestConstant = "best-constant"
	local        = "local"
	fdla         = "fdla"
	optimal      = "optimal"
	joint        = "joint"
	given        = "given"

	// allEigenvalues is the largest graph for which node ADMM's λ₁ is computed.
	// Beyond it some eigenvalue is all but certain to put λ₁ near its bound of −1.
	allEigenvalues = 400
)

// form says which matrix a method makes of a design.
type form int

const (
	massForm form = iota // free masses
	edgeForm
	nodeForm
	pushForm
)

func formOf(method string) form {
	switch method {
	case edgeADMM:
		return edgeForm
	case nodeADMM:
		return nodeForm
	case pushSum:
		return pushForm
	}
	return massForm
}

// recipe names a design and the form that it is needed in.
type recipe struct {
	weights string
	form    form
}

// design is a recipe carried out.
type design struct {
	weights.Design
	matrices weights.Matrices // if the agents keep their own costs
	spectrum algorithms.Spectrum
}

// designer makes designs for one request, each once.
type designer struct {
	*plan.Request
	ctx       context.Context
	designs   map[recipe]*design
	optimised map[weights.Goal]weights.Design
}

// goal returns the optimisation that a recipe needs, if any.
func (d *designer) goal(r recipe) (weights.Goal, bool) {
	switch {
	case r.weights == joint && r.form == massForm:
		return weights.Joint, true
	case r.weights == joint:
		return weights.JointADMM, true
	case r.weights == fdla, r.weights == optimal && r.form == massForm:
		return weights.Condition, true
	case r.weights != optimal:
		return 0, false
	case r.form == nodeForm:
		return weights.NodeADMM, true
	case d.Settings.Kind != problem.Average && d.Curvatures[0].Dimension > 1:
		return weights.VectorADMM, true
	}
	return weights.EdgeADMM, true
}

// design returns the weights of a recipe with their spectrum.
func (d *designer) design(r recipe) (*design, error) {
	if known := d.designs[r]; known != nil {
		return known, nil
	}
	if err := d.ctx.Err(); err != nil {
		return nil, err
	}
	made, err := d.shape(r)
	if err != nil {
		return nil, err
	}
	if d.Distributed {
		made.spectrum = d.guess(made.Design, r.form)
	} else if err := d.measure(made, r); err != nil {
		return nil, err
	}
	if r.form == pushForm { // its masses describe the spectrum, and must not scale the values
		made.Mass = nil
	}
	d.designs[r] = made
	return made, nil
}

// shape gives a recipe's weights the masses and loops of its form.
func (d *designer) shape(r recipe) (*design, error) {
	g := d.Graph
	if r.form == pushForm {
		w := weights.Unit(g).WithLoops(g)
		return &design{Design: weights.Design{Edge: w.Edge, Mass: w.Mass}}, nil
	}
	w, err := d.rule(r)
	switch {
	case err != nil:
		return nil, err
	case g.Len() == 1:
		return &design{}, nil
	case r.form == massForm:
		w.Ends = nil
		return &design{Design: w}, nil
	}
	if k := slices.IndexFunc(w.Edge, func(v float64) bool { return v < 0 }); k >= 0 {
		e := g.Edges()[k]
		return nil, plan.Refuse("algorithm.weights", "ADMM's weights must not be negative, but %s weights give the edge from %s to %s %.3g; "+
			"use optimal or joint weights, or the method chebyshev", r.weights, g.IDs()[e.From], g.IDs()[e.To], w.Edge[k])
	}
	if r.form == nodeForm && w.Self == nil {
		w = w.WithLoops(g)
	}
	if r.form == edgeForm && r.weights == local && d.Settings.Kind != problem.Average && !d.Distributed && d.Weights == local {
		return d.localMatrices(w)
	}
	return &design{Design: w.WithDegreeMass(g)}, nil
}

func (d *designer) rule(r recipe) (weights.Design, error) {
	g := d.Graph
	if goal, needed := d.goal(r); needed {
		return d.optimise(goal, r.weights)
	}
	switch r.weights {
	case unit:
		return weights.Unit(g), nil
	case maxDegree:
		return weights.MaxDegree(g, nil), nil
	case metropolis:
		return weights.Metropolis(g, nil), nil
	case bestConstant:
		return weights.BestConstant(g, nil)
	case local:
		return weights.Local(g, nil), nil
	case given:
		if g.Weights() == nil && g.Len() > 1 {
			return weights.Design{}, plan.Refuse("algorithm.weights", "the graph gives no weights; name a file with a weight for each edge, or use auto")
		}
		return weights.Design{Edge: g.Weights()}, nil
	}
	return weights.Design{}, plan.Refuse("algorithm.weights", "there are no weights called %q", r.weights)
}

func (d *designer) optimise(goal weights.Goal, name string) (weights.Design, error) {
	if known, ok := d.optimised[goal]; ok {
		return known, nil
	}
	stage := fmt.Sprintf("designing %s weights", name)
	w, err := weights.Optimise(d.ctx, d.Graph, goal, weights.Options{Progress: func(done float64) { d.Progress(stage, done) }})
	switch {
	case errors.Is(err, weights.ErrTooLarge):
		return w, plan.Refuse("algorithm.weights", "%s: %v", name, err)
	case err != nil:
		return w, fmt.Errorf("%s: %w", stage, err)
	}
	d.optimised[goal] = w
	return w, nil
}

// localMatrices applies Proposition 6.3: each agent shares its own Hessian among its edges.
func (d *designer) localMatrices(shares weights.Design) (*design, error) {
	hessians := make([]*mat.SymDense, d.Graph.Len())
	for i := range hessians {
		c := &d.Curvatures[i]
		hessians[i] = mat.NewSymDense(c.Dimension, ownHessian(c, &d.Settings, len(hessians)))
	}
	matrices, err := weights.LocalMatrices(d.Graph, hessians)
	if err != nil {
		return nil, plan.Refuse("algorithm.weights", "%v; use unit, optimal or joint weights", err)
	}
	return &design{Design: weights.Design{Edge: shares.Edge, Ends: shares.Ends}, matrices: matrices}, nil
}

func (d *designer) measure(made *design, r recipe) (err error) {
	s := &made.spectrum
	switch {
	case d.Graph.Len() == 1:
		s.Smallest, s.Largest = 1, 1
	case made.matrices != nil:
		s.Smallest, s.Largest, err = made.matrices.Spectrum(d.Graph)
	default:
		s.Smallest, s.Largest, err = made.Spectrum(d.Graph)
	}
	if err != nil {
		return plan.Refuse("algorithm.weights", "%s weights do not work on this graph: %v; use auto", r.weights, err)
	}
	if r.form == nodeForm && d.Graph.Len() > 1 {
		return d.twoHops(made)
	}
	return nil
}

// twoHops maps each eigenvalue ν of D⁻¹L to node ADMM's, 2ν(2 − ν).
func (d *designer) twoHops(made *design) error {
	s := &made.spectrum
	values := []float64{s.Smallest, s.Largest, max(s.Smallest, min(s.Largest, 1))}
	if d.Graph.Len() <= allEigenvalues {
		all, err := spectrum.All(d.Graph, made.Edge, made.Mass)
		if err != nil {
			return err
		}
		values = all[1:]
	}
	s.Smallest, s.Largest = 2, 0
	for _, v := range values {
		s.Smallest, s.Largest = min(s.Smallest, 2*v*(2-v)), max(s.Largest, 2*v*(2-v))
	}
	return nil
}

// guess returns what agents can know of a spectrum without computing it:
// Gershgorin's bound, and a start for their search from the height of their tree.
func (d *designer) guess(w weights.Design, f form) algorithms.Spectrum {
	g, bound := d.Graph, 2.0
	if g.Len() == 1 {
		return algorithms.Spectrum{Smallest: 1, Largest: 1}
	}
	if f == massForm {
		bound = 0
		for i := range g.Len() {
			sum := 0.0
			for _, k := range g.Incident(i) {
				sum += math.Abs(w.Edge[k])
			}
			bound = max(bound, 2*sum)
		}
	}
	_, radius := g.Centre()
	return algorithms.Spectrum{Smallest: bound * min(0.5, 1/(float64(radius)*float64(radius))), Largest: bound}
}
