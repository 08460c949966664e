package matpower

import (
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/testkit"
)

const small = `function mpc = small
mpc.version = '2';
%{
mpc.bus = [9 1 9];
%}
mpc.bus = [ % it's [odd]
	10 3 0 0 12/sqrt(3);
	20, 1, 1.5e3, ... goes on
	   0, 0
	30 1 500 0 0; 40 4 7 0 0
];
mpc.gen = [
	10 0 0 0 0 1 100 1 Inf 5;
	20 0 0 0 0 1 100 0 50 0;
	30 0 0 0 0 1 100 1 60 -10;
	40 0 0 0 0 1 100 1 60 0;
];
mpc.branch = [
	10 20 0 0 0 0 0 0 0 0 1;
	10 30 0 0 0 0 0 0 0 0 0;
	20 30 0 0 0 0 0 0 0 0 1;
	30 40 0 0 0 0 0 0 0 0 1;
];
mpc.gencost = [
	2 0 0 3 0.5 20 100 0;
	2 0 0 2 1 0 0 0;
	1 0 0 2 0 0 60 900;
	2 0 0 1 0 0 0 0;
];
mpc.bus_name = {'a % ]'; 'O''Hare ('};
`

func read(text string) (*Case, error) {
	r, err := parse(input.Text{File: "c.m", Data: []byte(text)}, true)
	if err != nil {
		return nil, err
	}
	return &r.Case, nil
}

func TestWhatIsInService(t *testing.T) {
	want := &Case{
		Buses: []Bus{{"10", 0}, {"20", 1500}, {"30", 500}},
		Generators: []Generator{
			{Bus: "10", Min: 5, Max: math.Inf(1), Polynomial: []float64{100, 20, 0.5}, Line: 25},
			{Bus: "30", Min: -10, Max: 60, Piecewise: []Point{{0, 0}, {60, 900}}, Line: 27},
		},
		Branches: []Branch{{"10", "20"}, {"20", "30"}},
		Notes: []string{"c.m: left out the isolated buses (1), with their demand, generators and branches",
			"c.m: left out the branches that are not in service (2)"},
	}
	for _, text := range []string{small, strings.ReplaceAll(small, "mpc.", "")} {
		if got, err := read(text); err != nil || !reflect.DeepEqual(got, want) || !IsCase(text) {
			t.Errorf("got %+v, %v", got, err)
		}
	}
}

func TestCodeAfterTheMatrices(t *testing.T) {
	for code, want := range map[string]float64{
		"[PQ, PV, REF, NONE, BUS_I, ...\n PD] = idx_bus;\nmpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;": 1.5,
		"pf = 0.5;\nmpc.bus(:, QD) = mpc.bus(:, PD) * sin(acos(pf));\nmpc.bus(:, PD) = mpc.bus(:, PD) * pf;":  750,
		"V = mpc.bus(1, 5) * 1e3;\nmpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (V^2 / S);":      1500,
		"fixed = 0;\nif fixed\n mpc.bus(k, PD) = f(k);\nelse\n mpc.bus(2, PD) = 2 * mpc.bus(2, PD);\nend":     3000,
		"mpc.bus(2, 3) = 42;": 42,
	} {
		if got, err := read(small + code); err != nil || got.Buses[1].Demand != want {
			t.Errorf("%s: got %+v, %v, want a demand of %g", code, got, err, want)
		}
	}
}

func TestRefusals(t *testing.T) {
	change := func(old, with string) string { return strings.Replace(small, old, with, 1) }
	for text, want := range map[string]string{
		small + "mpc.bus(:, PD) = mpc.bus(:, PD) + 1;":     "c.m:31: this code changes PD",
		small + "for k = 1:2\n mpc.gen(1, PMAX) = 3;\nend": "c.m:32: this code changes PMAX",
		small + "mpc.branch(2, :) = [];":                   "c.m:31: this code changes",
		small + "mpc = scale_load(2, mpc);":                "c.m:31: this code changes the case",
		small[:strings.Index(small, "20 30 0")]:            "c.m:18: mpc.branch must be a plain matrix",
		change("mpc.gencost", "mpc.other"):                 "no matrix mpc.gencost",
		change("30 1 500", "30 1 many"):                    "c.m:10: column 3 (PD) is not a number",
		change("30 1 500 0", "30 1 500"):                   "c.m:10: this row of mpc.bus has 4 columns",
		change("30 1 500", "20 1 500"):                     "bus 20 is listed twice",
		change("20 30 0", "20 31 0"):                       "c.m:21: column 2 (T_BUS) names bus 31",
		change("2 0 0 3", "2 0 0 1e12"):                    "NCOST",
		change("2 0 0 60", "2 70 0 60"):                    "must rise",
		change("60 -10", "60 70"):                          "PMIN is 70",
	} {
		if _, err := read(text); !input.IsInvalid(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// The totals are those published for the IEEE test systems.
func TestPublicCases(t *testing.T) {
	for name, want := range map[string]struct {
		generators int
		demand     float64
	}{"case14.m": {5, 259}, "case30.m": {6, 189.2}, "case118.m": {54, 4242}, "pglib_opf_case118_ieee.m": {54, 4242}} {
		c, err := Read(testkit.Shared(t, "data/power/"+name))
		if err != nil {
			t.Fatal(err)
		}
		demand := 0.0
		for _, bus := range c.Buses {
			demand += bus.Demand
		}
		if len(c.Generators) != want.generators || math.Abs(demand-want.demand) > 1e-9 {
			t.Errorf("%s: %d generators and %g MW", name, len(c.Generators), demand)
		}
	}
}

func FuzzCase(f *testing.F) {
	f.Add(small)
	f.Add(small + "x = -2^2;\nif x\nmpc.bus(:, [PD QD]) = mpc.bus(:, [PD QD]) / (x*3);\nelse\nmpc.gen(1, :) = [];\nend")
	f.Fuzz(func(t *testing.T, text string) {
		c, err := read(text)
		if err != nil {
			if !input.IsInvalid(err) {
				t.Fatal(err)
			}
			return
		}
		for _, g := range c.Generators {
			if !(g.Min <= g.Max) || (g.Polynomial == nil) == (g.Piecewise == nil) {
				t.Fatalf("%+v", g)
			}
		}
	})
}
