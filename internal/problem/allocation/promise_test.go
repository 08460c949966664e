package allocation_test

import (
	"math"
	"slices"
	"testing"

	. "github.com/starling-consensus/starling/internal/testkit/resourcetest" //nolint:revive // the tests' vocabulary
)

// The problems here are built around their optimum: each cost's linear term is
// whatever makes the planted share the best response to the planted price.

func allocation(t *testing.T, r Random, agents Map, want Optimum) string {
	total := make([]float64, len(want["1"]))
	for i := range len(want) {
		for k, v := range want[ID(i)] {
			total[k] += v
		}
	}
	return Text(t, Map{"graph": r.Graph(len(want)), "problem": Map{"kind": "allocation", "total": total, "agents": agents}})
}

func keepsPromise(t *testing.T, r Random, text string, want Optimum, overrides ...string) {
	t.Helper()
	tolerance, stop := r.Tolerance()
	result := Run(t, text, append(overrides, stop)...)
	want.Expect(t, result, "converged", tolerance)
	t.Log(result.Algorithm, overrides, "rounds", result.Rounds)
}

var network = []string{"network.mode=sync", "network.mode=sync", "network={mode: async, loss: 0.3}"}

func TestPromiseOnSmoothCosts(t *testing.T) {
	Seeds(t, 30, func(t *testing.T, r Random) {
		agents, want := Map{}, Optimum{}
		decades, scale, price, soft := OneOf(r, 1.0, 3, 6), r.Decades(6), r.Between(-3, 3), r.IntN(2) == 0
		for i := range 4 + r.IntN(25) {
			x := []float64{scale * r.Between(-1, 1)}
			cost := r.Planted([][]float64{{r.Decades(decades) / scale}}, x, []float64{price}, false)
			if soft {
				slope, shift := r.Between(-2, 2)/math.Sqrt(scale), scale*r.Between(-1, 1)
				cost["softplus"] = Map{"slope": slope, "shift": shift}
				cost["linear"].([]float64)[0] -= slope / (1 + math.Exp(-slope*(x[0]-shift)))
			}
			agents[ID(i)], want[ID(i)] = cost, x
		}
		method := "auto"
		if decades == 1 {
			method = OneOf(r, "heavy-ball", "nesterov", "admm-edge")
		}
		keepsPromise(t, r, allocation(t, r, agents, want), want, "algorithm.name="+method)
	})
}

func TestPromiseWithBoundsAndLinearCosts(t *testing.T) {
	Seeds(t, 40, func(t *testing.T, r Random) {
		agents, want := Map{}, Optimum{}
		decades, price, linear := OneOf(r, 1.0, 6), r.Decades(4), OneOf(r, 0, 0.5, 1)
		for i := range 4 + r.IntN(25) {
			x := r.Between(0, 2)
			cost := r.Planted([][]float64{{r.Decades(decades)}}, []float64{x}, []float64{price}, true)
			switch margin := price * math.Pow(10, -r.Between(0, decades)); {
			case r.Float64() >= linear:
			case i == 0: // the one linear cost that sets the price
				cost = Map{"linear": price, "lower": x - 1, "upper": x + 1}
			case r.IntN(2) == 0:
				cost = Map{"linear": price + margin, "lower": x}
			default:
				cost = Map{"linear": price - margin, "lower": x - 1, "upper": x}
			}
			agents[ID(i)], want[ID(i)] = cost, []float64{x}
		}
		method := "auto"
		if decades == 1 {
			method = OneOf(r, "auto", "admm-edge")
		}
		keepsPromise(t, r, allocation(t, r, agents, want), want, "algorithm.name="+method, OneOf(r, network...))
	})
}

func TestPromiseOnVectors(t *testing.T) {
	Seeds(t, 20, func(t *testing.T, r Random) {
		agents, want := Map{}, Optimum{}
		d, decades, bounds := 2+r.IntN(3), OneOf(r, 1.0, 3), r.IntN(2) == 0
		price := r.Vector(d)
		for i := range 4 + r.IntN(8) {
			x := r.Vector(d)
			agents[ID(i)], want[ID(i)] = r.Planted(r.Hessian(d, d, decades), x, slices.Clone(price), bounds), x
		}
		keepsPromise(t, r, allocation(t, r, agents, want), want, OneOf(r, network...))
	})
}
