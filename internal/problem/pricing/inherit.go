package pricing

import (
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// exchanger is a task that runs an Exchange.
type exchanger interface{ exchange() *Exchange }

func (x *Exchange) exchange() *Exchange { return x }

// Inherit is that of task.Heir. It takes over the price of each row that is still
// there, and the flow of each channel. The gains are the new plan's, since those that
// two neighbours had reached may differ.
func (x *Exchange) Inherit(previous task.Task, slots []int) error {
	heir, ok := previous.(exchanger)
	if !ok {
		return nil
	}
	old := heir.exchange()
	if !small.Finite(old.whole) {
		return nil
	}
	// Rows with equal keys are matched in their order.
	unmatched, was := map[uint64][]int{}, make([]int, len(x.rows))
	for r, key := range old.keys {
		unmatched[key] = append(unmatched[key], r)
	}
	for r, key := range x.keys {
		if was[r] = -1; len(unmatched[key]) > 0 {
			was[r], unmatched[key] = unmatched[key][0], unmatched[key][1:]
			x.step.Price[r] = old.step.Price[was[r]]
		}
	}
	type end struct{ row, neighbour int }
	flows := map[end]float64{}
	for _, c := range old.channels {
		flows[end{c.row, c.neighbour}] = c.flow
	}
	for i := range x.channels {
		c := &x.channels[i]
		if x.state[i] = 0; c.neighbour != loop && slots[c.neighbour] >= 0 {
			x.state[i] = flows[end{was[c.row], slots[c.neighbour]}] / x.gain(c)
		}
		c.agreed = point{x.gain(c) * x.state[i], x.step.Price[c.row]}
		x.window.channels[i].first = c.agreed
	}
	x.warm = true
	return x.solve()
}
