package weights

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/starling-consensus/starling/graph"
)

// On a graph whose edges are all alike, no weights beat equal ones.
func TestProposition43OnSymmetricGraphs(t *testing.T) {
	for kind, want := range map[string]float64{"ring": 4 / (2 - math.Sqrt(3)), "star": 12, "complete": 1, "bipartite": 2} {
		g := generate(t, kind, 12)
		wantNear(t, kind, optimise(t, g, Condition).condition(), want, 1e-9)
	}
}

// A wheel's rim and spokes have weights r and 1, and with θ = 2 − 2cos(2π/9)
// and Θ = 2 − 2cos(8π/9) the best r makes the top of the rim's modes, 1 + rΘ,
// meet the hub's, 10.
func TestProposition43OnAWheel(t *testing.T) {
	r := 9 / (2 - 2*math.Cos(8*math.Pi/9))
	got := optimise(t, generate(t, "wheel", 10), Condition)
	wantNear(t, "κ", got.condition(), 10/(1+r*(2-2*math.Cos(2*math.Pi/9))), 1e-6)
}

// On a complete graph, wᵢⱼ = MᵢMⱼ makes every non-zero eigenvalue the same.
func TestProposition43WithAKnownHessian(t *testing.T) {
	g := generate(t, "complete", 5)
	d, err := Optimise(t.Context(), g, Condition, Options{Mass: []float64{1, 0.01, 3, 40, 0.5}})
	if err != nil {
		t.Fatal(err)
	}
	wantNear(t, "κ", mustRate(t, g, d).condition(), 1, 1e-6)
}

func TestAppendix4B(t *testing.T) {
	g, curvature := generate(t, "path", 3), []float64{1, 2, 8}
	constant, err := BestConstant(g, nil)
	if err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string][2][]float64{
		"max-degree":                 {MaxDegree(g, nil).Edge, {0.5, 0.5}},
		"max-degree with curvatures": {MaxDegree(g, curvature).Edge, {0.125, 0.125}},
		"max-degree on an even ring": {MaxDegree(generate(t, "ring", 4), nil).Edge, filled(4, 1.0/3)},
		"Metropolis with curvatures": {Metropolis(g, curvature).Edge, {1.0 / 6, 1.0 / 16}},
		"best constant":              {constant.Edge, {0.5, 0.5}},
	} {
		if !floats.EqualApprox(c[0], c[1], 1e-12) {
			t.Errorf("%s: got %v, want %v", name, c[0], c[1])
		}
	}
}

// Xiao and Boyd, "Fast linear iterations for distributed averaging", 2004.
func TestPublishedFDLAFactors(t *testing.T) {
	for name, want := range map[string][2]float64{"small8": {0.643331, 0.7119}, "cutgrid64": {0.988292, 0.9921}} {
		g := read(t, "data/fdla/"+name+".edges")
		constant, err := BestConstant(g, nil)
		if err != nil {
			t.Fatal(err)
		}
		factor := func(r rated) float64 { return max(1-r.low, r.high-1) }
		wantNear(t, name+" fdla", factor(optimise(t, g, Condition)), want[0], 1e-6)
		wantNear(t, name+" best constant", factor(mustRate(t, g, constant)), want[1], 1e-4)
	}
}

func threeAgents() []*mat.SymDense {
	return []*mat.SymDense{
		mat.NewSymDense(4, []float64{
			0.4236, -0.0235, -0.0411, 0.0023, -0.0235, 0.0113, 0.0023, -0.0001,
			-0.0411, 0.0023, 0.4713, -0.0262, 0.0023, -0.0001, -0.0262, 0.0115,
		}),
		mat.NewSymDense(4, []float64{
			0.8417, -0.1325, -0.0827, 0.0132, -0.1325, 0.0311, 0.0132, -0.0021,
			-0.0827, 0.0132, 0.9376, -0.1477, 0.0132, -0.0021, -0.1477, 0.0335,
		}),
		mat.NewSymDense(4, []float64{
			0.0122, 0.0308, -0.0002, -0.0031, 0.0308, 0.4343, -0.0031, -0.0422,
			-0.0002, -0.0031, 0.0125, 0.0344, -0.0031, -0.0422, 0.0344, 0.4833,
		}),
	}
}

func wantTuning(t *testing.T, g *graph.Graph, w Matrices, penalty, relaxation float64) {
	t.Helper()
	low, high, err := w.Spectrum(g)
	if err != nil {
		t.Fatal(err)
	}
	gotPenalty, gotRelaxation := theorem64(1-low, 1-high)
	wantNear(t, "penalty", gotPenalty, penalty, 1e-6)
	wantNear(t, "relaxation", gotRelaxation, relaxation, 1e-6)
}

func TestProposition63OnTheThreeAgentsOfSection651(t *testing.T) {
	g := generate(t, "path", 3)
	w, err := LocalMatrices(g, threeAgents())
	if err != nil {
		t.Fatal(err)
	}
	wantTuning(t, g, w, 1.439688, 1.553113)
}

func TestAlgorithm61OnTheThreeAgentsOfSection651(t *testing.T) {
	g, hessians := generate(t, "path", 3), threeAgents()
	w, err := matricesOf(optimise(t, g, VectorADMM).Design, g, hessians)
	if err != nil {
		t.Fatal(err)
	}
	wantTuning(t, g, w, 1, 4.0/3)
	held, sum := mat.NewSymDense(4, nil), mat.NewSymDense(4, nil)
	for _, q := range slices.Concat(w[0][:], w[1][:]) {
		held.AddSym(held, q)
	}
	for _, q := range hessians {
		sum.AddSym(sum, q)
	}
	if !mat.EqualApprox(held, sum, 1e-12) {
		t.Error("the weights do not add up to the Hessians, as Lemma 6.5 needs")
	}
}

func TestProposition63ForScalars(t *testing.T) {
	g, curvature := generate(t, "wheel", 5), []float64{3, 1, 4, 1, 5}
	d := Local(g, curvature)
	if got := d.WithDegreeMass(g).Mass; !floats.EqualApprox(got, curvature, 1e-14) {
		t.Errorf("the nodes hold %v, want their curvatures", got)
	}
	var hessians []*mat.SymDense
	for _, q := range curvature {
		hessians = append(hessians, mat.NewSymDense(1, []float64{q}))
	}
	w, err := LocalMatrices(g, hessians)
	if err != nil {
		t.Fatal(err)
	}
	r := mustRate(t, g, d)
	penalty, relaxation := theorem64(1-r.low, 1-r.high)
	wantTuning(t, g, w, penalty, relaxation)
}

// A path of four is bipartite. With weights (a, 1, a), λₙ₋₁ = a/(1 + a), and the
// vector (1, −1, −1, 1) ⊥ 1 has the quotient (1 − 2a)/(1 + 2a). They meet at √5 − 2.
func TestLemma68OnABipartiteGraph(t *testing.T) {
	r := optimise(t, generate(t, "path", 4), EdgeADMM)
	wantNear(t, "λₙ₋₁", 1-r.low, math.Sqrt(5)-2, 5e-4)
	wantNear(t, "λ₁", 1-r.high, -1, 1e-12)
}

// With equal weights and loops, a ring's eigenvalues are 1 − ν/D for ν from
// 2 − √3 to 4, and the best D centres them on 0.
func TestEquation624ForNodeVariablesOnARing(t *testing.T) {
	r := optimise(t, generate(t, "ring", 12), NodeADMM)
	low := 2 - math.Sqrt(3)
	wantNear(t, "radius", max(1-r.low, r.high-1), (4-low)/(4+low), 1e-4)
}

// Theorem 6.5 lets an edge's ends differ, so it can only gain on Lemma 6.8.
func TestTheorem65GainsOnSymmetricWeights(t *testing.T) {
	g := generate(t, "scale-free", 30)
	if free, symmetric := optimise(t, g, VectorADMM).low, optimise(t, g, EdgeADMM).low; free <= symmetric {
		t.Errorf("gap %g with free ends, %g with equal ones", free, symmetric)
	}
}

func TestTheorem64WithUnitLoops(t *testing.T) {
	g := generate(t, "ring", 16)
	r := mustRate(t, g, Unit(g).WithLoops(g))
	penalty, _ := theorem64(2*(1-r.low)*(1-r.low)-1, -1)
	wantNear(t, "penalty", penalty, 1.674745, 1e-6)
}

// matricesOf turns a design for edge ADMM into matrix weights, each a multiple of
// the sum of the Hessians. All of them together add up to that sum, which lets
// every agent swap its Hessian for the sum of the weights that it holds (Lemma
// 6.5, Algorithm 6.1). The eigenvalues are those of d.WithDegreeMass.
func matricesOf(d Design, g *graph.Graph, hessians []*mat.SymDense) (Matrices, error) {
	order, err := commonOrder(g, hessians)
	if err != nil {
		return nil, err
	}
	sum := mat.NewSymDense(order, nil)
	for _, q := range hessians {
		sum.AddSym(sum, q)
	}
	d.Self = nil
	total := floats.Sum(d.WithDegreeMass(g).Mass)
	return byEnd(g, func(node, edge int) (float64, *mat.SymDense) { return d.Held(g, node, edge) / total, sum }), nil
}
