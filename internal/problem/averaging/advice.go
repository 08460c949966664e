package averaging

import (
	"fmt"
	"slices"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/algorithms/cost"
)

func (a *agent) Retune(advice []float64) error {
	if len(advice) != a.Layout().Advice || len(advice) == 0 {
		return fmt.Errorf("the root's advice has %d numbers, not %d", len(advice), a.Layout().Advice)
	}
	d, vectors := len(a.value), advice[adviceHeader:]
	if advice[0] == adviceAnswer && a.revised {
		a.answer = slices.Clone(vectors[:d])
		return nil
	}
	if a.pacer != nil { // the root waits to see what its advice did
		a.pacer.checked, a.pacer.wait = -a.pacer.interval, 0
	}
	if a.own != nil {
		a.value = a.own.target(vectors[:d])
		if !a.own.kept {
			copy(a.own.offset, vectors[d:])
		}
	}
	switch advice[0] {
	case adviceNone:
		return nil
	case adviceNote:
		a.noted = slices.Clone(a.Estimate())
		return nil
	case adviceRestart:
		return a.restart()
	}
	node, ok := a.Node.(algorithms.Retuner)
	if !ok {
		return fmt.Errorf("%s cannot be tuned while it runs", a.setup.Method)
	}
	a.penalty = advice[3]
	return node.Retune(advisedParameters(advice), nil)
}

func advisedParameters(advice []float64) algorithms.Parameters {
	return algorithms.Parameters{Step: advice[1], Momentum: advice[2], Penalty: advice[3], Relaxation: advice[4]}
}

// mayRestart reports whether a root of revision 0 could advise a restart.
func (a *agent) mayRestart() bool {
	return hasMultipliers(a.setup.Method) && !a.setup.Tracking && a.stop.Tolerance > 0
}

// restart starts the method again with the noted estimate as the agent's value.
// A root of revision 0 asks for that when rounding holds ADMM or dual ascent up:
// the estimates have the right mean by mass, and need no large multipliers.
func (a *agent) restart() error {
	if a.noted == nil {
		return nil
	}
	l, err := a.local()
	if err != nil {
		return err
	}
	l.Start, l.Cost = a.noted, &cost.Distance{Curvature: l.Mass, Centre: a.noted}
	return a.start(l)
}
