package utility_test

import (
	"fmt"
	"math"
	"testing"

	. "github.com/starling-consensus/starling/internal/testkit/resourcetest" //nolint:revive // the tests' vocabulary
)

// planted builds a network around its optimum. It draws prices, some of them 0,
// lets the flows respond, and makes each priced link just full. Every link has a
// free flow of its own, so no other prices would do.
func planted(t *testing.T, r Random) (text string, rates, prices Optimum) {
	n, decades := 2+r.IntN(12), OneOf(r, 0.5, 2, 4)
	rateScale, priceScale, quadratic := r.Decades(12), r.Decades(12), OneOf(r, 0, 0, 0.5, 1)
	links, flows, loads := Map{}, Map{}, make([]float64, n)
	rates, prices = Optimum{}, Optimum{}
	link := func(l int) string { return fmt.Sprint("link", l) }
	for l := range n {
		prices[link(l)] = []float64{OneOf(r, 0, 1.0, 1) * priceScale * r.Decades(decades)}
	}
	prices[link(0)][0] = priceScale
	for s := range 2*n + r.IntN(n) {
		route := []int{s}
		switch {
		case s >= 2*n-1:
			route = r.Perm(n)[:1+r.IntN(min(n, 5))]
		case s >= n:
			route = []int{s - n, s - n + 1}
		}
		rate, price, names := rateScale*r.Decades(decades), 0.0, []string{}
		for _, l := range route {
			loads[l], price, names = loads[l]+rate, price+prices[link(l)][0], append(names, link(l))
		}
		flow := Map{"route": names, "weight": price * rate}
		switch weight := priceScale / rateScale * r.Decades(decades); {
		case r.Float64() < quadratic:
			flow["utility"], flow["weight"], flow["upper"] = "quadratic", weight, rate+price/weight
		case price == 0 || s >= n && r.IntN(6) == 0:
			flow["weight"], flow["upper"] = (price+priceScale*r.Float64())*rate, rate
		case s >= n && r.IntN(6) == 0:
			flow["weight"], flow["lower"] = price*rate*r.Float64(), rate
		}
		flows[fmt.Sprint("flow", s)], rates[fmt.Sprint("flow", s)] = flow, []float64{rate}
	}
	for l, load := range loads {
		if links[link(l)] = load; prices[link(l)][0] == 0 {
			links[link(l)] = load * (1 + math.Pow(10, r.Between(-3, 1)))
		}
	}
	return Text(t, Map{"problem": Map{"kind": "utility", "links": links, "flows": flows}}), rates, prices
}

func keepsPromise(t *testing.T, r Random, overrides ...string) {
	text, rates, prices := planted(t, r)
	tolerance, stop := r.Tolerance()
	result := Run(t, text, append(overrides, stop)...)
	rates.Expect(t, result, "converged", tolerance)
	for id, rate := range rates {
		prices[id] = rate
	}
	prices.Expect(t, result, "converged", tolerance)
	t.Log("rounds", result.Rounds)
}

func TestPromiseOfDualAscent(t *testing.T) {
	Seeds(t, 60, func(t *testing.T, r Random) { keepsPromise(t, r) })
}

func TestPromiseOfADMM(t *testing.T) {
	Seeds(t, 12, func(t *testing.T, r Random) {
		keepsPromise(t, r, OneOf(r, "algorithm.name=admm-edge", "network={mode: async, loss: 0.3}"))
	})
}

// thesisNetwork has 10 links and 20 flows, ten of them on one link each.
func thesisNetwork(t *testing.T, r Random, utility string) string {
	links, flows := Map{}, Map{}
	for s := range 20 {
		route := []string{fmt.Sprint("link", s)}
		if s < 10 {
			links[route[0]] = r.Between(0.5e5, 1.5e5)
		} else {
			route = nil
			first := r.IntN(10)
			for _, l := range r.Perm(10) {
				if l == s-10 || l == (s-9)%10 || l == first || r.IntN(8) == 0 {
					route = append(route, fmt.Sprint("link", l))
				}
			}
		}
		flows[fmt.Sprint("flow", s)] = Map{"route": route, "utility": utility, "upper": 1e5}
	}
	return Text(t, Map{"problem": Map{"kind": "utility", "links": links, "flows": flows}})
}

func TestMomentumHalvesTheRounds(t *testing.T) {
	for _, utility := range []string{"quadratic", "log"} {
		t.Run(utility, func(t *testing.T) {
			Seeds(t, 8, func(t *testing.T, r Random) {
				text := thesisNetwork(t, r, utility)
				fast, plain := Run(t, text), Run(t, text, "algorithm={name: dual-ascent, momentum: 0}")
				scaled := Run(t, text, "algorithm={momentum: 0, weights: local}")
				t.Log("rounds", fast.Rounds, plain.Rounds, scaled.Rounds)
				limit := min(plain.Rounds, scaled.Rounds) / 2
				if utility == "log" { // unlike the thesis's, these gain by scaling alone
					limit = plain.Rounds
				}
				if fast.Status != "converged" || plain.Status != "converged" || scaled.Status != "converged" || fast.Rounds >= limit {
					t.Errorf("%s, and without momentum %s and %s; want under %d rounds", fast.Status, plain.Status, scaled.Status, limit)
				}
			})
		})
	}
}
