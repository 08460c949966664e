package task

// Heir is a Task that can carry on from the state of the agent's Task in the
// previous epoch, so that a change of the network does not start it again.
type Heir interface {
	// Inherit is called once, before the first Snapshot. slots[k] is the place
	// that neighbour k had among previous's neighbours, or −1 for a new link.
	//
	// previous may be of another type, method or mode, and its weights and
	// parameters may differ. Agents stopped in different rounds, and some have
	// no previous Task at all. So Inherit may take over only what its method
	// converges from in any mixture, such as edge ADMM's estimate and the
	// multiplier of each link, and otherwise does nothing. It keeps no reference
	// to previous.
	Inherit(previous Task, slots []int) error
}

// Echoer is a Task, planned for async mode, that may be able to do without a
// link. The runtime closes a link by handing the agent its own message in place
// of the neighbour's. In edge ADMM that removes the link's constraint: its
// multiplier falls to 0, and the link opens again with the next real message.
type Echoer interface {
	// BearsEcho reports whether the optimum stays the same without any one link,
	// so long as the graph is connected, and the evidence proves nothing false
	// while links are closed, even if it is not.
	BearsEcho() bool
}

// Healer is a Tracker by edge ADMM, whose iteration package live can carry on by
// local rules.
type Healer interface {
	Weighting() Weighting
}

// Weighting is one agent's side of the design of a planned average.
type Weighting struct {
	Weights, Far   []float64 // as in algorithms.Local
	Mass, MeanMass float64
}
