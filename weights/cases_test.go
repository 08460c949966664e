package weights

import (
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/testkit"
)

func readCase(t testing.TB, name string) averaging {
	t.Helper()
	g := read(t, "cases/averaging/"+name+".edges")
	text, err := os.ReadFile(testkit.Shared(t, "cases/averaging/"+name+".values.csv"))
	if err != nil {
		t.Fatal(err)
	}
	values := make([]float64, g.Len())
	for _, line := range strings.Fields(string(text))[1:] {
		id, value, _ := strings.Cut(line, ",")
		i, known := g.Index(id)
		if values[i], err = strconv.ParseFloat(value, 64); err != nil || !known {
			t.Fatalf("%s: bad line %q", name, line)
		}
	}
	return averaging{g, values, 1e-8}
}

// The figures come from an independent implementation, and κ also from CSDP.
var cases = []struct {
	name      string
	condition float64
	// Rounds to 1e-8.
	metropolis, fdla, heavyBall, unitADMM, optimalADMM, joint, jointADMM int
}{
	{"intel54", 38.573149, 502, 324, 67, 78, 41, 25, 27},
	{"karate34", 25.521198, 514, 211, 49, 39, 23, 12, 17},
	{"geant40", 39.389168, 712, 328, 66, 59, 31, 18, 29},
	{"dumbbell100", 197.994949, 17561, 1316, 134, 425, 23, 7, 21},
	{"uscarrier158", 841.977952, 10262, 6945, 305, 242, 123, 79, 92},
	{"grenoble250", 53.263142, 852, 442, 77, 103, 47, 27, 32},
	{"grid100", 68.775016, 687, 505, 77, 84, 84, 36, 51},
	{"er50", 12.024931, 164, 99, 35, 33, 23, 19, 29},
}

func TestRoundsOnRealNetworks(t *testing.T) {
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			a := readCase(t, c.name)
			if testing.Short() && a.g.Len() >= 100 {
				t.Skip("slow")
			}
			t.Parallel()
			check := func(name string, got, want int) {
				t.Logf("%s: %d rounds against %d", name, got, want)
				if got > want+max(2, want/10) {
					t.Errorf("%s takes too many rounds", name)
				}
			}
			optimal, joint := optimise(t, a.g, Condition), optimise(t, a.g, Joint)
			wantNear(t, "κ", optimal.condition(), c.condition, 1e-5)
			check("Metropolis", a.consensus(Metropolis(a.g, nil)), c.metropolis)
			check("FDLA", a.consensus(optimal.Design), c.fdla)
			check("heavy-ball", a.heavyBall(optimal), c.heavyBall)
			check("unit ADMM", a.edgeADMM(mustRate(t, a.g, Unit(a.g).WithDegreeMass(a.g))), c.unitADMM)
			check("optimal ADMM", a.edgeADMM(optimise(t, a.g, EdgeADMM)), c.optimalADMM)
			check("joint ADMM", a.edgeADMM(optimise(t, a.g, JointADMM)), c.jointADMM)
			check("joint", a.chebyshev(joint), c.joint)
			a.tolerance = 1e-11
			check("joint to 1e-11", a.chebyshev(joint), c.joint*3/2)
		})
	}
}

func randomValues(g *graph.Graph) averaging {
	source, values := rand.New(rand.NewPCG(1, 1)), make([]float64, g.Len())
	for i := range values {
		values[i] = 15 + 10*source.Float64()
	}
	return averaging{g, values, 1e-8}
}

func wantLargeDesign(t *testing.T, g *graph.Graph, depthRounds, jointRounds int) {
	t.Helper()
	a, joint := randomValues(g), optimise(t, g, Joint)
	depth, refined := a.chebyshev(mustRate(t, g, Depth(g))), a.chebyshev(joint)
	a.tolerance = 1e-11
	accurate := a.chebyshev(joint)
	t.Logf("depth %d rounds, joint %d, joint to 1e-11 %d", depth, refined, accurate)
	if depth > depthRounds || refined > jointRounds || accurate > jointRounds*3/2 {
		t.Errorf("want at most %d and %d rounds", depthRounds, jointRounds)
	}
}

func TestPowerGrid(t *testing.T) {
	wantLargeDesign(t, read(t, "data/graphs/out.opsahl-powergrid"), 420, 150)
}

func TestLargeGrid(t *testing.T) { wantLargeDesign(t, generate(t, "grid", 10_000), 570, 430) }
