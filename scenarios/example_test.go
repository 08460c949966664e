package scenarios_test

import (
	"fmt"
	"log"

	"github.com/starling-consensus/starling/scenarios"
)

func ExampleParse() {
	text := []byte(`
graph: {edges: [[attic, hall], [hall, cellar]]}
problem: {kind: average, values: {attic: 24, hall: 20, cellar: 13}}
`)
	s, err := scenarios.Parse("house.yaml", text, "network.loss=0.3")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(s.Name, s.Graph.IDs(), s.Problem.Values, s.Network.Loss)

	_, err = s.With("algorithm.name=heavyball")
	fmt.Println(err)
	// Output:
	// house [attic cellar hall] [[24] [13] [20]] 0.3
	// --set algorithm.name=heavyball: algorithm.name: unknown method "heavyball"; did you mean "heavy-ball"?
}
