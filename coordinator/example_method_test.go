package coordinator_test

import (
	"context"
	"fmt"
	"log"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/scenarios"
)

// diffusion averages numbers: x ← x + Σⱼ wⱼ(xⱼ − x).
type diffusion struct{ x, weights []float64 }

func newDiffusion(l algorithms.Local) (algorithms.Node, error) {
	x := []float64{0}
	l.Cost.Gradient(x, []float64{0}) // of ½(x − value)² at 0
	return &diffusion{[]float64{-x[0]}, l.Weights}, nil
}

func (d *diffusion) Width() int          { return 1 }
func (d *diffusion) Estimate() []float64 { return d.x }

func (d *diffusion) Send(out []float64) {
	for k := range out {
		out[k] = d.x[0]
	}
}

func (d *diffusion) Update(in []float64, _ []bool) error {
	own := d.x[0]
	for k, w := range d.weights {
		d.x[0] += w * (in[k] - own)
	}
	return nil
}

// A method brings only its update; resending and stopping are Starling's.
func Example_ownMethod() {
	scenario, err := scenarios.LoadExample("ring", "network.loss=0.01")
	if err != nil {
		log.Fatal(err)
	}
	options := coordinator.Options{Method: newDiffusion, Hosts: 2}
	simulated, err := coordinator.Simulate(context.Background(), scenario, options)
	if err != nil {
		log.Fatal(err)
	}
	overNATS, err := coordinator.Run(context.Background(), scenario, options)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s %.5f, %s %.5f\n", simulated.Status, simulated.Solution["1"], overNATS.Status, overNATS.Solution["1"])
	// Output: converged [8.50000], converged [8.50000]
}
