package weights

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"runtime"
	"slices"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/testkit"
)

// tester is what testing.T and rapid.T have in common.
type tester interface {
	Helper()
	Context() context.Context
	Errorf(format string, args ...any)
	Fatal(args ...any)
}

func generate(t tester, kind string, nodes int) *graph.Graph {
	t.Helper()
	g, err := graph.Generate(graph.Spec{Kind: kind, Nodes: nodes, Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func read(t testing.TB, name string) *graph.Graph {
	t.Helper()
	g, _, err := graph.Read(testkit.Shared(t, name), graph.ReadOptions{})
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func mustRate(t tester, g *graph.Graph, d Design) rated {
	t.Helper()
	r, err := rate(g, d)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func optimise(t tester, g *graph.Graph, goal Goal) rated {
	t.Helper()
	d, err := Optimise(t.Context(), g, goal, Options{})
	if err != nil {
		t.Fatal("goal ", goal, ": ", err)
	}
	return mustRate(t, g, d)
}

func wantNear(t tester, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.9g, want %.9g", what, got, want)
	}
}

// checkDesigns checks that every design suits its methods, and that each goal
// does at least as well as unit weights by its own measure.
func checkDesigns(t tester, g *graph.Graph) {
	a := randomValues(g)
	converges := func(name string, rounds int) {
		if rounds == never {
			t.Errorf("%s does not converge", name)
		}
	}
	noWorse := func(name string, score func(rated) float64, r rated, unit Design) {
		if got, want := score(r), score(mustRate(t, g, unit)); got > want+1e-9 {
			t.Errorf("%s scores %g, unit weights %g", name, got, want)
		}
	}
	radius := func(r rated) float64 { return max(1-r.low, r.high-1) }
	second := func(r rated) float64 { return 1 - r.low }
	constant, err := BestConstant(g, nil)
	if err != nil {
		t.Fatal(err)
	}
	optimal, joint, unit := optimise(t, g, Condition), optimise(t, g, Joint), Unit(g).WithDegreeMass(g)
	for k, d := range []Design{MaxDegree(g, nil), Metropolis(g, nil), constant, optimal.Design, joint.Design} {
		converges(fmt.Sprint("consensus with design ", k), a.consensus(d))
	}
	converges("heavy-ball", a.heavyBall(optimal))
	converges("Chebyshev", a.chebyshev(joint))
	noWorse("optimal", rated.condition, optimal, Unit(g))
	noWorse("FDLA", radius, optimal, constant)
	noWorse("joint", rated.condition, joint, Unit(g))

	edge, vector, node, tied := optimise(t, g, EdgeADMM), optimise(t, g, VectorADMM), optimise(t, g, NodeADMM), optimise(t, g, JointADMM)
	for k, r := range []rated{node, edge, vector, tied, mustRate(t, g, Local(g, nil)), mustRate(t, g, Depth(g))} {
		if slices.ContainsFunc(slices.Concat(r.Edge, r.Self), math.Signbit) || !floats.EqualApprox(r.Mass, r.WithDegreeMass(g).Mass, 1e-12) {
			t.Errorf("design %d is not one for ADMM: %+v", k, r)
		}
		if r.Self == nil && g.Len() > 1 {
			converges(fmt.Sprint("ADMM with design ", k), a.edgeADMM(r))
		}
	}
	if g.Bipartite() {
		noWorse("edge ADMM", second, edge, unit)
	} else {
		noWorse("edge ADMM", radius, edge, unit)
	}
	noWorse("vector ADMM", second, vector, unit)
	noWorse("node ADMM", radius, node, unit.WithLoops(g))
	noWorse("joint ADMM", rated.condition, tied, unit)
}

func TestEveryDesignOnRandomGraphs(t *testing.T) {
	random := rapid.Custom(func(t *rapid.T) *graph.Graph {
		n := rapid.IntRange(1, 14).Draw(t, "nodes")
		ids, edges := []string{"0"}, []graph.Edge(nil)
		for i := 1; i < n; i++ {
			ids = append(ids, strconv.Itoa(i))
			edges = append(edges, graph.Edge{From: rapid.IntRange(0, i-1).Draw(t, "parent"), To: i})
		}
		for range rapid.IntRange(0, 3*n).Draw(t, "chords") {
			edges = append(edges, graph.Edge{From: rapid.IntRange(0, n-1).Draw(t, "from"), To: rapid.IntRange(0, n-1).Draw(t, "to")})
		}
		g, err := graph.New(ids, edges)
		if err != nil {
			t.Fatal(err)
		}
		return g
	})
	for seed := range 50 {
		t.Run(strconv.Itoa(seed), func(t *testing.T) { checkDesigns(t, random.Example(seed)) })
	}
}

func TestEveryDesignOnSmallFamilies(t *testing.T) {
	for kind, sizes := range map[string][]int{
		"path": {1, 2, 3, 20}, "ring": {3, 4, 16}, "star": {3, 20}, "complete": {4, 12}, "bipartite": {7}, "wheel": {8}, "dumbbell": {10},
	} {
		for _, n := range sizes {
			t.Run(fmt.Sprint(kind, n), func(t *testing.T) { checkDesigns(t, generate(t, kind, n)) })
		}
	}
}

// Equal weights are the best for fixed masses, and a saddle point of the joint design.
func TestJointLeavesTheSymmetryOfARing(t *testing.T) {
	g := generate(t, "ring", 16)
	a := randomValues(g)
	if joint, unit := a.chebyshev(optimise(t, g, Joint)), a.chebyshev(mustRate(t, g, Unit(g))); 5*joint > 4*unit {
		t.Errorf("%d rounds, against %d with unit weights", joint, unit)
	}
}

func TestTheSpectrumOfALargeDesignFollowsItsWeights(t *testing.T) {
	g := generate(t, "path", 330)
	d := optimise(t, g, Joint).Design
	for range 2 {
		got, want := mustRate(t, g, d), mustRate(t, g, Design{Edge: d.Edge, Mass: d.Mass})
		wantNear(t, "low", got.low/want.low, 1, 1e-8)
		wantNear(t, "high", got.high/want.high, 1, 1e-8)
		d.Edge[100] *= 3
	}
}

func TestJointGradientMatchesDifferences(t *testing.T) {
	g := generate(t, "scale-free", 9)
	for _, tied := range []bool{false, true} {
		c := coordinates{g: g, tied: tied}
		f := c.objective(newMoments(g), 3)
		x, _ := c.encode(Metropolis(g, nil).WithDegreeMass(g))
		got := make([]float64, len(x))
		want := fd.Gradient(nil, func(x []float64) float64 { return f(got, x) }, x, &fd.Settings{Formula: fd.Central})
		if f(got, x); !floats.EqualApprox(got, want, 1e-6) {
			t.Errorf("tied %v: got %v, want %v", tied, got, want)
		}
	}
}

func TestDesignsDoNotDependOnCores(t *testing.T) {
	g := generate(t, "small-world", 170)
	design := func(cores int) rated {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
		return optimise(t, g, Condition)
	}
	if !reflect.DeepEqual(design(1), design(4)) {
		t.Error("one core and four differ")
	}
}

func TestProgressRisesAndCancellingStops(t *testing.T) {
	g := generate(t, "scale-free", 12)
	for goal := Condition; goal <= JointADMM; goal++ {
		var heard []float64
		if _, err := Optimise(t.Context(), g, goal, Options{Progress: func(done float64) { heard = append(heard, done) }}); err != nil {
			t.Fatal(err)
		}
		if len(heard) < 3 || !slices.IsSorted(heard) || heard[0] < 0 || heard[len(heard)-1] != 1 {
			t.Errorf("goal %d: progress %v", goal, heard)
		}
		ctx, cancel := context.WithCancel(t.Context())
		if _, err := Optimise(ctx, g, goal, Options{Progress: func(float64) { cancel() }}); !errors.Is(err, context.Canceled) {
			t.Errorf("goal %d: got %v", goal, err)
		}
		cancel()
	}
}

func TestRefusals(t *testing.T) {
	if _, err := Optimise(t.Context(), generate(t, "grid", 10_000), Condition, Options{}); !errors.Is(err, ErrTooLarge) {
		t.Errorf("a large grid: got %v", err)
	}
	g := generate(t, "path", 3)
	if _, err := Optimise(t.Context(), g.WithoutEdges([]int{0}), Joint, Options{}); err == nil {
		t.Error("accepted a disconnected graph")
	}
	if _, err := Optimise(t.Context(), g, Condition, Options{Mass: []float64{1, -1, 1}}); err == nil {
		t.Error("accepted a negative mass")
	}
	for _, odd := range []*mat.SymDense{mat.NewSymDense(4, nil), mat.NewSymDense(1, []float64{1})} {
		if _, err := LocalMatrices(g, append(threeAgents()[:2], odd)); err == nil {
			t.Errorf("accepted the Hessian %v", mat.Formatted(odd))
		}
	}
}
