package averaging

import (
	"math"
	"slices"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/internal/numeric/admm"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// admmBlock is a task.AsyncBlock that runs edge ADMM. Each agent's admm.Edge is a view of its flat arrays.
type admmBlock struct {
	values
	agents          []admmState
	starts, reverse []int32
	// By link. sent and next are the messages of this round and the next.
	weights, far, state, in, sent, next []float64
	swept                               []bool
}

type admmState struct {
	x, centre          [1]float64
	own, share         float64 // the local step is own + share·(centre − own), as in cost.Distance
	degree, relaxation float64
	sweeps             sweepCount
}

func newADMMBlock(spec task.BlockSpec, d *blockDesign, p algorithms.Parameters) *admmBlock {
	vector := func() []float64 { return make([]float64, len(d.weights)) }
	b := &admmBlock{
		values: d.values, agents: make([]admmState, len(d.values)), starts: spec.Starts, reverse: spec.Reverse, swept: make([]bool, len(d.weights)),
		weights: d.weights, far: d.far, state: vector(), in: vector(), sent: vector(), next: vector(),
	}
	for i := range b.agents {
		a := &b.agents[i]
		var e admm.Edge
		b.view(&e, i)
		e.Reweigh(e.Weights)
		scale := float64(p.Penalty * e.Degree)
		a.own, a.share, a.degree, a.relaxation, a.sweeps.missing = d.starts[i], scale/(scale+d.masses[i]), e.Degree, p.Relaxation, int32(len(e.Weights))
		b.step(&e, i)
	}
	b.EndRound()
	return b
}

func (b *admmBlock) view(e *admm.Edge, i int) {
	a, first, end := &b.agents[i], b.starts[i], b.starts[i+1]
	e.X, e.Centre, e.State, e.Weights, e.Degree = a.x[:], a.centre[:], b.state[first:end], b.weights[first:end], a.degree
	if b.far != nil {
		e.Far = b.far[first:end]
	}
}

// step takes an agent's local step, and makes its next messages.
func (b *admmBlock) step(e *admm.Edge, i int) (finite bool) {
	a, out := &b.agents[i], b.next[b.starts[i]:b.starts[i+1]]
	e.Recentre()
	a.x[0] = a.own + float64(a.share*(a.centre[0]-a.own))
	e.Reflect(out)
	return small.Finite(out)
}

func (b *admmBlock) Update(i int, heard []bool) bool {
	a, first, end := &b.agents[i], b.starts[i], b.starts[i+1]
	in := b.in[first:end]
	for k, theirs := range b.reverse[first:end] {
		in[k] = b.sent[theirs]
	}
	var e admm.Edge
	b.view(&e, i)
	e.Update(in, heard, a.relaxation)
	a.sweeps.add(b.swept[first:end], heard)
	return b.step(&e, i)
}

func (b *admmBlock) Rest(i int) { copy(b.next[b.starts[i]:], b.sent[b.starts[i]:b.starts[i+1]]) }

func (b *admmBlock) EndRound() { b.sent, b.next = b.next, b.sent }

func (b *admmBlock) Overflowed(i int) bool { return !small.Finite(b.sent[b.starts[i]:b.starts[i+1]]) }

func (b *admmBlock) Estimate(i int) float64 { return b.agents[i].x[0] }

func (b *admmBlock) Maxima(i int) [task.AsyncMaxima]float64 {
	a := &b.agents[i]
	return [...]float64{a.x[0], -a.x[0], math.Abs(b.values[i]), -float64(a.sweeps.count)}
}

func (b *admmBlock) Evidence(i int, evidence []float64) {
	maxima := b.Maxima(i)
	evidence[0], evidence[1] = b.values[i], 0
	copy(evidence[2:], maxima[:])
}

// Follow takes the damper's advice, which changes nothing but the relaxation.
func (b *admmBlock) Follow(i int, advice []float64) {
	b.agents[i].relaxation = advisedParameters(advice).Relaxation
}

// syncADMMBlock is a task.SyncBlock that runs edge ADMM.
type syncADMMBlock struct {
	values
	admm          *admmBlock
	shown, coming []float64 // the estimates of this round and the next
	all           []bool    // every link is heard
}

func newSyncADMMBlock(spec task.BlockSpec, d *blockDesign, p algorithms.Parameters) *syncADMMBlock {
	b := &syncADMMBlock{values: d.values, admm: newADMMBlock(spec, d, p), coming: make([]float64, len(d.values))}
	degree := int32(0)
	for i := range d.values {
		b.shown, degree = append(b.shown, b.admm.Estimate(i)), max(degree, spec.Starts[i+1]-spec.Starts[i])
	}
	b.all = slices.Repeat([]bool{true}, int(degree))
	return b
}

func (b *syncADMMBlock) Update(first, end int) bool {
	finite := true
	for i := first; i < end; i++ {
		finite = b.admm.Update(i, b.all[:b.admm.starts[i+1]-b.admm.starts[i]]) && finite
		b.coming[i] = b.admm.Estimate(i)
	}
	return finite
}

func (b *syncADMMBlock) EndRound() {
	b.admm.EndRound()
	b.shown, b.coming = b.coming, b.shown
}

func (b *syncADMMBlock) Overflowed(i int) bool { return b.admm.Overflowed(i) }

func (b *syncADMMBlock) Estimate(i int) float64 { return b.shown[i] }

func (b *syncADMMBlock) Evidence(i int, evidence []float64) { b.syncEvidence(i, b.shown[i], evidence) }
