package mpc

import (
	"context"
	"math"
	"slices"

	"github.com/starling-consensus/starling/algorithms/qp"
)

// Controller is one solver, set up once and warm-started at every step.
type Controller struct {
	// Finish, if set, is given the solver after each Solve, to refine its result.
	Finish func(*qp.Solver)

	plant       *Plant
	formulation formulation
	solver      *qp.Solver
}

// NewController poses the plant's problem as the method needs it. Bad options
// give a *qp.FieldError.
func NewController(p *Plant, options qp.Options) (*Controller, error) {
	c := &Controller{plant: p}
	states, inputs := p.B.Dims()
	switch horizon := float64(p.horizon); {
	case options.Method == "" || options.Method == qp.Auto || options.Method == qp.Raghunathan && len(p.Ellipsoids) == 0:
		c.formulation = p.sparse()
	case horizon*horizon*float64(inputs*(states+inputs)) > maxEntries:
		return nil, &qp.FieldError{Field: "method", Reason: string(options.Method) + " needs a dense problem, which this horizon makes too large; use auto"}
	default:
		c.formulation = p.condensed()
	}
	c.formulation.update(p.Start)
	var err error
	if c.solver, err = qp.NewSolver(c.formulation.Problem, options); err != nil {
		return nil, err
	}
	return c, nil
}

// Reset makes the next Plan start cold.
func (c *Controller) Reset() { c.solver.Reset() }

// Plan solves the problem from a state. X begins with the input to apply. The
// result is valid until the next call.
func (c *Controller) Plan(ctx context.Context, state []float64) *qp.Result {
	f := c.formulation
	f.update(state)
	if c.solver.SetLinear(f.Linear) != nil || c.solver.SetRightHandSides(f.Equalities.Bound, f.Inequalities.Bound) != nil {
		return &qp.Result{Status: qp.Diverged, ErrorBound: math.Inf(1)} // the state has overflowed
	}
	result := c.solver.Solve(ctx)
	if c.Finish != nil {
		c.Finish(c.solver)
	}
	return result
}

// Trajectory is a run of the closed loop. It ends early at a step that is not solved.
type Trajectory struct {
	States [][]float64 // from the start; one more than Inputs
	Inputs [][]float64
	Cost   float64 // Σ ‖x − x_ref‖²_Q + ‖u − u_ref‖²_R over the inputs applied
	// Iterations has an entry for each step tried; the others are totals.
	Iterations                      []int
	InteriorIterations, PolishSteps int
	Last                            *qp.Result
}

// Run applies the first input of each plan to the model, for the plant's Steps.
func (c *Controller) Run(ctx context.Context) *Trajectory {
	state := slices.Clone(c.plant.Start)
	t := &Trajectory{States: [][]float64{state}}
	for range c.plant.Steps {
		t.Last = c.Plan(ctx, state)
		t.Iterations = append(t.Iterations, t.Last.Iterations)
		t.InteriorIterations, t.PolishSteps = t.InteriorIterations+t.Last.InteriorIterations, t.PolishSteps+t.Last.PolishSteps
		if ctx.Err() != nil { // a warm solve may end before it looks
			t.Last.Status = qp.Interrupted
		}
		if t.Last.Status != qp.Solved {
			break
		}
		input := slices.Clone(t.Last.X[:len(c.plant.Operating.Input)])
		t.Cost += c.plant.StageCost(state, input)
		state = c.plant.next(state, input)
		t.States, t.Inputs = append(t.States, state), append(t.Inputs, input)
	}
	return t
}
