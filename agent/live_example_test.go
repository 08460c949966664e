package agent_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"sync"
	"time"

	"github.com/starling-consensus/starling/agent"
	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/runtime/broker"
	"github.com/starling-consensus/starling/scenarios"
)

// Three agents start from 1, 2 and 3, and follow the mean when one of them reads 10.
func ExampleRun_follow() {
	// A real program has the address of its network's NATS server instead.
	server, err := broker.Start()
	if err != nil {
		log.Fatal(err)
	}
	defer server.Close()
	scenario, err := scenarios.LoadExample("ring", "graph={kind: ring, nodes: 3}", "problem={kind: average, values: [1, 2, 3]}")
	if err != nil {
		log.Fatal(err)
	}
	ctx, stop := context.WithTimeout(context.Background(), time.Minute)
	defer stop()
	var elsewhere sync.WaitGroup
	defer elsewhere.Wait()
	elsewhere.Go(func() {
		if _, err := coordinator.Run(ctx, scenario, coordinator.Options{Network: server.Client, Name: "lab", Wait: true}); err != nil {
			log.Fatal(err)
		}
	})

	readings := make(chan agent.Reading, 1)
	readings <- agent.Reading{ID: "1", Value: []float64{10}}
	var latest float64
	err = agent.Run(ctx, agent.Config{
		Network: server.Client, Run: "lab", IDs: []string{"1", "2", "3"}, Readings: readings,
		Observe: func(e agent.Estimate) {
			if e.ID == "3" && ctx.Err() == nil {
				if latest = e.X[0]; math.Abs(latest-5) < 1e-6 {
					stop()
				}
			}
		},
	})
	fmt.Printf("%.3f %v\n", latest, err)
	// Output: 5.000 <nil>
}
