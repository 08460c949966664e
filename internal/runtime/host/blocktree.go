package host

import (
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// blockTree is type tree for all the agents of a block, in sync mode and with no
// advice before the verdict. It visits only those that a signal or their beat
// has come to, so a check costs about as much as three rounds.
type blockTree struct {
	tree   []blockNode
	leaves [][]int32 // by the phase of their beat
	layout task.Layout
	total  []float64 // the root's evidence, of which only the extremes change

	snapshots []float64 // each agent's ring
	used      []int32   // beside it: its report that each of its parent's used

	// What was said in the last round, and who has work in this one.
	up, down       []blockSignal
	ready, telling []int32
	signalBytes    int64

	judge            task.Task
	root             *root
	height           int64
	verdict          task.Status
	advice           []float64
	round, effective int64
}

// blockNode has the fields of treeState, and those of its parent's treeEdge to it.
type blockNode struct {
	ring                         int
	parent, firstChild, children int32
	depth, fresh                 int32
	oldest, next, capacity       int32
	picked                       int32          // 0 until the verdict has come
	latest, consumed             int32          // the reports that its parent has heard, and used
	reports                      [2]blockReport // its last two, since its parent may still read the earlier
}

type blockReport struct {
	highest, lowest float64
	round           int32 // of the oldest snapshot
}

// blockSignal goes between the agent at a place and its parent.
type blockSignal struct {
	place, report int32
	verdict       bool
	bytes         uint8
}

func (b *blockTree) prepareChecks(work task.Agents, judge task.Task, root *root, height int, async bool) {
	b.judge, b.root, b.height, b.layout = judge, root, int64(height), judge.Layout()
	b.total, b.leaves = b.addUp(work), make([][]int32, checkEvery(b.height))
	every, ring := int64(len(b.leaves)), 0
	for place := range b.tree {
		t := &b.tree[place]
		t.ring, t.oldest, t.next, t.capacity = ring, 1, 1, int32(ringCapacity(int64(t.depth), every, async))
		if ring += int(t.capacity); t.children == 0 && !async {
			phase := max(b.height-int64(t.depth), 0) % every
			b.leaves[phase] = append(b.leaves[phase], int32(place))
		}
	}
	b.snapshots, b.used = make([]float64, ring), make([]int32, ring)
}

// ended reports whether the agents have stopped, which in sync mode all do at once.
func (b *blockTree) ended() bool { return b.effective > 0 && b.round >= b.effective }

func (t *blockNode) slot(report int32) int { return int(uint32(report) % uint32(t.capacity)) }

func (b *blockTree) snapshot(place int, report int32) float64 {
	t := &b.tree[place]
	return b.snapshots[t.ring+t.slot(report)]
}

// addUp totals the agents' present evidence along the tree.
func (b *blockTree) addUp(work task.Agents) []float64 {
	width := b.layout.Sums + b.layout.Maxima
	totals := make([]float64, len(b.tree)*width)
	for place := len(b.tree) - 1; place >= 0; place-- {
		total, t := totals[place*width:][:width], &b.tree[place]
		work.Evidence(place, total)
		for child := range int(t.children) {
			b.layout.Combine(total, totals[(int(t.firstChild)+child)*width:][:width])
		}
	}
	return slices.Clone(totals[:width])
}

// step runs after the updates of a round, and once before the first. It returns
// the place of an agent whose evidence is not finite, or −1.
func (b *blockTree) step(work task.Agents, round int64) int {
	b.round, b.ready, b.telling, b.signalBytes = round, b.ready[:0], b.telling[:0], 0
	for _, s := range b.up {
		child := &b.tree[s.place]
		parent := &b.tree[child.parent]
		if child.latest == child.consumed {
			if parent.fresh++; parent.fresh == parent.children {
				b.ready = append(b.ready, child.parent)
			}
		}
		child.latest = child.next - 1
	}
	for _, s := range b.down {
		switch t := &b.tree[s.place]; {
		case s.verdict:
			t.picked = s.report
		case s.report > t.oldest:
			if t.oldest = s.report; t.children > 0 && t.fresh == t.children {
				b.ready = append(b.ready, s.place) // it may have been waiting for room
			}
		default:
			continue
		}
		b.telling = append(b.telling, s.place)
	}
	b.up, b.down = b.up[:0], b.down[:0]
	for _, places := range [2][]int32{b.ready, b.leaves[round%int64(len(b.leaves))]} {
		for _, place := range places {
			if t := &b.tree[place]; t.picked == 0 && t.fresh == t.children && t.next-t.oldest < t.capacity && !b.report(work, place) {
				return int(place)
			}
		}
	}
	for _, place := range b.telling {
		b.tellChildren(&b.tree[place])
	}
	return -1
}

// report is tree.makeReport, and returns whether the evidence is finite.
func (b *blockTree) report(work task.Agents, place int32) bool {
	t := &b.tree[place]
	x, slot := work.Estimate(int(place)), t.slot(t.next)
	r := blockReport{x, x, int32(b.round)}
	b.snapshots[t.ring+slot] = x
	for k := t.firstChild; k < t.firstChild+t.children; k++ {
		child := &b.tree[k]
		theirs := &child.reports[child.latest&1]
		r = blockReport{max(r.highest, theirs.highest), min(r.lowest, theirs.lowest), min(r.round, theirs.round)}
		child.consumed, b.used[child.ring+slot] = child.latest, child.latest
	}
	t.reports[t.next&1], t.next, t.fresh = r, t.next+1, 0
	switch {
	case x*0 != 0:
		return false
	case place == 0:
		b.total[b.layout.Sums], b.total[b.layout.Sums+1] = r.highest, -r.lowest
		b.judgeReport(b.total, int64(r.round))
	default:
		size := wire.SignalSize(int64(t.next-1), int64(r.round), 0, task.Running, len(b.total))
		b.up, b.signalBytes = append(b.up, blockSignal{place: place, bytes: uint8(size)}), b.signalBytes+int64(size)
	}
	return true
}

func (b *blockTree) evidence(numbers []float64, round int64) task.Evidence {
	n := b.layout.Sums
	return task.Evidence{Sums: numbers[:n:n], Maxima: numbers[n:], Round: int(round), Fresh: true}
}

func (b *blockTree) judgeReport(numbers []float64, round int64) {
	top, v := &b.tree[0], b.judge.Judge(b.evidence(numbers, round))
	if b.root.history.add(round, v.Error); b.root.mayStop && v.Status != task.Running {
		b.root.note(v)
		b.verdict, b.advice, b.effective, top.picked = v.Status.Passed(), v.Advice, b.round+b.height, top.next-1
	} else {
		top.oldest = top.next
	}
	b.telling = append(b.telling, 0)
}

// tellChildren is tree.signalChild for each child.
func (b *blockTree) tellChildren(t *blockNode) {
	for k := t.firstChild; k < t.firstChild+t.children; k++ {
		child := &b.tree[k]
		s := blockSignal{place: k, report: child.consumed + 1, verdict: t.picked > 0}
		if s.verdict {
			s.report = b.used[child.ring+t.slot(t.picked)]
			s.bytes = uint8(wire.SignalSize(int64(s.report), b.effective, 0, b.verdict, len(b.advice)))
		} else {
			if t.oldest < t.next {
				s.report = b.used[child.ring+t.slot(t.oldest)]
			}
			s.bytes = uint8(wire.SignalSize(int64(s.report), 0, 0, task.Running, 0))
		}
		b.down, b.signalBytes = append(b.down, s), b.signalBytes+int64(s.bytes)
	}
}

// movement is the largest tree.movement of any agent.
func (b *blockTree) movement(work task.Agents) (most float64) {
	for place := range b.tree {
		if next := b.tree[place].next; next >= 3 {
			now, before := work.Answer(place, b.snapshot(place, next-1), nil), work.Answer(place, b.snapshot(place, next-2), nil)
			most = max(most, math.Abs(now.X[0]-before.X[0]))
		}
	}
	return most
}
