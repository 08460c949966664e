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

	sweeps  *sweeps // in async mode
	height  int
	part    *task.Part
	pacer   *pacer    // nil if it takes every check
	penalty float64   // ADMM's, as it is now
	noise   float64   // of the links
	revised bool      // every agent knows revision 1 of the protocol
	answer  []float64 // shrunk, if the root has handed it down
	noted   []float64 // its estimate, for a restart
}

// New implements task.Builder.
func (*Setup) New(spec task.Spec) (task.Task, error) {
	if err := checkSpec(&spec); err != nil {
		return nil, err
	}
	a := &agent{setup: spec.Setup, stop: spec.Stop, height: spec.Height, part: spec.Part, noise: spec.Noise, revised: spec.Revision > 0, penalty: spec.Setup.Parameters.Penalty}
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
	local, err := a.local()
	if err != nil {
		return nil, err
	}
	if err := a.start(local); err != nil {
		return nil, err
	}
	a.pacer = newPacer(a)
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
	case spec.Setup.Method == method.Tree && spec.Revision == 0:
		return errors.New("the method tree needs revision 1 of the protocol at every host")
	case len(part.Weights) != spec.Degree:
		return fmt.Errorf("the plan has %d weights for %d neighbours", len(part.Weights), spec.Degree)
	case partOf(part) != nil && partOf(part).Matrices != nil && (shared.Swap == nil || len(partOf(part).Matrices) != spec.Degree):
		return errors.New("the plan's matrix weights do not fit the problem")
	}
	return nil
}

// start starts the method.
func (a *agent) start(l algorithms.Local) error {
	if a.direct() {
		a.Node = idle(l.Start)
		return nil
	}
	start, err := algorithms.Lookup(a.setup.Method)
	if err == nil {
		a.Node, err = start(l)
	}
	return err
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
	if a.sweeps != nil {
		a.sweeps.add(a.sweeps.swept, heard)
	}
	return a.Node.Update(in, heard)
}

func (a *agent) Answer(snapshot []float64) task.Answer {
	answer := task.Answer{X: slices.Clone(snapshot)}
	for i, x := range a.answer {
		answer.X[i] = restore(x)
	}
	if a.own != nil {
		answer.Objective = a.own.objective(answer.X)
		return answer
	}
	for i, x := range answer.X {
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

// MessageUnit is what a value of 1 is in a message, and so scales the links' noise.
func (*agent) MessageUnit() float64 { return shrink }

// restore undoes shrink. The mean is finite, so an estimate gains by being kept so.
func restore(x float64) float64 { return max(-math.MaxFloat64, min(x/shrink, math.MaxFloat64)) }

func scaleTo(dst []float64, factor float64, x []float64) {
	for i := range dst {
		dst[i] = factor * x[i]
	}
}
