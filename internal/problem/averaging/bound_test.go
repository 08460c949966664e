package averaging_test

import (
	"flag"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/coordinator"
)

var draws = flag.Int("draws", 150, "problems of each kind that TestTheErrorBoundHolds draws")

// ugly draws numbers as real data has them.
type ugly struct{ *rand.Rand }

// decades returns a power of ten from 10^low to 10^high.
func (u ugly) decades(low, high float64) float64 { return math.Pow(10, low+(high-low)*u.Float64()) }

func (u ugly) sometimes(value float64) float64 { return float64(u.IntN(2)) * value }

// rows returns a table whose columns have offsets, scales over twelve decades,
// and perhaps one that repeats another to 4 to 12 digits.
func (u ugly) rows(count, width int, offsets bool) [][]float64 {
	rows := make([][]float64, count)
	for j := range width {
		scale, offset, repeats := u.decades(-6, 6), 0.0, j > 0 && u.IntN(4) == 0
		if offsets {
			offset = u.sometimes(min(scale*u.decades(0, 8), 1e12))
		}
		digits := 3 + u.IntN(9)
		for i := range rows {
			v := offset + scale*u.NormFloat64()
			if repeats {
				v, _ = strconv.ParseFloat(strconv.FormatFloat(rows[i][j-1], 'e', digits, 64), 64)
			}
			rows[i] = append(rows[i], v)
		}
	}
	return rows
}

func (u ugly) average(_ *testing.T, n int) (string, []*big.Rat) {
	values := u.rows(n, 1+u.IntN(2)*u.IntN(10), true)
	optimum := make([]*big.Rat, len(values[0]))
	for j := range optimum {
		large := u.sometimes(u.decades(0, 12))
		values[0][j] += large
		values[n-1][j] -= large
		optimum[j] = new(big.Rat)
		for _, v := range values {
			optimum[j].Add(optimum[j], rat(v[j]))
		}
		optimum[j].Quo(optimum[j], rat(float64(n)))
	}
	return average(values), optimum
}

func (u ugly) quadratic(_ *testing.T, n int) (string, []*big.Rat) {
	d := 1 + u.IntN(4)
	rows, large := u.rows(n*(d+1), d, u.IntN(3) == 0), u.sometimes(u.decades(0, 12))
	system := make([][]big.Rat, d)
	for j := range system {
		system[j] = make([]big.Rat, d+1)
	}
	var agents []string
	for i := range n {
		hessian, linear := make([][]float64, d), make([]float64, d)
		for j := range d {
			hessian[j] = make([]float64, d)
			for _, row := range rows[i*(d+1):][:d+1] {
				for k := range d {
					hessian[j][k] += float64(row[j] * row[k])
				}
			}
			linear[j] = rows[i][j]*u.NormFloat64() + large*math.Cos(math.Pi*float64(i))
			for k, v := range append(hessian[j][:d:d], -linear[j]) {
				system[j][k].Add(&system[j][k], rat(v))
			}
		}
		agents = append(agents, fmt.Sprintf("%d: {hessian: %s, linear: %s}", i+1, quoted(hessian), quoted(linear)))
	}
	return "{kind: quadratic, agents: {" + strings.Join(agents, ", ") + "}}", solveExactly(system)
}

func (u ugly) leastSquares(t *testing.T, _ int) (string, []*big.Rat) {
	rows, l2 := u.rows(8+u.IntN(60), 2+u.IntN(4), true), u.sometimes(u.decades(-6, 3))
	return regression(t, rows, l2), solveExactly(normalEquations(rows, l2))
}

// exactError returns the worst agent's distance from an optimum, and the optimum's size.
func exactError(r *coordinator.Result, optimum []*big.Rat) (worst, size float64) {
	for _, x := range r.Solution {
		for j, want := range optimum {
			gap, _ := new(big.Rat).Sub(rat(float64(x[j])), want).Float64()
			entry, _ := want.Float64()
			worst, size = max(worst, math.Abs(gap)), max(size, math.Abs(entry))
		}
	}
	return worst, size
}

func TestTheErrorBoundHolds(t *testing.T) {
	choices := [][]string{
		nil, nil, nil, async, using("tree", "auto"), using("admm-edge", "unit"), using("heavy-ball", "metropolis", "algorithm.momentum=0.3"),
		using("push-sum", "auto", async...), using("admm-node", "auto"), {"algorithm.tuning=distributed"},
		{"stop.max_rounds=7"}, {"stop.tolerance=1e-14"}, {"stop={tolerance: 0, max_rounds: 60}"},
	}
	for kind, draw := range map[string]func(ugly, *testing.T, int) (string, []*big.Rat){
		"average": ugly.average, "quadratic": ugly.quadratic, "least-squares": ugly.leastSquares,
	} {
		counts := map[string]int{}
		for seed := range *draws {
			u := ugly{rand.New(rand.NewPCG(15, uint64(seed)))}
			n := 3 + u.IntN(6)
			problem, optimum := draw(u, t, n)
			graph, choice := fmt.Sprintf("{kind: %s, nodes: %d}", []string{"ring", "path", "star"}[u.IntN(3)], n), choices[u.IntN(len(choices))]
			s := parse(t, graph, problem, choice...)
			r := simulate(t, s, coordinator.Options{})
			bound, outcome := float64(r.ErrorBound), r.Status
			if r.LimitedByRounding {
				outcome += " within rounding"
			}
			if math.IsNaN(bound) {
				outcome += " with no bound"
			}
			counts[outcome]++
			if optimum == nil { // it has no optimum, or many
				continue
			}
			off, size := exactError(r, optimum)
			allowed := s.Stop.Tolerance*size + s.Stop.AbsoluteTolerance
			early := slices.Contains([]string{"converged", "stalled", "completed"}, r.Status) || r.Rounds == 7
			if off > bound || outcome == "converged" && !(bound <= allowed) || !early || kind == "average" && r.Status == "stalled" && len(r.RootHelp) > 0 {
				t.Errorf("%s %d, %v: %s (%s) after %d rounds, off by %g with the bound %g, where %g is allowed",
					kind, seed, choice, outcome, r.Error, r.Rounds, off, bound, allowed)
			}
		}
		t.Log(kind, counts)
	}
}
