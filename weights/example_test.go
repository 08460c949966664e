package weights_test

import (
	"context"
	"fmt"
	"log"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/weights"
)

// Rounds grow as the square root of high/low. On a grid, the best weights alone
// gain little; designing the masses with them gains much more.
func Example() {
	g, err := graph.Generate(graph.Spec{Kind: "grid", Rows: 6, Columns: 6})
	if err != nil {
		log.Fatal(err)
	}
	show := func(name string, d weights.Design) {
		low, high, err := d.Spectrum(g)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s: %.0f\n", name, high/low)
	}
	show("unit", weights.Unit(g))
	optimal, err := weights.Optimise(context.Background(), g, weights.Condition, weights.Options{})
	if err != nil {
		log.Fatal(err)
	}
	show("optimal", optimal)
	joint, err := weights.Optimise(context.Background(), g, weights.Joint, weights.Options{})
	if err != nil {
		log.Fatal(err)
	}
	show("joint", joint)
	// Output:
	// unit: 28
	// optimal: 24
	// joint: 3
}
