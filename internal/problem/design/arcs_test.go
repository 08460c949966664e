package design

import (
	"fmt"
	"math"
	"math/cmplx"
	"testing"

	"github.com/starling-consensus/starling/graph"
)

// On a one-way ring with equal costs, the root of unity ω contributes the roots of
// (z − λ)² + step·λ(z − 1), where λ = (1 + ω)/2.
func TestStableStepOnOneWayRings(t *testing.T) {
	for _, n := range []int{3, 6, 12} {
		var ids []string
		var arcs []graph.Edge
		for i := range n {
			ids, arcs = append(ids, fmt.Sprint(i)), append(arcs, graph.Edge{From: i, To: (i + 1) % n})
		}
		g, err := graph.NewDirected(ids, arcs)
		if err != nil {
			t.Fatal(err)
		}
		w, _, _ := EqualShares(g, Unit)
		step, err := StableStep(t.Context(), g, w, Links{})
		radius := func(step float64) (most float64) {
			for k := 1; k < n; k++ {
				lambda := (1 + cmplx.Rect(1, 2*math.Pi*float64(k)/float64(n))) / 2
				c := complex(step, 0) * lambda
				sum, product := 2*lambda-c, lambda*lambda-c
				root := cmplx.Sqrt(sum*sum - 4*product)
				most = max(most, cmplx.Abs(sum+root)/2, cmplx.Abs(sum-root)/2)
			}
			return most
		}
		if err != nil || radius(step) >= 1 || radius(3*step) < 1 {
			t.Errorf("%d nodes: the step %g (%v) has the factor %g, and thrice it %g", n, step, err, radius(step), radius(3*step))
		}
	}
}
