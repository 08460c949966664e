package averaging

import (
	"cmp"
	"math"
	"slices"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/internal/problem/plan"
)

// Budgets are in estimated seconds, which depend on the graph's size alone.
const (
	// budget is for all designs that could win.
	budget = 10
	// A design that is listed only for comparison may take this much.
	glance = 0.05
)

// candidate is a method tuned for a design.
type candidate struct {
	method, weights string
	design          *design
	algorithms.Tuning
	rounds int // 0 if it does not converge
}

// pairing is a method with weights that are worth trying.
type pairing struct {
	method, weights string
	contender       bool // it could be the best
}

// pairings returns what to try, the likeliest winner first.
func (d *designer) pairings(able []string) ([]pairing, error) {
	if d.Weights != plan.Auto {
		return d.pairingsWithGiven(able)
	}
	var list []pairing
	for _, method := range able {
		// With free masses Chebyshev's iteration can match ADMM on any of its
		// designs, so only the first method's form is worth a costly one.
		serious := formOf(method) == formOf(able[0])
		for k, name := range d.repertoire(method) {
			list = append(list, pairing{method, name, serious && k < 2})
		}
	}
	return list, nil
}

// repertoire returns the weights that auto tries for a method. The first two could win.
func (d *designer) repertoire(method string) []string {
	switch {
	case method == pushSum:
		return []string{unit}
	case d.Distributed && isADMM(method):
		return []string{local}
	case d.Distributed:
		return []string{metropolis}
	case d.Tracking:
		// Uneven masses magnify every change of a light agent's value.
		return []string{unit}
	case isADMM(method):
		return []string{joint, unit, metropolis, optimal}
	}
	return []string{joint, metropolis, unit, optimal}
}

func (d *designer) pairingsWithGiven(able []string) ([]pairing, error) {
	if d.Distributed && slices.Contains([]string{bestConstant, fdla, optimal, joint}, d.Weights) {
		return nil, plan.Refuse("algorithm.weights", "%s weights need the whole graph in one place; with tuning: distributed "+
			"use local, metropolis, max-degree, unit or given", d.Weights)
	}
	var list []pairing
	for _, method := range able {
		if method != pushSum || d.Weights == unit || d.Weights == local {
			list = append(list, pairing{method, d.Weights, d.Weights != joint || formOf(method) == formOf(able[0])})
		}
	}
	if len(list) == 0 {
		return nil, plan.Refuse("algorithm.weights", "push-sum gives every neighbour an equal share, so it cannot use %s weights; use unit, local or auto", d.Weights)
	}
	return list, nil
}

// seconds estimates what is left to do for a recipe.
func (d *designer) seconds(r recipe) float64 {
	if d.designs[r] != nil || d.Distributed {
		return 0
	}
	nodes, edges := d.Graph.Len(), len(d.Graph.Edges())
	n := float64(nodes)
	total := 1e-5*n + 2e-6*float64(edges) // for the spectrum
	if nodes <= allEigenvalues {
		total = 1e-9 * n * n * n
	}
	if goal, needed := d.goal(r); needed {
		if _, known := d.optimised[goal]; !known {
			total += goal.Seconds(nodes, edges)
		}
	}
	return total
}

// weigh returns the candidates that can be afforded, best first.
func (d *designer) weigh(list []pairing) ([]candidate, error) {
	var found []candidate
	var refusal error
	spent := 0.0
	for _, p := range list {
		cost := d.seconds(recipe{p.weights, formOf(p.method)})
		if len(found) > 0 && cost > glance && (!p.contender || spent+cost > budget) {
			continue
		}
		spent += cost
		c, err := d.try(p)
		if err == nil {
			found = append(found, c)
			continue
		}
		if d.ctx.Err() != nil {
			return nil, err
		}
		refusal = cmp.Or(refusal, err)
	}
	if len(found) == 0 {
		return nil, refusal
	}
	slices.SortStableFunc(found, compareCandidates)
	return found, nil
}

// compareCandidates orders by rounds. Among equals it keeps the order of the
// methods, and prefers even masses, which start nearer to the mean.
func compareCandidates(a, b candidate) int {
	if a.rounds == 0 || b.rounds == 0 {
		return cmp.Compare(a.Factor, b.Factor)
	}
	return cmp.Or(
		cmp.Compare(a.rounds, b.rounds),
		cmp.Compare(slices.Index(methods, a.method), slices.Index(methods, b.method)),
		cmp.Compare(spread(a.design.Mass), spread(b.design.Mass)),
	)
}

// spread returns the ratio of the largest mass to the smallest.
func spread(mass []float64) float64 {
	if len(mass) == 0 {
		return 1
	}
	return slices.Max(mass) / slices.Min(mass)
}

// handicap returns how far from the mean the lightest agent starts, in units of
// its value, if that is more than 1.
func handicap(mass []float64) float64 {
	if len(mass) == 0 {
		return 1
	}
	return max(1, meanMass(mass)/slices.Min(mass)-1)
}

func (d *designer) try(p pairing) (candidate, error) {
	made, err := d.design(recipe{p.weights, formOf(p.method)})
	if err != nil {
		return candidate{}, err
	}
	if p.method == consensus && p.weights == joint {
		made = made.centred()
	}
	c := candidate{method: p.method, weights: p.weights, design: made}
	if c.Tuning, err = tune(p.method, made.spectrum, fixedOf(d.Request), d.Async || d.Tracking); err != nil {
		return c, plan.Refuse("algorithm.weights", "%s weights do not work on this graph: %v; use auto", p.weights, err)
	}
	if p.method == consensus && made.spectrum.Largest > 2-1e-12 && (!d.Distributed || p.weights != metropolis && p.weights != maxDegree) {
		return c, plan.Refuse("algorithm.weights", "consensus takes the weights as they are, and needs their eigenvalues below 2, "+
			"but those of %s weights reach %.3g; use metropolis or fdla weights, or the method gradient, which scales them", p.weights, made.spectrum.Largest)
	}
	if d.Async && c.Factor < 1 {
		c.Factor = max(c.Factor, predict(p.method, made.spectrum, c.Parameters, d.Loss))
	}
	if c.Factor = min(c.Factor, math.MaxFloat64); c.Factor < 1 {
		c.rounds = roundsFor(c.Factor, d.Tolerance/handicap(made.Mass)) * c.RoundsPerIteration
	}
	return c, nil
}

// centred returns the design with its spectrum's middle at 1.
func (d design) centred() *design {
	factor := 2 / (d.spectrum.Smallest + d.spectrum.Largest)
	d.Edge = slices.Clone(d.Edge)
	scaleTo(d.Edge, factor, d.Edge)
	d.spectrum.Smallest *= factor
	d.spectrum.Largest *= factor
	return &d
}
