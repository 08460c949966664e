package averaging

import (
	"fmt"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// tracker is an agent whose value changes. Edge ADMM converges from any state,
// so a new value only moves the centre of the cost, and nothing can drift.
type tracker struct {
	*agent
	splitting algorithms.Splitting
	centre    []float64
	weighting task.Weighting
	estimate  []float64
}

func newTracker(a *agent, local *algorithms.Local) (task.Task, error) {
	splitting, splits := a.Node.(algorithms.Splitting)
	distance, swapped := local.Cost.(*cost.Distance)
	if !splits || !swapped || a.own != nil {
		return nil, fmt.Errorf("only an average by %s can follow changing values", edgeADMM)
	}
	return &tracker{
		agent: a, splitting: splitting, centre: distance.Centre,
		estimate:  make([]float64, len(a.value)),
		weighting: task.Weighting{Weights: local.Weights, Far: local.Far, Mass: local.Mass, MeanMass: setupOf(a.setup).MeanMass},
	}, nil
}

func (t *tracker) SetValue(value []float64) {
	scaleTo(t.value, shrink, value)
	scaleTo(t.centre, t.weighting.MeanMass/t.weighting.Mass, t.value)
	_ = t.splitting.Refresh() // the step of a cost.Distance cannot fail
}

func (t *tracker) Estimate() []float64 {
	for i, x := range t.Node.Estimate() {
		t.estimate[i] = restore(x)
	}
	return t.estimate
}

func (t *tracker) Weighting() task.Weighting { return t.weighting }
