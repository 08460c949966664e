package averaging

import (
	"cmp"
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/numeric/multistep"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// values are the shrunk values of a whole network that averages numbers.
type values []float64

// blockDesign is what the plan gives such a network. starts are the values over the relative masses.
type blockDesign struct {
	values                       values
	masses, starts, weights, far []float64
}

// Block implements task.Blocker.
func (a *agent) Block(spec task.BlockSpec) task.Agents {
	shared, p := setupOf(a.setup), a.setup.Parameters
	schedule, steps := multistep.ScheduleOf(a.setup.Method)
	steps = steps && !a.setup.Async && !shared.Damp
	splits := a.setup.Method == method.EdgeADMM && (a.setup.Async || !shared.Damp)
	if !steps && !splits || len(a.value) != 1 || a.own != nil || !a.revised || shared.Search != nil {
		return nil
	}
	d := readBlock(spec, shared.MeanMass, splits)
	switch {
	case d == nil: // the agents' own Tasks will take it, or say what is wrong
		return nil
	case splits && a.setup.Async:
		return newADMMBlock(spec, d, p)
	case splits:
		return newSyncADMMBlock(spec, d, p)
	}
	for i, mass := range d.masses {
		d.masses[i] = schedule.Base(p.Step, p.Momentum, mass)
	}
	return &stepBlock{multistep.NewBlock(schedule.Series(p.Momentum), d.starts, d.masses, spec.Starts, spec.Neighbours, d.weights), d.values}
}

func readBlock(spec task.BlockSpec, meanMass float64, splits bool) *blockDesign {
	n := len(spec.Starts) - 1
	d := &blockDesign{values: make(values, n), masses: make([]float64, n), starts: make([]float64, n), weights: make([]float64, 0, len(spec.Neighbours))}
	for i := range n {
		part, local := spec.Agent(i)
		if d.weights = append(d.weights, part.Weights...); len(local.Value) != 1 || len(d.weights) != int(spec.Starts[i+1]) || !(part.Mass >= 0) {
			return nil
		}
		if extra := partOf(part); splits && extra != nil {
			d.far = append(d.far, extra.Far...)
		}
		if splits && (part.Self != 0 || len(d.far) != 0 && len(d.far) != len(d.weights) || !(slices.Min(part.Weights) >= 0)) {
			return nil
		}
		d.values[i], d.masses[i] = shrink*local.Value[0], cmp.Or(part.Mass, 1)
		d.starts[i] = meanMass / d.masses[i] * d.values[i]
	}
	return d
}

// stepBlock is a task.SyncBlock that runs a multistep method.
type stepBlock struct {
	*multistep.Block
	values
}

func (b *stepBlock) Overflowed(i int) bool { return b.Message(i)*0 != 0 }

func (b *stepBlock) Evidence(i int, evidence []float64) { b.syncEvidence(i, b.Estimate(i), evidence) }

func (v values) syncEvidence(i int, x float64, evidence []float64) {
	copy(evidence, []float64{v[i], 0, x, -x, math.Abs(v[i])})
}

func (v values) Answer(i int, x float64, advice []float64) task.Answer {
	one := agent{value: v[i : i+1]}
	if len(advice) > adviceHeader && advice[0] == adviceAnswer {
		one.answer = advice[adviceHeader:]
	}
	return one.Answer([]float64{restore(x)})
}
