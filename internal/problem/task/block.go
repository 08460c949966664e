package task

// Blocker is a Task whose family can run a whole network at once, where one host
// holds all the agents. The root's Task is asked, and goes on judging.
type Blocker interface {
	// Block returns a SyncBlock or an AsyncBlock, as the plan's mode is, or nil if the plan is
	// not one for a block. One that is must give the numbers of the agents' own Tasks bit for
	// bit, and take every check.
	Block(BlockSpec) Agents
}

// BlockSpec describes a network whose agents are numbered from 0.
type BlockSpec struct {
	// Agent i's neighbours, in node order, are Neighbours[Starts[i]:Starts[i+1]].
	Starts, Neighbours []int32
	// Reverse gives for each of those links the place of its other end.
	Reverse []int32
	Agent   func(i int) (*Part, *Local)
}

// Agents are the Tasks of a network in flat arrays, a block. Each has one number.
type Agents interface {
	// EndRound follows the updates of all the agents.
	EndRound()
	// Overflowed reports whether an agent's next message is not finite.
	Overflowed(i int) bool
	// Estimate returns the number x that stands for an agent's snapshot.
	Estimate(i int) float64
	// Evidence stores the sums, which never change, and then the maxima, of which the
	// first two are x and −x.
	Evidence(i int, evidence []float64)
	// Answer is given the advice that came with the verdict, if any.
	Answer(i int, x float64, advice []float64) Answer
}

// SyncBlock is a block in which every message arrives. It needs no advice before the
// verdict, and only the first two maxima of its evidence change.
type SyncBlock interface {
	Agents
	// Update takes the agents from first up to end through a round, and reports
	// whether their next messages are finite. The other methods show nothing of that before
	// EndRound, so they and the calls for separate ranges may all run at once.
	Update(first, end int) bool
}

// AsyncMaxima is the number of maxima in the evidence of an AsyncBlock.
const AsyncMaxima = 4

// AsyncBlock is a block whose agents do without lost messages. Calls for separate agents
// may run at once.
type AsyncBlock interface {
	Agents
	// Update takes an agent through a round in which it has heard some of its links, and
	// reports whether its next messages are finite.
	Update(i int, heard []bool) bool
	// Rest makes an agent's next messages the same as its present ones.
	Rest(i int)
	// Maxima returns those of the agent's evidence.
	Maxima(i int) [AsyncMaxima]float64
	// Follow is Adaptive's Retune, for advice before the verdict.
	Follow(i int, advice []float64)
}
