package coordinator

import (
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/format/output"
	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/problem/plan"
)

// formatVersion is that of plans and results as JSON.
const formatVersion = 1

// Number is a float64 that JSON holds as null when it is not finite.
type Number = output.Number

// Summary is what a plan and a result have in common.
type Summary struct {
	Version int    `json:"version"`
	Status  string `json:"status"`
	Name    string `json:"name"` // the scenario's

	Algorithm  string     `json:"algorithm"`
	Weights    string     `json:"weights"`
	Parameters Parameters `json:"parameters"`
	Reason     string     `json:"reason,omitempty"` // for the choice of method

	// PredictedFactor is per iteration. It is NaN, and PredictedRounds nil, where
	// no theorem gives one. Agreeing to stop comes on top of PredictedRounds.
	PredictedFactor Number `json:"predicted_factor"`
	PredictedRounds *int   `json:"predicted_rounds"`
	// Guarantee is "certified" if convergence is proved, and otherwise "estimated".
	Guarantee string `json:"guarantee,omitempty"`
}

// Parameters are those that a method starts with. The others are nil.
type Parameters struct {
	Step       *float64 `json:"step,omitempty"`
	Momentum   *float64 `json:"momentum,omitempty"`
	Penalty    *float64 `json:"penalty,omitempty"`
	Relaxation *float64 `json:"relaxation,omitempty"`
}

// summarise describes p, which is nil for a run that never had a plan.
func (j *job) summarise(p *plan.Plan) Summary {
	s := Summary{
		Version: formatVersion, Name: j.scenario.Name, PredictedFactor: Number(math.NaN()),
		Algorithm: j.scenario.Algorithm.Name, Weights: j.scenario.Algorithm.Weights,
	}
	if p == nil {
		return s
	}
	s.Algorithm, s.Weights, s.Reason, s.Guarantee = p.Setup.Method, p.Weights, p.Reason, "estimated"
	if p.Certified {
		s.Guarantee = "certified"
	}
	if !p.Unpredicted {
		s.PredictedFactor = Number(p.Factor)
		if p.Factor < 1 {
			s.PredictedRounds = new(p.Rounds)
		}
	}
	given := func(value float64, even bool) *float64 {
		if value == 0 && !even {
			return nil
		}
		return &value
	}
	tuned := p.Setup.Parameters
	hasMomentum := slices.Contains(method.Of(s.Algorithm).Parameters, method.Momentum)
	s.Parameters = Parameters{
		Step: given(tuned.Step, false), Momentum: given(tuned.Momentum, hasMomentum),
		Penalty: given(tuned.Penalty, false), Relaxation: given(tuned.Relaxation, false),
	}
	return s
}
