package scenarios

import (
	"strings"
	"testing"

	"github.com/starling-consensus/starling/internal/format/input"
)

func TestBadScenarios(t *testing.T) {
	grid, err := examples.ReadFile("data/grid6.m")
	if err != nil {
		t.Fatal(err)
	}
	inFolder(t, "p.csv", "id,x,y\na,0,0\nb,0,1\nc,0,3.5\n", "twice.csv", "id,v\n1,1\n2,2\n2,3\n", "short.csv", "id,v\n1,1\n3,2\n",
		"odd.csv", "id,v\n1,1\n02,2\n", "d.csv", "at,a,y\n1,1,1\n4,1,1\n", "t.k7", "{}\nsrc,dst,pdr\n1,2,1\n2,1,1\n2,3,1\n",
		"concave.m", strings.Replace(string(grid), "0.025", "-0.025", 1))
	const (
		random  = "\nproblem: {kind: average, random: {}}"
		problem = path3 + "problem: "
		flows   = "problem:\n  kind: utility\n  links: {l: 1}\n  flows: "
		coupled = path3 + "problem:\n  kind: coupled\n  agents: {1: {hessian: 1}, 2: {}, 3: {}}\n  constraints: "
	)
	for _, c := range [][]string{ // the scenario, what the error starts with, and overrides
		{"version: 2\nnovelty: 1", "s.yaml:1: version: the file is of version 2, but this Starling reads up to version 1"},
		{"1 2\n2 3", "s.yaml: this is not a scenario"},
		{"hessian: 1", "s.yaml: this is a QP"},
		{path3, `s.yaml: the key "problem" is missing`},
		{random, `s.yaml: the key "graph" is missing`},
		{average + "stop: {tolernce: 1}", `s.yaml:3: stop.tolernce: unknown key; did you mean "tolerance"?`},
		{average + "stop: {tolerance: -1}", "s.yaml:3: stop.tolerance: must be at least 0"},
		{average + "algorithm: {step: 0}", "s.yaml:3: algorithm.step: must be above 0"},
		{average + "algorithm: {weights: given}", "s.yaml:3: algorithm.weights: the graph gives no weights"},
		{average + "network: {loss: 30}", "s.yaml:3: network.loss: must be a share from 0 to below 1"},
		{average + "network: {loss: 0.8, burst: 2}", "s.yaml:3: network.burst: must be at least 4 at this loss"},
		{average + "network: {timeout: 0}", "s.yaml:3: network.timeout: must be above 0"},
		{average + "network: {trace: t.k7}", `s.yaml:3: network.trace: the graph has an edge from "3" to "2"`},
		{average + "network: {events: [{round: 1}]}", "s.yaml:3: network.events[0]: an event needs exactly one"},
		{average + "network: {events: [{round: 1, crash: 4}]}", `s.yaml:3: network.events[0].crash: the graph has no node "4"; its nodes are 1, 2, 3`},
		{average + "network: {events: [{round: 1, cut: [1, 3]}]}", "s.yaml:3: network.events[0].cut: the graph has no edge"},
		{average + "network: {events: [{round: 1, restore: [1, 2]}]}", "s.yaml:3: network.events[0]: the link is not cut"},
		{average + "network: {events: [{round: 2, crash: 1}, {round: 1, crash: 1}]}", "s.yaml:3: network.events[0]: repeats the crash of round 1"},
		{average + "experiment: {sweep: {network.los: [0]}}", `s.yaml:3: experiment.sweep."network.los"[0]: unknown key; did you mean "loss"?`},
		{average + "experiment: {seeds: [1], repeats: 2}", "s.yaml:3: experiment.repeats: give either"},

		{"graph: {kind: rng, nodes: 3}" + random, "s.yaml:1: graph.kind: "},
		{"graph:\n  kind: complete\n  nodes: 1000000" + random, "s.yaml:3: graph.nodes: "},
		{"graph: {kind: ring, nodes: 3, min_quality: 1}" + random, "s.yaml:1: graph.min_quality: does not apply"},
		{"graph: {kind: erdos-renyi, nodes: 3, probability: 0}" + random, "s.yaml:1: graph.probability: must be above 0"},
		{"graph: {edges: [[a, b], [c, d], [d, e]]}" + random, "s.yaml:1: graph: the graph is disconnected: its 2 parts are {c, d, e}, {a, b}"},
		{"graph: {positions: p.csv, radius: 1}" + random, "s.yaml:1: graph: the graph is disconnected: its 2 parts are {a, b}, {c}; raise the radius to 2.5"},
		{"graph: {positions: p.csv}" + random, `s.yaml:1: graph: the key "radius" is missing; 2.5`},
		{"graph: {positions: p.csv, radius: -1}" + random, "s.yaml:1: graph.radius: must be"},
		{"graph: {file: gone.txt}" + random, "s.yaml:1: graph.file: there is no file gone.txt"},
		{average, "--set graph.file=g: graph.file: cannot stand beside kind; remove that with --set graph.kind=null", "graph.file=g"},

		{problem + "{kind: avrage}", `s.yaml:2: problem.kind: unknown kind "avrage"; did you mean "average"?`},
		{problem + "{kind: average}", "s.yaml:2: problem: needs one of the keys values, file, random, stream"},
		{problem + "{kind: average, values: [1, 2, 3], l2: 1}", "s.yaml:2: problem.l2: does not apply to kind average"},
		{problem + "{kind: average, values: [1, 2, 3], private: true}", "s.yaml:2: problem.values: a private problem holds no costs"},
		{problem + "{kind: average, values: [1, 2]}", "s.yaml:2: problem.values: the list has 2 values but the graph has 3 nodes"},
		{problem + "{kind: average, values: {1: 1, 3: 3}}", `s.yaml:2: problem.values: there is no value for node "2"`},
		{problem + "{kind: average, values: {1: 1, 2: 2, 3: 3, 4: 4}}", `s.yaml:2: problem.values.4: the graph has no node "4"`},
		{problem + "{kind: average, values: [1, .nan, 3]}", "s.yaml:2: problem.values[1]: expected a finite number"},
		{problem + "{kind: average, values: [1, [2, 2], 3]}", "s.yaml:2: problem.values[1]: the value has 2 numbers"},
		{problem + "{kind: average, values: [[], [], []]}", "s.yaml:2: problem.values: a value must have from 1"},
		{problem + "{kind: average, file: twice.csv}", `twice.csv:4: row 4, column 1 ("id"): node "2" already has a value`},
		{problem + "{kind: average, file: short.csv}", `short.csv: there is no value for node "2"`},
		{problem + "{kind: average, file: odd.csv}", `odd.csv:3: row 3, column 1 ("id"): the graph has no node "02"; did you mean "2"?`},
		{"graph: {kind: ring, nodes: 2000}" + random, "--set problem.random.dimension=1e5: problem.random.dimension: 2000 times 100000", "problem.random.dimension=1e5"},
		{problem + "{kind: quadratic, agents: {1: {hessian: 1}, 2: {hessian: -1}, 3: {}}}", "s.yaml:2: problem.agents.2.hessian: is not positive semidefinite"},
		{problem + "{kind: quadratic, agents: {1: {hessian: 1}, 2: {linear: [1, 2]}, 3: {}}}", "s.yaml:2: problem.agents.2: the cost has 2 variables, but that of agent 1 has 1"},
		{problem + "{kind: quadratic, agents: {1: {hessian: 1, uses: 2}, 2: {}, 3: {}}}", "s.yaml:2: problem.agents.1.uses: unknown key"},
		{problem + "{kind: allocation, agents: {}}", `s.yaml:2: problem: the key "total" is missing`},
		{"problem: {kind: allocation, file: concave.m}", "concave.m:37: the cost of the generator at bus 1 is not convex"},
		{problem + "{kind: logistic, file: d.csv}", `s.yaml:2: problem: the key "target" is missing`},
		{problem + "{kind: logistic, file: d.csv, target: y, node: at}", `d.csv:3: row 3, column 1 ("at"): the graph has no node "4"`},
		{problem + "{kind: logistic, file: d.csv, target: y, features: [a, y]}", `d.csv:1: the column "y" is named twice`},

		{flows + "{l: {route: [l]}}", "s.yaml:4: problem.flows.l: a link has this id too"},
		{flows + "{f: {route: [l, k]}}", `s.yaml:4: problem.flows.f.route[1]: there is no link "k"`},
		{flows + "{f: {route: [l, l]}}", "s.yaml:4: problem.flows.f.route[1]: the route crosses"},
		{flows + "{f: {route: [l], utility: quadratic}}", `s.yaml:4: problem.flows.f: a quadratic utility needs the key "upper"`},
		{flows + "{f: {route: l}, g: {route: l}}\ngraph: {edges: [[l, f], [f, g]]}", "s.yaml:4: problem.flows.g.route[0]: the graph has no edge"},
		{coupled + "[{terms: {1: 1, 3: 1}, equals: 0}]", "s.yaml:5: problem.constraints[0].terms: no edges among the terms lead from 1 to 3"},
		{coupled + "[{terms: {1: [1, 1]}, equals: 0}]", "s.yaml:5: problem.constraints[0].terms.1: the coefficient is 1×2 but must be 1×1"},
		{coupled + "[]", "--set problem.agents.1.uses=3: problem.agents.1.uses[0]: the graph has no edge", "problem.agents.1.uses=3"},
		{coupled + "[]", "s.yaml:4: problem.agents.1: the cost has 1 variable, but needs 2", "problem.agents.1.uses=2"},
	} {
		if _, err := Parse("s.yaml", []byte(c[0]), c[2:]...); !input.IsInvalid(err) || !strings.HasPrefix(err.Error(), c[1]) {
			t.Errorf("%s\n got %v\nwant %s", c[0], err, c[1])
		}
	}
}

func TestHugePartsAreNamedBriefly(t *testing.T) {
	_, err := Parse("s.yaml", []byte("graph: {kind: geometric, nodes: 3000, radius: 0.018}\nproblem: {kind: average, random: {}}"))
	if err == nil || !strings.Contains(err.Error(), "in all)}") || len(err.Error()) > 600 {
		t.Errorf("got %v", err)
	}
}
