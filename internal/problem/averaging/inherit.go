package averaging

import (
	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// predecessor is any Task that is built on an agent.
type predecessor interface{ core() *agent }

func (a *agent) core() *agent { return a }

// BearsEcho implements task.Echoer.
func (a *agent) BearsEcho() bool { return method.Of(a.setup.Method).BearsChange }

// Inherit implements task.Heir. Edge ADMM converges from any state, so it takes
// the old estimate x from any method, and from edge ADMM also the multiplier
// penalty·wₖ·(x − sₖ) of each link that is left.
func (a *agent) Inherit(previous task.Task, slots []int) error {
	node, splits := a.Node.(algorithms.Splitting)
	p, ok := previous.(predecessor)
	if !splits || !ok || !a.BearsEcho() || len(slots) != len(a.part.Weights) {
		return nil
	}
	old, d := p.core(), len(a.value)
	x := old.Estimate()
	if len(x) != d || !small.Finite(x) {
		return nil
	}
	var oldState []float64
	if before, ok := old.Node.(algorithms.Splitting); ok && old.BearsEcho() && small.Finite(before.State()) {
		oldState = before.State()
	}
	for k, slot := range slots {
		s := node.State()[k*d:][:d]
		copy(s, x)
		if oldState == nil || slot < 0 || slot >= len(old.part.Weights) || a.part.Weights[k] == 0 {
			continue
		}
		ratio := old.stiffness(slot) / a.stiffness(k)
		for i := range s {
			s[i] += float64(ratio * (oldState[slot*d+i] - x[i]))
		}
	}
	return node.Refresh()
}

// stiffness returns the factor from x − sₖ to the multiplier of link k, in the
// units of the values, which do not depend on the masses' scale.
func (a *agent) stiffness(k int) float64 {
	return a.penalty * a.part.Weights[k] / setupOf(a.setup).MeanMass
}
