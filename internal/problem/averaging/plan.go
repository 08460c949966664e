package averaging

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// Plan chooses the method, the weights and the parameters.
func Plan(ctx context.Context, r *plan.Request) (*plan.Plan, error) {
	able, err := admitted(r)
	if err != nil {
		return nil, err
	}
	if r.Distributed && r.Tracking {
		return nil, plan.Refuse("algorithm.tuning", "agents estimate the eigenvalue from the fall of the error, which changing values hide; use tuning: coordinator")
	}
	if r.Distributed && slices.Contains(able, method.EdgeADMM) {
		able = []string{method.EdgeADMM} // it converges whatever the estimate, and keeps its state when retuned
	}
	var swap *Swap
	if r.Settings.Kind != problem.Average {
		if swap, err = newSwap(r); err != nil {
			return nil, err
		}
	}
	var p *plan.Plan
	if r.Method == method.Tree {
		p, err = planTree(r, swap)
	} else {
		p, err = planIteration(ctx, r, able, swap)
	}
	if err != nil {
		return nil, err
	}
	if !r.Graph.Directed() && !r.Tracking && r.Method != method.Tree {
		p.TreeRounds = treeRounds(r.Graph)
	}
	p.Certified = swap == nil || swap.certifies()
	if swap != nil && len(swap.Flat) > 0 {
		d := len(swap.Root)
		note := fmt.Sprintf("the summed Hessian has rank %d of %d, so if there is an optimum there are many", d-len(swap.Flat)/d, d)
		if swap.NearlyFlat {
			note = fmt.Sprintf("the summed Hessian is within rounding of rank %d of %d, so its entries do not determine the optimum", d-len(swap.Flat)/d, d)
		}
		p.Notes = append(p.Notes, note)
	}
	return p, nil
}

// planIteration chooses among the iterative methods that are able.
func planIteration(ctx context.Context, r *plan.Request, able []string, swap *Swap) (*plan.Plan, error) {
	d := &designer{Request: r, ctx: ctx, maker: r.Designer(), designs: map[recipe]*weighting{}}
	d.maker.Vector = swap != nil && len(swap.Root) > 1
	list, err := d.pairings(able)
	if err != nil {
		return nil, err
	}
	found, err := d.evaluate(list)
	if err != nil {
		return nil, err
	}
	short := d.fitRounds(found)
	p := assemble(r, &found[0], swap)
	explain(p, r, found)
	if short {
		p.Reason = fmt.Sprintf("the least predicted error when the rounds allowed, %d, are over", r.MaxRounds)
	}
	return p, nil
}

func assemble(r *plan.Request, c *candidate, swap *Swap) *plan.Plan {
	s := c.design.spectrum
	shared := &Setup{
		MeanMass: meanMass(c.design.Mass), Swap: swap, Gain: c.gain(swap),
		Factor: math.Pow(c.Factor, 1/float64(c.RoundsPerIteration)),
		Plain:  r.Method != plan.Auto && r.Fixed() != algorithms.Fixed{},
		Damp:   r.Async && !r.Tracking && c.method == method.EdgeADMM && r.Relaxation == nil && c.design.matrices == nil,
	}
	if r.Distributed && len(method.Of(c.method).Parameters) > 0 {
		shared.Search = &Search{
			Smallest: s.Smallest, Largest: s.Largest, Step: r.Step, Momentum: r.Momentum, Penalty: r.Penalty, Relaxation: r.Relaxation,
		}
	}
	return &plan.Plan{
		Setup: task.Setup{
			Method: c.method, Parameters: c.Parameters, Agents: r.Graph.Len(), Async: r.Async, Tracking: r.Tracking, Own: shared,
		},
		Parts: c.parts(r.Graph), Weights: c.weights,
		Factor: c.Factor, RoundsPerIteration: c.RoundsPerIteration, Rounds: c.rounds,
	}
}

// gain returns the factor by which the method's rounding noise may exceed
// task.RoundingNoise. It leaves some twenty times the noise that runs show.
func (c *candidate) gain(swap *Swap) float64 {
	const (
		covered = 256 // the amplification that task.RoundingNoise allows for already
		most    = 1e4 // beyond this, slow progress would be taken for noise
	)
	root := math.Sqrt(c.design.spectrum.Largest / c.design.spectrum.Smallest)
	gain := max(1, root/covered)
	if hasMultipliers(c.method) {
		// A light agent's x is the difference of a large value and a large multiplier.
		gain *= max(1, spread(c.design.Mass)/covered)
	}
	if c.design.matrices != nil {
		_, condition := swap.amplification()
		gain *= max(1, condition)
	}
	return min(gain, most)
}

func meanMass(mass []float64) float64 {
	if mass == nil {
		return 1
	}
	var sum small.Wide
	for _, m := range mass {
		sum.Add(m)
	}
	return sum.Value() / float64(len(mass))
}

func (c *candidate) parts(g *graph.Graph) []task.Part {
	d, parts := c.design, make([]task.Part, g.Len())
	held := make([]float64, 0, 2*len(g.Edges()))
	for i := range parts {
		from := len(held)
		for _, k := range g.Incident(i) {
			held = append(held, d.Held(g, i, k))
		}
		parts[i] = task.Part{Weights: slices.Clip(held[from:]), Own: d.ends(g, i)}
		if d.Mass != nil {
			parts[i].Mass = d.Mass[i]
		}
		if d.Self != nil {
			parts[i].Self = d.Self[i]
		}
	}
	return parts
}

// ends returns what a node must know where an edge's two ends differ.
func (d *weighting) ends(g *graph.Graph, node int) *Part {
	if d.Ends == nil {
		return nil
	}
	part := &Part{}
	entries := func(m *mat.SymDense) []float64 { return mat.DenseCopyOf(m).RawMatrix().Data }
	for _, k := range g.Incident(node) {
		near, far := 0, 1
		if g.Edges()[k].To == node {
			near, far = 1, 0
		}
		if d.matrices == nil {
			part.Far = append(part.Far, d.Ends[k][far])
			continue
		}
		part.Matrices = append(part.Matrices, entries(d.matrices[k][near]))
		part.FarMatrices = append(part.FarMatrices, entries(d.matrices[k][far]))
	}
	return part
}

// explain fills in what the plan tells the user.
func explain(p *plan.Plan, r *plan.Request, found []candidate) {
	best := &found[0]
	if r.Async && best.Parameters.Relaxation >= 2 {
		p.Notes = append(p.Notes, "in async mode a relaxation of 2 or more may not converge; 1.8 or less does")
	}
	if r.Distributed {
		p.Factor, p.Rounds, p.Unpredicted = 0, 0, true
		p.Reason = "agents take local weights and tune themselves as they go"
		return
	}
	s := best.design.spectrum
	p.Spectrum = plan.Spectrum{Smallest: s.Smallest, Largest: s.Largest, Case: best.Case}
	if method.Of(best.method).IsADMM() {
		p.Spectrum.Lowest, p.Spectrum.SecondHighest = new(max(1-s.Largest, -1)), new(1-s.Smallest)
	}
	if best.rounds == 0 {
		p.Notes = append(p.Notes, fmt.Sprintf("these parameters are not expected to converge: their predicted factor is %.4g", best.Factor))
	}
	if r.Method == plan.Auto || r.Weights == plan.Auto {
		p.Candidates = shortlist(found)
	}
	switch {
	case r.Tracking && r.Method == plan.Auto:
		p.Reason = "it follows changing values without drift"
	case len(p.Candidates) > 1:
		p.Reason = fmt.Sprintf("fewest predicted rounds of %d candidates", len(p.Candidates))
	case r.Method == plan.Auto:
		p.Reason = "the best fit for the scenario's settings"
	default:
		p.Reason = "as the scenario asks"
	}
}

// shortlist returns the best method with all its weights, and the others with their best.
func shortlist(found []candidate) (list []plan.Candidate) {
	for _, c := range found {
		listed := slices.ContainsFunc(list, func(other plan.Candidate) bool { return other.Method == c.method })
		if c.rounds > 0 && (!listed || c.method == found[0].method) {
			list = append(list, plan.Candidate{Method: c.method, Weights: c.weights, Factor: c.Factor, Rounds: c.rounds})
		}
	}
	return list
}
