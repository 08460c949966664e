package coordinator_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/scenarios"
)

// poisson is the negative log-likelihood of one count, given the log of a rate.
type poisson struct{ count float64 }

func (poisson) Dimension() int              { return 1 }
func (p poisson) Value(x []float64) float64 { return math.Exp(x[0]) - p.count*x[0] }
func (p poisson) Gradient(dst, x []float64) { dst[0] = math.Exp(x[0]) - p.count }
func (poisson) Hessian(dst, x []float64)    { dst[0] = math.Exp(x[0]) }

// Four agents fit one rate to their counts, in the simulator and over NATS.
func Example_ownCost() {
	scenario, err := scenarios.Parse("counts.yaml", []byte(`
graph: {edges: [[north, east], [east, south], [south, west]]}
problem: {kind: custom}`))
	if err != nil {
		log.Fatal(err)
	}
	counts := map[string]float64{"north": 3, "east": 0, "south": 8, "west": 5}
	options := coordinator.Options{Cost: func(id string) cost.Cost { return poisson{counts[id]} }}

	simulated, err := coordinator.Simulate(context.Background(), scenario, options)
	if err != nil {
		log.Fatal(err)
	}
	overNATS, err := coordinator.Run(context.Background(), scenario, options)
	if err != nil {
		log.Fatal(err)
	}
	for _, result := range []*coordinator.Result{simulated, overNATS} {
		fmt.Printf("%s: the rate is %.5f\n", result.Status, math.Exp(float64(result.Solution["west"][0])))
	}
	// Output:
	// converged: the rate is 4.00000
	// converged: the rate is 4.00000
}
