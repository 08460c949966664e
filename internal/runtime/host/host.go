package host

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/timers"
	"github.com/starling-consensus/starling/internal/runtime/wire"
	"github.com/starling-consensus/starling/network"
)

const (
	// unansweredBeat is the time between reports while no coordinator has answered.
	unansweredBeat = 200 * time.Millisecond
	// Batches may overtake the plan that they belong to. This many, of this
	// size in all, are kept until it comes; the rest are asked for again.
	earlyBatches, earlyBytes = 256, 4 << 20
)

// Config describes a Host.
type Config struct {
	IDs       []string
	Instance  uint32 // not 0, and different for each start of a process
	Transport network.Transport
	Build     func(task.Spec) (task.Task, error)

	// Read, if set, gives an agent's private cost.
	Read func(id string, settings *task.Settings) (*problem.Own, error)
	// Cost and Method, if set, are a program's own.
	Cost   func(id string) cost.Cost
	Method algorithms.Method
	// Follow says that values come through SetValue, for as long as the run lasts.
	Follow bool
	// Skipped, if set, is told of a Change that did not fit its agent's cost.
	Skipped func(id string, err error)
	// Neighbours, if set, makes the host's one agent a newcomer to an open live
	// run, next to the agents with these ids.
	Neighbours []string
	// Watched puts a View of each agent in every report.
	Watched bool

	// Batch, if set, takes the agents through a round's update in place of a loop.
	// It calls update once for each k below n, and never runs two at once.
	Batch func(n int, update func(k int))

	// Started and Rounded, if set, are called at the start of each epoch and
	// after each round.
	Started func(epoch int, setup *task.Setup)
	Rounded func(round int64)
}

// Host runs some of a network's agents. It is not safe for concurrent use.
// Times are durations since any fixed moment.
type Host struct {
	config  Config
	name    string
	members map[string]*member

	coordinator uint32 // the one that it follows
	orderedAt   time.Duration
	admitted    bool
	settings    *task.Settings
	timeout     time.Duration
	hello       *wire.Hello
	dimension   int // of a live average, if the coordinator has said
	sequence    int64
	heard       int64 // as in wire.Report
	now         time.Duration
	applied     map[string]time.Duration // when it last asked each host for an invitation
	viewAt      time.Duration            // the earliest time for a report with views
	nextView    int
	reportAt    time.Duration

	epoch    *epoch // nil until the first plan
	counters wire.Counters
	help     task.Help // given by any root that it has held
	reader   wire.BatchReader
	early    []payload
	earlySum int

	left bool
	err  error
}

// member is what lasts of an agent from one epoch to the next.
type member struct {
	id       string
	own      *problem.Own // its private cost
	cost     cost.Cost
	fallible interface{ Err() error } // that cost, if it can fail
	readings
}

type payload struct {
	from string
	data []byte
}

// New returns a host that has yet to find its coordinator.
func New(config Config) *Host {
	h := &Host{config: config, name: wire.HostName(config.IDs), members: make(map[string]*member, len(config.IDs))}
	for _, id := range config.IDs {
		h.members[id] = &member{id: id}
	}
	return h
}

// Name returns the name under which others reach the host.
func (h *Host) Name() string { return h.name }

// Over reports whether the host has left the run.
func (h *Host) Over() bool { return h.left }

// Err says why it left: nil if its answers were collected or it was told to Leave.
func (h *Host) Err() error { return h.err }

// Receive takes a payload. The transport vouches for from. Advance must follow.
func (h *Host) Receive(now time.Duration, from string, data []byte) {
	switch {
	case h.left:
	case from == wire.Coordinator:
		h.receiveOrder(now, data)
	case h.Admit(from, len(data)):
		h.receiveBatch(now, from, data)
	}
}

// Admit reports whether a sender may need a payload of this size, and counts
// it as dropped if not.
func (h *Host) Admit(from string, size int) bool {
	if from == wire.Coordinator || size <= earlyBytes || h.epoch != nil && size <= h.epoch.largestBatch {
		return true
	}
	h.counters.Dropped.Oversized++
	return false
}

// Advance does what is due, but at most one round, and returns when it is next
// needed. That may be now.
func (h *Host) Advance(now time.Duration) time.Duration {
	if h.left {
		return timers.Never
	}
	h.now = now
	wake := timers.Never
	if e := h.epoch; e != nil {
		wake = e.advance(now)
		if e.news {
			h.report(now, e.state == wire.Finished && !e.delivered)
		}
	}
	if now >= h.reportAt {
		h.report(now, false)
		h.applyToNamed(now)
	}
	return min(wake, h.reportAt)
}

// Excuse tells the host that it has been cut off itself since it last advanced, so
// that this time does not count as silence of its neighbours.
func (h *Host) Excuse(now time.Duration) {
	h.reportAt = min(h.reportAt, now+unansweredBeat/4)
	if h.epoch != nil {
		h.epoch.excuse(now, max(now-h.now, 0))
	}
	h.now = now
}

// Leave says goodbye, so that the others need not wait for a timeout.
func (h *Host) Leave(now time.Duration) { h.leave(now, nil) }

func (h *Host) leave(now time.Duration, err error) {
	if !h.left {
		h.left, h.err = true, err
		h.report(now, false)
	}
}

func (h *Host) receiveBatch(now time.Duration, from string, data []byte) {
	id, err := h.reader.Open(data)
	e := h.epoch
	switch {
	case err != nil:
		if !h.receiveLetter(now, from, data) {
			h.counters.Dropped.Malformed++
		}
		return
	case e != nil && id == e.id:
		e.receive(now, from, &h.reader)
	case (e == nil || id.Session != e.id.Session || id.Number > e.id.Number) &&
		len(h.early) < earlyBatches && h.earlySum+len(data) <= earlyBytes:
		h.early, h.earlySum = append(h.early, payload{from, slices.Clone(data)}), h.earlySum+len(data)
	default:
		h.counters.Dropped.Stale++
	}
	if e == nil {
		h.apply(now, from)
	}
}

func (h *Host) report(now time.Duration, withResults bool) {
	h.sequence++
	r := wire.Report{
		Version: wire.Version, Instance: h.config.Instance, Coordinator: h.coordinator, Sequence: h.sequence, Heard: h.heard,
		Agents: len(h.members), State: wire.Idle, Counters: h.counters, Help: h.help,
	}
	if e := h.epoch; e != nil {
		e.describe(&r, now, withResults)
	}
	if h.config.Watched && now >= h.viewAt {
		r.Views = h.reportedViews(now)
	}
	h.reportAt = now + unansweredBeat
	if h.coordinator != 0 {
		h.reportAt = now + wire.Beat(h.timeout)
	}
	if h.left {
		r.State = wire.Leaving
	} else if !h.admitted && h.hello != nil {
		r.Hello = h.hello
		if h.epoch != nil {
			r.Hello.Memory = &h.epoch.plan.Memory
		}
	}
	courier, near := h.config.Transport.(wire.Courier)
	if !near || r.Results == nil || len(r.Results.Agents) < wire.LeastHanded || !courier.HandReport(&r) {
		h.config.Transport.Send(wire.Coordinator, wire.Marshal(&r))
	}
}

func (h *Host) receiveOrder(now time.Duration, data []byte) {
	order, err := wire.Unmarshal[wire.Order](data)
	if other, ok := errors.AsType[*wire.VersionError](err); ok && other.Instance == h.config.Instance {
		h.leave(now, input.Place{}.Errorf("refused: the coordinator speaks %w; use the same release for both", other))
		return
	}
	if err != nil {
		h.counters.Dropped.Malformed++
		return
	}
	h.TakeOrder(now, order)
}

// TakeOrder is Receive for an order that a wire.Courier brings.
func (h *Host) TakeOrder(now time.Duration, order *wire.Order) {
	if order.Instance != h.config.Instance || h.left {
		return
	}
	if order.Command == wire.Welcome {
		h.welcome(now, order)
		return
	}
	if order.Coordinator != h.coordinator || h.settings == nil {
		return
	}
	h.orderedAt, h.admitted, h.heard = now, true, max(h.heard, order.Sequence)
	current := h.epoch != nil && h.epoch.id == order.Epoch
	switch order.Command {
	case wire.Refuse:
		h.leave(now, input.Place{}.Errorf("refused: %s", order.Reason))
	case wire.Release:
		var err error
		if order.Reason != "" {
			err = errors.New(order.Reason)
		}
		h.leave(now, err)
	case wire.Start:
		h.start(now, order)
	case wire.CheckAnswers:
		if current {
			h.epoch.check()
		}
	case wire.Halt, wire.Collect:
		if current {
			h.epoch.halt()
			h.report(now, order.Command == wire.Collect)
		}
	}
}

func (h *Host) welcome(now time.Duration, order *wire.Order) {
	if order.Settings == nil || order.Timeout <= 0 || order.Coordinator == 0 {
		h.counters.Dropped.Malformed++
		return
	}
	known := order.Coordinator == h.coordinator
	if !known && h.coordinator != 0 && now-h.orderedAt < wire.MissedBeats*wire.Beat(h.timeout) {
		return // its coordinator still answers
	}
	h.orderedAt = now
	if known && !h.admitted && order.Dimension == h.dimension {
		return // the next report says hello again
	}
	h.coordinator, h.admitted, h.settings, h.timeout = order.Coordinator, false, order.Settings, order.Timeout
	h.heard, h.dimension = 0, order.Dimension
	h.sayHello(now)
}

func (h *Host) start(now time.Duration, order *wire.Order) {
	if order.Plan == nil {
		h.counters.Dropped.Malformed++
		return
	}
	if old := h.epoch; old != nil {
		if old.id == order.Epoch && old.isLive() && livePart(order.Plan) != nil && h.checkPlan(order.Plan) == nil {
			old.now, old.healing.invited = now, false
			old.amend(order.Plan)
		}
		if old.id.Session == order.Epoch.Session && old.id.Number >= order.Epoch.Number {
			return
		}
		if old.plan.Memory.Fingerprint != order.Plan.Memory.Fingerprint {
			h.counters, h.help = wire.Counters{}, 0
			for _, m := range h.members {
				m.tracked = nil
			}
		}
	}
	if err := h.checkPlan(order.Plan); err != nil {
		h.leave(now, fmt.Errorf("the coordinator's plan is not sound: %w", err))
		return
	}
	h.begin(now, order)
}

// begin starts the epoch of a plan that has been checked.
func (h *Host) begin(now time.Duration, order *wire.Order) {
	h.epoch = newEpoch(h, now, order.Epoch, order.Plan)
	if h.config.Started != nil {
		h.config.Started(order.Epoch.Number, &order.Plan.Setup)
	}
	early := h.early
	h.early, h.earlySum = nil, 0
	for _, p := range early {
		if id, err := h.reader.Open(p.data); err == nil && id == order.Epoch {
			h.epoch.receive(now, p.from, &h.reader)
		} else {
			h.counters.Dropped.Stale++
		}
	}
}
