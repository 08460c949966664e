package qp_test

import (
	"context"
	"fmt"
	"log"

	"github.com/starling-consensus/starling/algorithms/qp"
)

// The points of the upper half of the unit disc nearest to (3, 4) and to (3, −4).
func Example() {
	identity, err := qp.FromRows([][]float64{{1, 0}, {0, 1}})
	if err != nil {
		log.Fatal(err)
	}
	solver, err := qp.NewSolver(&qp.Problem{
		Hessian:    identity,
		Lower:      []float64{-1, 0},
		Ellipsoids: []qp.Ellipsoid{{Matrix: identity}},
	}, qp.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for _, linear := range [][]float64{{-3, -4}, {-3, 4}} {
		if err := solver.SetLinear(linear); err != nil {
			log.Fatal(err)
		}
		result := solver.Solve(context.Background())
		fmt.Printf("%s %.4f\n", result.Status, result.X)
	}
	// Output:
	// solved [0.6000 0.8000]
	// solved [1.0000 0.0000]
}
