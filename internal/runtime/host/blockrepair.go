package host

import (
	"math"
	"time"

	"github.com/starling-consensus/starling/internal/runtime/faults"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// blockRepair is type repair for a block in sync mode, on links that lose or delay messages.
// Every message comes in the end, so the iterates are those of perfect links. What is left to
// play is the asking again, which costs messages and time.
type blockRepair struct {
	links   []repairedLink // in the order in which agents ask: by the node that hears, and then by the one that sends
	fates   []faults.Link  // beside them
	parents []int32        // by place in the block: the link over which it hears its parent
	missing []int32
	timer   retryTimer
}

// repairedLink is one direction of a link.
type repairedLink struct {
	back        int32
	asked       bool  // an Ask has come, and awaits its answer
	askBytes    uint8 // of an Ask for its message in round 0, with no stamp
	signalBytes uint8 // of its message in this round
}

// fitsBlockRepair reports whether loss and a fixed delay are all that happens to the links of a sync plan.
func (e *epoch) fitsBlockRepair(links int) bool {
	p, m := e.plan, &e.plan.Faults
	if p.Healing != nil || m.Jitter > 0 || m.Duplicate > 0 {
		return false
	}
	// A link is given up if every ask within a timeout fails. Two do not count: the wait
	// before the first takes the time of one, and the answer to the last may come too late.
	const uncounted = 2
	timer := newRetryTimer(m, 0, e.host.timeout, 0)
	asks, delivery := float64(e.host.timeout/timer.longest()-uncounted), 1-max(m.Loss, m.LossAfterLoss(0))
	return asks > 0 && math.Pow(1-float64(delivery*delivery), asks)*float64(links)*float64(p.MaxRounds) < negligibleSilence
}

// newBlockRepair returns nil if the links are perfect. reverse is that of a task.BlockSpec with these starts.
func (e *epoch) newBlockRepair(b *block, starts, reverse []int32) *blockRepair {
	p := e.plan
	if p.Faults.Link(0, 0, 0, 0) == nil {
		return nil
	}
	r := &blockRepair{
		links: make([]repairedLink, 0, len(reverse)), fates: make([]faults.Link, 0, len(reverse)), parents: make([]int32, len(b.nodes)),
		timer: newRetryTimer(&p.Faults, 0, e.host.timeout, e.largestBatch),
	}
	moved := make([]int32, len(reverse)) // from the block's order of links to ours
	for node := range p.Agents {
		for k, n := range p.Agents[node].Neighbours {
			place, at := b.places[node], int32(len(r.links))
			if moved[starts[place]+int32(k)] = at; n.Role == wire.Parent {
				r.parents[place] = at
			}
			r.links = append(r.links, repairedLink{askBytes: uint8((&wire.Message{From: node, To: n.Node}).Size())})
			r.fates = append(r.fates, *p.Faults.Link(e.id.Number, n.Node, node, 0))
		}
	}
	for k, other := range reverse {
		r.links[moved[k]].back = moved[other]
	}
	return r
}

// carry sends the messages of the round that begins now, and returns when the last has come.
func (r *blockRepair) carry(e *epoch, round int64) time.Duration {
	r.missing = r.missing[:0]
	for k := range r.fates {
		if !r.fates[k].Arrives() {
			r.missing = append(r.missing, int32(k))
		}
	}
	r.markSignals(&e.block.blockTree, 1)
	delay := e.plan.Faults.Delay
	ends, askAt := e.now+delay, e.now+r.timer.wait()
	for len(r.missing) > 0 {
		ends = askAt + 2*delay
		askAt += r.askAgain(&e.host.counters, round, askAt, delay)
	}
	r.markSignals(&e.block.blockTree, 0)
	r.timer.roundEnded()
	return ends
}

// markSignals notes the sizes of the signals that go with this round's messages, times 1 or 0.
func (r *blockRepair) markSignals(t *blockTree, times uint8) {
	for _, s := range t.up {
		r.links[r.links[r.parents[s.place]].back].signalBytes = times * s.bytes
	}
	for _, s := range t.down {
		r.links[r.parents[s.place]].signalBytes = times * s.bytes
	}
}

// askAgain asks once for each missing message, and returns the time until the next asking.
func (r *blockRepair) askAgain(counters *wire.Counters, round int64, now, delay time.Duration) (pause time.Duration) {
	extra := int64((&wire.Message{Round: round, Stamp: stamp(now)}).Size() - new(wire.Message).Size())
	ask := func(l *repairedLink) {
		counters.Messages, counters.Bytes = counters.Messages+1, counters.Bytes+int64(l.askBytes)+extra
		l.asked = r.fates[l.back].Arrives()
	}
	// Asks and answers draw from the same links, so their order counts. Without a delay each ask is answered at once.
	if delay > 0 {
		for _, k := range r.missing {
			ask(&r.links[k])
		}
		pause = r.timer.asked()
	}
	left := r.missing[:0]
	for _, k := range r.missing {
		l := &r.links[k]
		if delay == 0 {
			ask(l)
		}
		if l.asked {
			counters.Messages, counters.Resends = counters.Messages+1, counters.Resends+1
			counters.Bytes += int64(l.askBytes) + extra + wire.FloatSize + int64(l.signalBytes)
		}
		if !l.asked || !r.fates[k].Arrives() {
			left = append(left, k)
		}
	}
	if len(left) < len(r.missing) {
		r.timer.measure(now+2*delay, stamp(now))
		r.timer.repaired = true
	}
	if r.missing = left; delay == 0 {
		pause = r.timer.asked()
	}
	return pause
}
