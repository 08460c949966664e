package convex_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/algorithms/qp"
)

// planted is a QP built round its optimum: constraints and multipliers are drawn
// first, and the linear terms then chosen to meet the optimality conditions.
type planted struct {
	dice
	graph    string
	agents   []program
	x        []float64
	scale    float64   // of x
	gradient []float64 // of the Lagrangian at x, so far
	traits   string
}

func plant(d dice) *planted {
	graph, n := d.graph()
	size := 1 + d.IntN(6)
	p := &planted{dice: d, graph: graph, agents: make([]program, n), scale: pick(d, 1.0, 1, 1e-2, 1e3), gradient: make([]float64, size)}
	if p.x = d.vector(size, p.scale); d.IntN(8) == 0 {
		clear(p.x)
		p.scale = 1
	}
	// Curvature and firmly active constraints together fix every direction.
	curvature := pick(d, "full", "full", "ill", "low", "none")
	rank, active := size, 1+d.IntN(size)
	switch curvature {
	case "low":
		rank = size - active
	case "none":
		rank, active = 0, size
	}
	p.curve(rank, curvature == "ill")
	push := p.scale * pick(d, 1.0, 1, 1e-2, 1e2)
	angle := pick(d, 1.0, 1, 1, 1e-1, 1e-2, 1e-3)
	var previous []float64
	for k := range active {
		normal, kind := d.vector(size, 1), pick(d, "inequality", "inequality", "equality", "bound", "ellipsoid")
		if k == 1 && angle < 1 {
			floats.AddScaledTo(normal, previous, angle, normal)
			kind = "inequality"
		} else if kind == "bound" {
			clear(normal)
			normal[k] = pick(d, 1.0, -1)
		}
		floats.AddScaled(p.gradient, push*(0.2+d.Float64()), normal)
		p.constrain(kind, normal, 0)
		if d.IntN(5) == 0 { // another agent has it too, or all but
			p.constrain(kind, normal, pick(d, 0, 0, 1e-3)*p.scale)
		}
		previous = normal
	}
	for range d.IntN(2 * n) {
		p.constrain(pick(d, "inequality", "inequality", "ellipsoid"), d.vector(size, 1), p.scale*pick(d, 1.0, 1, 1, 1e-1, 1e-3))
	}
	for i := range p.agents {
		if p.agents[i].Linear = d.vector(size, p.scale); i == n-1 {
			floats.ScaleTo(p.agents[i].Linear, -1, p.gradient)
		}
		floats.Add(p.gradient, p.agents[i].Linear)
	}
	p.traits = fmt.Sprintf("%s %d, size %d, curvature %s, active %d, angle %g, scale %g, push %g", graph, n, size, curvature, active, angle, p.scale, push)
	return p
}

// curve spreads a Hessian of the given rank over the agents.
func (p *planted) curve(rank int, ill bool) {
	size := len(p.x)
	for k := range rank {
		v, agent := p.vector(size, 1), &p.agents[p.IntN(len(p.agents))]
		if v[k] += math.Copysign(1, v[k]); ill {
			floats.Scale(math.Pow(10, -2*p.Float64()), v)
		}
		if agent.Hessian == nil {
			agent.Hessian = square(size)
		}
		addOuter(agent.Hessian, v)
		floats.AddScaled(p.gradient, floats.Dot(v, p.x), v)
	}
}

// constrain gives some agent a constraint with an outward normal, slack beyond x.
func (p *planted) constrain(kind string, normal []float64, slack float64) {
	size, agent := len(p.x), &p.agents[p.IntN(len(p.agents))]
	switch j := slices.IndexFunc(normal, func(v float64) bool { return v != 0 }); {
	case kind == "equality" && slack == 0:
		agent.Equalities = agent.Equalities.with(normal, floats.Dot(normal, p.x))
	case kind == "bound":
		side := &agent.Upper
		if normal[j] < 0 {
			side = &agent.Lower
		}
		if *side == nil {
			*side = make([]*float64, size)
		}
		if (*side)[j] == nil {
			(*side)[j] = new(p.x[j] + normal[j]*slack)
		}
	case kind == "ellipsoid":
		radius, ball := p.scale*(0.5+p.Float64()), square(size)
		for j := range ball {
			ball[j][j] = 1 / ((radius + slack) * (radius + slack))
		}
		offset := floats.ScaleTo(make([]float64, size), radius/floats.Norm(normal, 2), normal)
		floats.Sub(offset, p.x)
		agent.Ellipsoids = append(agent.Ellipsoids, ellipsoid{ball, offset})
	default:
		agent.Inequalities = agent.Inequalities.with(normal, floats.Dot(normal, p.x)+slack)
	}
}

func TestConstrainedProblemsKeepThePromise(t *testing.T) {
	eachSeed(t, 30, func(t *testing.T, d dice) {
		p, tolerance, network := plant(d), d.tolerance(), d.network()
		r := simulate(t, quadraticScenario(p.graph, p.agents), append(network, fmt.Sprint("stop.tolerance=", tolerance), "stop.max_rounds=10000")...)
		t.Log("rounds", r.Rounds, r.Status, p.traits, tolerance, network)
		wantOptimum(t, r, p.x, tolerance)
	})
}

func TestDisjointSetsAreInfeasible(t *testing.T) {
	eachSeed(t, 40, func(t *testing.T, d dice) {
		// Roomy constraints all round, and then two or three that exclude each other.
		p := plant(d)
		size := len(p.x)
		for i, agent := range p.agents {
			p.agents[i] = program{Hessian: agent.Hessian, Linear: agent.Linear}
		}
		for range d.IntN(6) {
			p.constrain("ellipsoid", d.vector(size, 1), 100*p.scale)
		}
		guilty := d.Perm(len(p.agents))[:pick(d, 2, 2, min(size+1, 3))]
		gap, sum := p.scale*pick(d, 1, 1e-2, 1e-5), make([]float64, size)
		for k, i := range guilty {
			normal := d.vector(size, 1)
			if k == len(guilty)-1 {
				floats.ScaleTo(normal, -1, sum)
			}
			floats.Add(sum, normal)
			one := planted{dice: d, agents: p.agents[i : i+1], x: p.x, scale: 10 * p.scale}
			one.constrain(pick(d, "inequality", "ellipsoid"), normal, -gap)
		}
		r := simulate(t, quadraticScenario(p.graph, p.agents), append(d.network(), fmt.Sprint("stop.tolerance=", d.tolerance()), "stop.max_rounds=3000")...)
		t.Log("rounds", r.Rounds, r.Status, p.traits, gap)
		var want []string
		slices.Sort(guilty)
		for _, i := range guilty {
			want = append(want, fmt.Sprint(i+1))
		}
		if r.Status != "infeasible" || !slices.Equal(r.Conflict, want) {
			t.Errorf("%s after %d rounds with %v in conflict, want %v. %s", r.Status, r.Rounds, r.Conflict, want, r.Error)
		}
	})
}

func TestSmallCases(t *testing.T) {
	const ball = "ellipsoids: [{matrix: [[1, 0], [0, 1]], offset: "
	for name, c := range map[string]struct {
		agents    []string
		status    string
		x         []float64 // if the optimum is unique
		objective float64
		conflict  []string
	}{
		"disjoint boxes": {status: "infeasible", conflict: []string{"1", "3"}, agents: []string{
			"hessian: 1, lower: [0], upper: [1]", "hessian: 1, lower: [-5], upper: [5]", "hessian: 1, lower: [2], upper: [3]"}},
		"contrary equalities": {status: "infeasible", conflict: []string{"1", "2"}, agents: []string{
			"equalities: {matrix: [[1, 1]], bound: [1]}", "equalities: {matrix: [[2, 2]], bound: [3]}", "equalities: {matrix: [[1, 0]], bound: [7]}"}},
		"an empty set": {status: "infeasible", conflict: []string{"2"}, agents: []string{
			"hessian: 1", "lower: [1], inequalities: {matrix: [[1]], bound: [0]}"}},
		"infeasible with a ray": {status: "infeasible", conflict: []string{"1", "2"}, agents: []string{
			"linear: [0, -1], upper: [0, null]", "linear: [0, -1], lower: [1, null]"}},
		"a ray": {status: "unbounded", agents: []string{
			"linear: [-1, 0], inequalities: {matrix: [[1, -1]], bound: [1]}", "linear: [0, 0.5], lower: [0, 0]"}},
		"a gentle ray along a cylinder": {status: "unbounded", agents: []string{
			"linear: [1, 1e-9], ellipsoids: [{matrix: [[1, 0], [0, 0]]}]", "hessian: [[1, 0], [0, 0]]"}},
		"each alone is unbounded": {status: "converged", x: []float64{1, 1}, objective: -2, agents: []string{
			"linear: [-1, 0], upper: [null, 1]", "linear: [0, -1], upper: [1, null]"}},
		"a far corner": {status: "converged", x: []float64{1e4, 1}, objective: -1e4, agents: []string{
			"linear: [-1, 0], inequalities: {matrix: [[1e-4, -1]], bound: [0]}", "linear: [0, 0], upper: [null, 1]"}},
		"a gentle slope in a wide box": {status: "converged", x: []float64{1e6, -1e6}, objective: -2, agents: []string{
			"linear: [-1e-6, 0], lower: [-1e6, -1e6]", "linear: [0, 1e-6], upper: [1e6, 1e6]"}},
		"variables in different units": {status: "converged", x: []float64{5e3, 5e-4}, objective: -1, agents: []string{
			"linear: [-1e-4, 0], inequalities: {matrix: [[2e-4, 1e3]], bound: [1.5]}", "linear: [0, -1e3], inequalities: {matrix: [[1e-4, 2e3]], bound: [1.5]}"}},
		"a whole edge is optimal": {status: "converged", objective: -1, agents: []string{
			"linear: [-1, 0], lower: [0, 0]", "linear: [0, -1], inequalities: {matrix: [[1, 1]], bound: [1]}", "linear: [0, 0]"}},
		"no cost at all": {status: "converged", agents: []string{"lower: [1, 2]", "upper: [3, 4]", ball + "[-2, -3]}]"}},
		"one box for all": {status: "converged", x: []float64{1, 0}, objective: -4.5, agents: slices.Repeat([]string{
			"hessian: [[1, 0], [0, 1]], linear: [-2, 1], lower: [0, 0], upper: [1, 1]"}, 3)},
		"boxes that touch": {status: "converged", x: []float64{1}, objective: 1, agents: []string{
			"hessian: 1, lower: [0], upper: [1]", "hessian: 1, lower: [1], upper: [2]"}},
		"a bound that does not push": {status: "converged", x: []float64{1}, objective: -1, agents: []string{
			"hessian: 1, linear: [3], upper: [1]", "hessian: 1, linear: [-5]"}},
		"a lens": {status: "converged", x: []float64{0, 0.8}, objective: -0.8, agents: []string{
			"linear: [0, -1], " + ball + "[0.6, 0]}]", ball + "[-0.6, 0]}]"}},
		"one agent": {status: "converged", x: []float64{0.6, 0.8}, objective: -5, agents: []string{"linear: [-3, -4], " + ball + "[0, 0]}]"}},
	} {
		t.Run(name, func(t *testing.T) {
			text := fmt.Sprintf("graph: {kind: path, nodes: %d}\nproblem:\n  kind: quadratic\n  agents:\n", len(c.agents))
			for i, agent := range c.agents {
				text += fmt.Sprintf("    %d: {%s}\n", i+1, agent)
			}
			r := simulate(t, text, "stop.max_rounds=3000")
			t.Log("rounds", r.Rounds)
			if r.Status != c.status || !slices.Equal(r.Conflict, c.conflict) {
				t.Fatalf("%s after %d rounds with %v in conflict. %s", r.Status, r.Rounds, r.Conflict, r.Error)
			}
			if c.status == "converged" {
				wantOptimum(t, r, c.x, 1e-8)
				if math.Abs(float64(r.Objective)-c.objective) > 1e-7*(1+math.Abs(c.objective)) {
					t.Errorf("objective %v, want %v", r.Objective, c.objective)
				}
			}
		})
	}
}

// Steps are tiny here long before the answer is right.
func TestAConstraintAtTheEndOfALongPath(t *testing.T) {
	agents := make([]program, 60)
	for i := range agents {
		agents[i] = program{Hessian: [][]float64{{1}}, Linear: []float64{-1}}
	}
	agents[59].Upper = []*float64{new(0.9)}
	for _, tolerance := range []float64{1e-2, 1e-8} {
		r := simulate(t, quadraticScenario("path", agents), fmt.Sprint("stop.tolerance=", tolerance))
		t.Log("rounds", r.Rounds)
		wantOptimum(t, r, []float64{0.9}, tolerance)
	}
}

// With no curvature nothing damps the waves between the two ends, and ADMM that
// is never restarted takes over ten times these rounds.
func TestALinearProgramHeldAtBothEndsOfAPath(t *testing.T) {
	agents := slices.Repeat([]program{{Linear: []float64{-1, -1}}}, 20)
	agents[0].Inequalities = &block{[][]float64{{2, 1}}, []float64{4}}
	agents[19].Inequalities = &block{[][]float64{{1, 2}}, []float64{5}}
	for method, most := range map[string]int{"admm-edge": 3000, "admm-node": 6000} {
		r := simulate(t, quadraticScenario("path", agents), "algorithm.name="+method, fmt.Sprint("stop.max_rounds=", most))
		t.Log(method, "rounds", r.Rounds)
		wantOptimum(t, r, []float64{1, 2}, 1e-8)
	}
}

func TestTheNetworkMatchesThePooledProblem(t *testing.T) {
	matrix := func(rows ...[]float64) qp.Matrix {
		m, err := qp.FromRows(rows)
		if err != nil {
			t.Fatal(err)
		}
		return m
	}
	hessian, ball := [][]float64{{2, 1, 0}, {1, 2, 0}, {0, 0, 0}}, [][]float64{{0.25, 0, 0}, {0, 1, 0}, {0, 0, 0.5}}
	r := simulate(t, quadraticScenario("ring", []program{
		{Hessian: hessian, Linear: []float64{-8, 0, 0}, Lower: []*float64{new(0.0), new(-0.3), nil}},
		{Linear: []float64{0, 3, 0}, Equalities: &block{[][]float64{{1, 1, 1}}, []float64{1}}},
		{Linear: []float64{0, 0, 1}, Inequalities: &block{[][]float64{{1, 0, -1}}, []float64{5}}},
		{Linear: []float64{-1, 0, 0}, Ellipsoids: []ellipsoid{{ball, []float64{0, 0, 0}}}},
	}))
	solver, err := qp.NewSolver(&qp.Problem{
		Hessian: matrix(hessian...), Linear: []float64{-9, 3, 1}, Lower: []float64{0, -0.3, math.Inf(-1)},
		Equalities:   qp.Constraints{Matrix: matrix([]float64{1, 1, 1}), Bound: []float64{1}},
		Inequalities: qp.Constraints{Matrix: matrix([]float64{1, 0, -1}), Bound: []float64{5}},
		Ellipsoids:   []qp.Ellipsoid{{Matrix: matrix(ball...)}},
	}, qp.Options{Tolerance: 1e-12})
	if err != nil {
		t.Fatal(err)
	}
	pooled := solver.Solve(t.Context())
	t.Log("rounds", r.Rounds)
	if wantOptimum(t, r, pooled.X, 1e-8); math.Abs(float64(r.Objective)-pooled.Objective) > 1e-6 {
		t.Errorf("objective %v, pooled %v", r.Objective, pooled.Objective)
	}
}
