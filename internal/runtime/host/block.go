package host

import (
	"math"
	"slices"
	"sync/atomic"
	"time"

	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/channel"
	"github.com/starling-consensus/starling/internal/runtime/timers"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// A host that holds a whole network needs no messages at all. If the plan's family can, and the
// links do no more than lose and delay messages, it runs the agents as one task.Agents.
// Rounds, answers, messages and bytes are those that the agents would give one by one.

const (
	// A smaller network gains nothing that anyone would notice.
	leastBlock = 128
	// agentsPerCore take about 0.1 ms, well above the cost of waking a thread.
	agentsPerCore = 1 << 14
	// The cores take this many agents at a time, which evens out the one that also checks.
	agentsPerTurn = 1 << 12
)

// block is an epoch's agents in breadth-first order from the root, so that both
// neighbours and the agents of one step of a check lie together.
type block struct {
	task.Agents
	async  *asyncBlock  // nil in sync mode
	repair *blockRepair // only in sync mode, on links that are not perfect
	blockTree
	nodes   []int32 // by place in the block
	places  []int32 // by node
	members []*member

	cores          cores
	taken          atomic.Int64  // agents, by the cores in this round
	overflowed     atomic.Bool   // some message of the next round is not finite
	unsound        int           // the place of an agent whose evidence is not finite, or −1
	links, bytes   int64         // of one round's messages in round 0, without signals
	gatheredAt     time.Duration // when the last message of this round comes
	exhausted      task.Status
	overflowedNode int // or −1
}

// startBlock runs the plan as a block, and reports whether it can.
func (e *epoch) startBlock() bool {
	h, p := e.host, e.plan
	perfect := p.Faults.Link(0, 0, 0, 0) == nil && p.Healing == nil
	plain := len(p.Events) == 0 && p.Channel == channel.Model{} && !p.OneWay && !p.Setup.Tracking && p.Until == 0
	if !plain || len(p.Agents) < leastBlock || len(p.Agents) != p.Setup.Agents || p.MaxRounds > math.MaxInt32/2 ||
		h.config.Method != nil || h.config.Cost != nil || h.epoch != nil {
		return false
	}
	b := &block{overflowedNode: -1}
	spec, ok := b.order(p.Agents)
	fits := e.fitsBlockRepair
	if e.async {
		fits = e.fitsAsyncBlock
	}
	var top agent
	if !ok || (e.async || !perfect) && !fits(len(spec.Neighbours)) || !b.pairEnds(&spec) || e.build(&top, &p.Agents[b.nodes[0]]) != nil {
		return false
	}
	var local task.Local
	spec.Agent = func(i int) (*task.Part, *task.Local) {
		planned := &p.Agents[b.nodes[i]]
		b.members[i] = h.members[planned.ID]
		local = b.members[i].local(planned.Local)
		return &planned.Part, &local
	}
	if blocker, ok := top.task.(task.Blocker); ok {
		b.members = make([]*member, len(b.nodes))
		b.Agents = blocker.Block(spec)
	}
	if b.Agents == nil {
		return false
	}
	if work, ok := b.Agents.(task.AsyncBlock); ok {
		e.block, p.Agents = b, nil
		b.prepareChecks(b.Agents, top.task, e.root, p.Height, true)
		b.findOverflow()
		e.startAsyncBlock(work, spec)
		return true
	}
	values := make([]float64, top.width)
	for i := range p.Agents {
		for _, n := range p.Agents[i].Neighbours {
			b.links, b.bytes = b.links+1, b.bytes+int64((&wire.Message{From: i, To: n.Node, Values: values}).Size())
		}
	}
	b.repair = e.newBlockRepair(b, spec.Starts, spec.Reverse)
	b.cores.init(len(b.nodes), agentsPerCore, func(core, _, _ int) { b.work(core, e.round) })
	e.block, p.Agents = b, nil // the plan is the largest thing in memory, so it goes first
	b.prepareChecks(b.Agents, top.task, e.root, p.Height, false)
	b.findOverflow()
	e.checkBlock()
	return true
}

// order numbers the agents along the spanning tree. It gives up unless they are
// the nodes from 0, with every link lossless and in use.
func (b *block) order(agents []wire.Agent) (spec task.BlockSpec, ok bool) {
	n, links := len(agents), 0
	b.nodes, b.places, b.tree = make([]int32, 0, n), slices.Repeat([]int32{-1}, n), make([]blockNode, n)
	for i := range agents {
		a := &agents[i]
		if links += len(a.Neighbours); a.Node != i || len(a.Dormant) > 0 || links > math.MaxInt32 ||
			slices.ContainsFunc(a.Neighbours, func(l wire.Neighbour) bool { return l.Loss > 0 || l.Node < 0 || l.Node >= n }) {
			return spec, false
		}
		if a.Depth == 0 && len(b.nodes) == 0 {
			b.nodes, b.places[i] = append(b.nodes, int32(i)), 0
		}
	}
	for i := 0; i < len(b.nodes); i++ {
		t := &b.tree[i]
		t.firstChild = int32(len(b.nodes))
		for _, l := range agents[b.nodes[i]].Neighbours {
			if l.Role == wire.Child && b.places[l.Node] < 0 {
				b.tree[len(b.nodes)].parent, b.tree[len(b.nodes)].depth = int32(i), t.depth+1
				b.places[l.Node], b.nodes, t.children = int32(len(b.nodes)), append(b.nodes, int32(l.Node)), t.children+1
			}
		}
	}
	spec.Starts, spec.Neighbours = make([]int32, 1, n+1), make([]int32, 0, links)
	for _, node := range b.nodes {
		for _, l := range agents[node].Neighbours {
			spec.Neighbours = append(spec.Neighbours, b.places[l.Node])
		}
		spec.Starts = append(spec.Starts, int32(len(spec.Neighbours)))
	}
	return spec, len(b.nodes) == n
}

// pairEnds fills in spec.Reverse, and reports whether every link has two ends.
func (b *block) pairEnds(spec *task.BlockSpec) bool {
	spec.Reverse = make([]int32, 0, len(spec.Neighbours))
	for place, node := range b.nodes {
		for _, other := range spec.Neighbours[spec.Starts[place]:spec.Starts[place+1]] {
			theirs := spec.Neighbours[spec.Starts[other]:spec.Starts[other+1]]
			k, found := slices.BinarySearchFunc(theirs, node, func(place, node int32) int { return int(b.nodes[place] - node) })
			if !found {
				return false
			}
			spec.Reverse = append(spec.Reverse, spec.Starts[other]+int32(k))
		}
	}
	return true
}

func (b *block) findOverflow() {
	b.overflowedNode = slices.IndexFunc(b.places, func(place int32) bool { return b.Overflowed(int(place)) })
}

// advanceBlock does one round.
func (e *epoch) advanceBlock() time.Duration {
	b := e.block
	if e.state == wire.Running && b.overflowedNode >= 0 {
		e.fail(b.overflowedNode, errOverflow)
	}
	if e.state != wire.Running {
		return timers.Never
	}
	if b.async != nil {
		return b.async.advance(e)
	}
	if !e.gathering {
		if e.now < e.nextRoundAt {
			return e.nextRoundAt
		}
		if e.gathering, e.nextRoundAt, b.gatheredAt = true, e.now+e.plan.Period, e.now; b.repair != nil {
			b.gatheredAt = b.repair.carry(e, e.round+1)
		}
	}
	if e.now < b.gatheredAt {
		return b.gatheredAt
	}
	e.gathering = false
	e.round++
	e.host.counters.Messages += b.links
	e.host.counters.Bytes += b.bytes + b.links*roundBytes(e.round) + b.signalBytes
	if b.EndRound(); b.overflowed.Load() {
		b.findOverflow()
	}
	e.checkBlock()
	if rounded := e.host.config.Rounded; rounded != nil {
		rounded(e.total())
	}
	return max(e.now, e.nextRoundAt)
}

// work is one core's share of checkBlock.
func (b *block) work(core int, round int64) {
	if core == 0 {
		b.unsound = b.step(b.Agents, round)
	}
	for n := len(b.nodes); ; {
		end := int(b.taken.Add(agentsPerTurn))
		if end-agentsPerTurn >= n {
			return
		}
		if !b.Agents.(task.SyncBlock).Update(end-agentsPerTurn, min(end, n)) {
			b.overflowed.Store(true)
		}
	}
}

// checkBlock takes every agent's turn in agreeing to stop. Meanwhile the other cores work out
// the next round, in case there is one.
func (e *epoch) checkBlock() {
	b := e.block
	b.taken.Store(0)
	if b.cores.run(); b.unsound >= 0 {
		e.fail(int(b.nodes[b.unsound]), errOverflow)
	} else {
		e.concludeBlock(b.ended())
	}
}

func (e *epoch) concludeBlock(allEnded bool) {
	if allEnded || e.total() >= e.plan.MaxRounds {
		e.state, e.news, e.block.exhausted = wire.Finished, true, e.exhausted()
	}
}

// hasEnded reports whether an agent has taken the verdict and stopped.
func (b *block) hasEnded(place int) bool {
	if b.async != nil {
		return int64(b.async.last[place].Load()) <= b.round
	}
	return b.ended()
}

// answer returns the answer that an agent ended with, or else holds now.
func (b *block) answer(place int) task.Answer {
	if b.hasEnded(place) {
		return b.Answer(place, b.snapshot(place, b.tree[place].picked), b.advice)
	}
	return b.Answer(place, b.Estimate(place), nil)
}

func (b *block) results() []wire.Result {
	results := make([]wire.Result, len(b.places))
	for node, place := range b.places {
		status := b.exhausted
		if b.hasEnded(int(place)) || status != task.Running && b.tree[place].picked > 0 && b.verdict != task.Converged {
			status = b.verdict
		}
		results[node] = wire.Result{Node: node, Status: status, Answer: b.answer(int(place))}
	}
	return results
}

// strayed returns how far the answer of any agent that has ended lies from its estimate.
func (b *block) strayed() (most float64) {
	for place := range b.tree {
		if b.hasEnded(place) {
			most = max(most, math.Abs(b.answer(place).X[0]-b.Answer(place, b.Estimate(place), nil).X[0]))
		}
	}
	return most
}

// closeBlock makes the closing check.
func (e *epoch) closeBlock() {
	b, bound := e.block, math.Inf(1)
	if e.root.judgement != nil && e.root.judgement.Closing {
		return
	}
	if total := b.addUp(b.Agents); wire.Finite(total) && !b.ended() {
		evidence := b.evidence(total, e.round)
		evidence.Final = true
		bound = b.judge.Judge(evidence).Error + b.strayed()
	}
	e.root.judgement, e.news = &wire.Judgement{Closing: true, Error: bound}, true
}
