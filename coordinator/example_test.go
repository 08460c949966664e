package coordinator_test

import (
	"context"
	"fmt"
	"log"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/scenarios"
)

func Example() {
	scenario, err := scenarios.Parse("ring.yaml", []byte(`
graph: {kind: ring, nodes: 5}
problem: {kind: average, values: [18, 21, 19, 20, 22]}
network: {loss: 0.3}`))
	if err != nil {
		log.Fatal(err)
	}
	result, err := coordinator.Simulate(context.Background(), scenario, coordinator.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s %.6f\n", result.Status, result.Solution["3"])
	// Output: converged [20.000000]
}
