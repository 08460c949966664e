package coordinator_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/scenarios"
)

var ownCostSeeds = flag.Uint64("own-cost-seeds", 48, "how many allocation and coupled problems with a program's own costs to draw")

// separable is Σⱼ φ(xⱼ/unit − centreⱼ)·weightⱼ. For a plant φ is t²/2 and xⱼ/unit lies
// in [−1, 1]; otherwise φ is cosh.
type separable struct {
	weights, centres []float64
	unit             float64
	plant            bool
}

func (s separable) Dimension() int { return len(s.weights) }

func (s separable) Value(x []float64) (sum float64) {
	for j, w := range s.weights {
		if t := x[j]/s.unit - s.centres[j]; s.plant {
			sum += w * t * t / 2
		} else {
			sum += w * math.Cosh(t)
		}
	}
	return sum
}

func (s separable) Gradient(dst, x []float64) {
	for j, w := range s.weights {
		dst[j] = w * math.Sinh(x[j]/s.unit-s.centres[j]) / s.unit
	}
}

// Prox is a plant's local solver. It tries every set of active bounds of two variables.
func (s separable) Prox(scale float64, metric []float64) (cost.Step, error) {
	d := s.Dimension()
	m := [4]float64{scale, 0, 0, scale}
	for k, v := range metric {
		m[k/d*2+k%d] = scale * v
	}
	return func(x, centre []float64) error {
		var c, q, best [2]float64
		h, least := m, math.Inf(1)
		copy(c[:], centre)
		for j, w := range s.weights {
			h[3*j], q[j] = h[3*j]+w/s.unit/s.unit, w*s.centres[j]/s.unit+m[2*j]*c[0]+m[2*j+1]*c[1]
		}
		clip := func(v float64) float64 { return min(max(v, -s.unit), s.unit) }
		det := h[0]*h[3] - h[1]*h[2]
		free := [2]float64{(h[3]*q[0] - h[1]*q[1]) / det, (h[0]*q[1] - h[2]*q[0]) / det}
		candidates := [][2]float64{{clip(free[0]), clip(free[1])}}
		for _, bound := range []float64{-s.unit, s.unit} {
			candidates = append(candidates, [2]float64{bound, clip((q[1] - h[2]*bound) / h[3])}, [2]float64{clip((q[0] - h[1]*bound) / h[0]), bound})
		}
		for _, p := range candidates { // the optimum is the one that a projected step leaves in place
			miss := math.Abs(p[0]-clip(p[0]-(h[0]*p[0]+h[1]*p[1]-q[0])/h[0])) + math.Abs(p[1]-clip(p[1]-(h[2]*p[0]+h[3]*p[1]-q[1])/h[3]))
			if miss < least {
				best, least = p, miss
			}
		}
		copy(x, best[:])
		return nil
	}, nil
}

// at returns the minimiser of the cost less price·rowᵀx, in closed form.
func (s separable) at(price float64, row []float64) (x []float64) {
	for j, w := range s.weights {
		if slope := price * row[j] * s.unit / w; s.plant {
			x = append(x, s.unit*min(max(s.centres[j]+slope, -1), 1))
		} else {
			x = append(x, s.unit*(s.centres[j]+math.Asinh(slope)))
		}
	}
	return x
}

// One constraint has one price, which bisection finds.
func TestOwnCostsShareAConstraint(t *testing.T) {
	for seed := range *ownCostSeeds {
		r := rand.New(rand.NewPCG(seed, 19))
		n, allocation, limit := 2+r.IntN(6), seed%2 == 0, seed%3 == 0
		unit, worth := math.Pow(10, float64(r.IntN(7)-3)), math.Pow(10, float64(r.IntN(7)-3))
		costs, rows, side := map[string]separable{}, map[string][]float64{}, 0.0
		for i := range n {
			id, c := fmt.Sprint(i+1), separable{unit: unit, plant: seed%8 < 3 || seed%8 < 6 && r.IntN(2) == 0}
			for len(c.weights) == 0 || !allocation && len(c.weights) < 2 && r.IntN(3) > 0 {
				a := 1.0
				if !allocation {
					a = r.NormFloat64()
				}
				c.weights, c.centres, rows[id] = append(c.weights, worth*math.Exp(r.NormFloat64())), append(c.centres, r.NormFloat64()), append(rows[id], a)
				side += a * unit * (1.8*r.Float64() - 0.9)
			}
			costs[id] = c
		}
		low, high := -1e9*worth/unit, 1e9*worth/unit
		key := map[bool]string{true: "total", false: "equals"}[allocation]
		if limit {
			key, high = "at_most", 0
		}
		for range 200 {
			price, level := (low+high)/2, 0.0
			for id, c := range costs {
				for j, x := range c.at(price, rows[id]) {
					level += rows[id][j] * x
				}
			}
			if level < side {
				low = price
			} else {
				high = price
			}
		}
		terms, _ := json.Marshal(rows)
		problem := fmt.Sprintf("kind: coupled, constraints: [{terms: %s, %s: %v}]", terms, key, side)
		if allocation {
			problem = fmt.Sprintf("kind: allocation, %s: %v", key, side)
		}
		network := []string{"{}", "{}", "{}", "{}", "{mode: async, loss: 0.2}"}[seed%5]
		s, err := scenarios.Parse("own.yaml", fmt.Appendf(nil, "graph: {kind: path, nodes: %d}\nproblem: {private: true, %s}\nnetwork: %s", n, problem, network))
		if err != nil {
			t.Fatal(err)
		}
		result, err := coordinator.Simulate(t.Context(), s, coordinator.Options{Cost: func(id string) cost.Cost {
			if costs[id].plant {
				return cost.FromProx(costs[id])
			}
			return cost.FromGradient(costs[id])
		}})
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		worst := 0.0
		for id, c := range costs {
			for j, x := range c.at(low, rows[id]) {
				worst = max(worst, math.Abs(float64(slices.Concat(result.Solution[id], []coordinator.Number{0, 0})[j])-x))
			}
		}
		if t.Logf("seed %d: %d rounds", seed, result.Rounds); result.Status != coordinator.Converged || !(worst <= float64(result.ErrorBound)+1e-14*unit) {
			t.Errorf("seed %d: %s after %d rounds (%s), %g off with the bound %g", seed, result.Status, result.Rounds, result.Error, worst, result.ErrorBound)
		}
	}
}
