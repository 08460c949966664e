package coordinator

import (
	"math"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

// The least bytes that a job takes. Each is below what was measured for the peak resident
// memory of averages and regressions, so that no job is refused that would have fitted.
const (
	bytesPerAgent, bytesPerLink = 800, 150
	// For each number of x, an agent holds its state, its evidence and its answer, and
	// each of its links one number or more.
	bytesPerAgentNumber, bytesPerLinkNumber = 150, 8
	// A regression's Gram matrix is held with twice the digits, beside its Hessian.
	bytesPerGramEntry = 16
)

// checkMemory refuses a job that cannot fit this machine. hosting says that its agents are to run here.
func (j *job) checkMemory(hosting bool) error {
	agents, links, d := float64(j.Graph.Len()), float64(2*len(j.Graph.Edges())), j.scenario.Problem.Dimension
	need, width := 0.0, float64(d)
	if rows := j.scenario.Problem.Regression; rows != nil && !j.Settings.Private && j.Settings.HasGram(d) {
		need = agents * width * width * bytesPerGramEntry
	}
	if hosting {
		need += agents*(bytesPerAgent+width*bytesPerAgentNumber) + links*(bytesPerLink+width*bytesPerLinkNumber)
	}
	const gib = 1 << 30
	if need < gib/4 { // any machine has that
		return nil
	}
	if limit := memoryLimit(); need > limit {
		return j.scenario.Place("graph").Errorf("%.0f agents with %.0f edges and %d variables need at least %.1f GiB of memory, and this machine has %.1f; "+
			"use fewer of any of them, or spread the agents over machines with run --wait", agents, links/2, d, need/gib, limit/gib)
	}
	return nil
}

// memoryLimit returns the machine's memory in bytes, or its control group's if that is less.
func memoryLimit() float64 {
	limit := math.Inf(1)
	for _, source := range []memlimit.Provider{memlimit.FromSystem, memlimit.FromCgroup} {
		if bytes, err := source(); err == nil {
			limit = min(limit, float64(bytes))
		}
	}
	return limit
}
