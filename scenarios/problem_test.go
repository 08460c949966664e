package scenarios

import (
	"math"
	"slices"
	"testing"

	"github.com/starling-consensus/starling/internal/testkit"
)

func TestAverageForms(t *testing.T) {
	inFolder(t, "v.csv", "id,t,note,h\n10,5,c,6\nx,,d,\n1,1,a,2\n2,3,b,4\n", "bare.txt", "3 5 6\n1 1 2\n2 3 4\n",
		"odd.csv", "t,h,Node,remark\n1,2,1,ok\n3,4,2,\n5,6,3,ok\n", "s.csv", "time,3,1,2\n08:00,3,1,2\n08:01,6,4,5\n")
	for _, text := range []string{
		path3 + "problem: {kind: average, values: {3: [5, 6], 1: [1, 2], '2': [3, 4]}}",
		path3 + "problem: {kind: average, file: bare.txt}",
		path3 + "problem: {kind: average, file: odd.csv}",
		path3 + "problem: {kind: average, file: bare.txt, columns: [2, 3]}",
		split + "problem: {kind: average, file: v.csv, columns: [T, h]}",
		split + "problem: {kind: average, values: [[1, 2], [3, 4], [5, 6]]}",
		split + "problem: {kind: average, values: [[1, 2], [5, 6], [3, 4], 0, 0]}", // with x and y, the order is by bytes
	} {
		p := parse(t, text).Problem
		expect(t, "2 [[1 2] [3 4] [5 6]]", p.Dimension, p.Values)
	}
	expect(t, "[kept the largest component, with 3 of 5 nodes, and left out x, y ignored 1 value outside the largest component]",
		parse(t, split+"problem: {kind: average, values: {1: 1, 2: 2, 10: 3, x: 4}}").Notes)
	p := parse(t, path3+"problem: {kind: average, stream: s.csv, rounds_per_sample: 5}").Problem
	expect(t, "[[1] [2] [3]] {[[1 2 3] [4 5 6]] 5}", p.Values, *p.Stream)
}

func TestRandomValuesFollowTheSeed(t *testing.T) {
	draw := func(seed string) []float64 {
		return slices.Concat(parse(t, path3+"problem: {kind: average, random: {low: -2, high: 6, dimension: 100}}", "seed="+seed).Problem.Values...)
	}
	values := draw("1")
	if low, high := slices.Min(values), slices.Max(values); len(values) != 300 || low < -2 || low > -1.5 || high < 5.5 || high > 6 {
		t.Errorf("%d values from %v to %v", len(values), low, high)
	}
	expect(t, "true false", slices.Equal(values, draw("1")), slices.Equal(values, draw("2")))
}

func TestCostsAreFilledIn(t *testing.T) {
	p := parse(t, path3+"problem: {kind: quadratic, agents: {1: {}, 2: {hessian: [[1, 0], [0, 0]]}, 3: {linear: [1, 2], lower: [0, null]}}}").Problem
	expect(t, "2 [0 0] [0 0] [1 2] [0 -Inf]", p.Dimension, p.Costs[0].QP.Linear, p.Costs[1].QP.Linear, p.Costs[2].QP.Linear, p.Costs[2].QP.Lower)
	p = must(t)(LoadExample("allocation")).Problem
	expect(t, "[30] <nil> &{2 4}", p.Total, p.Costs[0].Softplus, p.Costs[1].Softplus)
}

func TestRegressionRows(t *testing.T) {
	inFolder(t, "d.csv", "a,y,at,b\n1,0,3,2\n3,1,3,4\n5,1,1,6\n7,0,3,8\n")
	p := parse(t, path3+"problem: {kind: least-squares, file: d.csv, target: y, features: [a, b], l1: 2}").Problem
	expect(t, "2 2 [{[[1 2] [7 8]] <nil> [0 0]} {[[3 4]] <nil> [1]} {[[5 6]] <nil> [1]}]", p.Dimension, p.Regression.L1, p.Regression.Data)
	p = parse(t, path3+"problem: {kind: logistic, file: d.csv, target: y, node: at, intercept: true}").Problem
	expect(t, "3 [a b] [{[[5 6]] <nil> [1]} {[] <nil> []} {[[1 2] [3 4] [7 8]] <nil> [-1 1 -1]}]", p.Dimension, p.Regression.Features, p.Regression.Data)
}

func TestPrivateKeepsSharedSettings(t *testing.T) {
	p := parse(t, path3+"problem: {kind: logistic, private: true, target: y, features: [a], intercept: true, l2: 1}").Problem
	r := p.Regression
	expect(t, "true 2 y [a] true 1 []", p.Private, p.Dimension, r.Target, r.Features, r.Intercept, r.L2, r.Data)
	p = parse(t, path3+"problem: {kind: allocation, private: true, total: 4}").Problem
	expect(t, "[4] []", p.Total, p.Costs)
	s := parse(t, "problem: {kind: coupled, private: true, agents: {a: {uses: c}}, constraints: [{terms: {a: 1, b: [1, 2]}, equals: 0}]}")
	expect(t, "[a b c] [1 2 1] []", s.Graph.IDs(), s.Problem.Coupling.Sizes, s.Problem.Costs)
}

func TestDispatch(t *testing.T) {
	s := must(t)(LoadExample("dispatch"))
	bus := s.Problem.Buses[4]
	expect(t, "6 7 [280] 20 2 [20 35 0.1]", s.Graph.Len(), len(s.Graph.Edges()), s.Problem.Total, bus.Demand, len(bus.Generators), bus.Generators[1].Polynomial)
	expect(t, "15", len(must(t)(s.With("graph={kind: complete, nodes: 6}")).Graph.Edges()))
}

func TestPublicDispatchCases(t *testing.T) {
	for name, demand := range map[string]float64{"case14": 259, "case30": 189.2, "case118": 4242, "pglib_opf_case118_ieee": 4242} {
		s := parse(t, "problem: {kind: allocation}", "problem.file="+testkit.Shared(t, "data/power/"+name+".m"))
		if got := s.Problem.Total[0]; math.Abs(got-demand) > 1e-9 {
			t.Errorf("%s: demand %v, want %v", name, got, demand)
		}
	}
}

func TestUtilityDerivesItsGraph(t *testing.T) {
	s := parse(t, `problem:
  kind: utility
  links: {1: 5, 2: 6, 30: 7}
  flows: {4: {route: [2, 1]}, 10: {route: 2, utility: quadratic, weight: 2, lower: 1, upper: 3}}`)
	expect(t, "[1 2 4 10 30] [{0 2} {0 4} {1 2} {1 3}]", s.Graph.IDs(), s.Graph.Edges())
	expect(t, "[{0 5} {1 6} {4 7}] [{2 [1 0] false 1 0 +Inf} {3 [1] true 2 1 3}]", s.Problem.Links, s.Problem.Flows)
	expect(t, "[the problem falls into 2 independent parts; added 1 edge so that they can agree when to stop]", s.Notes)
}

func TestCoupledSizesAndCoefficients(t *testing.T) {
	s := parse(t, `problem:
  kind: coupled
  agents: {a: {linear: [1, 1]}, b: {hessian: 1}, c: {uses: [b], linear: [1, 1, 1]}, d: {uses: [c, a], linear: [1, 1, 1, 1, 1]}}
  constraints:
    - {terms: {a: [1, 2], b: 3}, equals: 4}
    - {terms: {a: 2, b: [5, 6], c: [[1, 2], [3, 4]]}, equals: [1, 0]}`)
	c := s.Problem.Coupling
	expect(t, "[{0 1} {0 2} {0 3} {1 2} {2 3}] [2 1 2 1] [[] [] [1] [2 0]]", s.Graph.Edges(), c.Sizes, c.Uses)
	expect(t, "[{[{0 [[1 2]]} {1 [[3]]}] [4] [] [] false} {[{0 [[2 0] [0 2]]} {1 [[5] [6]]} {2 [[1 2] [3 4]]}] [1 0] [] [] false}]", c.Constraints)

	mutual := "problem: {kind: coupled, agents: {a: {uses: b, linear: [1, 1, 1, 1]}, b: {uses: a, linear: [1, 1, 1, 1]}}}"
	expect(t, "[2 2] [3 1]", parse(t, mutual).Problem.Coupling.Sizes, parse(t, mutual, "problem.agents.b.variables=1").Problem.Coupling.Sizes)

	onPath := parse(t, path3+"problem: {kind: coupled, agents: {1: {}, 2: {}, 3: {}}, constraints: [{terms: {1: 1, 2: 1, 3: 1}, equals: 1}]}")
	expect(t, "2", len(onPath.Graph.Edges()))
}
