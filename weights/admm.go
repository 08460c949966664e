package weights

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/numeric/sdp"
	"github.com/starling-consensus/starling/internal/numeric/spectrum"
)

// admmProgram is the quasi-convex program behind the three optimal designs for
// ADMM. With gap = 1 − λ, each maximises gap subject to
//
//	xᵀL(w)x ≥ gap·xᵀDx for all x ⊥ 1,  and, if twoSided,  L(w) ⪯ (2 − gap)·D.
//
// The diagonal of D has variables of its own, no smaller than the weights that
// the node holds, so that every coefficient matrix has rank one. For node ADMM
// the excess is the loop; elsewhere dropping it only widens the gap.
//
// The variables are w, then D, then for VectorADMM the two ends of every edge,
// and last a slack.
type admmProgram struct {
	g        *graph.Graph
	goal     Goal
	twoSided bool
}

const (
	lightest       = 1e-3 // the ε of Lemma 6.8, relative to the mean mass
	maxLevels      = 12   // three to six are usual
	levelTolerance = 2e-4 // of each program: far below levelGain, and no tighter than that needs
	levelGain      = 0.01 // convergence is superlinear, so after a gain this small little is left
)

// admm follows Crouzeix, Ferland and Schaible's form of Dinkelbach's method:
// each semidefinite program widens the gap that the last one reached, and a
// handful do the work of a long bisection.
func (j job) admm(goal Goal) (Design, error) {
	g := j.g
	unit := Unit(g).WithDegreeMass(g)
	if goal == NodeADMM {
		unit = unit.WithLoops(g)
	}
	if g.Len() < 3 {
		return unit, nil
	}
	p := admmProgram{g: g, goal: goal, twoSided: goal == NodeADMM || goal == EdgeADMM && !g.Bipartite()}
	d, gap, err := j.part(0, 0).firstLevel(p, unit)
	if err != nil {
		return Design{}, err
	}
	// Beyond gap = 1 lies Case III of Theorem 6.4, where λₙ₋₁ no longer counts.
	for level := 0.0; level < maxLevels && gap < 1-1e-9; level++ {
		y, err := j.part(1-math.Pow(0.7, level), 1-math.Pow(0.7, level+1)).solve(p.problem(d, gap), p.start(d), levelTolerance)
		if err != nil {
			return Design{}, err
		}
		next, before := p.design(y), gap
		if gap, err = p.gap(next); err != nil {
			return Design{}, err
		}
		if gap > before {
			d = next
		}
		if gap < before*(1+levelGain) {
			break
		}
	}
	r, err := j.better(func(r rated) float64 { return -p.narrower(r.low, r.high) }, unit, d)
	return r.Design, err
}

// firstLevel returns the design to begin with, and its gap. On a dense graph a
// joint design costs less than one of the programs that it may save.
func (j job) firstLevel(p admmProgram, unit Design) (Design, float64, error) {
	gap, err := p.gap(unit)
	if err != nil || len(j.g.Edges()) < 4*j.g.Len() {
		return unit, gap, err
	}
	d, err := j.joint(true)
	if err != nil {
		return Design{}, 0, err
	}
	if p.goal == NodeADMM {
		d = d.WithLoops(j.g)
	}
	if wider, err := p.gap(d); err == nil && wider > gap {
		return d, wider, nil
	}
	return unit, gap, nil
}

func (p admmProgram) narrower(low, high float64) float64 {
	if p.twoSided {
		return min(low, 2-high)
	}
	return low
}

// gap returns the largest gap for which d meets the constraints.
func (p admmProgram) gap(d Design) (float64, error) {
	_, high, err := d.Spectrum(p.g)
	if err != nil {
		return 0, err
	}
	a, err := spectrum.Normalised(p.g, d.Edge, d.Mass)
	if err != nil {
		return 0, err
	}
	// Scaled by D^½, x ⊥ 1 reads y ⊥ q. Project q out, and lift its eigenvalue above all others.
	q, aq := make([]float64, a.Rows), make([]float64, a.Rows)
	for i, m := range d.Mass {
		q[i] = 1 / math.Sqrt(m)
	}
	floats.Scale(1/floats.Norm(q, 2), q)
	a.Apply(aq, q)
	lift := floats.Dot(q, aq) + 3
	for i := range q {
		floats.AddScaled(a.Row(i), lift*q[i]-aq[i], q)
		floats.AddScaled(a.Row(i), -q[i], aq)
	}
	values, err := spectrum.Symmetric(a)
	if err != nil {
		return 0, err
	}
	return p.narrower(values[0], high), nil
}

func (p admmProgram) mass(node int) int { return len(p.g.Edges()) + node }

func (p admmProgram) end(edge, side int) int { return p.mass(p.g.Len()) + 2*edge + side }

func (p admmProgram) slack() int {
	if p.goal == VectorADMM {
		return p.end(len(p.g.Edges()), 0)
	}
	return p.mass(p.g.Len())
}

// meanOne returns the factor that gives d's masses the mean 1.
func meanOne(d Design) float64 { return float64(len(d.Mass)) / floats.Sum(d.Mass) }

// problem relaxes both constraints by slack·gap times the masses of last.
func (p admmProgram) problem(last Design, gap float64) *sdp.Problem {
	g := p.g
	lower, upper := sdp.Block{Size: g.Len() - 1}, sdp.Block{Size: g.Len()}
	degrees := degreesTimes(g, nil)
	ground := floats.MinIdx(degrees)
	for k, e := range g.Edges() {
		ends := []int{e.From, e.To}
		difference := sdp.Vector{Index: ends, Value: []float64{1, -1}}
		lower.Add(k, 1, balanced(difference, ground, g.Len()))
		if p.goal == NodeADMM {
			upper.Add(k, -1, difference)
		} else { // 2D − L is the signless Laplacian
			upper.Add(k, 1, sdp.Vector{Index: ends, Value: []float64{1, 1}})
		}
	}
	upperMass := -gap
	if p.goal == NodeADMM {
		upperMass += 2
	}
	for i, m := range scaled(last.Mass, meanOne(last)) {
		u := balanced(sdp.Unit(i), ground, g.Len())
		lower.Add(p.mass(i), -gap, u)
		lower.Add(p.slack(), gap*m, u)
		upper.Add(p.mass(i), upperMass, sdp.Unit(i))
		upper.Add(p.slack(), gap*m, sdp.Unit(i))
	}
	problem := &sdp.Problem{Blocks: []sdp.Block{lower}, Inequalities: p.inequalities()}
	if p.twoSided {
		problem.Blocks = append(problem.Blocks, upper)
	}
	if p.goal == VectorADMM {
		problem.Blocks = append(problem.Blocks, p.harmonicMeans()...)
	}
	return problem
}

// balanced returns Pᵀu, where the columns eᵢ − e_ground of P span the x ⊥ 1.
func balanced(u sdp.Vector, ground, n int) sdp.Vector {
	if at := slices.Index(u.Index, ground); at >= 0 {
		full := filled(n, -u.Value[at])
		for k, i := range u.Index {
			full[i] += u.Value[k]
		}
		return sdp.Vector{Value: slices.Delete(full, ground, ground+1)}
	}
	u.Index = slices.Clone(u.Index)
	for k, i := range u.Index {
		if i > ground {
			u.Index[k]--
		}
	}
	return u
}

// harmonicMeans states w ≤ 2ab/(a + b) for the ends a and b of every edge, as
// diag(a, b) ⪰ (w/2)·11ᵀ. Together they are the Schur complement of (6.23).
func (p admmProgram) harmonicMeans() []sdp.Block {
	blocks := make([]sdp.Block, len(p.g.Edges()))
	for k := range blocks {
		b := &blocks[k]
		b.Size = 2
		b.Add(k, -0.5, sdp.Vector{Value: []float64{1, 1}})
		b.Add(p.end(k, 0), 1, sdp.Unit(0))
		b.Add(p.end(k, 1), 1, sdp.Unit(1))
	}
	return blocks
}

func (p admmProgram) inequalities() []sdp.Inequality {
	g := p.g
	var rows []sdp.Inequality
	for k := range g.Edges() {
		rows = append(rows, sdp.AtLeast(k, 0))
	}
	total := sdp.Vector{Value: filled(g.Len(), -1)}
	for i := range g.Len() {
		excess := sdp.Unit(p.mass(i))
		for _, k := range g.Incident(i) {
			excess.Index, excess.Value = append(excess.Index, p.held(i, k)), append(excess.Value, -1)
		}
		rows = append(rows, sdp.Inequality{Coefficients: excess}, sdp.AtLeast(p.mass(i), lightest))
		total.Index = append(total.Index, p.mass(i))
	}
	return append(rows, sdp.Inequality{Constant: float64(g.Len()), Coefficients: total})
}

// held returns the variable of the weight that node holds on edge.
func (p admmProgram) held(node, edge int) int {
	switch {
	case p.goal != VectorADMM:
		return edge
	case p.g.Edges()[edge].From == node:
		return p.end(edge, 0)
	}
	return p.end(edge, 1)
}

// start returns a point well inside the constraints of problem(last, ·).
func (p admmProgram) start(last Design) []float64 {
	g := p.g
	local, scale := Local(g, nil), meanOne(last)
	y := make([]float64, p.slack()+1)
	for k, e := range g.Edges() {
		y[k] = 0.6*scale*last.Edge[k] + 0.02*min(local.Ends[k][0], local.Ends[k][1])
		if p.goal == VectorADMM {
			y[p.end(k, 0)] = 0.7*scale*last.Held(g, e.From, k) + 0.04*local.Ends[k][0]
			y[p.end(k, 1)] = 0.7*scale*last.Held(g, e.To, k) + 0.04*local.Ends[k][1]
		}
	}
	for i, m := range last.Mass {
		y[p.mass(i)] = 0.8*scale*m + 0.05
		y[p.slack()] = max(y[p.slack()], 2*y[p.mass(i)]/(scale*m))
	}
	return y
}

func (p admmProgram) design(y []float64) Design {
	g := p.g
	if p.goal == VectorADMM {
		ends := make([][2]float64, len(g.Edges()))
		for k := range ends {
			ends[k] = [2]float64{y[p.end(k, 0)], y[p.end(k, 1)]}
		}
		return fromEnds(g, ends)
	}
	d := Design{Edge: slices.Clone(y[:len(g.Edges())])}.WithDegreeMass(g)
	if p.goal == NodeADMM {
		d.Self = make([]float64, g.Len())
		for i, held := range d.Mass {
			d.Self[i] = max(0, y[p.mass(i)]-held)
		}
	}
	return d.WithDegreeMass(g)
}
