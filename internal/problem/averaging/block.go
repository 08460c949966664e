package averaging

import (
	"cmp"
	"math"

	"github.com/starling-consensus/starling/internal/numeric/multistep"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// block is a whole network that averages numbers by a multistep method.
type block struct {
	*multistep.Block
	values []float64 // shrunk
}

// Block implements task.Blocker.
func (a *agent) Block(spec task.BlockSpec) task.Agents {
	shared, p := setupOf(a.setup), a.setup.Parameters
	schedule, ok := multistep.ScheduleOf(a.setup.Method)
	if !ok || len(a.value) != 1 || a.own != nil || a.pacer != nil || a.sweeps != nil || !a.revised || shared.Search != nil || shared.Damp {
		return nil
	}
	n := len(spec.Starts) - 1
	values, x, bases := make([]float64, n), make([]float64, n), make([]float64, n)
	weights := make([]float64, 0, len(spec.Neighbours))
	for i := range n {
		part, local := spec.Agent(i)
		if weights = append(weights, part.Weights...); len(local.Value) != 1 || len(weights) != int(spec.Starts[i+1]) || !(part.Mass >= 0) {
			return nil // the agent's own Task will say what is wrong
		}
		mass := cmp.Or(part.Mass, 1)
		values[i] = shrink * local.Value[0]
		x[i], bases[i] = shared.MeanMass/mass*values[i], schedule.Base(p.Step, p.Momentum, mass)
	}
	return &block{multistep.NewBlock(schedule.Series(p.Momentum), x, bases, spec.Starts, spec.Neighbours, weights), values}
}

func (b *block) Overflowed(i int) bool { return b.Message(i)*0 != 0 }

func (b *block) Evidence(i int, evidence []float64) {
	x, v := b.Estimate(i), b.values[i]
	copy(evidence, []float64{v, 0, x, -x, math.Abs(v)})
}

func (b *block) Answer(i int, x float64, advice []float64) task.Answer {
	one := agent{value: b.values[i : i+1]}
	if len(advice) > adviceHeader && advice[0] == adviceAnswer {
		one.answer = advice[adviceHeader:]
	}
	return one.Answer([]float64{restore(x)})
}
