package convex

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// localOptions are those of an agent's own QPs. The solver's polish normally
// does far better than the tolerance, and the stopping rule does not rely on it.
var localOptions = qp.Options{Tolerance: 1e-10, MaxIterations: 2000}

// projection is the proximal step of a quadratic cost over a region. It works in
// the coordinates w, x = Z·w, in which the step's Hessian is the identity: there
// an ill-conditioned metric costs half as many digits.
type projection struct {
	cost    *quadratic
	penalty []float64
	z       small.Basis
	unit    float64 // the step's Hessian in w, before it is divided out
	solver  *qp.Solver

	slope, linear []float64 // of the step at 0, in x and in w
}

// newProjection prepares the step whose Hessian, the cost's plus penalty, is system.
func newProjection(c *quadratic, penalty, system []float64) (*projection, error) {
	d := len(c.linear)
	f := newFrame(system, d)
	if len(f.inverse) < d {
		return nil, errors.New("the local step has no single minimiser: the Hessian plus the penalty is not positive definite")
	}
	longest := small.MaxAbs(slices.Concat(f.inverse...))
	for k, z := range f.inverse {
		floats.Scale(1/longest, z)
		floats.Scale(longest, f.root[k])
	}
	p := &projection{
		cost: c, penalty: penalty, z: f.inverse, unit: 1 / (longest * longest),
		slope: make([]float64, d), linear: make([]float64, d),
	}
	whitened, err := c.region.within(f).Problem()
	if err == nil {
		p.solver, err = qp.NewSolver(whitened, localOptions)
	}
	if err != nil {
		return nil, fmt.Errorf("the local step: %w", err)
	}
	return p, nil
}

// within returns the problem of the region's point nearest 0 in a frame.
func (r *region) within(f frame) *task.QP {
	d := len(f.root)
	p := &task.QP{Hessian: small.Axes(d), Linear: make([]float64, d)}
	for _, w := range r.rows {
		block := &p.Inequalities
		if w.equal {
			block = &p.Equalities
		}
		block.Matrix, block.Vector = append(block.Matrix, f.inverse.Project(w.normal)), append(block.Vector, w.bound)
	}
	for _, o := range r.ellipsoids {
		packed := make([]float64, small.Triangle(d))
		small.AddPacked(packed, 1, f.inverse.Reduce(o.matrix), d)
		p.Ellipsoids = append(p.Ellipsoids, task.Block{
			Matrix: slices.Collect(slices.Chunk(small.Unpack(packed, d), d)), Vector: f.root.Project(o.offset),
		})
	}
	return p
}

func (p *projection) step(x, centre []float64) error {
	copy(p.slope, p.cost.linear)
	small.AddProduct(p.slope, -1, p.penalty, centre)
	for k, z := range p.z {
		p.linear[k] = small.Dot(z, p.slope) / p.unit
	}
	if err := p.solver.SetLinear(p.linear); err != nil {
		return &task.Ending{Status: task.Diverged, Reason: "the iterates are no longer finite"}
	}
	result := p.solver.Solve(context.Background())
	if result.Status != qp.Solved && result.Status != qp.MaxIterations {
		return fmt.Errorf("the solver of the local step ended as %s", result.Status)
	}
	clear(x)
	p.z.Add(x, 1, result.X)
	p.cost.region.clamp(x)
	p.keep(result.Multipliers)
	return nil
}

// keep leaves the multipliers with their constraints, for the stopping rule.
func (p *projection) keep(m qp.Multipliers) {
	r := p.cost.region
	for i := range r.rows {
		from := &m.Inequalities
		if r.rows[i].equal {
			from = &m.Equalities
		}
		r.rows[i].multiplier, *from = p.unit*(*from)[0], (*from)[1:]
	}
	for k := range r.ellipsoids {
		r.ellipsoids[k].multiplier = p.unit * m.Ellipsoids[k]
	}
}
