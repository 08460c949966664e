package graph_test

import (
	"fmt"
	"log"

	"github.com/starling-consensus/starling/graph"
)

func ExampleNew() {
	g, err := graph.New([]string{"10", "9", "007"}, []graph.Edge{{From: 0, To: 1}, {From: 1, To: 2}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(g.IDs(), g.Neighbours(1))
	// Output: [007 9 10] [0 2]
}

func ExampleGenerate() {
	g, err := graph.Generate(graph.Spec{Kind: "grid", Rows: 3, Columns: 4})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(g.Len(), "nodes,", len(g.Edges()), "edges, diameter", g.Diameter())
	// Output: 12 nodes, 17 edges, diameter 5
}
