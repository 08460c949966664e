package pricing

import "github.com/starling-consensus/starling/internal/problem/task"

// Estimable is a Subproblem that can say enough about its x for an Estimator.
type Estimable interface {
	Subproblem
	// X returns the result of the last Solve, valid until the next.
	X() []float64
	Iterate() Iterate
	// Answer turns an x and the agent's prices into what the user sees.
	Answer(x, prices []float64) task.Answer
}

// Task is edge ADMM on prices, stopped by an estimate of its error.
type Task struct {
	*Exchange
	*Estimator
	own Estimable
}

// NewTask starts one agent's Task.
func NewTask(spec task.Spec, setup *ADMM, w Wiring, own Estimable) (task.Task, error) {
	x, err := NewExchange(spec, w, own)
	if err != nil {
		return nil, err
	}
	return &Task{x, NewEstimator(spec, setup), own}, nil
}

// Layout is that of task.Task.
func (t *Task) Layout() task.Layout {
	return task.Layout{Snapshot: len(t.own.X()) + len(t.Prices()), Sums: allSums, Maxima: allMaxima, Advice: Advice}
}

// Snapshot is that of task.Task.
func (t *Task) Snapshot(snapshot, sums, maxima []float64) {
	copy(snapshot[copy(snapshot, t.own.X()):], t.Prices())
	t.addEvidence(t.own.Iterate(), sums, maxima)
}

// Answer is that of task.Task.
func (t *Task) Answer(snapshot []float64) task.Answer {
	d := len(t.own.X())
	return t.own.Answer(snapshot[:d], snapshot[d:])
}
