package averaging

import (
	"cmp"
	"math"
	"slices"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/problem/design"
	"github.com/starling-consensus/starling/internal/problem/plan"
)

// Budgets are in estimated seconds, which depend on the graph's size alone.
const (
	// budget is for all designs that could win.
	budget = 10
	// A design that is listed only for comparison may take this much.
	comparisonBudget = 0.05
)

// candidate is a method tuned for a design.
type candidate struct {
	method, weights string
	design          *weighting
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
	for _, name := range able {
		// With free masses Chebyshev's iteration can match ADMM on any of its
		// designs, so only the first method's form is worth a costly one.
		serious := method.Of(name).Matrix == method.Of(able[0]).Matrix
		for k, weights := range d.triedWeights(name) {
			list = append(list, pairing{name, weights, serious && k < 2})
		}
	}
	return list, nil
}

// triedWeights returns the weights that auto tries for a method. The first two could win.
func (d *designer) triedWeights(name string) []string {
	switch {
	case name == method.PushSum:
		return []string{design.Unit}
	case d.Distributed && method.Of(name).IsADMM():
		return []string{design.Local}
	case d.Distributed, d.Noise > 0 && !method.Of(name).IsADMM():
		return []string{design.Metropolis}
	case d.Tracking || d.Noise > 0:
		// Uneven masses magnify every change of a light agent's value, and the noise on a heavy link.
		return []string{design.Unit}
	case method.Of(name).IsADMM():
		return []string{design.Joint, design.Unit, design.Metropolis, design.Optimal}
	}
	return []string{design.Joint, design.Metropolis, design.Unit, design.Optimal}
}

func (d *designer) pairingsWithGiven(able []string) ([]pairing, error) {
	if d.Distributed && !slices.Contains(design.WithoutCoordinator(), d.Weights) {
		return nil, plan.Refuse("algorithm.weights", "%s weights need the whole graph in one place; with tuning: distributed "+
			"use %s", d.Weights, method.Either(design.WithoutCoordinator()))
	}
	var list []pairing
	for _, name := range able {
		list = append(list, pairing{name, d.Weights, d.Weights != design.Joint || method.Of(name).Matrix == method.Of(able[0]).Matrix})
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
	return total + d.maker.Seconds(r.weights, r.use())
}

// evaluate returns the candidates that can be afforded, best first.
func (d *designer) evaluate(list []pairing) ([]candidate, error) {
	var found []candidate
	var refusal error
	spent := 0.0
	for _, p := range list {
		cost := d.seconds(recipe{p.weights, method.Of(p.method).Matrix})
		if len(found) > 0 && cost > comparisonBudget && (!p.contender || spent+cost > budget) {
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
		cmp.Compare(method.Of(a.method).Averages, method.Of(b.method).Averages),
		cmp.Compare(spread(a.design.Mass), spread(b.design.Mass)),
	)
}

// fitRounds puts first the candidate with the least predicted error after the
// rounds allowed, and reports whether that is another than the quickest.
func (d *designer) fitRounds(found []candidate) bool {
	if d.MaxRounds <= 0 || d.MaxRounds >= found[0].rounds || d.Distributed || d.Tracking {
		return false
	}
	logError := func(c candidate) float64 {
		// With even masses the first error is the values' spread. With uneven
		// ones, and in edge ADMM, which starts from 0, it goes by their size.
		const sizeOverSpread = 10 // as for temperatures of 20 ± 2
		first := firstError(c.design.Mass)
		if spread(c.design.Mass) > 1 || c.method == method.EdgeADMM {
			first *= sizeOverSpread
		}
		return math.Log(first) + float64(d.MaxRounds)/float64(c.RoundsPerIteration)*math.Log(c.Factor)
	}
	const tie = 1e-9 // equal factors differ by rounding
	best := 0
	for k, c := range found {
		if c.rounds > 0 && logError(c) < logError(found[best])-tie {
			best = k
		}
	}
	winner := found[best]
	copy(found[1:], found[:best])
	found[0] = winner
	return best > 0
}

// spread returns the ratio of the largest mass to the smallest.
func spread(mass []float64) float64 {
	if len(mass) == 0 {
		return 1
	}
	return slices.Max(mass) / slices.Min(mass)
}

// firstError returns how far from the mean the lightest agent starts, in units of
// its value, if that is more than 1.
func firstError(mass []float64) float64 {
	if len(mass) == 0 {
		return 1
	}
	return max(1, meanMass(mass)/slices.Min(mass)-1)
}

func (d *designer) try(p pairing) (candidate, error) {
	made, err := d.weighting(recipe{p.weights, method.Of(p.method).Matrix})
	if err != nil {
		return candidate{}, err
	}
	if p.method == method.Consensus && p.weights == design.Joint {
		made = made.centred()
	}
	c := candidate{method: p.method, weights: p.weights, design: made}
	if c.Tuning, err = tune(p.method, made.spectrum, d.Fixed(), d.Async || d.Tracking || d.Noise > 0); err != nil {
		return c, plan.Refuse("algorithm.weights", "%s weights do not work on this graph: %v; use auto", p.weights, err)
	}
	if p.method == method.Consensus && made.spectrum.Largest > 2-1e-12 && (!d.Distributed || p.weights != design.Metropolis && p.weights != design.MaxDegree) {
		return c, plan.Refuse("algorithm.weights", "consensus takes the weights as they are, and needs their eigenvalues below 2, "+
			"but those of %s weights reach %.3g; use metropolis or fdla weights, or the method gradient, which scales them", p.weights, made.spectrum.Largest)
	}
	if d.Async && c.Factor < 1 {
		c.Factor = max(c.Factor, predict(p.method, made.spectrum, c.Parameters, d.Loss))
	}
	if c.Factor = min(c.Factor, math.MaxFloat64); c.Factor < 1 {
		c.rounds = plan.Iterations(c.Factor, d.Tolerance/firstError(made.Mass)) * c.RoundsPerIteration
	}
	return c, nil
}

// centred returns the design with its spectrum's middle at 1.
func (d weighting) centred() *weighting {
	factor := 2 / (d.spectrum.Smallest + d.spectrum.Largest)
	d.Edge = slices.Clone(d.Edge)
	scaleTo(d.Edge, factor, d.Edge)
	d.spectrum.Smallest *= factor
	d.spectrum.Largest *= factor
	return &d
}
