package host

import (
	"cmp"
	"errors"
	"math"

	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// checksPerHeight sets how often leaves start a check. Waiting for the next one
// costs at most an eighth of the tree's height, and no agent has more than about
// twice this many snapshots awaiting a verdict.
const checksPerHeight = 8

func checkEvery(height int64) int64 { return max(1, (height+checksPerHeight-1)/checksPerHeight) }

// ringCapacity returns how many snapshots an agent keeps: those of the checks on
// their way to the root and back, and three to spare. Loss slows them down.
func ringCapacity(depth, every int64, lossy bool) int64 {
	if lossy {
		return 2 * ringCapacity(depth, every, false)
	}
	return 2*depth/every + 3
}

// tree is an agent's part in agreeing to stop; package task gives the idea.
//
// An agent reports to its parent once every child has sent a new report, and
// remembers which ones it used. A verdict names one report, and so by recursion
// one snapshot at every agent. Nothing depends on reports arriving in step, or
// at all, which is why one rule serves both modes.
type tree struct {
	due     int64   // the next round in which step has work without a signal
	heard   [2]bool // a signal came, by parity
	sending [2]bool // a signal went
	changed bool    // one has yet to go
	repeat  bool    // async: signals may be lost, so every message has one
	oneWay  bool    // the graph is directed
	verdict task.Status
	*treeState
}

// treeState is the part of a tree that a quiet round does not read. Keeping it
// apart lets more agents fit in the processor's caches.
type treeState struct {
	effective int64 // the round after which the verdict or the advice applies
	picked    int64 // the report that the verdict names

	parent       *treeEdge
	children     []*treeEdge
	arcs         []*treeEdge // on a directed graph: every link
	fresh        int         // children with a report that is not yet used
	height       int64
	every, phase int64 // a leaf reports when round%every == phase
	layout       task.Layout

	// Reports from oldest to next-1 may still be picked. Their snapshots, and
	// the children's reports that they used, are in rings.
	oldest, next, capacity int64
	snapshots              []float64
	used                   []int64
	report                 wire.Signal // the latest

	advice            []float64
	advised, followed int64

	root *root
}

// treeEdge is a link of the spanning tree.
type treeEdge struct {
	in, out        [2]wire.Signal
	heard, sending [2]bool
	changed        bool
	latest         wire.Signal // a child's latest report
	consumed       int64       // and the number of the last one used
}

// root is what only the tree's root has.
type root struct {
	mayStop   bool
	history   *history
	judgement *wire.Judgement // once it has given a verdict, or judged the closing check
	help      *task.Help      // the host's, over all epochs
}

func (t *tree) init(a *agent, spec *wire.Agent, height int, repeat bool) {
	t.repeat, t.treeState = repeat, &treeState{layout: a.task.Layout(), height: int64(height)}
	for k, n := range spec.Neighbours {
		switch n.Role {
		case wire.Parent:
			t.parent = &treeEdge{}
			a.links[k].treeEdge = t.parent
		case wire.Child:
			a.links[k].treeEdge = &treeEdge{}
			t.children = append(t.children, a.links[k].treeEdge)
		}
	}
	// Shallow leaves start late, so that in sync mode all the reports of one
	// check reach an agent in the same round.
	t.every = checkEvery(t.height)
	t.phase = (t.height - int64(spec.Depth)) % t.every
	t.capacity = ringCapacity(int64(spec.Depth), t.every, repeat)
	t.oldest, t.next = 1, 1
	t.snapshots = make([]float64, int(t.capacity)*t.layout.Snapshot)
	t.used = make([]int64, int(t.capacity)*len(t.children))
	t.report.Numbers = make([]float64, t.layout.Sums+t.layout.Maxima)
}

func (t *tree) snapshot(report int64) []float64 {
	return t.snapshots[int(report%t.capacity)*t.layout.Snapshot:][:t.layout.Snapshot]
}

func (t *tree) uses(report int64) []int64 {
	return t.used[int(report%t.capacity)*len(t.children):][:len(t.children)]
}

// fits reports whether a signal could have come from a sound neighbour.
func (t *tree) fits(from *treeEdge, s *wire.Signal) bool {
	switch {
	case from == nil:
		return false
	case t.oneWay:
		return t.fitsOneWay(s)
	case from != t.parent:
		return s.Verdict == task.Running && len(s.Numbers) == len(t.report.Numbers)
	case len(s.Numbers) != 0 && len(s.Numbers) != t.layout.Advice:
		return false
	case s.Verdict != task.Running:
		return s.Report >= t.oldest && s.Report < t.next
	}
	return s.Report <= t.next
}

func (t *tree) hear(from *treeEdge, parity int, s *wire.Signal) {
	from.in[parity].Set(s)
	from.heard[parity], t.heard[parity] = true, true
}

// step runs after the update of a round, and once before the first.
func (t *tree) step(work task.Task, round int64, parity int) error {
	if !t.heard[parity] && round < t.due || t.verdict != task.Running {
		return nil
	}
	if t.oneWay {
		t.absorbOneWay(round, parity)
	} else {
		t.absorb(round, parity)
	}
	if t.verdict != task.Running {
		return nil
	}
	if err := t.follow(work, round); err != nil {
		return err
	}
	onBeat := len(t.children) > 0 || round%t.every == t.phase && t.worthChecking(work, round)
	room := t.next-t.oldest < t.capacity
	if t.oneWay { // one check at a time, and only once its advice has been followed
		room = t.next == t.oldest && t.followed == t.advised
	}
	if onBeat && room && t.fresh == len(t.children) {
		if err := t.makeReport(work, round); err != nil {
			return err
		}
		if t.root != nil {
			t.judge(work, round)
		}
	}
	t.due = math.MaxInt64
	if len(t.children) == 0 {
		t.due = round + t.every - (round+t.every-t.phase)%t.every
	}
	if t.followed < t.advised {
		t.due = round + 1
	}
	return nil
}

func (t *tree) worthChecking(work task.Task, round int64) bool {
	pacer, paced := work.(task.Pacer)
	return !paced || t.next == 1 || pacer.WorthChecking(int(min(round, math.MaxInt32)))
}

func (t *tree) absorb(round int64, parity int) {
	t.heard[parity] = false
	for _, child := range t.children {
		if s := &child.in[parity]; child.heard[parity] && s.Report > child.latest.Report {
			if child.latest.Report == child.consumed {
				t.fresh++
			}
			child.latest, *s = *s, child.latest
		}
		child.heard[parity] = false
	}
	if t.parent == nil || !t.parent.heard[parity] {
		return
	}
	t.parent.heard[parity] = false
	s := &t.parent.in[parity]
	if s.Verdict != task.Running {
		t.conclude(s.Verdict, s.Numbers, s.Report, round, s.Round)
		return
	}
	if s.Advice > t.advised && len(s.Numbers) > 0 {
		t.advise(s.Advice, s.Numbers, s.Round)
	}
	t.release(s.Report)
}

// follow applies the root's advice when its round has come.
func (t *tree) follow(work task.Task, round int64) error {
	if t.followed == t.advised || !t.repeat && round < t.effective {
		return nil
	}
	t.followed = t.advised
	return t.retune(work)
}

func (t *tree) retune(work task.Task) error {
	adaptive, ok := work.(task.Adaptive)
	if !ok {
		return errors.New("its method cannot be tuned while it runs")
	}
	return adaptive.Retune(t.advice)
}

// makeReport takes a snapshot and makes a report of it.
func (t *tree) makeReport(work task.Task, round int64) error {
	r := &t.report
	r.Report, r.Round, r.Advice = t.next, round, t.followed
	t.next++
	clear(r.Numbers)
	n := t.layout.Sums
	work.Snapshot(t.snapshot(r.Report), r.Numbers[:n:n], r.Numbers[n:])
	for k, child := range t.children {
		s := &child.latest
		addEvidence(r, s, &t.layout)
		child.consumed, t.uses(r.Report)[k] = s.Report, s.Report
	}
	t.fresh = 0
	if !wire.Finite(r.Numbers) {
		return errOverflow
	}
	if t.parent != nil {
		t.parent.changed, t.changed = true, true
	}
	return nil
}

// addEvidence adds a child's report to a total.
func addEvidence(total, child *wire.Signal, layout *task.Layout) {
	layout.Combine(total.Numbers, child.Numbers)
	total.Round, total.Advice = min(total.Round, child.Round), min(total.Advice, child.Advice)
}

func (t *tree) evidence(total *wire.Signal) task.Evidence {
	n := t.layout.Sums
	return task.Evidence{
		Sums: total.Numbers[:n:n], Maxima: total.Numbers[n:][:t.layout.Maxima],
		Round: int(min(total.Round, math.MaxInt32)), Fresh: total.Advice == t.advised,
	}
}

func (t *tree) judge(work task.Task, round int64) {
	r := &t.report
	evidence := t.evidence(r)
	v := work.Judge(evidence)
	t.root.history.add(r.Round, v.Error)
	if t.root.mayStop && v.Status != task.Running {
		t.root.note(v)
		t.conclude(v.Status.Passed(), v.Advice, r.Report, round, round+t.height)
		return
	}
	if evidence.Fresh && len(v.Advice) > 0 && wire.Finite(v.Advice) {
		*t.root.help |= cmp.Or(v.Help, task.Tuning)
		t.advise(t.advised+1, v.Advice, round+t.height)
	}
	t.release(t.next)
}

// note keeps a final verdict for the coordinator.
func (r *root) note(v task.Verdict) {
	*r.help |= v.Help
	r.judgement = &wire.Judgement{Status: v.Status, Error: v.Error, Rounding: v.Rounding, Reason: v.Reason}
}

func (t *tree) release(oldest int64) {
	if oldest > t.oldest {
		t.oldest = oldest
		t.tellChildren()
	}
}

func (t *tree) advise(number int64, advice []float64, effective int64) {
	t.advised, t.advice, t.effective = number, append(t.advice[:0], advice...), effective
	t.tellChildren()
}

// conclude takes a verdict. In sync mode all agents stop in the same round; in
// async mode each stops as soon as it has told its children.
func (t *tree) conclude(verdict task.Status, advice []float64, picked, round, effective int64) {
	t.verdict, t.picked, t.effective = verdict, picked, effective
	t.advice = append(t.advice[:0], advice...)
	if t.repeat {
		t.effective = round + int64(min(len(t.children)+len(t.arcs), 1))
	}
	t.tellChildren()
}

func (t *tree) tellChildren() {
	listeners := t.children
	if t.oneWay {
		listeners = t.arcs
	}
	for _, child := range listeners {
		child.changed, t.changed = true, true
	}
}

// prepare makes the signals that go with a round's messages.
func (t *tree) prepare(parity int) {
	t.sending[parity] = t.changed || t.repeat
	if !t.sending[parity] {
		return
	}
	if t.changed = false; t.oneWay {
		t.prepareOneWay(parity)
		return
	}
	if up := t.parent; up != nil {
		up.sending[parity] = up.changed || t.repeat && t.next > 1
		if up.sending[parity] {
			up.out[parity].Set(&t.report)
		}
		up.changed = false
	}
	for k, child := range t.children {
		child.sending[parity], child.changed = child.changed || t.repeat, false
		if child.sending[parity] {
			t.signalChild(k, &child.out[parity], child.out[1-parity].Advice)
		}
	}
}

// signalChild fills in the signal for the k-th child. other is the advice named in
// the signal of the other parity.
func (t *tree) signalChild(k int, s *wire.Signal, other int64) {
	child := t.children[k]
	told := max(s.Advice, other) // sync mode loses nothing, so once is enough
	if t.repeat {
		told = child.latest.Advice
	}
	*s = wire.Signal{Report: child.consumed + 1, Round: t.effective, Advice: t.advised, Verdict: t.verdict, Numbers: s.Numbers[:0]}
	switch {
	case t.verdict != task.Running:
		s.Report, s.Numbers = t.uses(t.picked)[k], append(s.Numbers, t.advice...)
		return
	case t.oldest < t.next:
		s.Report = t.uses(t.oldest)[k]
	}
	if told < t.advised {
		s.Numbers = append(s.Numbers, t.advice...)
	}
}

// movement returns the largest change between the last two snapshots.
func (t *tree) movement() float64 {
	if t.treeState == nil || t.next < 3 {
		return 0
	}
	most, before := 0.0, t.snapshot(t.next-2)
	for i, v := range t.snapshot(t.next - 1) {
		most = max(most, math.Abs(v-before[i]))
	}
	return most
}
