package task

// Blocker is a Task whose family can run a whole network at once, where one host
// holds all the agents and their links are perfect. The root's Task is asked, and
// goes on judging.
type Blocker interface {
	// Block returns nil if the plan is not one for a block. One that is must give
	// the numbers of the agents' own Tasks bit for bit, take every check, and need
	// no advice but that which comes with a final verdict.
	Block(BlockSpec) Agents
}

// BlockSpec describes a network whose agents are numbered from 0.
type BlockSpec struct {
	// Agent i's neighbours, in node order, are Neighbours[Starts[i]:Starts[i+1]].
	Starts, Neighbours []int32
	Agent              func(i int) (*Part, *Local)
}

// Agents are the Tasks of a network in flat arrays, a block. Each has one number.
type Agents interface {
	// Update takes the agents from first up to end through a round, and reports
	// whether their next messages are finite. The other methods show nothing of that before
	// EndRound, so they and the calls for separate ranges may all run at once.
	Update(first, end int) bool
	// EndRound follows the updates of all the agents.
	EndRound()
	// Overflowed reports whether an agent's next message is not finite.
	Overflowed(i int) bool
	// Estimate returns the number x that stands for an agent's snapshot. The first
	// two maxima of its evidence are x and −x, and the rest never change.
	Estimate(i int) float64
	// Evidence stores the sums and then the maxima.
	Evidence(i int, evidence []float64)
	// Answer is given the advice that came with the verdict, if any.
	Answer(i int, x float64, advice []float64) Answer
}
