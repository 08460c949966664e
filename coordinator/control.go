package coordinator

import (
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/format/output"
	"github.com/starling-consensus/starling/internal/problem/control"
	"github.com/starling-consensus/starling/internal/runtime/supervisor"
)

// Loop is the closed loop of a problem of kind mpc, up to the last step that all agents completed.
type Loop struct {
	// States and Inputs hold for each agent, by id, a vector for each step. States begins with the start.
	States map[string][][]Number `json:"states"`
	Inputs map[string][][]Number `json:"inputs"`
	// Rounds are those of each step.
	Rounds     []int   `json:"rounds"`
	SampleTime float64 `json:"sample_time,omitempty"`
}

// describeLoop puts the result of a closed loop in the terms of its plant.
func (j *job) describeLoop(r *Result, o *supervisor.Outcome) {
	system, ok := j.scenario.Problem.Detail.(*control.System)
	if !ok || o.Results == nil {
		return
	}
	trajectories := make([][]float64, len(system.Subsystems))
	for node, result := range o.Results {
		if result != nil {
			trajectories[node] = result.Answer.Trajectory
		}
	}
	r.Objective, r.MeasuredFactor = Number(math.NaN()), Number(math.NaN())
	history := system.Read(trajectories)
	if history == nil { // a real plant keeps its own
		return
	}
	r.MPC = &Loop{States: map[string][][]Number{}, Inputs: map[string][][]Number{}, Rounds: history.Rounds}
	vectors := func(steps [][]float64) [][]Number {
		all := make([][]Number, len(steps))
		for k, v := range steps {
			all[k] = output.Numbers(v)
		}
		return all
	}
	for node, id := range j.Graph.IDs() {
		r.MPC.States[id], r.MPC.Inputs[id] = vectors(history.States[node]), vectors(history.Inputs[node])
		r.MPC.SampleTime = max(r.MPC.SampleTime, system.Subsystems[node].SampleTime)
		r.Solution[id] = append([]Number{}, slices.Concat(r.MPC.Inputs[id]...)...)
	}
	// The cost of part of the loop would pass for that of the whole.
	if len(history.Rounds) == system.Steps {
		r.Objective = Number(history.Cost)
	}
	// A budget makes no claim to accuracy.
	if system.Budget > 0 && r.Status == Converged {
		r.Status = Completed
	}
}
