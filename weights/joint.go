package weights

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/numeric/spectrum"
)

// denseJointLimit is the most nodes for which the joint designs use dense matrices.
const denseJointLimit = 320

// stageLength returns the evaluations that refineDense spends on each sharpness.
func stageLength(nodes float64) int { return int(min(80, 4000/nodes+25)) }

func jointSeconds(n, m float64) float64 {
	if n <= denseJointLimit {
		return 3 * float64(stageLength(n)) * (n*n*(3e-10*n+4e-8) + 3e-7*m)
	}
	return min(probeSeconds, 3e-4*(n+m)) + 2.5e-5*n + 5e-6*m // the rest is for three spectra
}

// joint returns the best of a refined design and the simple ones.
func (j job) joint(tied bool) (Design, error) {
	g := j.g
	depth := Depth(g)
	candidates, err := simpleDesigns(g, depth, tied)
	if err != nil {
		return Design{}, err
	}
	winner := best(rated.rounds, candidates...)
	refined := winner
	switch {
	case g.Len() > denseJointLimit:
		refined, err = j.refineSparse(winner)
	case g.Len() > 2:
		refined, err = j.refineDense(depth, tied)
	}
	if err != nil {
		return Design{}, err
	}
	if refined.condition() <= best(rated.condition, candidates...).condition() {
		winner = best(rated.rounds, winner, refined)
	}
	if !tied {
		winner = winner.centred()
	}
	if g.Len() > denseJointLimit {
		return winner.remembered(g), nil
	}
	return winner.Design, nil
}

// simpleDesigns rates those that could win. On a large graph a spectrum is most
// of the work, so unit weights get none if a bound shows that they lose.
func simpleDesigns(g *graph.Graph, depth Design, tied bool) ([]rated, error) {
	deep, err := rate(g, depth)
	if err != nil {
		return nil, err
	}
	unit := Unit(g).WithDegreeMass(g)
	if g.Len() > denseJointLimit {
		least, err := spectrum.LeastCondition(g, unit.Edge, unit.Mass)
		if err != nil || least > deep.condition() && (rated{unit, 1, least}).rounds() > deep.rounds() {
			return []rated{deep}, err
		}
	}
	even, err := rate(g, unit)
	if err != nil || tied || g.Len() > denseJointLimit {
		return []rated{even, deep}, err
	}
	plain, err := rate(g, Unit(g))
	return []rated{even, deep, plain}, err
}

// rounds estimates the rounds of Chebyshev's iteration, but for a constant factor.
func (r rated) rounds() float64 {
	mass := orOnes(r.Mass, 1)
	root := math.Sqrt(r.condition())
	return logReduction(make([]float64, len(mass)), mass) / math.Log((root+1)/max(0, root-1))
}

// logReduction estimates the logarithm of the factor by which a run must shrink its
// error to reach 1e-8, and adds the derivatives of 2·log of that, by log M, to
// slope. A node starts from cᵢ·mean(M)/Mᵢ, so in the norm of M the first error
// grows as the square root of the masses' spread.
func logReduction(slope, mass []float64) float64 {
	n, total, light := float64(len(mass)), floats.Sum(mass), 0.0
	for _, m := range mass {
		light += 1 / (m * m)
	}
	value := math.Log(2e8) + math.Log(total/n*math.Sqrt(light/n))/2
	for i, m := range mass {
		slope[i] += (m/total - 1/(m*m*light)) / value
	}
	return value
}

// refineDense minimises ever sharper smooth bounds on log(high/low).
// It starts from a slight tilt towards depth, because on a symmetric graph such as a
// ring equal weights are a saddle point.
func (j job) refineDense(depth Design, tied bool) (rated, error) {
	const tilt = 0.03 // the weights then spread by 10⁴ to this power, about 1.3
	start := Unit(j.g)
	for k, w := range depth.Edge {
		start.Edge[k] = math.Pow(w, tilt)
	}
	c, f := coordinates{g: j.g, tied: tied}, newMoments(j.g)
	x, bounds := c.encode(start.WithDegreeMass(j.g))
	for k, sharpness := range [3]int{3, 5, 7} {
		stage := j.part(float64(k)/3, float64(k+1)/3)
		if err := stage.descend(c.objective(f, sharpness), x, bounds, stageLength(float64(j.g.Len()))); err != nil {
			return rated{}, err
		}
	}
	return rate(j.g, c.decode(x))
}

// coordinates are the variables of the descent. If masses are tied to the
// degrees, they are log w. Otherwise they are log(w/√(MᵢMⱼ)) and then log M,
// so that a smooth change of the masses leaves the largest eigenvalues alone.
type coordinates struct {
	g    *graph.Graph
	tied bool
}

func (c coordinates) encode(d Design) (x []float64, bounds box) {
	bounded := d.Edge
	if !c.tied {
		bounded = d.Mass
		for k, e := range c.g.Edges() {
			x = append(x, math.Log(d.Edge[k]/math.Sqrt(d.Mass[e.From]*d.Mass[e.To])))
		}
	}
	const idle = 20 // far enough for an edge to count for nothing, or for all
	bounds = box{filled(len(x), -idle), filled(len(x), idle)}
	middle, reach := math.Sqrt(floats.Min(bounded)*floats.Max(bounded)), math.Log(maxRatio)/2
	for _, v := range bounded {
		x = append(x, math.Log(v/middle))
		bounds.lower, bounds.upper = append(bounds.lower, -reach), append(bounds.upper, reach)
	}
	return x, bounds
}

func (c coordinates) decode(x []float64) Design {
	values, m := make([]float64, len(x)), len(c.g.Edges())
	for i := range x {
		values[i] = math.Exp(x[i])
	}
	d := Design{Edge: values[:m:m], Mass: values[m:]}
	if c.tied {
		return d.WithDegreeMass(c.g)
	}
	for k, e := range c.g.Edges() {
		d.Edge[k] *= math.Sqrt(d.Mass[e.From] * d.Mass[e.To])
	}
	return d
}

// chain turns derivatives by log w and log M into the gradient.
func (c coordinates) chain(gradient []float64, slope, d Design) {
	m := copy(gradient, slope.Edge)
	copy(gradient[m:], slope.Mass)
	for k, e := range c.g.Edges() {
		for _, i := range [2]int{e.From, e.To} {
			if c.tied {
				gradient[k] += slope.Mass[i] * d.Edge[k] / d.Mass[i]
			} else {
				gradient[m+i] += slope.Edge[k] / 2
			}
		}
	}
}

// objective is the bound of moments. With free masses it adds 2·log logReduction,
// which makes it a measure of the rounds themselves.
func (c coordinates) objective(f *moments, sharpness int) objective {
	slope := Design{Edge: make([]float64, len(c.g.Edges())), Mass: make([]float64, c.g.Len())}
	return func(gradient, x []float64) float64 {
		d := c.decode(x)
		value := f.evaluate(slope, d, sharpness)
		if !c.tied {
			value += 2 * math.Log(logReduction(slope.Mass, d.Mass))
		}
		c.chain(gradient, slope, d)
		return value
	}
}
