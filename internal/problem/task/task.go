// Package task is the contract between the runtime and the families of
// problems. The runtime moves numbers and keeps time; a Task knows what the
// numbers mean.
//
// Agents agree to stop along a spanning tree. Every few rounds each one takes a
// snapshot of its answer and adds its evidence about that snapshot to its
// children's. The root judges the total, and if it accepts, every agent's final
// answer is the very snapshot that was judged. Snapshots of one check are taken
// in different rounds, so evidence must hold for any set of snapshots: it may
// rest on optimality conditions, never on an invariant of the method.
package task

import (
	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/internal/numeric/small"
)

// Task is what one agent runs for one epoch. Each epoch starts a new one. It
// must be deterministic, and must not allocate in a round.
type Task interface {
	// Width, Send and Update are those of algorithms.Node. Neighbours are in
	// node order. A message that is not finite ends the run as Diverged, and
	// an error from Update ends it as Failed unless it is an *Ending.
	Width() int
	Send(out []float64)
	Update(in []float64, heard []bool) error

	Layout() Layout
	// Snapshot stores the agent's current answer in snapshot, and its evidence
	// in sums and maxima, which arrive zeroed. The network adds up the sums and
	// takes the largest of the maxima; all must be finite. It is first called
	// before any round, and must not change what the method computes.
	Snapshot(snapshot, sums, maxima []float64)
	// Answer turns a snapshot into what the user sees. It may allocate.
	Answer(snapshot []float64) Answer
	// Judge is called at the root alone, for every check in turn.
	Judge(Evidence) Verdict
}

// Adaptive is a Task whose root may give Advice.
type Adaptive interface {
	// Retune is called at every agent, between an Update and the next Send. In
	// sync mode that is in the same round everywhere.
	Retune(advice []float64) error
}

// Pacer is a Task whose checks cost enough to be worth leaving out.
type Pacer interface {
	// WorthChecking is asked at a leaf of the tree before each report but its first.
	WorthChecking(round int) bool
}

// Mixed is a Task whose messages hold numbers of different units, which a code of few bits
// must not measure against each other.
type Mixed interface {
	// Quantities returns how many quantities take turns in a message, such as 2 for a price and
	// a flow, and a unit for each number that Send fills. A link's two ends must agree on both.
	Quantities() (count int, units []float64)
}

// Scaled is a Task whose messages are not in the user's units.
type Scaled interface {
	// MessageUnit returns the number that is sent for 1.
	MessageUnit() float64
}

// Tracker is a Task whose value may change while it runs.
type Tracker interface {
	// SetValue is called between an Update and the next Send.
	SetValue(value []float64)
	Estimate() []float64
}

// Layout gives the lengths of a Task's vectors. All but Snapshot are the same
// at every agent.
type Layout struct {
	Snapshot, Sums, Maxima, Advice int
	// Wide is the number of sums that are kept with twice the digits of a float64,
	// as a small.Wide. Their high parts come first, then their low parts, and then
	// the other sums. Sums counts all three.
	Wide int
}

// Combine adds one part of a check's evidence, sums and then maxima, to a total.
func (l Layout) Combine(total, part []float64) {
	for i := range l.Wide {
		w := small.Wide{High: total[i], Low: total[l.Wide+i] + part[l.Wide+i]}
		w.Add(part[i])
		total[i], total[l.Wide+i] = w.High, w.Low
	}
	for i := 2 * l.Wide; i < l.Sums; i++ {
		total[i] += part[i]
	}
	for i := l.Sums; i < len(part); i++ {
		total[i] = max(total[i], part[i])
	}
}

// Evidence is one check, totalled over the network.
type Evidence struct {
	Sums, Maxima []float64
	Round        int  // of the oldest snapshot, counted from the start of the epoch
	Fresh        bool // every snapshot was taken after the latest Advice took effect
	// Final marks the closing check of a run that ended without a verdict. Its
	// snapshots are the answers themselves, and only Verdict.Error is used.
	Final bool
}

// Verdict is the root's opinion of one check.
type Verdict struct {
	// Status is Running, Converged, Stalled, Diverged, Infeasible or Unbounded.
	// Where the run must go on regardless (tolerance 0, changing values, an
	// agent yet to join) the runtime ignores it.
	Status Status
	// Error bounds the distance of the worst of this check's snapshots from an
	// optimum, as the user sees them: absolute, in the ∞-norm, and proved or
	// estimated as the plan says. It becomes the result's error_bound, so it is
	// +Inf whenever it is not known.
	Error float64
	// Rounding says that the status is Converged although Error is above the
	// tolerance, because rounding the inputs once could move the optimum as far.
	Rounding bool
	// Reason gives the cause of any other final status in the user's terms.
	Reason string
	// Help is what the root does with this check beyond judging it.
	Help Help
	// Advice, if not nil, has Layout.Advice numbers for every agent's Retune.
	// While the run goes on it is only heeded in answer to Fresh evidence. With a
	// final Status, from revision 1, Retune gets it just before the agent's Answer.
	Advice []float64
}

// Help is a set of things that the root does for the agents beyond judging.
type Help uint8

// The kinds of Help.
const (
	Tuning        Help = 1 << iota // it changes parameters, a metric or a scaling
	Extrapolation                  // it gives the weights with which agents combine past states
	PriceSearch                    // it searches for a price that clears the market
	Refinement                     // it corrects the answer from the tree's sums
	Summation                      // it computes the answer from the tree's sums
	Judging                        // its advice only prepares a later check, and moves no iterate; a result leaves this out
)

// Names returns the set as a result lists it.
func (h Help) Names() []string {
	names := []string{}
	for bit, name := range []string{"tuning", "extrapolation", "price-search", "refinement", "summation"} {
		if h&(1<<bit) != 0 {
			names = append(names, name)
		}
	}
	return names
}

// Answer is one agent's part of the result.
type Answer struct {
	// Trajectory is what the agent's plant went through in a closed loop; see package control.
	Trajectory []float64 `json:"trajectory,omitempty"`

	X         []float64 `json:"x"`
	Inner     []float64 `json:"inner,omitempty"`    // the variables after X, which only serve the problem's own statement
	Objective float64   `json:"objective"`          // the agents' objectives add up to the problem's
	Price     []float64 `json:"price,omitempty"`    // of an allocation, as this agent sees it
	PriceAt   []int     `json:"price_at,omitempty"` // if set, the place of each Price among all the problem's
	// Multipliers, where the problem asks for them, are those of the agent's own
	// equalities: the cost of one more unit on each right-hand side.
	Multipliers []float64 `json:"multipliers,omitempty"`
	Conflict    float64   `json:"conflict,omitempty"` // if infeasible or stalled: how much this agent's constraints are to blame
	Rows        []string  `json:"rows,omitempty"`     // with Conflict: which of them, such as "equalities row 2"
}

// Status says how an agent or a run ended.
type Status string

// The statuses that an agent can reach.
const (
	Running    Status = ""
	Converged  Status = "converged"
	Completed  Status = "completed"
	MaxRounds  Status = "max_rounds"
	Stalled    Status = "stalled" // the error has stopped falling, above what may be accepted
	Diverged   Status = "diverged"
	Infeasible Status = "infeasible"
	Unbounded  Status = "unbounded"
	Failed     Status = "failed"
)

// Passed returns a verdict as it is passed down the spanning tree. The protocol's
// signals have no word for Stalled, which the root's host reports by itself.
func (s Status) Passed() Status {
	if s == Stalled {
		return Diverged
	}
	return s
}

// Ending is an error by which one agent ends the run with a status of its
// choice, such as Infeasible when its own constraints admit no point. Building
// a Task may return one too.
type Ending struct {
	Status Status
	Reason string
}

func (e *Ending) Error() string { return e.Reason }

// Spec is all that a Task is built from. Setup, Part and Local come off the
// wire or from a saved plan: a builder checks their lengths.
type Spec struct {
	Setup    *Setup
	Part     *Part
	Settings *Settings
	Local    *Local
	Stop     Stop
	Node     int // this agent's place in the scenario's node order
	Degree   int
	// Revision is the oldest revision of the protocol among the epoch's hosts.
	// wire.Revision says what each one added.
	Revision int
	Noise    float64 // the standard deviation of what links add to each number
	Height   int     // of the spanning tree: evidence takes this many rounds to go up, and advice to come down

	// A program that embeds Starling may bring its own cost, or its own method.
	Cost   cost.Cost
	Method algorithms.Method
}
