package averaging_test

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/format/input"
)

var (
	methods = []string{
		"auto", "admm-edge", "admm-node", "heavy-ball", "dual-ascent", "chebyshev",
		"gradient", "nesterov", "shift-register", "consensus", "push-sum", "tree",
	}
	designs = []string{"auto", "unit", "max-degree", "metropolis", "best-constant", "local", "fdla", "optimal", "joint", "given"}
)

func near(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-6) {
		t.Errorf("%s is %.7f, not %.6f", what, got, want)
	}
}

func checkADMM(t *testing.T, what string, p *coordinator.Plan, penalty, relaxation, factor float64) {
	t.Helper()
	near(t, what+": the penalty", *p.Parameters.Penalty, penalty)
	near(t, what+": the relaxation", *p.Parameters.Relaxation, relaxation)
	near(t, what+": the factor", float64(p.PredictedFactor), factor)
}

func write(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return quoted(path)
}

// The figures come from an independent computation with dense matrices.
func TestTuningWithUnitWeights(t *testing.T) {
	for _, c := range []struct {
		graph, admmCase                                        string
		second, lowest, penalty, relaxation, factor, heavyBall float64
	}{
		{"path, nodes: 3", "III", 0, -1, 1, 1.333333, 0.333333, 0.267949},
		{"path, nodes: 4", "II", 0.5, -1, 1.154701, 1.464102, 0.464102, 0.414214},
		{"ring, nodes: 5", "II", 0.309017, -0.809017, 1.051462, 1.515446, 0.362288, 0.236068},
		{"ring, nodes: 16", "II", 0.923880, -1, 2.613126, 1.715397, 0.715397, 0.673514},
		{"star, nodes: 10", "III", 0, -1, 1, 1.333333, 0.333333, 0.519494},
		{"complete, nodes: 6", "III", -0.2, -0.2, 1, 1.818182, 0.090909, 0},
		{"wheel, nodes: 8", "II", 0.415660, -0.600646, 1.099481, 1.721212, 0.326729, 0.362295},
		{"grid, rows: 4, columns: 4", "II", 0.781736, -1, 1.603567, 1.588235, 0.588235, 0.546918},
		{"dumbbell, nodes: 10", "I", 0.927399, -0.377399, 2.673278, 2, 0.674928, 0.651490},
	} {
		graph := "{kind: " + c.graph + "}"
		p := makePlan(t, parse(t, graph, randomValues, using("admm-edge", "unit")...))
		checkADMM(t, graph, p, c.penalty, c.relaxation, c.factor)
		near(t, graph+": λₙ₋₁", *p.Spectrum.SecondHighest, c.second)
		near(t, graph+": λ₁", *p.Spectrum.Lowest, c.lowest)
		if want := int(math.Ceil(math.Log(1e-8) / math.Log(c.factor))); p.Spectrum.Case != c.admmCase || *p.PredictedRounds != want {
			t.Errorf("%s: case %s and %d rounds, not %s and %d", graph, p.Spectrum.Case, *p.PredictedRounds, c.admmCase, want)
		}
		p = makePlan(t, parse(t, graph, randomValues, using("heavy-ball", "unit")...))
		near(t, graph+": heavy-ball's factor", float64(p.PredictedFactor), c.heavyBall)
	}
	node := using("admm-node", "unit")
	checkADMM(t, "ring", makePlan(t, parse(t, "{kind: ring, nodes: 16}", randomValues, node...)), 1.674745, 1.614789, 0.598128)
	checkADMM(t, "grid", makePlan(t, parse(t, "{kind: grid, nodes: 49}", randomValues, node...)), 1.727040, 1.611276, 0.610343)
	t.Run("karate34", func(t *testing.T) {
		checkADMM(t, "karate34", makePlan(t, loadCase(t, "karate34", node...)), 1.257297, 1.502493, 0.502386)
	})
}

func TestEveryPairWorksOrIsRefused(t *testing.T) {
	graphs := []string{
		"{kind: path, nodes: 1}", "{kind: path, nodes: 2}", "{kind: star, nodes: 6}", "{kind: ring, nodes: 6}",
		"{kind: complete, nodes: 5}", "{kind: dumbbell, nodes: 8}",
		"{file: " + write(t, "weighted.csv", "source,target,weight\n1,2,0.3\n2,3,0.5\n3,1,0.1\n3,4,0.2\n") + "}",
	}
	for k, graph := range graphs {
		for _, method := range methods {
			for _, design := range designs {
				if design == "given" && k != len(graphs)-1 {
					continue
				}
				mayRefuse := (method == "push-sum" || method == "tree") && !slices.Contains([]string{"auto", "unit", "local"}, design) ||
					method == "tree" && design == "local" ||
					method == "consensus" && (design == "unit" || design == "local") ||
					strings.HasPrefix(method, "admm") && design == "fdla"
				s := parse(t, graph, "{kind: average, random: {low: -5, high: 30, dimension: 2}}", using(method, design)...)
				_, err := coordinator.MakePlan(t.Context(), s, coordinator.Options{})
				if _, refused := errors.AsType[*input.Error](err); err == nil {
					converge(t, s, exactMean(s))
				} else if !refused || !mayRefuse || !strings.Contains(err.Error(), "use ") {
					t.Errorf("%s with %s weights on %s: %v", method, design, graph, err)
				}
			}
		}
	}
}

func TestAutoTakesTheFewestPredictedRounds(t *testing.T) {
	for _, graph := range []string{"{kind: scale-free, nodes: 20}", "{kind: ring, nodes: 9}", "{kind: wheel, nodes: 9}"} {
		auto := makePlan(t, parse(t, graph, randomValues))
		if first := auto.Candidates[0]; first.Method != auto.Algorithm || first.Rounds != *auto.PredictedRounds {
			t.Errorf("%s: the first candidate is %+v", graph, first)
		}
		for _, method := range methods[1:5] {
			for _, design := range []string{"unit", "local", "optimal", "joint"} {
				if p := makePlan(t, parse(t, graph, randomValues, using(method, design)...)); *p.PredictedRounds < *auto.PredictedRounds {
					t.Errorf("%s: %s with %s weights predicts %d rounds, auto %d", graph, method, design, *p.PredictedRounds, *auto.PredictedRounds)
				}
			}
		}
	}
}

func TestAutoWeighsEveryFormOfTheWeightsAskedFor(t *testing.T) {
	p := makePlan(t, parse(t, "{kind: dumbbell, nodes: 40}", randomValues, "algorithm.weights=optimal"))
	if !strings.HasPrefix(p.Algorithm, "admm") {
		t.Errorf("ADMM's masses bridge a dumbbell best, but auto takes %s of %+v", p.Algorithm, p.Candidates)
	}
}

func TestFixedParameters(t *testing.T) {
	const ring = "{kind: ring, nodes: 8}"
	plain := makePlan(t, parse(t, ring, randomValues, using("heavy-ball", "unit", "algorithm.momentum=0")...))
	near(t, "the step without momentum", *plain.Parameters.Step, 2/(6-math.Sqrt2))

	s := parse(t, ring, randomValues, "algorithm.penalty=3")
	if r := converge(t, s, exactMean(s)); !strings.HasPrefix(r.Algorithm, "admm") || *r.Parameters.Penalty != 3 {
		t.Errorf("a fixed penalty gives %s with %+v", r.Algorithm, r.Parameters)
	}
	for _, overrides := range [][]string{
		using("heavy-ball", "unit", "algorithm.step=2"), using("heavy-ball", "auto", "algorithm.momentum=1.2"),
		using("gradient", "unit", "algorithm.step=0.5005"), using("chebyshev", "unit", "algorithm.step=1e300"),
		using("admm-edge", "unit", "algorithm.relaxation=3"), using("dual-ascent", "auto", "algorithm.step=50"),
		using("chebyshev", "unit", "algorithm.step=3", "algorithm.momentum=0.5"),
	} {
		if r := simulate(t, parse(t, ring, randomValues, overrides...), coordinator.Options{}); r.Status != "diverged" {
			t.Errorf("%v ends as %s after %d rounds", overrides, r.Status, r.Rounds)
		}
	}
}

func TestRefusals(t *testing.T) {
	const ring = "{kind: ring, nodes: 3}"
	negative := "{file: " + write(t, "negative.csv", "source,target,weight\n1,2,1\n2,3,1\n3,1,-0.1\n") + "}"
	cut := "{file: " + write(t, "cut.csv", "source,target,weight\n1,2,1\n2,3,1\n3,1,-0.5\n") + "}"
	stream := "{kind: average, rounds_per_sample: 2, stream: " + write(t, "stream.csv", "1,2,3\n1,2,3\n2,3,4\n") + "}"
	for _, c := range []struct {
		graph, problem string
		overrides      []string
		want           string
	}{
		{ring, randomValues, using("heavy-ball", "auto", "network.mode=async"), "use admm-edge, push-sum or tree"},
		{ring, stream, using("push-sum", "auto"), "use admm-edge"},
		{ring, randomValues, using("heavy-ball", "auto", "algorithm.penalty=1"), "step and momentum"},
		{ring, randomValues, []string{"algorithm.step=1", "algorithm.penalty=1"}, "no method has all"},
		{ring, randomValues, using("auto", "joint", "algorithm.tuning=distributed"), "use unit, max-degree, metropolis, local or given"},
		{negative, randomValues, using("admm-edge", "given"), "must not be negative"},
		{cut, randomValues, using("heavy-ball", "given"), "connected"},
		{"{kind: grid, nodes: 40000}", randomValues, using("heavy-ball", "optimal"), "too large"},
	} {
		_, err := coordinator.MakePlan(t.Context(), parse(t, c.graph, c.problem, c.overrides...), coordinator.Options{})
		if _, refused := errors.AsType[*input.Error](err); !refused || !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%v: got %v, want a refusal that says %q", c.overrides, err, c.want)
		}
	}
}
