// Package averaging plans and runs the problems that come down to a mean:
// averages, unconstrained quadratics, and least squares without an ℓ1 penalty.
package averaging

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/problem/task"
)

const (
	// Methods work on values times shrink. A power of two changes no digit, and
	// this one leaves room for masses, overshoot and sums when the values are
	// near the largest float64.
	shrink = 0x1p-32
)

// agent is the Task of one agent.
type agent struct {
	algorithms.Node
	value []float64 // its term of the mean, shrunk
	own   *quadratic
	setup *task.Setup
	judge *judge // at the root, once it has been asked
	stop  task.Stop

	sweeps *sweeps // in async mode
	height int
	part   *task.Part
	noted  []float64 // its estimate, for a second start
}

// New implements task.Builder.
func (*Setup) New(spec task.Spec) (task.Task, error) {
	if err := checkSpec(&spec); err != nil {
		return nil, err
	}
	a := &agent{setup: spec.Setup, stop: spec.Stop, height: spec.Height, part: spec.Part}
	if spec.Setup.Async {
		a.sweeps = newSweeps(spec.Degree)
	}
	if setupOf(spec.Setup).Swap == nil {
		a.value = make([]float64, len(spec.Local.Value))
		scaleTo(a.value, shrink, spec.Local.Value)
	} else {
		var err error
		if a.own, err = newQuadratic(&spec); err != nil {
			return nil, err
		}
		a.value = a.own.target(make([]float64, a.own.dimension))
	}
	if len(a.value) == 0 {
		return nil, errors.New("the agent has no value")
	}
	start, err := algorithms.Lookup(spec.Setup.Method)
	if err != nil {
		return nil, err
	}
	local, err := a.local()
	if err != nil {
		return nil, err
	}
	if a.Node, err = start(local); err != nil {
		return nil, err
	}
	if spec.Setup.Tracking {
		return newTracker(a, &local)
	}
	return a, nil
}

func checkSpec(spec *task.Spec) error {
	shared, part := setupOf(spec.Setup), spec.Part
	switch {
	case shared == nil || spec.Setup.Agents < 1 || !(shared.MeanMass > 0) || !(part.Mass >= 0):
		return errors.New("the plan is not a valid one for averaging")
	case len(part.Weights) != spec.Degree:
		return fmt.Errorf("the plan has %d weights for %d neighbours", len(part.Weights), spec.Degree)
	case partOf(part) != nil && partOf(part).Matrices != nil && (shared.Swap == nil || len(partOf(part).Matrices) != spec.Degree):
		return errors.New("the plan's matrix weights do not fit the problem")
	}
	return nil
}

// local states the agent's side of the mean in the terms of its method.
func (a *agent) local() (algorithms.Local, error) {
	part := a.part
	l := algorithms.Local{Weights: part.Weights, Mass: part.Mass, Self: part.Self, Parameters: a.setup.Parameters}
	if l.Mass == 0 {
		l.Mass = 1
	}
	l.Start = make([]float64, len(a.value))
	if extra := partOf(part); extra != nil {
		if l.Far = extra.Far; extra.Matrices != nil {
			l.Matrices, l.FarMatrices = extra.Matrices, extra.FarMatrices
			var err error
			l.Cost, err = a.own.keep()
			return l, err
		}
	}
	scaleTo(l.Start, setupOf(a.setup).MeanMass/l.Mass, a.value)
	if hasMultipliers(a.setup.Method) {
		l.Cost = &cost.Distance{Curvature: l.Mass, Centre: l.Start}
	}
	if a.setup.Method == method.EdgeADMM { // the thesis's start, which takes fewer rounds on long graphs
		l.Start = make([]float64, len(a.value))
	}
	return l, nil
}

func (a *agent) Update(in []float64, heard []bool) error {
	if a.judge != nil && a.judge.failure != nil {
		return a.judge.failure
	}
	if a.sweeps != nil {
		a.sweeps.add(heard)
	}
	return a.Node.Update(in, heard)
}

// The evidence of a check, for d variables, is
//
//	sums    the high parts of the values (d), their low parts (d), then what a quadratic adds
//	maxima  x (d), −x (d), the largest entry of a value, and in async mode −sweeps
//
// The root thus knows the mean and the extremes of the snapshots, which give the
// worst agent's distance from the optimum whenever the snapshots were taken.
// Advice is its kind, the four parameters, and what a quadratic adds.
const adviceHeader = 5

func (a *agent) Layout() task.Layout {
	d, shared := len(a.value), setupOf(a.setup)
	l := task.Layout{Snapshot: d, Sums: 2 * d, Maxima: 2*d + 1}
	if a.sweeps != nil {
		l.Maxima++
	}
	switch {
	case a.own != nil:
		l.Sums += len(a.own.slopes)
		l.Advice = adviceHeader + 2*d
	case shared.Search != nil || shared.Damp || a.mayRebase():
		l.Advice = adviceHeader
	}
	return l
}

func (a *agent) Snapshot(snapshot, sums, maxima []float64) {
	d := len(a.value)
	for i, x := range a.Estimate() {
		if a.own != nil {
			x += a.own.offset[i]
		}
		snapshot[i], maxima[i], maxima[d+i] = restore(x), x, -x
		// High parts have 24 bits, so that their sum over the network is exact
		// unless they differ by many orders of magnitude.
		high := math.Float64frombits(math.Float64bits(a.value[i]) &^ (1<<29 - 1))
		sums[i], sums[d+i] = high, a.value[i]-high
		maxima[2*d] = max(maxima[2*d], math.Abs(a.value[i]))
	}
	if a.sweeps != nil {
		maxima[2*d+1] = -float64(a.sweeps.count)
	}
	if a.own != nil {
		copy(sums[2*d:], a.own.slopes)
	}
}

func (a *agent) Answer(snapshot []float64) task.Answer {
	answer := task.Answer{X: slices.Clone(snapshot)}
	if a.own != nil {
		answer.Objective = a.own.objective(snapshot)
		return answer
	}
	for i, x := range snapshot {
		gap := x - restore(a.value[i])
		answer.Objective += float64(gap / 2 * gap)
	}
	return answer
}

func (a *agent) Judge(e task.Evidence) task.Verdict {
	if a.judge == nil {
		a.judge = newJudge(a)
	}
	return a.judge.decide(e)
}

func (a *agent) Retune(advice []float64) error {
	if len(advice) != a.Layout().Advice || len(advice) == 0 {
		return fmt.Errorf("the root's advice has %d numbers, not %d", len(advice), a.Layout().Advice)
	}
	if d := len(a.value); a.own != nil {
		a.value = a.own.target(advice[adviceHeader:][:d])
		if !a.own.kept {
			copy(a.own.offset, advice[adviceHeader+d:])
		}
	}
	switch advice[0] {
	case adviceNone:
		return nil
	case adviceNote, adviceRestart:
		return a.rebase(advice[0])
	}
	node, ok := a.Node.(algorithms.Retuner)
	if !ok {
		return fmt.Errorf("%s cannot be tuned while it runs", a.setup.Method)
	}
	return node.Retune(algorithms.Parameters{Step: advice[1], Momentum: advice[2], Penalty: advice[3], Relaxation: advice[4]}, nil)
}

// restore undoes shrink. The mean is finite, so an estimate gains by being kept so.
func restore(x float64) float64 { return max(-math.MaxFloat64, min(x/shrink, math.MaxFloat64)) }

func scaleTo(dst []float64, factor float64, x []float64) {
	for i := range dst {
		dst[i] = factor * x[i]
	}
}
