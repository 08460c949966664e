package wire

import (
	"time"

	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/channel"
	"github.com/starling-consensus/starling/internal/runtime/faults"
)

// Reports and orders state how things stand rather than what changed, so that
// either may be lost or repeated: a host reports every beat, and the coordinator
// answers each report with the order that fits.

// SlowestBeat is the longest time between a host's reports.
const SlowestBeat = 500 * time.Millisecond

// MissedBeats is how many reports, or answers to them, may fail to come before
// another process can take the place of the silent one.
const MissedBeats = 4

// Beat returns the time between a host's reports for a run's timeout.
func Beat(timeout time.Duration) time.Duration {
	return min(max(timeout/16, time.Millisecond), SlowestBeat)
}

// State is what a host is doing.
type State string

// The states of a host.
const (
	Idle     State = "idle" // it has no plan yet
	Running  State = "running"
	Paused   State = "paused" // at Plan.Until
	Halted   State = "halted" // by order, or by a Failure
	Finished State = "finished"
	Leaving  State = "leaving" // its last report
)

// Report goes from a host to the coordinator.
type Report struct {
	Version     int    `json:"version"`
	Instance    uint32 `json:"instance"`    // drawn when the host's process starts
	Coordinator uint32 `json:"coordinator"` // the one that it follows, or 0
	Sequence    int64  `json:"sequence"`    // counts its reports
	Agents      int    `json:"agents"`
	Heard       int64  `json:"heard,omitempty"` // the highest Order.Sequence from its coordinator

	State    State    `json:"state"`
	Epoch    Epoch    `json:"epoch"`
	Round    int64    `json:"round"`             // rounds completed, in all epochs
	Silent   [][2]int `json:"silent,omitempty"`  // links that do not answer
	Gone     []int    `json:"gone,omitempty"`    // its own agents that crashed a timeout ago
	Edition  int64    `json:"edition,omitempty"` // of its live plan
	Counters Counters `json:"counters"`
	Views    []View   `json:"views,omitempty"` // for those who watch the run

	Hello   *Hello   `json:"hello,omitempty"`
	Failure *Failure `json:"failure,omitempty"`
	Results *Results `json:"results,omitempty"`

	Help      task.Help  `json:"help,omitempty"`      // given in this run by a root on this host
	Judgement *Judgement `json:"judgement,omitempty"` // from the host of the tree's root
}

// Judgement is the root's verdict, or the bound from a closing check. The fields
// are those of task.Verdict.
type Judgement struct {
	Status   task.Status `json:"status,omitempty"`
	Closing  bool        `json:"closing,omitempty"`
	Error    float64     `json:"error"`
	Rounding bool        `json:"rounding,omitempty"`
	Reason   string      `json:"reason,omitempty"`
}

// Hello is in every report from a Welcome until the host is admitted.
type Hello struct {
	Revision   int              `json:"revision,omitempty"`
	IDs        []string         `json:"ids"`
	Curvatures []task.Curvature `json:"curvatures,omitempty"` // if costs are private
	Follows    bool             `json:"follows,omitempty"`    // its agents take live readings
	Memory     *Memory          `json:"memory,omitempty"`     // of its plan
	Neighbours []string         `json:"neighbours,omitempty"` // of a newcomer
}

// Memory is what a host keeps of its plan for a later coordinator.
type Memory struct {
	Fingerprint string   `json:"fingerprint"` // of the scenario, values included
	Round       int64    `json:"round"`       // rounds completed before this epoch
	Absent      []int    `json:"absent,omitempty"`
	Cut         [][2]int `json:"cut,omitempty"`
	Dimension   int      `json:"dimension,omitempty"` // of a live plan, and of no other
}

// Counters add up over a run.
type Counters struct {
	Messages int64 `json:"messages"` // sent between neighbours, of every kind
	Bytes    int64 `json:"bytes"`
	Resends  int64 `json:"resends"`
	Dropped  Drops `json:"dropped"`
}

// Drops count the messages that were received and not used.
type Drops struct {
	Stale     int64 `json:"stale"` // of another epoch, or a round that is over or far ahead
	Repeated  int64 `json:"repeated"`
	Malformed int64 `json:"malformed"`
	Oversized int64 `json:"oversized"`
	NonFinite int64 `json:"non_finite"`
	Foreign   int64 `json:"foreign"` // not from a neighbour on the host that the plan names
}

// Add adds other to c.
func (c *Counters) Add(other Counters) {
	c.Messages += other.Messages
	c.Bytes += other.Bytes
	c.Resends += other.Resends
	c.Dropped.Stale += other.Dropped.Stale
	c.Dropped.Repeated += other.Dropped.Repeated
	c.Dropped.Malformed += other.Dropped.Malformed
	c.Dropped.Oversized += other.Dropped.Oversized
	c.Dropped.NonFinite += other.Dropped.NonFinite
	c.Dropped.Foreign += other.Dropped.Foreign
}

// Failure is an agent's reason to end the whole run.
type Failure struct {
	Node   int         `json:"node"`
	Status task.Status `json:"status"`
	Reason string      `json:"reason"`
}

// Results are a host's answers.
type Results struct {
	Agents  []Result `json:"agents"`
	History []Check  `json:"history,omitempty"` // from the host of the tree's root
}

// Result is one agent's answer.
type Result struct {
	Node    int         `json:"node"`
	Status  task.Status `json:"status"` // empty if it was stopped while running
	Answer  task.Answer `json:"answer"`
	Tracked []float64   `json:"tracked,omitempty"` // its estimate at the end of each sample, or NaN
	Part    *Part       `json:"part,omitempty"`    // in a live run
}

// Check is the root's bound on the error in one round.
type Check struct {
	Round int64   `json:"round"`
	Error float64 `json:"error"`
}

// Command says what an Order asks for.
type Command string

// The commands.
const (
	Welcome      Command = "welcome" // follow me, and say Hello
	Refuse       Command = "refuse"  // exit, for Order.Reason
	Carry        Command = "carry"   // you are admitted: carry on
	Start        Command = "start"   // run Order.Plan
	Halt         Command = "halt"    // do no more rounds in Order.Epoch
	Collect      Command = "collect" // halt, and send Results
	CheckAnswers Command = "check"   // halt, and take part in the closing check
	Release      Command = "release" // the run is over: exit

	// Between hosts, where no coordinator answers in a live run.
	Apply  Command = "apply"  // "here is my Hello: tell me of the run"
	Invite Command = "invite" // the Settings, the Timeout, and a Plan with the links between us
)

// Order goes from the coordinator to a host.
type Order struct {
	Version     int     `json:"version"`
	Instance    uint32  `json:"instance"` // of the host that is meant
	Coordinator uint32  `json:"coordinator"`
	Command     Command `json:"command"`
	Sequence    int64   `json:"sequence,omitempty"` // counts the coordinator's orders

	Settings  *task.Settings `json:"settings,omitempty"`  // Welcome
	Timeout   time.Duration  `json:"timeout,omitempty"`   // Welcome
	Dimension int            `json:"dimension,omitempty"` // Welcome: of a live average, once it is known
	Hello     *Hello         `json:"hello,omitempty"`     // Apply
	Epoch     Epoch          `json:"epoch"`               // Start, Halt and Collect
	Plan      *Plan          `json:"plan,omitempty"`      // Start
	Reason    string         `json:"reason,omitempty"`    // Refuse; Release, if the host's answer was not collected
}

// Plan is one host's share of an epoch.
type Plan struct {
	Revision int        `json:"revision,omitempty"` // the oldest among the epoch's hosts
	Memory   Memory     `json:"memory"`
	Setup    task.Setup `json:"setup"`
	Stop     task.Stop  `json:"stop"`

	// Rounds here count over all epochs.
	MaxRounds       int64 `json:"max_rounds"`
	Until           int64 `json:"until,omitempty"` // pause after this round, for an agent to join
	RoundsPerSample int64 `json:"rounds_per_sample,omitempty"`

	Height  int           `json:"height"` // of the spanning tree
	Period  time.Duration `json:"period,omitempty"`
	Channel channel.Model `json:"channel"`
	OneWay  bool          `json:"one_way,omitempty"` // the graph is directed
	Faults  faults.Model  `json:"faults"`
	Events  faults.Script `json:"events,omitempty"`
	// Healing, if set, lets agents go on without a neighbour.
	Healing *Healing `json:"healing,omitempty"`

	Hosts  []string `json:"hosts"` // the names that Neighbour.Host refers to
	Agents []Agent  `json:"agents"`
}

// Agent is one agent's share of an epoch.
type Agent struct {
	ID         string      `json:"id"`
	Node       int         `json:"node"`
	Depth      int         `json:"depth"`
	Neighbours []Neighbour `json:"neighbours"`        // in node order
	Dormant    []Neighbour `json:"dormant,omitempty"` // links left out, to be probed
	Part       task.Part   `json:"part"`
	Local      task.Local  `json:"local"`
}

// Role is a neighbour's place in the spanning tree.
type Role uint8

// The roles of a neighbour.
const (
	Unrelated Role = iota
	Parent
	Child
)

// Way says in which directions a link carries messages.
type Way uint8

// The ways, as an agent sees them.
const (
	TwoWay Way = iota
	Inward
	Outward
)

// Neighbour is the far end of a link.
type Neighbour struct {
	Node int     `json:"node"`
	Host int     `json:"host"` // in a live plan, its name is empty while it has never come
	Role Role    `json:"role,omitempty"`
	Way  Way     `json:"way,omitempty"`
	Loss float64 `json:"loss,omitempty"` // measured, towards it
}

// Courier is a transport within one process. It takes the plan and the results of
// a very large average as they are, whose encoding would double the memory needed.
// Neither side changes them afterwards. A method returns false if it declines.
type Courier interface {
	HandOrder(to string, order *Order) bool
	HandReport(report *Report) bool
}

// LeastHanded is the number of agents from which a Courier is asked.
const LeastHanded = 1 << 14
