package coordinator

import (
	"context"
	"encoding/json"
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/problem/kinds"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/runtime/supervisor"
	"github.com/starling-consensus/starling/scenarios"
)

// Plan says how a scenario will be run, and why. Saved as JSON, it can be used
// again for the same graph and curvature with other values.
type Plan struct {
	Summary
	Nodes int `json:"nodes"`
	Edges int `json:"edges"`

	// ConditionNumber is the largest over the smallest non-zero eigenvalue of
	// the matrix that the method iterates on.
	ConditionNumber Number      `json:"condition_number"`
	Spectrum        Spectrum    `json:"spectrum"`
	Candidates      []Candidate `json:"candidates,omitempty"` // that auto weighed, best first
	// TreeRounds is what the method tree would take, stopping included, where it can solve the problem.
	TreeRounds  int                `json:"tree_rounds,omitempty"`
	EdgeWeights []EdgeWeight       `json:"edge_weights"`
	Masses      map[string]float64 `json:"masses,omitempty"` // by id, where the design has them
	Seconds     Seconds            `json:"seconds"`

	// Design is what the agents are given. It is only to be stored.
	Design design `json:"design"`
	file   string
}

// Spectrum describes the matrix that a method iterates on.
type Spectrum struct {
	Smallest float64 `json:"smallest"` // eigenvalue that is not zero
	Largest  float64 `json:"largest"`
	// For ADMM: the eigenvalues λ₁ and λₙ₋₁ that tune it, and which case of the
	// tuning theorem they fall in, "I", "II" or "III".
	Lowest        *float64 `json:"lowest,omitempty"`
	SecondHighest *float64 `json:"second_highest,omitempty"`
	Case          string   `json:"case,omitempty"`
}

// Candidate is a method with its weights and its prediction.
type Candidate struct {
	Method  string  `json:"algorithm"`
	Weights string  `json:"weights"`
	Factor  float64 `json:"predicted_factor"`
	Rounds  int     `json:"predicted_rounds"`
}

// EdgeWeight is the weight of one edge.
type EdgeWeight struct {
	From   string  `json:"from"`
	To     string  `json:"to"`
	Weight float64 `json:"weight"` // at From
	// Reverse is the weight at To, where it differs.
	Reverse *float64 `json:"reverse,omitempty"`
}

type design struct {
	Graph     string     `json:"graph"` // fingerprints
	Curvature string     `json:"curvature"`
	Tolerance float64    `json:"tolerance"` // that the rounds were predicted for
	Plan      *plan.Plan `json:"plan"`
}

// MakePlan plans a scenario's first epoch. Nothing runs.
func MakePlan(ctx context.Context, s *scenarios.Scenario, options Options) (*Plan, error) {
	j, err := newJob(ctx, s, options, false)
	if err != nil {
		return nil, err
	}
	if err := j.planFirst(true); err != nil {
		return nil, err
	}
	return j.describe(j.first, j.firstPlan), nil
}

// describe returns a plan for a network as users see it.
func (j *job) describe(n *supervisor.Network, p *plan.Plan) *Plan {
	g := n.Graph
	request, _ := j.request(n) // it was made once already
	d := &Plan{
		Summary: j.summarise(p), Nodes: g.Len(), Edges: len(g.Edges()), Seconds: j.seconds(0),
		ConditionNumber: Number(p.Spectrum.Largest / p.Spectrum.Smallest), Spectrum: Spectrum(p.Spectrum), TreeRounds: p.TreeRounds,
		EdgeWeights: make([]EdgeWeight, 0, len(g.Edges())),
		Design:      design{graphFingerprint(g, p.Weights == "given"), curvatureFingerprint(request), request.Tolerance, p},
	}
	d.Status = Planned
	for _, c := range p.Candidates {
		d.Candidates = append(d.Candidates, Candidate(c))
	}
	weight := func(at, other int) (float64, bool) {
		k, _ := slices.BinarySearch(g.Neighbours(at), other)
		if weights := p.Parts[at].Weights; k < len(weights) {
			return weights[k], true
		}
		return 0, false
	}
	for _, e := range g.Edges() {
		w, weighted := weight(e.From, e.To)
		if !weighted {
			continue
		}
		edge := EdgeWeight{From: g.IDs()[e.From], To: g.IDs()[e.To], Weight: w}
		if reverse, _ := weight(e.To, e.From); reverse != w {
			edge.Reverse = &reverse
		}
		d.EdgeWeights = append(d.EdgeWeights, edge)
	}
	for i, part := range p.Parts {
		if part.Mass != 0 {
			if d.Masses == nil {
				d.Masses = make(map[string]float64, g.Len())
			}
			d.Masses[g.IDs()[i]] = part.Mass
		}
	}
	return d
}

// LoadPlan reads a plan that was saved as JSON.
func LoadPlan(path string) (*Plan, error) {
	p := &Plan{file: path}
	if err := loadJSON(path, "plan", p); err != nil {
		return nil, err
	}
	if p.Design.Plan == nil {
		return nil, input.Place{File: path}.Errorf("this is not a plan; coordinator plan SCENARIO --out DIR saves one")
	}
	return p, nil
}

func loadJSON[T Plan | Result](path, what string, into *T) error {
	data, err := input.ReadText(path)
	if err != nil {
		return err
	}
	place := input.Place{File: path}
	var header struct{ Version int }
	if err = json.Unmarshal(data, &header); err == nil && header.Version != formatVersion {
		place.Key = "version"
		return place.Errorf("this release reads a %s of version %d, not %d", what, formatVersion, header.Version)
	}
	if err == nil {
		err = json.Unmarshal(data, into)
	}
	if err != nil {
		return place.Errorf("this is not a %s: %w", what, err)
	}
	return nil
}

// reuse returns the saved plan if it is one that could have been made for r.
func (p *Plan) reuse(ctx context.Context, r *plan.Request) (*plan.Plan, error) {
	place, d := input.Place{File: p.file}, p.Design
	if d.Plan == nil {
		return nil, place.Errorf("the plan has no design")
	}
	saved := *d.Plan
	differs := func(fixed *float64, value float64) bool { return fixed != nil && *fixed != value }
	tuned := saved.Setup.Parameters
	switch {
	case d.Graph != graphFingerprint(r.Graph, saved.Weights == "given") || len(saved.Parts) != r.Graph.Len():
		return nil, place.Errorf("the plan was made for another graph (%d nodes and %d edges; this one has %d and %d); make a new plan",
			p.Nodes, p.Edges, r.Graph.Len(), len(r.Graph.Edges()))
	case d.Curvature != curvatureFingerprint(r):
		return nil, place.Errorf("the plan was made for another kind of problem or other curvatures; only values and linear terms may change")
	case saved.Setup.Async != r.Async || saved.Setup.Tracking != r.Tracking:
		return nil, place.Errorf("the plan was made for another network.mode, or for values that do or do not change; make a new plan")
	case r.Method != plan.Auto && r.Method != saved.Setup.Method, r.Weights != plan.Auto && r.Weights != saved.Weights,
		differs(r.Step, tuned.Step), differs(r.Momentum, tuned.Momentum),
		differs(r.Penalty, tuned.Penalty), differs(r.Relaxation, tuned.Relaxation),
		r.Extrapolation != nil && !*r.Extrapolation && saved.Extrapolated:
		return nil, place.Errorf("the plan is for %s with %s weights and its own parameters, but the scenario's algorithm asks for others",
			saved.Setup.Method, saved.Weights)
	case saved.Setup.Agents != r.Graph.Len() || saved.RoundsPerIteration < 1:
		return nil, place.Errorf("the plan's design is damaged; make a new plan")
	}
	if r.Tolerance != d.Tolerance && r.Tolerance < 1 && d.Tolerance > 0 && d.Tolerance < 1 {
		saved.Rounds = int(math.Ceil(float64(saved.Rounds) * math.Log(r.Tolerance) / math.Log(d.Tolerance)))
	}
	saved.Reason = "from the saved plan"
	if family, ok := kinds.Of(r.Settings.Kind).Family.(kinds.Refitter); ok {
		return &saved, family.Refit(ctx, r, &saved)
	}
	return &saved, nil
}
