package convex_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/testkit"
)

// years is a cubic in the years 1995 to 2024, whose Gram matrix is singular in float64.
func years() *table {
	p, d := &table{intercept: true}, newDice(5)
	for year := 1995.0; year < 2025; year++ {
		p.rows, p.targets = append(p.rows, []float64{year, year * year, year * year * year}), append(p.targets, math.Sin(year/9)+d.NormFloat64()/10)
	}
	return p
}

func TestEveryMethodFitsACubicInYears(t *testing.T) {
	p := years()
	for _, name := range []string{"auto", "consensus", "admm-node", "push-sum", "nids"} {
		var count tally
		r := simulate(t, p.scenario(t, ring), "algorithm.name="+name)
		if count.hold(t, r, 1e-8, p.exactOptimum); r.Status != "converged" || r.LimitedByRounding || len(r.Plan.Design.Plan.Notes) > 1 {
			t.Errorf("%s: %s. %s", name, r.Status, r.Error)
		}
	}
}

// Both clocks are near 1.76e9, and the intercept is their small offset at 0.
func TestOneClockAgainstAnother(t *testing.T) {
	p, d := &table{intercept: true}, newDice(6)
	for k := range 40 {
		now := 1.76e9 + 60*float64(k)
		p.rows, p.targets = append(p.rows, []float64{now}), append(p.targets, now+1e-5*(now-1.76e9)+1e-3*d.NormFloat64())
	}
	var count tally
	r := simulate(t, p.scenario(t, ring))
	if count.hold(t, r, 1e-8, p.exactOptimum); r.Status != "converged" || r.LimitedByRounding {
		t.Errorf("%s with the bound %g. %s", r.Status, r.ErrorBound, r.Error)
	}
}

func TestAColumnThatIsTheSumOfTwoIsFlat(t *testing.T) {
	p, d := &table{intercept: true}, newDice(7)
	for range 50 {
		a, b := digits(1500+d.NormFloat64(), 6), digits(2000+d.NormFloat64(), 6)
		p.rows, p.targets = append(p.rows, []float64{a, b}), append(p.targets, a-b+d.NormFloat64())
	}
	want := simulate(t, p.scenario(t, ring))
	for r, row := range p.rows {
		p.rows[r] = append(row, digits(row[0]+row[1], 6))
	}
	r := simulate(t, p.scenario(t, ring))
	if notes := fmt.Sprint(r.Plan.Design.Plan.Notes); r.Status != "converged" || math.Abs(float64(r.Objective/want.Objective)-1) > 1e-9 ||
		!strings.Contains(notes, `rank 3 of 4`) || !strings.Contains(notes, `"a2"`) {
		t.Errorf("%s with the objective %v, want %v. %s", r.Status, r.Objective, want.Objective, notes)
	}
}

// The columns differ from the plan's only beyond the digits of its fingerprint.
func TestASavedPlanIsFittedToTheRows(t *testing.T) {
	for _, logistic := range []bool{false, true} {
		p, d := &table{intercept: true, logistic: logistic}, newDice(8)
		for range 40 {
			p.rows, p.targets = append(p.rows, []float64{3e14 + math.Round(d.NormFloat64()*4)}), append(p.targets, pick(d, -1.0, 1))
		}
		saved := simulate(t, p.scenario(t, ring)).Plan
		p.rows[0][0], p.rows[5][0] = p.rows[0][0]+9, p.rows[5][0]-9
		r, err := try(t, p.scenario(t, ring), coordinator.Options{Plan: saved})
		if err != nil {
			t.Fatal(err)
		}
		if new(tally).hold(t, r, 1e-8, p.exactOptimum); r.Status != "converged" {
			t.Errorf("%s. %s", r.Status, r.Error)
		}
	}
}

func TestAVerdictNamesTheSeparatingColumn(t *testing.T) {
	for want, label := range map[string]func(row []float64, y float64) float64{
		`column "a2" separates`: func(row []float64, _ float64) float64 { return math.Copysign(1, row[2]-0.3) },
		`column "a1" separates`: func(row []float64, y float64) float64 {
			if row[1] = float64(int(row[1] * 0.6)); row[1] != 0 {
				return math.Copysign(1, row[1])
			}
			return y
		},
		`together separate`: func(row []float64, _ float64) float64 { return math.Copysign(1, row[0]+row[1]) },
		`the same label`:    func([]float64, float64) float64 { return 1 },
	} {
		p, d := &table{intercept: true, logistic: true}, newDice(9)
		for range 80 {
			row := d.vector(3, 1)
			p.rows, p.targets = append(p.rows, row), append(p.targets, label(row, pick(d, -1.0, 1)))
		}
		if r := simulate(t, p.scenario(t, ring)); r.Status != "unbounded" || !strings.Contains(r.Error, want) {
			t.Errorf("%s, want %q: %s", r.Status, want, r.Error)
		}
	}
}

func TestARowThatAnotherAgentHoldsRounded(t *testing.T) {
	text := func(second string) string {
		return `graph: {edges: [[a, b]]}
problem:
  kind: quadratic
  agents:
    a: {hessian: [[1, 0], [0, 1]], linear: [1, -5], equalities: {matrix: [[0.8, 0.5]], bound: [1.1]}}
    b: {` + second + `}`
	}
	// Both rows pass through (2, −1), and b's cuts off the side that a would prefer.
	rounded := text("inequalities: {matrix: [[-0.114286, -0.0714286]], bound: [-0.1571434]}")
	r := simulate(t, rounded)
	if wantOptimum(t, r, []float64{2, -1}, 1e-8); !slices.Contains(r.RootHelp, "refinement") {
		t.Errorf("the root's help is %v", r.RootHelp)
	}
	r = simulate(t, rounded, "algorithm.penalty=1")
	if distance, _ := worst(r, []float64{2, -1}); r.Status != "stalled" || float64(r.ErrorBound) < distance-1e-8 || len(r.RootHelp) > 0 ||
		!strings.Contains(r.Error, "equalities row 1 of a, inequalities row 1 of b") {
		t.Errorf("plain ADMM ended as %s with the bound %g, %g away, helped by %v. %s", r.Status, r.ErrorBound, distance, r.RootHelp, r.Error)
	}
	for bound, want := range map[string]string{"0.366666666667": "infeasible", "0.366666666666667": "converged"} {
		r := simulate(t, text("equalities: {matrix: [[0.26666666666666666, 0.16666666666666666]], bound: ["+bound+"]}"))
		if r.Status != want || want == "infeasible" && !slices.Equal(r.Conflict, []string{"a", "b"}) {
			t.Errorf("with the bound %s: %s, and %v in conflict. %s", bound, r.Status, r.Conflict, r.Error)
		}
	}
}

func TestRoundsDoNotDependOnTheUnitsOfAQP(t *testing.T) {
	var ratios []float64
	eachSeed(t, 15, func(t *testing.T, d dice) {
		p := plant(d)
		if small.MaxAbs(p.x) == 0 {
			return // an absolute tolerance does depend on them
		}
		before := simulate(t, quadraticScenario(p.graph, p.agents))
		units := make([]float64, len(p.x))
		for j := range units {
			units[j] = pick(d, 1e-6, 1, 1e6)
		}
		rescale(p.agents, units, func() float64 { return pick(d, 1e-6, 1, 1e6) })
		after := simulate(t, quadraticScenario(p.graph, p.agents), "stop.max_rounds=5000")
		wantOptimum(t, after, floats.DivTo(units, p.x, units), 1e-8)
		ratio := float64(after.Rounds) / float64(before.Rounds)
		if ratios = append(ratios, ratio); ratio > 2 || ratio < 0.5 {
			t.Errorf("%d rounds, and %d in other units. %s", before.Rounds, after.Rounds, p.traits)
		}
	})
	slices.Sort(ratios)
	t.Logf("%d runs: ratios from %.2f to %.2f, median %.2f", len(ratios), ratios[0], ratios[len(ratios)-1], ratios[len(ratios)/2])
}

func TestLosingAnAgentKeepsTheWork(t *testing.T) {
	p := drawTable(newDice(10), true, 400, 8)
	p.intercept, p.l2 = true, 1
	scenarios := []string{p.scenario(t, "{kind: wheel, nodes: 34}")}
	if _, err := os.Stat("../../../../shared"); err == nil {
		scenarios = append(scenarios, fmt.Sprintf("graph: {file: %q}\nproblem: {file: %q, intercept: true, kind: logistic, target: benign, l2: 1}",
			testkit.Shared(t, "cases/averaging/karate34.edges"), testkit.Shared(t, "data/learning/wdbc.csv")))
	}
	for _, text := range scenarios {
		fresh := simulate(t, text)
		at := fresh.Rounds * 85 / 100
		r := simulate(t, text, fmt.Sprintf("network.events=[{round: %d, crash: 20}]", at))
		t.Log(fresh.Rounds, "rounds, and", r.Rounds-at, "after the loss")
		if r.Status != "partial" || r.Rounds-at > fresh.Rounds/2 {
			t.Errorf("%s %d rounds after the loss, and a fresh run takes %d. %s", r.Status, r.Rounds-at, fresh.Rounds, r.Error)
		}
	}
}

// libsvm writes a table's rows as sparse ones, and returns its scenario.
func (p *table) libsvm(t testing.TB, graph string) string {
	var b strings.Builder
	for r, row := range p.rows {
		fmt.Fprint(&b, p.targets[r])
		for j, v := range row {
			if v != 0 || r == 0 {
				fmt.Fprintf(&b, " %d:%v", j+1, v)
			}
		}
		b.WriteByte('\n')
	}
	path := filepath.Join(t.TempDir(), "rows.svm")
	if err := os.WriteFile(path, []byte(b.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	return fmt.Sprintf("graph: %s\nproblem: {file: %q, %s}\n", graph, path, p.keys())
}

// The table is wide because its few columns stand among many empty ones, so that
// the exact optimum is still cheap. One of them has a large offset.
func TestManyFeatures(t *testing.T) {
	const width, spacing = 600, 50
	eachSeed(t, 90, func(t *testing.T, d dice) {
		p := &table{logistic: d.IntN(3) > 0, intercept: d.IntN(3) > 0, l1: pick(d, 0, 0, 0.5), l2: pick(d, 1.0, 10)}
		if p.logistic && d.IntN(3) == 0 {
			p.classes = 3
		}
		offset, wide := pick(d, 0, 3, 1e9), *p
		for r := range pick(d, 9, 40) {
			row := d.vector(width/spacing/max(p.classes, 1), 1)
			for j := range row {
				row[j] *= float64(d.IntN(2))
			}
			y := row[1] + d.NormFloat64()
			if p.classes > 0 {
				y = float64(r % p.classes)
			} else if p.logistic {
				y = float64(r%2*2 - 1)
			}
			if p.intercept {
				row[0] += offset
			}
			p.rows, wide.rows, p.targets = append(p.rows, row), append(wide.rows, make([]float64, width)), append(p.targets, y)
			for j, v := range row {
				wide.rows[r][j*spacing] = v
			}
		}
		wide.targets = p.targets
		text := pick(d, wide.scenario, wide.libsvm)(t, "{kind: ring, nodes: 4}")
		r := simulate(t, text, append(d.network(), "stop.max_rounds=3000")...)
		t.Log(text, len(p.rows), p.classes, offset)
		for id, x := range r.Solution {
			var narrow []coordinator.Number
			for block := range slices.Chunk(x, len(x)/max(p.classes, 1)) {
				for j, v := range block {
					if j == width || j%spacing == 0 && j/spacing < len(p.rows[0]) {
						narrow = append(narrow, v)
					} else if v != 0 {
						t.Fatalf("an empty column has the coefficient %v", v)
					}
				}
			}
			r.Solution[id] = narrow
		}
		// The bound cannot tell that a coefficient is exactly 0, and the offset magnifies its doubt into the intercept.
		doubtful := r.Status == "stalled" && offset == 1e9 && p.l1 > 0
		if new(tally).hold(t, r, 1e-8, p.exactOptimum); r.Status != "converged" && !doubtful || r.Bytes/r.Messages > int64(40*width*max(p.classes, 1)) {
			t.Errorf("%s with %d bytes in the mean message. %s", r.Status, r.Bytes/r.Messages, r.Error)
		}
	})
}
