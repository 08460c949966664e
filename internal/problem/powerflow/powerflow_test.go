package powerflow_test

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/format/table"
	"github.com/starling-consensus/starling/internal/testkit"
	"github.com/starling-consensus/starling/scenarios"
)

// small is a case in few words. A bus is its demand, and perhaps its shunt.
type small struct {
	buses      [][]float64
	generators []string // bus, Pmax, and then the row of gencost without startup and shutdown
	lines      []string // from, to, x, rateA, tap, shift, status
}

func (c small) text() string {
	var b strings.Builder
	b.WriteString("function mpc = small\nmpc.baseMVA = 100;\nmpc.bus = [\n")
	for k, bus := range c.buses {
		fmt.Fprintf(&b, "%d 1 %v 0 %v 0 %d;\n", k+1, bus[0], append(bus, 0)[1], 1+k/2)
	}
	var costs strings.Builder
	b.WriteString("];\nmpc.gen = [\n")
	for _, g := range c.generators {
		f := strings.Fields(g)
		fmt.Fprintf(&b, "%s 0 0 0 0 1 100 1 %s 0;\n", f[0], f[1])
		fmt.Fprintf(&costs, "%s 0 0 %s%s;\n", f[2], strings.Join(f[3:], " "), strings.Repeat(" 0", 12-len(f)))
	}
	b.WriteString("];\nmpc.branch = [\n")
	for _, l := range c.lines {
		f := strings.Fields(l)
		fmt.Fprintf(&b, "%s %s 0 %s 0 %s 0 0 %s %s %s;\n", f[0], f[1], f[2], f[3], f[4], f[5], f[6])
	}
	return b.String() + "];\nmpc.gencost = [\n" + costs.String() + "];\n"
}

func write(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func load(file string, overrides ...string) (*scenarios.Scenario, error) {
	return scenarios.Parse("s.yaml", fmt.Appendf(nil, "problem: {kind: power-flow, file: %q}\nstop: {max_rounds: 5000}", file), overrides...)
}

func simulate(t *testing.T, file, status string, overrides ...string) *coordinator.Result {
	t.Helper()
	s, err := load(file, overrides...)
	if err != nil {
		t.Fatal(err)
	}
	r, err := coordinator.Simulate(t.Context(), s, coordinator.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if r.Status != status {
		t.Fatalf("the run ended %s after %d rounds: %s", r.Status, r.Rounds, r.Error)
	}
	return r
}

func expect(t *testing.T, what string, got []coordinator.Number, want []float64, tolerance float64) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(g coordinator.Number, w float64) bool { return math.Abs(float64(g)-w) <= tolerance }) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

const cheap, dear = "1 200 2 2 10 0", "2 200 2 2 30 0"

// In a triangle of equal lines, two thirds of a transfer take the direct way. A
// shift of φ drives φ·base/Σx round a loop, against the line that has it.
func TestCasesWithClosedForms(t *testing.T) {
	loop := 3 * math.Pi / 180 * 100 / 0.3
	for name, c := range map[string]struct {
		small
		generation, flows, prices []float64
		cost                      float64
	}{
		"a full line in a loop": {
			small{[][]float64{{0}, {0}, {150}}, []string{cheap, dear}, []string{"1 2 0.1 0 0 0 1", "1 3 0.1 80 0 0 1", "2 3 0.1 0 0 0 1"}},
			[]float64{90, 60}, []float64{10, 80, 70}, []float64{10, 30, 50}, 2700,
		},
		"a phase shifter, a tap and a line out of service": {
			small{[][]float64{{0}, {0}, {90}}, []string{cheap}, []string{"1 2 0.2 0 0.5 0 1", "1 3 0.1 5 0 0 0", "3 1 0.1 0 0 -3 1", "2 3 0.1 0 0 0 1"}},
			[]float64{90}, []float64{30 + loop, 0, -60 + loop, 30 + loop}, []float64{10, 10, 10}, 900,
		},
		"a shunt, and parallel lines": {
			small{[][]float64{{0}, {0}, {60, 30}}, []string{"1 200 2 3 0.1 10 5"}, []string{"1 2 0 0 0 0 1", "2 3 0.1 0 0 0 1", "2 3 0.2 0 0 0 1"}},
			[]float64{90}, []float64{90, 60, 30}, []float64{28, 28, 28}, 1715,
		},
		"islands": {
			small{[][]float64{{0}, {100}, {0}, {30}}, []string{cheap, "3 50 2 3 0.1 20 0"}, []string{"1 2 0.1 0 0 0 1", "3 4 0.1 0 0 0 1"}},
			[]float64{100, 30}, []float64{100, 30}, []float64{10, 10, 26, 26}, 1690,
		},
		"pieces that rounding has bent, and that end before the generator does": {
			small{[][]float64{{0}, {0}, {140}}, []string{"1 120 1 4 0 0 30 500.01 60 1000 90 1600", dear}, []string{"1 2 0.1 0 0 0 1", "2 3 0.1 0 0 0 1"}},
			[]float64{120, 20}, []float64{120, 140}, []float64{30, 30, 30}, 2800,
		},
	} {
		for _, areas := range []string{"buses", "case"} {
			t.Run(name+" by "+areas, func(t *testing.T) {
				r := simulate(t, write(t, "c.m", c.text()), coordinator.Converged, "problem.areas="+areas)
				expect(t, "generation", r.Generation, c.generation, float64(r.ErrorBound)+1e-12)
				expect(t, "flows", r.Flows, c.flows, float64(r.ErrorBound)+1e-12)
				var prices []coordinator.Number
				for bus := range c.prices {
					prices = append(prices, r.Prices[fmt.Sprint(bus+1)])
				}
				expect(t, "prices", prices, c.prices, 1e-4)
				expect(t, "cost", []coordinator.Number{r.Objective}, []float64{c.cost}, 1e-3)
			})
		}
	}
}

func TestAnInfeasibleCaseNamesItsCause(t *testing.T) {
	chain := []string{"1 2 0.1 0 0 0 1", "2 3 0.1 80 0 0 1"}
	for want, c := range map[string]small{
		"demand 250 MW exceeds capacity 200 MW, a shortfall of 50 MW":   {[][]float64{{200}, {0}, {50}}, []string{cheap}, chain},
		"line 2–3 would carry 100 MW at a rating of 80":                 {[][]float64{{0}, {0}, {100}}, []string{cheap}, chain},
		"on the island of bus 4, demand 5 MW exceeds capacity 0 MW, a ": {[][]float64{{0}, {0}, {10}, {5}}, []string{cheap}, chain},
	} {
		for _, areas := range []string{"buses", "case"} {
			r := simulate(t, write(t, "c.m", c.text()), coordinator.Infeasible, "problem.areas="+areas)
			if !strings.Contains(r.Error, want) || r.Prices != nil || !math.IsNaN(float64(r.Objective)) {
				t.Errorf("got %q with the prices %v, want %q", r.Error, r.Prices, want)
			}
		}
	}
}

// Without bus 2 and its lines, bus 3 is served over the direct line alone.
func TestALostAreaTakesItsLinesWithIt(t *testing.T) {
	c := small{[][]float64{{0}, {40}, {90}}, []string{cheap}, []string{"1 2 0.1 0 0 0 1", "1 3 0.1 0 0 0 1", "2 3 0.1 0 0 0 1"}}
	r := simulate(t, write(t, "c.m", c.text()), coordinator.Partial, "problem.areas=buses", "network.events=[{round: 3, crash: 2}]")
	expect(t, "generation and flows", append(r.Generation, r.Flows[:2]...), []float64{90, 0, 90}, 1e-5)
}

func TestBadCasesAndAreasAreRefused(t *testing.T) {
	good := small{[][]float64{{0}, {0}, {90}}, []string{cheap}, []string{"1 2 0.1 0 0 0 1", "2 3 0.1 0 0 0 1"}}.text()
	areas := func(text string) string { return "problem.areas=" + write(t, "a.csv", text) }
	for want, c := range map[string][2]string{
		"needs mpc.baseMVA":            {strings.Replace(good, "mpc.baseMVA = 100;", "", 1), "seed=1"},
		"degree above 2":               {strings.Replace(good, "2 0 0 2 10 0 0 0", "2 0 0 4 1 0 10 0", 1), "seed=1"},
		"is not convex":                {strings.Replace(good, "2 0 0 2 10 0 0 0 0 0", "1 0 0 3 0 0 50 501 100 1000", 1), "seed=1"},
		"there is none for 3":          {good, areas("bus,area\n1,north\n2,south\n")},
		"not have in service: 3.0":     {good, areas("bus,area\n1,north\n2,south\n3.0,south\n")},
		"a.csv:4":                      {good, areas("bus,area\n1,north\n2,south\n2,north\n3,south\n")},
		"there is no file bus":         {good, "problem.areas=bus"},
		`joins the areas "2" and "3"`:  {strings.ReplaceAll(good, " 2;\n", " 1;\n"), "graph={edges: [[1, 2], [1, 3]]}"},
		"a private problem holds no c": {good, "problem.private=true"},
	} {
		if _, err := load(write(t, "c.m", c[0]), c[1]); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestAnAllocationSaysWhatItLeavesOut(t *testing.T) {
	c := small{[][]float64{{0}, {60, 30}}, []string{cheap}, []string{"1 2 0.1 50 0 0 1"}}
	s, err := load(write(t, "c.m", c.text()+"mpc.dcline = [1 2 1];\n"), "problem.kind=allocation")
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"ratings (1)", "shunts (1)", "kind: power-flow", "DC lines (1), such as 1–2"} {
		if !strings.Contains(strings.Join(s.Notes, "\n"), want) {
			t.Errorf("no note has %q: %q", want, s.Notes)
		}
	}
}

func TestTheExampleIsTheSameOverNATS(t *testing.T) {
	s, err := scenarios.LoadExample("power-flow")
	if err != nil {
		t.Fatal(err)
	}
	simulated, err1 := coordinator.Simulate(t.Context(), s, coordinator.Options{})
	overNATS, err2 := coordinator.Run(t.Context(), s, coordinator.Options{})
	if err := errors.Join(err1, err2); err != nil {
		t.Fatal(err)
	}
	if overNATS.Status != coordinator.Converged || !slices.Equal(overNATS.Flows, simulated.Flows) || !maps.Equal(overNATS.Prices, simulated.Prices) {
		t.Errorf("%s with %v over NATS, and %v in the simulator", overNATS.Status, overNATS.Prices, simulated.Prices)
	}
}

func TestPublicCases(t *testing.T) {
	optima, err := table.Read(testkit.Shared(t, "cases/power-flow/optima.csv"), table.Options{Header: table.HeaderRequired})
	if err != nil {
		t.Fatal(err)
	}
	published := map[string]int64{
		"case14": 60, "case30": 95, "case118": 102, "pglib_opf_case24_ieee_rts": 126, "pglib_opf_case39_epri": 110,
		"pglib_opf_case73_ieee_rts": 77, "pglib_opf_case118_ieee": 167, "pglib_opf_case300_ieee": 247,
	}
	for _, row := range optima.Rows {
		name := row.Cell(0)
		want, err := optima.Numbers(row, []int{2, 3, 4})
		if err != nil {
			t.Fatal(err)
		}
		check := func(areas string, rounds int64) {
			t.Run(name+" by "+filepath.Base(areas), func(t *testing.T) {
				r := simulate(t, testkit.Shared(t, "data/power/"+name+".m"), coordinator.Converged, "problem.areas="+areas, "stop.tolerance=1e-6")
				prices := slices.Collect(maps.Values(r.Prices))
				expect(t, "cost", []coordinator.Number{r.Objective}, want[:1], 1e-5*want[0])
				expect(t, "prices", []coordinator.Number{slices.Min(prices), slices.Max(prices)}, want[1:], 1e-3)
				if t.Log(r.Rounds, "rounds"); !testkit.AsPublished(r.Rounds, rounds) {
					t.Errorf("it takes %d rounds, and docs/power-flow.md says %d", r.Rounds, rounds)
				}
			})
		}
		areas := filepath.Join(testkit.Shared(t, "cases/power-flow"), name+".areas.csv")
		if _, err := os.Stat(areas); err != nil {
			areas = "case"
		}
		if check(areas, published[name]); name == "case118" {
			check("buses", 1146)
		}
	}
}
