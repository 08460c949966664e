package host

import (
	"cmp"
	"math"
	"sync/atomic"
	"time"

	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/faults"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// asyncBlock takes a block through the rounds of async mode, on links that lose messages
// or delay them by less than a period.
//
// It is type tree and the outbox for all the agents at once. Each agent draws the fate of the
// messages that come to it, and reads those that arrive from what its neighbours posted in the
// round before. So one pass does a round, and the cores can share it.
type asyncBlock struct {
	*block
	work      task.AsyncBlock
	spec      task.BlockSpec
	faults    []faults.Link // of the message that comes over each link; nil if all are perfect
	heard     []bool        // likewise
	period    time.Duration
	onlyLoses bool // the links draw nothing but their losses
	agents    []asyncNode
	posts     [2][]post      // by the parity of the round that they go with
	last      []atomic.Int32 // the last round in which each agent sends
	attention []attention

	advices [][]float64 // the root's, by their number less 1
	tallies []tally     // by core
	coming  tally       // what the next round sends
}

// asyncNode has the fields of treeState that only async mode needs.
type asyncNode struct {
	report, latest               asyncReport // its own, and the last that its parent has heard
	advised, followed, effective int32
	parentLink, childLink        int32 // the places of the link to its parent, at its own end and at the other
	bytes                        int32 // of its messages in round 0, without signals
	answered                     bool  // its parent's last message, sent again in the last round, arrives in this one
}

// attention spares an agent its step and its posts in a round in which its signals only repeat.
type attention struct {
	news    [2]atomic.Bool // a signal to it has changed, by the parity of the round
	waiting bool           // and may not have arrived yet
	stale   uint8          // how many of its two posts have yet to show a change
	phase   int32          // of its beat if it is a leaf, and otherwise −1
	bytes   int32          // of its messages in round 0, with their signals
}

type asyncReport struct {
	maxima                [task.AsyncMaxima]float64
	number, round, advice int32
}

// post holds the signals between an agent and its parent.
type post struct {
	up   asyncReport
	down asyncSignal
}

type asyncSignal struct {
	report, round, advice int32
	verdict, withAdvice   bool
}

// tally counts messages. The padding keeps the cores' tallies in separate cache lines.
type tally struct {
	messages, bytes                int64 // of the coming round
	resends, resentBytes, repeated int64 // in this one
	_                              [64]byte
}

// negligibleSilence is the chance, over a whole run, below which no link is expected to stay
// silent for so long that an agent would close it or probe it. A block does neither.
const negligibleSilence = 1e-6

// fitsAsyncBlock reports whether loss and a delay within the period are all that happens to the links of an async plan.
func (e *epoch) fitsAsyncBlock(links int) bool {
	p, m := e.plan, &e.plan.Faults
	if p.Healing == nil || p.Healing.Lockstep || p.Healing.Live != nil || p.Healing.Changes.Any() || p.Period <= 0 || m.Delay+m.Jitter > p.Period || m.Duplicate > 0 {
		return false
	}
	probed := max(float64(p.Healing.Patience/patienceShare), float64(e.host.timeout/quietShare/p.Period))
	silence := min(float64(p.Healing.Patience), probed) - 1
	return silence > 0 && math.Pow(m.LossAfterLoss(0), silence)*float64(links)*float64(p.MaxRounds) < negligibleSilence
}

func (e *epoch) startAsyncBlock(work task.AsyncBlock, spec task.BlockSpec) {
	b, n := e.block, len(e.block.nodes)
	a := &asyncBlock{
		block: b, work: work, spec: spec, period: e.plan.Period,
		heard: make([]bool, len(spec.Neighbours)), agents: make([]asyncNode, n),
		posts: [2][]post{make([]post, n), make([]post, n)}, last: make([]atomic.Int32, n), attention: make([]attention, n),
	}
	if a.spec.Agent = nil; e.plan.Faults.Link(0, 0, 0, 0) != nil {
		a.faults, a.onlyLoses = make([]faults.Link, len(spec.Neighbours)), e.plan.Faults.Jitter == 0
	}
	values := make([]float64, 1)
	for place, node := range b.nodes {
		t, own := &b.tree[place], &a.agents[place]
		if a.attention[place].phase, a.attention[place].stale = -1, 2; t.children == 0 {
			a.attention[place].phase = int32(max(b.height-int64(t.depth), 0) % int64(len(b.leaves)))
		}
		a.last[place].Store(math.MaxInt32)
		for k := spec.Starts[place]; k < spec.Starts[place+1]; k++ {
			other := int(b.nodes[spec.Neighbours[k]])
			own.bytes += int32((&wire.Message{From: int(node), To: other, Values: values}).Size())
			if a.faults != nil {
				a.faults[k] = *e.plan.Faults.Link(e.id.Number, other, int(node), 0)
			}
			if place > 0 && spec.Neighbours[k] == t.parent {
				own.parentLink, own.childLink = k, spec.Reverse[k]
			}
		}
	}
	// An async update takes about as long as this many of a sync block.
	const heavier = 16
	b.cores.init(n, agentsPerCore/heavier, func(core, first, end int) { a.pass(&a.tallies[core], max(first, 1), end) })
	b.async, a.tallies = a, make([]tally, len(b.cores.shares))
	e.nextRoundAt = e.now + e.plan.Period
	a.finishRound(e)
}

// advance ends a round once its period is over.
func (a *asyncBlock) advance(e *epoch) time.Duration {
	if e.now < e.nextRoundAt {
		return e.nextRoundAt
	}
	e.round++
	e.nextRoundAt = max(e.nextRoundAt+e.plan.Period, e.now+e.plan.Period/2)
	e.host.counters.Messages += a.coming.messages
	e.host.counters.Bytes += a.coming.bytes + a.coming.messages*roundBytes(e.round)
	if a.finishRound(e); e.host.config.Rounded != nil {
		e.host.config.Rounded(e.total())
	}
	return e.nextRoundAt
}

// finishRound takes every agent through its update and its turn in the checks. The root
// goes last and alone, since its verdict and its advice are read by all.
func (a *asyncBlock) finishRound(e *epoch) {
	a.round, a.coming = e.round, tally{}
	clear(a.tallies)
	a.cores.run()
	a.pass(&a.tallies[0], 0, 1)
	for _, t := range a.tallies {
		a.coming.messages, a.coming.bytes = a.coming.messages+t.messages, a.coming.bytes+t.bytes
		counters := &e.host.counters
		counters.Messages, counters.Resends = counters.Messages+t.resends, counters.Resends+t.resends
		counters.Bytes, counters.Dropped.Repeated = counters.Bytes+t.resentBytes, counters.Dropped.Repeated+t.repeated
	}
	if e.round > 0 {
		a.EndRound()
	}
	if a.overflowed.Load() {
		a.findOverflow()
	}
	e.concludeBlock(a.coming.messages == 0)
}

func (a *asyncBlock) pass(count *tally, first, end int) {
	round, beat, ending := int32(a.round), int32(a.round%int64(len(a.leaves))), a.verdict != task.Running
	for place := first; place < end; place++ {
		heard, m := a.heard[a.spec.Starts[place]:a.spec.Starts[place+1]], &a.attention[place]
		if round > 0 && (!ending || a.last[place].Load() >= round) {
			if a.receive(heard, a.spec.Starts[place], ending); ending {
				a.hearAgain(count, place)
			}
			if !a.work.Update(place, heard) {
				a.overflowed.Store(true)
			}
		}
		if m.news[round&1].Load() {
			m.news[round&1].Store(false)
			m.waiting = true
		}
		if (m.waiting || m.phase == beat || place == 0 || ending) && a.tree[place].picked == 0 {
			a.step(place, m.phase == beat)
		}
		if ending && a.tree[place].picked > 0 && round >= a.agents[place].effective {
			a.rest(place)
			continue
		}
		if m.stale > 0 {
			m.stale, m.bytes = m.stale-1, a.post(place)
		}
		count.messages, count.bytes = count.messages+int64(len(heard)), count.bytes+int64(m.bytes)
	}
}

// send decides whether the message that comes over a link arrives, and after how long.
func (a *asyncBlock) send(link int32) (arrives bool, delay time.Duration) {
	if a.faults == nil {
		return true, 0
	}
	if arrives = a.faults[link].Arrives(); arrives {
		delay = a.faults[link].Delay()
	}
	return arrives, delay
}

// receive marks those of an agent's links, from first on, over which a message comes.
func (a *asyncBlock) receive(heard []bool, first int32, ending bool) {
	if !ending && a.onlyLoses { // the usual case, with no branch that chance decides
		for k, links := 0, a.faults[first:]; k < len(heard); k++ {
			heard[k] = links[k].Arrives()
		}
		return
	}
	for k := range heard {
		link := first + int32(k)
		if heard[k] = !ending || int64(a.last[a.spec.Neighbours[link]].Load()) >= a.round; heard[k] {
			heard[k], _ = a.send(link)
		}
	}
}

// hearAgain lets a parent that has ended answer a message with its last one, which holds the verdict.
func (a *asyncBlock) hearAgain(count *tally, place int) {
	round, t, own := int32(a.round), &a.tree[place], &a.agents[place]
	ended := a.last[t.parent].Load()
	if place == 0 || ended >= round {
		return
	}
	hear := func() {
		if t.picked > 0 || a.heard[own.parentLink] {
			count.repeated++
		} else {
			a.heard[own.parentLink] = true
		}
	}
	if own.answered {
		own.answered = false
		hear()
	}
	asked, up := a.send(own.childLink)
	if !asked {
		return
	}
	m := wire.Message{From: int(a.nodes[t.parent]), To: int(a.nodes[place]), Round: int64(ended)}
	count.resends++
	count.resentBytes += int64(m.Size()) + wire.FloatSize + a.downBytes(&a.posts[round&1][place].down)
	if arrives, down := a.send(own.parentLink); arrives && up+down <= a.period {
		hear()
	} else {
		own.answered = arrives
	}
}

// step is tree.step.
func (a *asyncBlock) step(place int, onBeat bool) {
	round, t, own, posts, m := int32(a.round), &a.tree[place], &a.agents[place], a.posts[a.round&1], &a.attention[place]
	m.stale, m.waiting = 2, place > 0 && !a.heard[own.parentLink]
	for k := t.firstChild; k < t.firstChild+t.children; k++ {
		switch child := &a.agents[k]; {
		case posts[k].up.number <= child.latest.number:
		case !a.heard[child.childLink]:
			m.waiting = true
		default:
			if child.latest.number == a.tree[k].consumed {
				t.fresh++
			}
			child.latest = posts[k].up
		}
	}
	if s := &posts[place].down; place > 0 && a.heard[own.parentLink] {
		if s.verdict {
			t.picked, own.effective = s.report, round+min(t.children, 1)
			return
		}
		if s.advice > own.advised && s.withAdvice {
			own.advised, own.effective = s.advice, s.round
		}
		t.oldest = max(t.oldest, s.report)
	}
	if own.followed < own.advised {
		own.followed = own.advised
		a.work.Follow(place, a.advices[own.advised-1])
	}
	if t.fresh == t.children && t.next-t.oldest < t.capacity && (t.children > 0 || onBeat) {
		if a.report(place); place == 0 {
			a.judgeReport()
		}
	}
}

// report is tree.makeReport.
func (a *asyncBlock) report(place int) {
	t, own := &a.tree[place], &a.agents[place]
	r, slot := &own.report, t.slot(t.next)
	*r = asyncReport{a.work.Maxima(place), t.next, int32(a.round), own.followed}
	a.snapshots[t.ring+slot] = r.maxima[0]
	for k := t.firstChild; k < t.firstChild+t.children; k++ {
		theirs, child := &a.agents[k].latest, &a.tree[k]
		for j, v := range theirs.maxima {
			r.maxima[j] = max(r.maxima[j], v)
		}
		r.round, r.advice = min(r.round, theirs.round), min(r.advice, theirs.advice)
		child.consumed, a.used[child.ring+slot] = theirs.number, theirs.number
	}
	t.next, t.fresh = t.next+1, 0
}

// judgeReport is tree.judge.
func (a *asyncBlock) judgeReport() {
	t, own := &a.tree[0], &a.agents[0]
	if copy(a.total[a.layout.Sums:], own.report.maxima[:]); !wire.Finite(a.total) {
		return // the overflow ends the run
	}
	evidence := a.evidence(a.total, int64(own.report.round))
	evidence.Fresh = own.report.advice == own.advised
	v := a.judge.Judge(evidence)
	if a.root.history.add(int64(own.report.round), v.Error); a.root.mayStop && v.Status != task.Running {
		a.root.note(v)
		a.verdict, a.advice, t.picked, own.effective = v.Status.Passed(), v.Advice, own.report.number, int32(a.round)+1
		return
	}
	if evidence.Fresh && len(v.Advice) > 0 && wire.Finite(v.Advice) {
		*a.root.help |= cmp.Or(v.Help, task.Tuning)
		a.advices = append(a.advices, append([]float64(nil), v.Advice...))
		own.advised, own.effective = own.advised+1, int32(a.round+a.height)
	}
	t.oldest = t.next
}

// post is tree.prepare. It returns the bytes of the agent's messages, as of round 0.
func (a *asyncBlock) post(place int) int32 {
	coming := (a.round + 1) & 1
	t, own, posts, before := &a.tree[place], &a.agents[place], a.posts[coming], a.posts[1-coming]
	bytes := int64(own.bytes)
	if r := &own.report; place > 0 && r.number > 0 {
		if posts[place].up = *r; r.number != before[place].up.number {
			a.attention[t.parent].news[coming].Store(true)
		}
		bytes += int64(wire.SignalSize(int64(r.number), int64(r.round), int64(r.advice), task.Running, len(a.total)))
	}
	for k := t.firstChild; k < t.firstChild+t.children; k++ {
		child, s := &a.tree[k], &posts[k].down
		*s = asyncSignal{child.consumed + 1, own.effective, own.advised, t.picked > 0, a.agents[k].latest.advice < own.advised}
		if kept := cmp.Or(t.picked, t.oldest); kept < t.next {
			s.report = a.used[child.ring+t.slot(kept)]
		}
		if bytes += a.downBytes(s); *s != before[k].down {
			a.attention[k].news[coming].Store(true)
		}
	}
	return int32(bytes)
}

func (a *asyncBlock) downBytes(s *asyncSignal) int64 {
	verdict, numbers := task.Running, 0
	if s.verdict {
		verdict, numbers = a.verdict, len(a.advice)
	} else if s.withAdvice {
		numbers = a.layout.Advice
	}
	return int64(wire.SignalSize(int64(s.report), int64(s.round), int64(s.advice), verdict, numbers))
}

// rest keeps the last messages of an agent that has ended.
func (a *asyncBlock) rest(place int) {
	t := &a.tree[place]
	a.last[place].Store(a.agents[place].effective)
	a.work.Rest(place)
	for k := t.firstChild; k < t.firstChild+t.children; k++ {
		a.posts[(a.round+1)&1][k].down = a.posts[a.round&1][k].down
	}
}
