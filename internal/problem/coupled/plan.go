package coupled

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/design"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/problem/pricing"
	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/weights"
)

// Plan chooses the method, its weights and its parameters.
func (Family) Plan(_ context.Context, r *plan.Request) (*plan.Plan, error) {
	s, err := newSystem(r)
	if err != nil {
		return nil, err
	}
	obstacle, methods := s.obstacle(r), []string{method.DualAscent, method.EdgeADMM}
	if obstacle != "" {
		methods = methods[1:]
	}
	if err := pricing.Admit(r, methods); err != nil {
		return nil, err
	}
	if !slices.Contains([]string{plan.Auto, design.Unit, design.Local, design.Optimal}, r.Weights) {
		return nil, pricing.RefuseWeights(r, method.Either(methods), design.Unit, design.Local)
	}
	switch {
	case r.Method == method.EdgeADMM:
		return s.planADMM(r, "chosen in the scenario")
	case slices.Contains(methods, r.Method):
		return s.planAscent(r, "chosen in the scenario")
	case r.Method != plan.Auto:
		return nil, r.RefuseMethod(r.Method, objection(r.Method, obstacle), methods)
	case obstacle != "":
		return s.planADMM(r, obstacle)
	case pricing.WantsADMM(r):
		return s.planADMM(r, "the scenario sets what only ADMM has")
	}
	p, err := s.planAscent(r, "the costs are definite quadratics, so its tuning is exact")
	if slow := err == nil && pricing.Slow(r, p) || err != nil && !input.IsInvalid(err); !slow || pricing.WantsSteps(r) {
		return p, err
	}
	alternative, refusal := s.planADMM(r, "the problem is too badly conditioned for dual ascent")
	if err == nil && (refusal != nil || !r.Extrapolates() && !costsToBlame(p.Spectrum, setupOf(&alternative.Setup).ADMM.Conditioning)) {
		return p, nil
	}
	return alternative, refusal
}

// costsToBlame reports whether the dual's spectrum is much wider than the condition
// number of the constraints explains. ADMM without extrapolation is no cure for that part.
// The two methods break even at about this factor on random sparse problems.
func costsToBlame(dual plan.Spectrum, constraints float64) bool {
	const breakEven = 8
	return math.Sqrt(dual.Largest/dual.Smallest) > breakEven*constraints
}

// obstacle says why dual ascent will not do, if it will not.
func (s *system) obstacle(r *plan.Request) string {
	if r.Async {
		return "momentum needs all agents in step, and async mode does not wait"
	}
	if r.Tracking {
		return "the costs change as the run goes"
	}
	if pricing.Inexact(r) {
		return "all agents of a constraint must hear the very same numbers, and these links change them"
	}
	return s.irregularity(r)
}

// irregularity says why the dual function is not a smooth quadratic, if it is not.
func (s *system) irregularity(r *plan.Request) string {
	if k := slices.IndexFunc(s.blocks, func(b block) bool { return b.inequality }); k >= 0 {
		return fmt.Sprintf("constraint %d is an inequality", s.blocks[k].constraint+1)
	}
	for i, c := range r.Curvatures {
		switch id := r.Graph.IDs()[i]; {
		case pricing.Brought(c):
			return fmt.Sprintf("the cost of agent %q comes from a program", id)
		case c.Constrained:
			return fmt.Sprintf("agent %q has constraints of its own", id)
		case !s.shapes[i].Definite:
			return fmt.Sprintf("the cost of agent %q is not strictly convex", id)
		}
	}
	return ""
}

func objection(name, obstacle string) string {
	switch {
	case name == method.DualAscent:
		return obstacle
	case method.Of(name).KeepsSum:
		return "it needs a feasible start and weights with AW = 0, which general constraints do not have (dual-ascent is heavy-ball on the prices)"
	}
	return "it makes agents agree on one x, and here each has its own"
}

func (s *system) wirings(r *plan.Request, tree bool) ([]wiring, error) {
	wirings := make([]wiring, len(s.blocks))
	for n, b := range s.blocks {
		var err error
		if wirings[n], err = wire(r.Graph, b, tree); err != nil {
			return nil, err
		}
	}
	return wirings, nil
}

// planAscent applies (4.9) to the spectrum of A·Q⁻¹·Aᵀ.
func (s *system) planAscent(r *plan.Request, reason string) (*plan.Plan, error) {
	name, rowWeights, spectrum, err := s.rowWeights(r)
	if err != nil {
		return nil, err
	}
	tuning, err := r.Tune(method.DualAscent, algorithms.Spectrum{Smallest: spectrum.Smallest, Largest: spectrum.Largest})
	if err != nil {
		return nil, err
	}
	wirings, err := s.wirings(r, true)
	if err != nil {
		return nil, err
	}
	setup := &Setup{Period: 1, Smallest: spectrum.Smallest}
	for _, w := range wirings {
		setup.Period = max(setup.Period, w.rounds)
	}
	p := &plan.Plan{
		Setup:   task.Setup{Method: method.DualAscent, Parameters: tuning.Parameters, Agents: r.Graph.Len(), Own: setup},
		Weights: name, Reason: reason, Certified: s.small(), Spectrum: spectrum, Notes: s.notes,
		Factor: tuning.Factor, RoundsPerIteration: setup.Period,
		Rounds: int(min(float64(setup.Period)*float64(plan.Iterations(tuning.Factor, r.Tolerance)), 1e9)),
	}
	p.Parts, setup.Slots = s.parts(r, wirings, rowWeights, func(int, int) float64 { return 0 })
	return p, nil
}

// rowWeights returns unit weights, which give (4.13) as it stands, or local
// ones, which scale the diagonal of the matrix to 1. Auto takes those where they
// save a fifth of the rounds, unless the user has fixed the step.
func (s *system) rowWeights(r *plan.Request) (name string, chosen []float64, best plan.Spectrum, err error) {
	const worthwhile = 1.5
	unit, local := slices.Repeat([]float64{1}, s.rows), s.compliances()
	for row, v := range local {
		local[row] = 1 / v
	}
	auto := r.Weights == design.Optimal || r.Weights == plan.Auto && r.Step == nil
	if auto || r.Weights == design.Local {
		name, chosen = design.Local, local
		if best.Smallest, best.Largest, err = s.eigenvalues(r, local); err != nil || !auto || !s.small() {
			return name, chosen, best, err
		}
	}
	low, high, err := s.eigenvalues(r, unit)
	if !auto || err == nil && high/low <= worthwhile*best.Largest/best.Smallest {
		return design.Unit, unit, plan.Spectrum{Smallest: low, Largest: high}, err
	}
	return name, chosen, best, nil
}

// planADMM plans ADMM. At a penalty of 1 the gains of a row's channels add up
// to its compliance, times what suits the graph of the row's agents.
func (s *system) planADMM(r *plan.Request, reason string) (*plan.Plan, error) {
	const loopShare = 0.01 // the less, the faster the method of multipliers
	wirings, err := s.wirings(r, false)
	if err != nil {
		return nil, err
	}
	compliances, flat := s.typicalCompliances()
	if s.irregularity(r) == "" {
		compliances = s.compliances()
	}
	suits, channels := make([]float64, len(wirings)), 0
	for n, w := range wirings {
		low, _, err := weights.Unit(w.among).WithDegreeMass(w.among).Spectrum(w.among)
		if err != nil {
			return nil, err
		}
		low = min(low, 1)
		suits[n] = 1 / math.Sqrt(low*(2-low)) / float64(2*max(1, len(w.edges)))
		channels += max(1, 2*len(w.edges)) * s.blocks[n].height
	}
	p, m, err := pricing.PlanADMM(r, 1, 1, channels, r.Extrapolates())
	if err != nil {
		return nil, err
	}
	if err := s.condition(r, m); err != nil {
		return nil, err
	}
	m.Calibrate = m.Adaptive && flat
	p.Setup.Own, p.Spectrum = &Setup{ADMM: m, Multipliers: r.Problem.Coupling.Multipliers}, plan.Spectrum{}
	p.Weights, p.Reason, p.Notes = design.Local, reason, s.notes
	weigh := func(b, row int) float64 { return suits[b] * compliances[row] }
	if r.Weights == design.Unit {
		p.Weights, weigh = design.Unit, func(int, int) float64 { return 1 }
	}
	p.Parts, setupOf(&p.Setup).Slots = s.parts(r, wirings, small.Scaled(loopShare, compliances), weigh)
	return p, nil
}
