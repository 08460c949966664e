package pricing_test

import (
	"fmt"
	"math"
	"math/big"
	"slices"
	"testing"

	"github.com/starling-consensus/starling/coordinator"
	. "github.com/starling-consensus/starling/internal/testkit/resourcetest" //nolint:revive // the tests' vocabulary
)

// distance returns that of a result from the optimum, and the optimum's size. A link's
// answer is its price.
func (m *model) distance(result *coordinator.Result, x, prices []*big.Float) (worst, size float64) {
	compare := func(got coordinator.Number, want *big.Float) {
		worst = max(worst, math.Abs(narrow(new(big.Float).Sub(want, wide(float64(got))))))
		size = max(size, math.Abs(narrow(want)))
	}
	for j, v := range m.variables {
		from, _ := m.span(v.agent)
		compare(result.Solution[ID(v.agent)][j-from], x[j])
	}
	for l, price := range prices {
		if got := result.Solution[linkID(l)]; got != nil {
			compare(-got[0], price)
		}
	}
	return worst, size
}

// keepsPromise draws problems until one has a single optimum, and runs it to its end or for a few
// rounds. The error must be within the bound, and the bound within what the status says.
func keepsPromise(t *testing.T, r Random, draw func() (m *model, text string, benign bool)) {
	m, text, benign := draw()
	x, prices := m.optimum()
	for ; x == nil; x, prices = m.optimum() {
		m, text, benign = draw()
	}
	tolerance, stop := r.Tolerance()
	rounds := OneOf(r, 1+r.IntN(200), 5000, 5000)
	overrides := []string{stop, fmt.Sprint("stop.max_rounds=", rounds), OneOf(r, "algorithm.name=auto", "algorithm.extrapolation=true", "algorithm.name=admm-edge"),
		OneOf(r, "network.loss=0", "network.loss=0", "network.loss=0.2", "network={mode: async, loss: 0.3}")}
	result := Run(t, text, overrides...)
	if !slices.Contains([]string{"converged", "stalled", "max_rounds"}, result.Status) {
		t.Fatalf("%v is %s after %d rounds: %s\n%s", overrides, result.Status, result.Rounds, result.Error, text)
	}
	distance, size := m.distance(result, x, prices)
	bound := float64(result.ErrorBound)
	t.Logf("outcome %s limit %d benign %t rounds %d error %.1e of-bound %.1e %s %v", result.Status, rounds, benign, result.Rounds, distance/size, distance/bound, result.Algorithm, overrides)
	switch converged := result.Status == "converged"; {
	case distance > bound:
		t.Errorf("the error is %g, and its bound %g\n%s", distance, bound, text)
	case converged && !result.LimitedByRounding && !(bound <= tolerance*size+1e-12):
		t.Errorf("converged with a bound of %g at a size of %g\n%s", bound, size, text)
	case !converged && benign && rounds > 200:
		t.Errorf("%s: %s\n%s", result.Status, result.Error, text)
	}
}

func anyRecipe(r Random) recipe {
	return recipe{
		decades: OneOf(r, 1.0, 1, 4, 8), flat: OneOf(r, 0, 0, 0.4, 1), bounds: r.IntN(2) == 0, inequalities: r.IntN(3) == 0,
		offset: OneOf(r, 0, 0, math.Pow(10, r.Between(0, 12))),
	}
}

func (with recipe) benign() bool {
	return with.decades == 1 && with.repeated == 0 && with.offset == 0 && with.flat == 0
}

func TestTheBoundHoldsForCoupledCosts(t *testing.T) {
	Seeds(t, 40, func(t *testing.T, r Random) {
		keepsPromise(t, r, func() (*model, string, bool) {
			with := anyRecipe(r)
			with.repeated = OneOf(r, 0, 0, 4+r.IntN(9))
			m, decades := plantCoupled(r, with), OneOf(r, 0.0, 12)
			for j := range m.variables {
				m.rescaleVariable(j, r.Decades(decades))
			}
			for k := range m.rows {
				m.rescaleRow(k, r.Decades(decades))
			}
			return m, m.coupled(t), with.benign()
		})
	})
}

func TestTheBoundHoldsForAllocations(t *testing.T) {
	Seeds(t, 40, func(t *testing.T, r Random) {
		keepsPromise(t, r, func() (*model, string, bool) {
			with := anyRecipe(r)
			m, decades := plantAllocation(r, OneOf(r, 1, 1, 2, 3), with), OneOf(r, 0.0, 12)
			for k := range m.rows {
				m.rescaleResource(k, r.Decades(decades))
			}
			return m, m.allocation(t, r.Graph(m.agents)), with.benign()
		})
	})
}

func TestTheBoundHoldsForCongestionControl(t *testing.T) {
	Seeds(t, 20, func(t *testing.T, r Random) {
		keepsPromise(t, r, func() (*model, string, bool) {
			decades := OneOf(r, 1.0, 3, 6)
			m := plantUtility(r, decades)
			return m, m.utility(t), decades == 1
		})
	})
}

func converges(t *testing.T, text string, overrides ...string) float64 {
	t.Helper()
	result := Run(t, text, overrides...)
	if result.Status != "converged" {
		t.Errorf("%v is %s after %d rounds: %s\n%s", overrides, result.Status, result.Rounds, result.Error, text)
	}
	return float64(result.Rounds)
}

// solvable draws a coupled problem that needs ADMM and has a single optimum.
func solvable(r Random) *model {
	for {
		m := plantCoupled(r, recipe{decades: 2, flat: OneOf(r, 0, 0.4, 1), bounds: true, inequalities: r.IntN(2) == 0})
		if x, _ := m.optimum(); x != nil {
			return m
		}
	}
}

func TestUnitsChangeTheRoundsByLessThanAFactorOfTwo(t *testing.T) {
	Seeds(t, 20, func(t *testing.T, r Random) {
		m := solvable(r)
		before := converges(t, m.coupled(t))
		for range OneOf(r, 1, 5) {
			m.rescaleVariable(r.IntN(len(m.variables)), OneOf(r, 1e-6, 1e6))
			m.rescaleRow(r.IntN(len(m.rows)), OneOf(r, 1e-6, 1e6))
		}
		after := converges(t, m.coupled(t))
		if t.Log("rounds", before, after); after > 2*before || before > 2*after {
			t.Errorf("the rounds went from %g to %g", before, after)
		}
	})
}

func TestExtrapolationCostsAtMostAQuarter(t *testing.T) {
	Seeds(t, 20, func(t *testing.T, r Random) {
		text := solvable(r).coupled(t)
		plain, extrapolated := converges(t, text, "algorithm.extrapolation=false"), converges(t, text)
		if t.Log("rounds", plain, extrapolated); extrapolated > 1.25*plain {
			t.Errorf("it takes %g rounds, and %g without", extrapolated, plain)
		}
	})
}
