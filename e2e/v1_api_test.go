package e2e_test

// Some public declarations have types from internal/. A program cannot import those
// types, but it can use their fields and methods, which scripts/apidiff does not see.
// This file uses each one as version 1 had it, so it stops compiling if one is lost or
// changes its type. The types themselves may move, change their names and gain fields.
// Plan.Design.Plan is left out: it is the agents' copy of a plan, and a saved plan's
// promise is tested in v1_files_test.go.

import (
	"encoding/json"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/scenarios"
)

// are compiles if the values have the type T.
func are[T any](...T) {}

func _(s *scenarios.Scenario) {
	place := s.Place("key")
	are[string](place.File, place.Key)
	are[int](place.Line)
	are[func(string, ...any) error](place.Errorf)

	p := s.Problem
	are[bool](p == nil, p.Kind == "average", p.Private)
	are[int](p.Dimension)
	are[[]float64](p.Total)
	are[[][]float64](p.Values, p.Stream.Samples)
	are[bool](p.Stream == nil, p.Regression == nil, p.Coupling == nil)
	are[int](p.Stream.RoundsPerSample)

	cost := p.Costs[0]
	are[qp.Problem](cost.QP)
	are[bool](cost.Softplus == nil)
	are[float64](cost.Softplus.Slope, cost.Softplus.Shift)

	fit := p.Regression
	are[string](fit.Target, fit.Node)
	are[[]string](fit.Features)
	are[bool](fit.Intercept)
	are[float64](fit.L1, fit.L2)
	are[[][]float64](fit.Data[0].Features)
	are[[]float64](fit.Data[0].Targets)

	generator := p.Buses[0].Generators[0]
	are[float64](p.Buses[0].Demand, generator.Min, generator.Max, generator.Piecewise[0].Power, generator.Piecewise[0].Cost)
	are[string](generator.Bus)
	are[[]float64](generator.Polynomial)
	are[int](generator.Line)

	link, flow := p.Links[0], p.Flows[0]
	are[int](link.Node, flow.Node)
	are[float64](link.Capacity, flow.Weight, flow.Lower, flow.Upper)
	are[[]int](flow.Route)
	are[bool](flow.Quadratic)

	constraint := p.Coupling.Constraints[0]
	are[[]int](p.Coupling.Sizes)
	are[[][]int](p.Coupling.Uses)
	are[func(int) int](p.Coupling.Covered)
	are[[]float64](constraint.Equals)
	are[int](constraint.Terms[0].Node)
	are[[][]float64](constraint.Terms[0].Coefficient)
}

func _(r *coordinator.Result, p *coordinator.Plan) {
	number := coordinator.Number(0.5)
	are[json.Marshaler](number)
	are[json.Unmarshaler](&number)
	are[*float64]((*float64)(&number))
	are[coordinator.Number](r.MeasuredFactor, r.Objective, r.PredictedFactor, r.Summary.PredictedFactor, p.ConditionNumber, p.PredictedFactor) //nolint:staticcheck // both spellings must compile
	are[*coordinator.Number](r.TrackingError)
	are[[]coordinator.Number](r.Price, coordinator.Price{})
	are[map[string][]coordinator.Number](r.Solution)

	are[coordinator.Drops](r.Dropped)
	are[int64](r.Dropped.Stale, r.Dropped.Repeated, r.Dropped.Malformed, r.Dropped.Oversized, r.Dropped.NonFinite, r.Dropped.Foreign)
	are[[]coordinator.Check](r.Checks)
	are[int64](r.Checks[0].Round)
	are[float64](r.Checks[0].Error)

	are[coordinator.Spectrum](p.Spectrum)
	are[float64](p.Spectrum.Smallest, p.Spectrum.Largest)
	are[*float64](p.Spectrum.Lowest, p.Spectrum.SecondHighest)
	are[string](p.Spectrum.Case)
	are[[]coordinator.Candidate](p.Candidates)
	are[string](p.Candidates[0].Method, p.Candidates[0].Weights)
	are[float64](p.Candidates[0].Factor)
	are[int](p.Candidates[0].Rounds)

	are[bool](r.Dropped == coordinator.Drops{}, r.Checks[0] == coordinator.Check{}, p.Spectrum == coordinator.Spectrum{}, p.Candidates[0] == coordinator.Candidate{})
}
