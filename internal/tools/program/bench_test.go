//go:build unix

package program

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"

	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/testkit"
	"github.com/starling-consensus/starling/scenarios"
)

const benchDimension = 10

// counts is Σⱼ exp(xⱼ) − (id + j)·xⱼ, as pythonCosts has it too.
type counts struct {
	id    float64
	calls *int
}

func (counts) Dimension() int { return benchDimension }

func (c counts) Value(x []float64) (sum float64) {
	for j, v := range x {
		sum += math.Exp(v) - (c.id+float64(j))*v
	}
	return sum
}

func (c counts) Gradient(dst, x []float64) {
	*c.calls++
	for j, v := range x {
		dst[j] = math.Exp(v) - (c.id + float64(j))
	}
}

const pythonCosts = `
import time, numpy as np, starling
class Counts:
    dimension = 10
    def __init__(self, id): self.counts = float(id) + np.arange(10)
    def value(self, x): return np.exp(x).sum() - self.counts @ x
    def gradient(self, x): return np.exp(x) - self.counts
class Idle:
    dimension = 10
    def value(self, x): return 0.0
    def gradient(self, x): return x
class Clock(Idle):
    def value(self, x): return time.process_time()
starling.serve(lambda id: Idle() if id == "idle" else Clock() if id == "clock" else Counts(id))
`

func startPython(b *testing.B) *Program {
	python, file := testkit.Python(b, "numpy"), filepath.Join(b.TempDir(), "costs.py")
	if err := os.WriteFile(file, []byte(pythonCosts), 0o600); err != nil {
		b.Fatal(err)
	}
	p, err := Start(b.Context(), "cost", "PYTHONPATH=../../../python "+python+" -B "+file, 0)
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(p.Close)
	return p
}

// processorTime returns the microseconds that this process, and the program if
// there is one, have computed for. Other work on the machine hardly changes that.
func processorTime(p *Program) float64 {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // it fails only for a bad argument
	total := float64(usage.Utime.Nano()+usage.Stime.Nano()) / 1e3
	if p != nil {
		total += 1e6 * NewSession(p, nil).Cost("clock").Value(make([]float64, benchDimension))
	}
	return total
}

// BenchmarkRound runs 32 agents to convergence, with the same costs in Go and in Python.
func BenchmarkRound(b *testing.B) {
	s, err := scenarios.Parse("counts.yaml", []byte("graph: {kind: ring, nodes: 32}\nproblem: {kind: custom}"))
	if err != nil {
		b.Fatal(err)
	}
	measure := func(b *testing.B, p *Program, options coordinator.Options) (rounds float64) {
		before := processorTime(p)
		for b.Loop() {
			r, err := coordinator.Simulate(b.Context(), s, options)
			if err != nil || r.Status != coordinator.Converged {
				b.Fatal(r, err)
			}
			rounds += float64(r.Rounds)
		}
		b.ReportMetric((processorTime(p)-before)/rounds, "cpu-µs/round")
		return rounds
	}
	b.Run("go", func(b *testing.B) {
		calls := 0
		rounds := measure(b, nil, coordinator.Options{Cost: func(id string) cost.Cost {
			number, _ := strconv.ParseFloat(id, 64)
			return cost.FromGradient(counts{number, &calls})
		}})
		b.ReportMetric(float64(calls)/rounds, "calls/round")
	})
	b.Run("python", func(b *testing.B) {
		session := NewSession(startPython(b), nil)
		defer session.Close()
		measure(b, session.costs, coordinator.Options{Cost: session.Cost, Batch: session.Batch})
	})
}

// BenchmarkBridge calls a Python cost that computes nothing.
func BenchmarkBridge(b *testing.B) {
	for _, agents := range []int{1, 32} {
		b.Run(fmt.Sprint(agents, "-agents"), func(b *testing.B) {
			s := NewSession(startPython(b), nil)
			defer s.Close()
			costs, points := make([]cost.Cost, agents), make([][]float64, agents)
			for k := range costs {
				costs[k], points[k] = s.Cost("idle"), make([]float64, benchDimension)
			}
			update := func(k int) { points[k][0]++; costs[k].Value(points[k]) }
			before := processorTime(s.costs)
			for b.Loop() {
				s.Batch(agents, update)
			}
			if s.Err() != nil {
				b.Fatal(s.Err())
			}
			b.ReportMetric((processorTime(s.costs)-before)/float64(b.N*agents), "cpu-µs/call")
		})
	}
}
