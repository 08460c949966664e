package control

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/pricing"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// loop is the Task of an agent whose model is also its plant.
//
// A step ends when the root finds it solved, or when its budget of rounds is spent. The
// agent then applies its input, and at once plans on from the state that it predicts. The
// true state needs the signals that its neighbours really sent, which come with their
// next messages. No agent applies an input before it knows its true state.
type loop struct {
	p      *predictor
	budget int
	links  []link
	width  int // of a message
	signal int // the room for one in it

	applied int  // the inputs so far, and so the number of the present step
	age     int  // the rounds of the present step
	known   bool // state is the true one
	// point is the state and then the input, measured from the operating point. next is the
	// coming state without the neighbours' signals.
	point, next []float64
	// trajectory holds the start, and for each step the input, its rounds and the state that it led to.
	trajectory []float64

	in, out, snapshot []float64 // the predictor's
	heard             []bool
	active, wasActive []int // the limits that its plan meets, and that the last step's met

	// The root counts the steps that it has found solved, and keeps the largest of their errors.
	solved int
	worst  float64
}

// link is what a loop keeps about one neighbour.
type link struct {
	sent, received Signal
	// A neighbour can be a step ahead or behind, so sending holds the last two signals, by the step's parity.
	sending  [2][]float64
	value    []float64 // what it sent in the last step
	awaiting bool
}

// A message holds these, then the two signals, then the predictor's numbers.
const (
	sentStep = iota
	sentAge
	sentSignals
)

// The maxima of a check. Unless there is a budget, the predictor's follow.
const (
	maxStep = iota
	maxNegatedStep
	maxNegatedAge
	maxUnknown
	maxOtherLimits // are active than in the last step
	loopMaxima
)

// Advice begins with this number, which is 1 if the step is solved. The predictor's follows.
const advisedApply, loopAdvice = 0, 1

func newLoop(p *predictor, setup *Setup, neighbours []int, start []float64) (task.Task, error) {
	local := p.local
	n, m := len(local.State), len(local.Input)
	if setup.Budget < 0 || setup.Signal < 0 || setup.Signal > mostVariables || local.Steps < 1 || local.Steps > input.MaxCells/(n+m+1) ||
		len(local.Model) != n*(n+m) || len(local.Disturbances) != 0 && len(local.Disturbances) != local.Steps*n {
		return nil, pricing.ErrPlan
	}
	l := &loop{
		p: p, budget: setup.Budget, signal: setup.Signal, width: sentSignals + 2*setup.Signal + p.Width(), links: make([]link, len(neighbours)),
		known: true, point: make([]float64, n+m), next: make([]float64, n), trajectory: append(make([]float64, 0, n+local.Steps*(n+m+1)), start...),
		in: make([]float64, len(neighbours)*p.Width()), out: make([]float64, len(neighbours)*p.Width()),
		snapshot: make([]float64, p.Layout().Snapshot), heard: make([]bool, len(neighbours)),
	}
	for _, s := range local.Sent {
		k, size := slices.Index(neighbours, s.Node), len(s.Matrix)/(n+m)
		if k < 0 || size > l.signal || size*(n+m) != len(s.Matrix) {
			return nil, pricing.ErrPlan
		}
		l.links[k].sent, l.links[k].sending = s, [2][]float64{make([]float64, size), make([]float64, size)}
	}
	for _, s := range local.Received {
		k, size := slices.Index(neighbours, s.Node), len(s.Matrix)/n
		if k < 0 || size > l.signal || size*n != len(s.Matrix) || s.Planned < 0 || s.Planned > len(p.program.X())-size {
			return nil, pricing.ErrPlan
		}
		l.links[k].received, l.links[k].value = s, make([]float64, size)
	}
	for i, v := range start {
		l.point[i] = v - local.State[i]
	}
	return l, nil
}

func (l *loop) done() bool { return l.applied == l.p.local.Steps }

func (l *loop) Width() int { return l.width }

func (l *loop) Send(out []float64) {
	l.p.Send(l.out)
	for k := range l.links {
		message, inner := out[k*l.width:][:l.width], l.p.Width()
		clear(message)
		message[sentStep], message[sentAge] = float64(l.applied), float64(l.age)
		for parity, signal := range l.links[k].sending {
			copy(message[sentSignals+parity*l.signal:], signal)
		}
		copy(message[l.width-inner:], l.out[k*inner:][:inner])
	}
}

func (l *loop) Update(in []float64, heard []bool) error {
	step, ahead, inner := float64(l.applied), -1, l.p.Width()
	for k := range l.links {
		message, link := in[k*l.width:][:l.width], &l.links[k]
		// Prices that belong to another step count as lost.
		if l.heard[k] = heard[k] && message[sentStep] == step; !heard[k] || message[sentStep] < step {
			continue
		}
		copy(l.in[k*inner:], message[l.width-inner:])
		if link.awaiting {
			link.awaiting = false
			copy(link.value, message[sentSignals+(l.applied-1)%2*l.signal:])
		}
		// Hosts that do not wait for each other drift apart, so with a budget each keeps up with the quickest.
		if age := int(min(message[sentAge], float64(l.budget))); message[sentStep] > step {
			ahead = max(ahead, age)
		} else {
			l.age = max(l.age, age)
		}
	}
	l.age++
	if !l.done() {
		if err := l.p.Update(l.in, l.heard); err != nil {
			return l.p.explain(err)
		}
	}
	if !l.known {
		if err := l.observe(); err != nil {
			return err
		}
	}
	if l.budget == 0 || l.done() || !l.known || l.age < l.budget && ahead < 0 {
		return nil
	}
	err := l.apply()
	l.age = ahead + 1
	return err
}

// apply ends a step with the first input of the present plan.
func (l *loop) apply() error {
	local, n := l.p.local, len(l.next)
	first := len(l.trajectory)
	l.trajectory = l.trajectory[:first+len(local.Input)]
	l.p.input(l.trajectory[first:])
	for i, v := range l.trajectory[first:] {
		l.point[n+i] = v - local.Input[i]
	}
	l.trajectory = append(l.trajectory, float64(l.age))

	clear(l.next)
	addProduct(l.next, local.Model, l.point)
	for k := range l.links {
		link := &l.links[k]
		clear(link.sending[l.applied%2])
		addProduct(link.sending[l.applied%2], link.sent.Matrix, l.point)
		copy(link.value, l.p.program.X()[link.received.Planned:])
		link.awaiting = true
	}
	if l.budget == 0 {
		l.p.program.largest, l.wasActive = l.p.program.Iterate(), l.p.program.AppendActive(l.wasActive[:0])
	}
	l.applied, l.age, l.known = l.applied+1, 0, false
	l.p.step = l.applied
	l.p.Shift(local.Shift)
	if l.advance(); l.done() {
		return nil
	}
	return l.p.planFrom(l.point[:n])
}

// advance sets the state from the links' values.
func (l *loop) advance() {
	state := l.point[:copy(l.point, l.next)]
	for k := range l.links {
		addProduct(state, l.links[k].received.Matrix, l.links[k].value)
	}
}

// observe finds the true state, once every neighbour has said what it sent.
func (l *loop) observe() error {
	for k := range l.links {
		if l.links[k].awaiting {
			return nil
		}
	}
	l.advance()
	local, state := l.p.local, l.point[:len(l.next)]
	if len(local.Disturbances) > 0 {
		small.AddScaled(state, 1, local.Disturbances[(l.applied-1)*len(state):][:len(state)])
	}
	if !small.Finite(state) {
		return &task.Ending{Status: task.Diverged, Reason: "its state left the range of float64"}
	}
	for i, v := range state {
		l.trajectory = append(l.trajectory, v+local.State[i])
	}
	if l.known = true; l.done() {
		return nil
	}
	return l.p.planFrom(state)
}

// addProduct adds matrix·x to dst.
func addProduct(dst, matrix, x []float64) {
	for i := range dst {
		dst[i] += small.Dot(x, matrix[i*len(x):])
	}
}

func (l *loop) Layout() task.Layout {
	if l.budget > 0 {
		return task.Layout{Snapshot: 1, Maxima: loopMaxima}
	}
	inner := l.p.Layout()
	return task.Layout{Snapshot: 1, Sums: inner.Sums, Maxima: loopMaxima + inner.Maxima, Advice: loopAdvice + inner.Advice}
}

// WorthChecking is that of task.Pacer. With a budget, only the end needs agreeing on.
func (l *loop) WorthChecking(int) bool { return l.budget == 0 || l.done() }

func (l *loop) Snapshot(snapshot, sums, maxima []float64) {
	snapshot[0] = float64(l.applied)
	if maxima[maxStep], maxima[maxNegatedStep], maxima[maxNegatedAge] = snapshot[0], -snapshot[0], -float64(l.age); !l.known {
		maxima[maxUnknown] = 1
	}
	if l.budget == 0 {
		l.p.Snapshot(l.snapshot, sums, maxima[loopMaxima:])
		if l.active = l.p.program.AppendActive(l.active[:0]); !slices.Equal(l.active, l.wasActive) {
			maxima[maxOtherLimits] = 1
		}
	}
}

func (l *loop) Judge(e task.Evidence) task.Verdict {
	m, unknown := e.Maxima, task.Verdict{Error: math.Inf(1)}
	step := int(-m[maxNegatedStep])
	switch {
	case m[maxStep] != -m[maxNegatedStep] || m[maxUnknown] > 0:
		return unknown
	case step == l.p.local.Steps && l.budget == 0:
		return task.Verdict{Status: task.Converged, Error: l.worst}
	case step == l.p.local.Steps:
		return task.Verdict{Status: task.Converged, Error: math.Inf(1)}
	case l.budget > 0 || e.Final || step < l.solved:
		return unknown
	}
	e.Maxima, e.Round = m[loopMaxima:], int(-m[maxNegatedAge])
	v := l.p.Judge(e)
	switch v.Status {
	case task.Running:
		if v.Advice != nil {
			v.Advice = slices.Concat([]float64{0}, v.Advice)
		}
	case task.Converged:
		if v.Status = task.Running; e.Fresh {
			l.worst, l.solved = max(l.worst, v.Error), step+1
			v.Advice, v.Help = slices.Concat([]float64{1}, l.p.Restart(m[maxOtherLimits] == 0)), task.Judging
		}
	case task.Infeasible:
		v.Reason = fmt.Sprintf("at step %d no inputs keep all states within their bounds and meet the shared limits; %s", step, softAdvice)
	default:
		v.Reason = fmt.Sprintf("at step %d: %s", step, cmp.Or(v.Reason, "the plan has no optimum"))
	}
	return v
}

// Retune is that of task.Adaptive.
func (l *loop) Retune(advice []float64) error {
	if l.done() || !l.known {
		return nil
	}
	if err := l.p.Retune(advice[loopAdvice:]); err != nil || advice[advisedApply] == 0 {
		return l.p.explain(err)
	}
	return l.apply()
}

// Answer gives the inputs, step after step. Those that are yet to come stand at the operating point.
func (l *loop) Answer([]float64) task.Answer {
	local := l.p.local
	n, m := len(local.State), len(local.Input)
	a := task.Answer{X: slices.Repeat(local.Input, local.Steps), Trajectory: slices.Clone(l.trajectory)}
	for k := range l.applied {
		copy(a.X[k*m:], l.trajectory[n+k*(n+m+1):][:m])
	}
	return a
}
