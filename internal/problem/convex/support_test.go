package convex_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/scenarios"
)

// try simulates a scenario. overrides are as for --set.
func try(t testing.TB, text string, options coordinator.Options, overrides ...string) (*coordinator.Result, error) {
	t.Helper()
	s, err := scenarios.Parse("test.yaml", []byte(text), overrides...)
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	return coordinator.Simulate(t.Context(), s, options)
}

func simulate(t testing.TB, text string, overrides ...string) *coordinator.Result {
	t.Helper()
	result, err := try(t, text, coordinator.Options{}, overrides...)
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	return result
}

// worst returns the largest distance of any agent's answer from x, and ‖x‖∞.
func worst(r *coordinator.Result, x []float64) (distance, size float64) {
	if len(r.Solution) == 0 {
		return math.Inf(1), 0
	}
	for _, answer := range r.Solution {
		for j, v := range x {
			distance, size = max(distance, math.Abs(float64(answer[j])-v)), max(size, math.Abs(v))
		}
	}
	return distance, size
}

// wantOptimum checks the promise that the status converged makes. An optimum at 0
// is held to 1e-11, since the default 1e-12 can be beyond float64.
func wantOptimum(t *testing.T, r *coordinator.Result, x []float64, tolerance float64) {
	t.Helper()
	distance, size := worst(r, x)
	if r.Status != "converged" || !(distance <= max(tolerance*size+1e-12, 1e-11)) {
		t.Errorf("%s after %d rounds, %.3g from an optimum of size %.3g with tolerance %g. %s", r.Status, r.Rounds, distance, size, tolerance, r.Error)
	}
}

// program is one agent's QP as a scenario spells it.
type program struct {
	Hessian      [][]float64 `json:"hessian,omitempty"`
	Linear       []float64   `json:"linear"`
	Equalities   *block      `json:"equalities,omitempty"`
	Inequalities *block      `json:"inequalities,omitempty"`
	Lower        []*float64  `json:"lower,omitempty"`
	Upper        []*float64  `json:"upper,omitempty"`
	Ellipsoids   []ellipsoid `json:"ellipsoids,omitempty"`
}

type block struct {
	Matrix [][]float64 `json:"matrix"`
	Bound  []float64   `json:"bound"`
}

func (b *block) with(row []float64, bound float64) *block {
	if b == nil {
		b = &block{}
	}
	return &block{append(b.Matrix, row), append(b.Bound, bound)}
}

type ellipsoid struct {
	Matrix [][]float64 `json:"matrix"`
	Offset []float64   `json:"offset"`
}

func quadraticScenario(graph string, agents []program) string {
	var b strings.Builder
	fmt.Fprintf(&b, "graph: {kind: %s, nodes: %d}\nproblem:\n  kind: quadratic\n  agents:\n", graph, len(agents))
	for i, p := range agents {
		text, _ := json.Marshal(p)
		fmt.Fprintf(&b, "    %d: %s\n", i+1, text)
	}
	return b.String()
}

// regressionScenario writes a table, and returns a scenario with its further keys.
func regressionScenario(t testing.TB, graph, keys string, rows [][]float64, targets []float64) string {
	t.Helper()
	var b strings.Builder
	for j := range rows[0] {
		fmt.Fprintf(&b, "a%d,", j)
	}
	b.WriteString("y\n")
	for r, row := range rows {
		for _, v := range row {
			fmt.Fprintf(&b, "%v,", v)
		}
		if strings.Contains(keys, "logistic") && slices.Max(targets) > 1 {
			b.WriteString("class")
		}
		fmt.Fprintln(&b, targets[r])
	}
	path := filepath.Join(t.TempDir(), "rows.csv")
	if err := os.WriteFile(path, []byte(b.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	return fmt.Sprintf("graph: %s\nproblem: {file: %q, target: y, %s}\n", graph, path, keys)
}

// dice draws the parts of random problems.
type dice struct{ *rand.Rand }

func newDice(seed int) dice { return dice{rand.New(rand.NewPCG(uint64(seed), 7))} }

func pick[T any](d dice, choices ...T) T { return choices[d.IntN(len(choices))] }

func (d dice) vector(n int, scale float64) []float64 {
	v := make([]float64, n)
	for j := range v {
		v[j] = scale * d.NormFloat64()
	}
	return v
}

func (d dice) graph() (kind string, nodes int) {
	return pick(d, "path", "ring", "star", "complete", "wheel"), pick(d, 4, 5, 8, 12)
}

func (d dice) tolerance() float64 { return pick(d, 1e-1, 1e-2, 1e-4, 1e-6, 1e-8, 1e-8) }

// network returns the overrides for async mode with loss, one time in four.
func (d dice) network() []string {
	if d.IntN(4) > 0 {
		return nil
	}
	return []string{"network.mode=async", "network.loss=0.3"}
}

// eachSeed runs a test for its usual count of seeds, or for $STARLING_SEEDS, and for any
// later seeds that draw a rare case.
func eachSeed(t *testing.T, count int, test func(*testing.T, dice), rare ...int) {
	if n, err := strconv.Atoi(os.Getenv("STARLING_SEEDS")); err == nil {
		count = n
	}
	for seed := range max(count, slices.Max(append(rare, -1))+1) {
		if seed < count || slices.Contains(rare, seed) {
			t.Run(strconv.Itoa(seed), func(t *testing.T) { test(t, newDice(seed)) })
		}
	}
}

func square(n int) [][]float64 {
	m := make([][]float64, n)
	for i := range m {
		m[i] = make([]float64, n)
	}
	return m
}

func addOuter(m [][]float64, v []float64) {
	for i := range v {
		for j := range v {
			m[i][j] += v[i] * v[j]
		}
	}
}
