package coupled_test

import (
	"slices"
	"testing"

	. "github.com/starling-consensus/starling/internal/testkit/resourcetest" //nolint:revive // the tests' vocabulary
)

// recipe says what a planted problem may have.
type recipe struct {
	bounds, uses bool
	flat         bool // some costs are only semidefinite
	inconsistent bool
}

// planted builds a problem on a ring around its optimum. It draws x and the
// multipliers, and gives each cost the linear term that makes them optimal.
// Constraints run over stretches of the ring, and one is stated twice.
func planted(t *testing.T, r Random, with recipe) (string, Optimum) {
	n, decades := 4+r.IntN(10), OneOf(r, 0.5, 2, 4)
	want, pushes := Optimum{}, make([][]float64, n)
	for i := range n {
		want[ID(i)] = r.Vector(1 + r.IntN(3))
		pushes[i] = make([]float64, len(want[ID(i)]))
	}
	var constraints []Map
	for range 1 + r.IntN(n-2) {
		first, price, equals, scale, terms := r.IntN(n), r.Between(-1, 1), 0.0, r.Decades(decades), Map{}
		for k := range OneOf(r, 1, 2, 2, 3, n-1) {
			i := (first + k) % n
			row := r.Vector(len(pushes[i]))
			for j := range row {
				pushes[i][j] += price * row[j]
				row[j] *= scale
				equals += row[j] * want[ID(i)][j]
			}
			terms[ID(i)] = [][]float64{row}
		}
		constraints = append(constraints, Map{"terms": terms, "equals": equals})
	}
	again := Map{"terms": constraints[0]["terms"], "equals": constraints[0]["equals"]}
	if with.inconsistent {
		again["equals"] = again["equals"].(float64) + r.Decades(2)
	}
	agents := Map{}
	for i := range n {
		x, push := want[ID(i)], pushes[i]
		// A used agent's own cost is definite, so the optimum stays unique.
		uses, rank := with.uses && i%2 == 0 && i+1 < n, len(x)
		if uses {
			tie := r.Vector(len(pushes[i+1]))
			for j, v := range tie {
				pushes[i+1][j] -= v
			}
			x, push = slices.Concat(x, want[ID(i+1)]), slices.Concat(push, tie)
			if !with.flat {
				rank = len(x)
			}
		}
		cost := r.Planted(r.Hessian(len(x), rank, decades), x, push, with.bounds && r.IntN(2) == 0)
		if cost["variables"] = len(want[ID(i)]); uses {
			cost["uses"] = []string{ID(i + 1)}
		}
		agents[ID(i)] = cost
	}
	problem := Map{"kind": "coupled", "agents": agents, "constraints": append(constraints, again)}
	return Text(t, Map{"graph": Map{"kind": "ring", "nodes": n}, "problem": problem}), want
}

func keepsPromise(t *testing.T, r Random, with recipe, overrides ...string) {
	text, want := planted(t, r, with)
	tolerance, stop := r.Tolerance()
	result := Run(t, text, append(overrides, stop)...)
	want.Expect(t, result, "converged", tolerance)
	t.Log(result.Algorithm, overrides, "rounds", result.Rounds)
}

var network = []string{"network.mode=sync", "network.mode=sync", "network={mode: async, loss: 0.3}"}

func TestPromiseOnDefiniteCosts(t *testing.T) {
	Seeds(t, 40, func(t *testing.T, r Random) { keepsPromise(t, r, recipe{uses: r.IntN(2) == 0}) })
}

func TestPromiseOnSemidefiniteCosts(t *testing.T) {
	Seeds(t, 15, func(t *testing.T, r Random) { keepsPromise(t, r, recipe{uses: true, flat: true}, OneOf(r, network...)) })
}

func TestPromiseWithConstraintsOfTheirOwn(t *testing.T) {
	Seeds(t, 15, func(t *testing.T, r Random) {
		keepsPromise(t, r, recipe{bounds: true, uses: r.IntN(2) == 0, flat: r.IntN(2) == 0}, OneOf(r, network...))
	})
}

func TestInconsistentConstraintsAreInfeasible(t *testing.T) {
	Seeds(t, 15, func(t *testing.T, r Random) {
		text, _ := planted(t, r, recipe{inconsistent: true, bounds: r.IntN(2) == 0, uses: r.IntN(2) == 0})
		result := Run(t, text, OneOf(r, network...))
		t.Log(result.Algorithm, "rounds", result.Rounds)
		if result.Status != "infeasible" {
			t.Errorf("%s is %s after %d rounds. %s", result.Algorithm, result.Status, result.Rounds, result.Error)
		}
	})
}
