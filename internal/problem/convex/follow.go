package convex

import (
	"math"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// follower is an agent whose QP or rows may change.
type follower struct{ *agent }

// Follow implements task.Follower. The method keeps its state, and takes its local
// step again with the new cost.
func (f follower) Follow(local *task.Local) error {
	spec := f.spec
	spec.Local = local
	own, err := newShare(&spec, f.shape)
	if err != nil {
		return err
	}
	if rows, ok := own.(*rowShare); ok && rows.lasso != nil {
		copy(rows.lasso.centred, f.share.(*rowShare).lasso.centred)
	}
	if err := f.changing.replace(own.cost()); err != nil {
		return err
	}
	f.spec, f.share = spec, own
	if node, ok := f.Node.(algorithms.Splitting); ok {
		return node.Refresh()
	}
	return nil
}

// changingCost stands for whichever cost the agent has now.
type changingCost struct {
	cost.Cost
	// The method's latest request for a proximal step, and the present cost's answer.
	scale  float64
	metric []float64
	step   cost.Step
}

func (c *changingCost) Prox(scale float64, metric []float64) (_ cost.Step, err error) {
	c.scale, c.metric = scale, metric
	c.step, err = cost.Prox(c.Cost, scale, metric)
	return func(x, centre []float64) error { return c.step(x, centre) }, err
}

func (c *changingCost) replace(next cost.Cost) (err error) {
	if c.Cost = next; c.step != nil {
		c.step, err = cost.Prox(next, c.scale, c.metric)
	}
	return err
}

// spreadLocator is for constraints that change, where no optimum stays certified.
// It gives only the spread of the estimates.
type spreadLocator struct{}

func (spreadLocator) locate(e *evidence, _ *task.Evidence) location {
	x := e.box.centre()
	return location{x: x, distance: small.MaxAbs(e.box.reach(x)), radius: math.Inf(1)}
}
