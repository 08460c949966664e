package averaging

import (
	"context"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/numeric/spectrum"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/design"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/weights"
)

const (
	// allEigenvalues is the largest graph for which node ADMM's λ₁ is computed.
	// Beyond it some eigenvalue is all but certain to put λ₁ near its bound of −1.
	allEigenvalues = 400
)

// recipe names a design and the matrix that a method makes of it.
type recipe struct {
	weights string
	matrix  method.Matrix
}

func (r recipe) use() design.Use {
	switch r.matrix {
	case method.Normalised:
		return design.EdgeADMM
	case method.TwoHops:
		return design.NodeADMM
	}
	return design.FreeMass
}

// weighting is a recipe carried out.
type weighting struct {
	weights.Design
	matrices weights.Matrices // if the agents keep their own costs
	spectrum algorithms.Spectrum
}

// designer makes designs for one request, each once.
type designer struct {
	*plan.Request
	ctx     context.Context
	maker   *design.Designer
	designs map[recipe]*weighting
}

// weighting returns the weights of a recipe with their spectrum.
func (d *designer) weighting(r recipe) (*weighting, error) {
	if known := d.designs[r]; known != nil {
		return known, nil
	}
	if err := d.ctx.Err(); err != nil {
		return nil, err
	}
	if r.matrix == method.EqualShares {
		w, s, err := design.EqualShares(d.Graph, r.weights)
		return &weighting{Design: w, spectrum: s}, err
	}
	made, err := d.shape(r)
	if err != nil {
		return nil, err
	}
	if d.Distributed {
		made.spectrum = d.guess(made.Design, r.matrix)
	} else if err := d.measure(made, r); err != nil {
		return nil, err
	}
	d.designs[r] = made
	return made, nil
}

// shape gives a recipe's weights the masses and loops that its matrix needs.
func (d *designer) shape(r recipe) (*weighting, error) {
	g := d.Graph
	w, err := d.maker.Make(d.ctx, r.weights, r.use())
	switch {
	case err != nil:
		return nil, err
	case g.Len() == 1:
		return &weighting{}, nil
	case r.matrix == method.Normalised && r.weights == design.Local && d.Weights == design.Local && d.Settings.Kind != problem.Average && !d.Distributed:
		return d.localMatrices(w)
	}
	return &weighting{Design: w}, nil
}

// localMatrices applies Proposition 6.3: each agent shares its own Hessian among its edges.
func (d *designer) localMatrices(shares weights.Design) (*weighting, error) {
	hessians := make([]*mat.SymDense, d.Graph.Len())
	for i := range hessians {
		c := &d.Curvatures[i]
		hessians[i] = mat.NewSymDense(c.Dimension, ownHessian(c, &d.Settings, len(hessians)))
	}
	matrices, err := weights.LocalMatrices(d.Graph, hessians)
	if err != nil {
		return nil, plan.Refuse("algorithm.weights", "%v; use unit, optimal or joint weights", err)
	}
	return &weighting{Design: weights.Design{Edge: shares.Edge, Ends: shares.Ends}, matrices: matrices}, nil
}

func (d *designer) measure(made *weighting, r recipe) (err error) {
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
	if r.matrix == method.TwoHops && d.Graph.Len() > 1 {
		return d.twoHops(made)
	}
	return nil
}

// twoHops maps each eigenvalue ν of D⁻¹L to node ADMM's, 2ν(2 − ν).
func (d *designer) twoHops(made *weighting) error {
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
func (d *designer) guess(w weights.Design, matrix method.Matrix) algorithms.Spectrum {
	g, bound := d.Graph, 2.0
	if g.Len() == 1 {
		return algorithms.Spectrum{Smallest: 1, Largest: 1}
	}
	if matrix == method.Laplacian {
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
