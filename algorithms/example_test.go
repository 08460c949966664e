package algorithms_test

import (
	"fmt"
	"log"

	"github.com/starling-consensus/starling/algorithms"
)

// Four agents on a ring average their values. The non-zero eigenvalues of the
// ring's Laplacian are 2, 2 and 4.
func Example() {
	tuning, err := algorithms.Tune("chebyshev", algorithms.Spectrum{Smallest: 2, Largest: 4}, algorithms.Fixed{})
	if err != nil {
		log.Fatal(err)
	}
	method, err := algorithms.Lookup("chebyshev")
	if err != nil {
		log.Fatal(err)
	}
	var nodes [4]algorithms.Node
	for i, value := range []float64{12, 18, 21, 29} {
		local := algorithms.Local{Weights: []float64{1, 1}, Start: []float64{value}, Parameters: tuning.Parameters}
		if nodes[i], err = method(local); err != nil {
			log.Fatal(err)
		}
	}

	for range 10 {
		var sent [4][2]float64 // to the agent before, and to the one after
		for i, node := range nodes {
			node.Send(sent[i][:])
		}
		for i, node := range nodes {
			in := []float64{sent[(i+3)%4][1], sent[(i+1)%4][0]}
			if err := node.Update(in, []bool{true, true}); err != nil {
				log.Fatal(err)
			}
		}
	}
	fmt.Printf("factor %.3f, mean %.5f\n", tuning.Factor, nodes[0].Estimate()[0])
	// Output: factor 0.172, mean 20.00000
}
