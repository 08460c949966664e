package weights

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/graph"
)

// stage is one run of L-BFGS on a surrogate.
type stage struct{ sharpness, evaluations int }

var denseStages = []stage{{3, 80}, {5, 80}, {7, 80}}
var startRatio = 1.0
var amplify = 0.0

const denseJointLimit = 500

func jointSeconds(n, m float64) float64 {
	if n > denseJointLimit {
		return 5e-5 * (n + m)
	}
	return 240 * (n*n*(3e-10*n+3e-8) + 3e-7*m)
}

func (j job) joint(tied bool) (Design, error) {
	g := j.g
	unit := Unit(g).WithDegreeMass(g)
	if g.Len() < 3 {
		return unit, nil
	}
	if g.Len() > denseJointLimit {
		return best(g, conditionNumber, unit, Depth(g))
	}
	d, err := j.refine(sloped(g, depths(g), startRatio), tied, newMoments(g), denseStages)
	if err != nil {
		return Design{}, err
	}
	if tied {
		return best(g, conditionNumber, unit, d)
	}
	return best(g, conditionNumber, Unit(g), unit, d)
}

// refine minimises the surrogate in stages, from start.
func (j job) refine(start Design, tied bool, f surrogate, stages []stage) (Design, error) {
	c := coordinates{g: j.g, tied: tied}
	x, bounds := c.encode(start)
	slope := Design{Edge: make([]float64, len(start.Edge)), Mass: make([]float64, len(start.Mass))}
	for k, s := range stages {
		part := j.part(float64(k)/float64(len(stages)), float64(k+1)/float64(len(stages)))
		err := part.descend(func(gradient, x []float64) float64 {
			d := c.decode(x)
			value := f(slope, d, s.sharpness)
			if amplify > 0 {
				value += headStart(slope.Mass, d.Mass)
			}
			c.chain(gradient, slope, d)
			return value
		}, x, bounds, s.evaluations)
		if err != nil {
			return Design{}, err
		}
	}
	d := c.decode(x)
	return Design{Edge: scaled(d.Edge, meanOne(d)), Mass: scaled(d.Mass, meanOne(d))}, nil
}

func headStart(slope, mass []float64) float64 {
	total, light := floats.Sum(mass), 0.0
	for _, m := range mass {
		light += 1 / (m * m)
	}
	n := float64(len(mass))
	digits := 19 + amplify*math.Log(total/n*math.Sqrt(light/n))
	for i, m := range mass {
		slope[i] += 2 * amplify / digits * (m/total - 1/(m*m*light))
	}
	return 2 * math.Log(digits)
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
