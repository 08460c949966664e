package host

import (
	"cmp"
	"slices"
	"time"

	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// epoch takes a host's agents through the rounds of one plan.
type epoch struct {
	host      *Host
	id        wire.Epoch
	plan      *wire.Plan
	async     bool // agents never wait
	dimension int  // of a value that is tracked

	agents  []*agent
	border  []*agent  // those with a link that is not direct
	inbox   []float64 // every agent's incoming values
	byNode  map[int]*agent
	dormant map[[2]int]*link
	root    *root // if the tree's root is here

	subtotals map[*agent]*subtotal // of the closing check, or of a summation
	summing   bool
	block     *block  // if it stands in for the agents
	oneWay    *oneWay // nil unless the graph is directed

	state     wire.State
	failure   *wire.Failure
	news      bool // the coordinator should hear before the next beat
	delivered bool // results have been sent once

	now         time.Duration
	round       int64 // completed in this epoch
	gathering   bool  // the next round's messages are out
	unready     int   // border agents before this one have all their messages
	began       time.Duration
	nextRoundAt time.Duration // the earliest start of the next round
	events      int           // of the script, applied
	downSince   map[int]time.Duration
	allDown     bool // every agent has crashed

	healing *healing // nil if agents wait for every neighbour
	errors  []error  // of the agents' updates in a round, unless they go one after another
	cores   cores
	work    int // of those updates, in multiplications

	outbox
	repair
}

func (e *epoch) total() int64 { return e.plan.Memory.Round + e.round }

// endless reports whether the run goes on however small its error is.
func (e *epoch) endless() bool { return e.plan.Stop.Tolerance == 0 || e.plan.Setup.Tracking }

// exhausted returns what running out of rounds means.
func (e *epoch) exhausted() task.Status {
	if e.endless() {
		return task.Completed
	}
	return task.MaxRounds
}

// roundBytes returns what a round's number adds to a message.
func roundBytes(round int64) int64 {
	return int64((&wire.Message{Round: round}).Size() - new(wire.Message).Size())
}

func (e *epoch) advance(now time.Duration) time.Duration {
	e.now = now
	e.deliverDue()
	if e.block != nil {
		return e.advanceBlock()
	}
	if e.summing {
		return e.advanceSummation()
	}
	if e.healing != nil {
		e.catchUp()
	}
	if e.state == wire.Running && e.gathering && e.gathered() {
		e.update()
	}
	if e.state == wire.Running && !e.gathering && !e.allDown && now >= e.nextRoundAt {
		e.startRound()
	}
	wake := min(e.retransmit(), e.delayed.Next())
	if e.oneWay != nil {
		wake = min(wake, e.repeat(), e.delayed.Next())
	}
	e.flush()
	switch {
	case e.state != wire.Running || e.allDown:
	case e.async || !e.gathering:
		wake = min(wake, e.nextRoundAt)
	case e.gathered():
		wake = now
	}
	return wake
}

func (e *epoch) gathered() bool {
	if e.async {
		return e.now >= e.nextRoundAt && (!e.replaying() || !e.holdBack())
	}
	for ; e.unready < len(e.border); e.unready++ {
		if a := e.border[e.unready]; e.takesPart(a) && !a.ready() {
			return false
		}
	}
	return true
}

// takesPart reports whether an agent goes through the rounds. Where hosts keep
// step through the scenario's faults, one that is down does so without computing.
func (e *epoch) takesPart(a *agent) bool {
	return a.ended == task.Running && (!a.down || e.healing != nil)
}

// startRound sends the messages of the next round.
func (e *epoch) startRound() {
	round := e.round + 1
	if e.playEvents(e.total() + 1); e.healing != nil {
		e.playChanges(e.total() + 1)
	}
	if e.allDown = !e.isLive() && !slices.ContainsFunc(e.agents, (*agent).active); e.allDown {
		e.conclude()
		return
	}
	extra := roundBytes(round)
	for _, a := range e.agents {
		if !e.takesPart(a) {
			e.repeatLast(a, round)
			continue
		}
		var err error
		if e.plan.Setup.Tracking && e.host.followsCosts() {
			err = e.feedChanges(a)
		} else if e.plan.Setup.Tracking {
			e.feed(a)
		}
		if err = cmp.Or(err, a.prepare(round)); err != nil {
			e.fail(a.node, err)
			return
		}
		e.sendDirect(a, extra)
		var m wire.Message
		for k := 0; a.indirect() > 0 && k < len(a.links); k++ {
			if l := a.links[k]; !l.direct && !l.distant {
				l.gap[a.parity(round)] = e.blocked(a, l)
				a.message(&m, l, round)
				e.send(a, l, &m, l.gap[a.parity(round)])
			}
		}
	}
	e.gathering, e.unready, e.began = true, 0, e.now
	// async hosts keep to the beat that they started with, so that they do not
	// drift apart, but one that was held up never makes up for it in a rush.
	if period := e.plan.Period; e.async {
		e.nextRoundAt = max(e.nextRoundAt+period, e.now+period/2)
	} else {
		e.nextRoundAt = e.now + max(period, e.slowPeriod())
	}
	if e.awaitRound(); e.oneWay != nil {
		e.startOneWayRound(round)
	}
}

// update ends a round.
func (e *epoch) update() {
	e.gathering = false
	e.round++
	e.retryTimer.roundEnded()
	batch := e.host.config.Batch
	if batch != nil {
		batch(len(e.agents), func(k int) { e.errors[k] = e.updateAgent(e.agents[k]) })
	} else if e.cores.shares != nil {
		e.cores.run()
	}
	ended := false
	for k, a := range e.agents {
		var err error
		if e.errors != nil {
			err = e.errors[k]
		} else {
			err = e.updateAgent(a)
		}
		if err != nil {
			e.fail(a.node, err)
			return
		}
		ended = ended || a.ended != task.Running
	}
	if ended || e.total() >= e.plan.MaxRounds || e.total() == e.plan.Until {
		e.conclude()
	}
	if rounded := e.host.config.Rounded; rounded != nil {
		rounded(e.total())
	}
}

// An agent's update costs about workPerAgent multiplications beside its numerics,
// and workPerCore take about 0.2 ms, well above the cost of waking a thread.
const workPerAgent, workPerCore = 300, 300_000

// workOf estimates an update as a pass over the agent's data and a solve with a
// factorised matrix.
func workOf(local *task.Local, width int) int {
	work := workPerAgent + width
	if local.Value == nil {
		work += width*width + len(local.Targets)*width
	}
	return work
}

// shareUpdates lets the cores update the agents at once, if that pays. An update
// touches only its own agent, so the iterates are the same. A program's own cost
// or method has not promised as much.
func (e *epoch) shareUpdates() {
	config := &e.host.config
	if config.Batch == nil && config.Cost == nil && config.Method == nil && e.work >= 2*workPerCore && len(e.agents) > 1 {
		e.cores.init(len(e.agents), max(1, len(e.agents)*workPerCore/e.work), func(_, first, end int) {
			for k := first; k < end; k++ {
				e.errors[k] = e.updateAgent(e.agents[k])
			}
		})
	}
	if config.Batch != nil || e.cores.shares != nil {
		e.errors = make([]error, len(e.agents))
	}
}

func (e *epoch) updateAgent(a *agent) error {
	if !e.takesPart(a) {
		return nil
	}
	err := a.update(e.total())
	if e.plan.RoundsPerSample > 0 && !a.down {
		e.record(a)
	}
	if a.ended != task.Running && e.healing != nil {
		e.endOutages(a)
	}
	return err
}

// conclude finishes or pauses the epoch if its time has come.
func (e *epoch) conclude() {
	if e.state != wire.Running {
		return
	}
	if e.total() >= e.plan.MaxRounds {
		for _, a := range e.agents {
			if a.active() || e.isLive() {
				a.exhaust(e.exhausted())
			}
		}
	}
	switch {
	case !slices.ContainsFunc(e.agents, func(a *agent) bool { return a.ended == task.Running }):
		e.state, e.news = wire.Finished, true
	case e.plan.Until > 0 && e.total() >= e.plan.Until:
		e.state, e.news = wire.Paused, true
	}
}

func (e *epoch) halt() {
	if e.state != wire.Finished {
		e.state = wire.Halted
	}
}

func (e *epoch) fail(node int, err error) {
	if e.failure == nil {
		e.state, e.failure, e.news = wire.Halted, failureOf(node, err), true
	}
}

// describe fills in the epoch's part of a report.
func (e *epoch) describe(r *wire.Report, now time.Duration, withResults bool) {
	e.news = false
	r.State, r.Epoch, r.Round, r.Failure = e.state, e.id, e.total(), e.failure
	if e.isLive() {
		r.Edition = e.healing.Live.Edition
	}
	for s := range e.silentLinks {
		r.Silent = append(r.Silent, pair(s.agent.node, s.link.node))
	}
	for node, since := range e.downSince {
		if now-since >= e.host.timeout {
			r.Gone = append(r.Gone, node)
		}
	}
	slices.Sort(r.Gone)
	if e.root != nil {
		r.Judgement = e.root.judgement
	}
	if !withResults {
		return
	}
	e.delivered, r.Results = true, &wire.Results{}
	if e.block != nil {
		r.Results.Agents = e.block.results()
	}
	for _, a := range e.agents {
		if !a.down {
			r.Results.Agents = append(r.Results.Agents,
				wire.Result{Node: a.node, Status: a.ended, Answer: a.result(), Tracked: a.member.tracked, Part: e.partOf(a)})
		}
	}
	if e.root != nil {
		r.Results.History = e.root.history.list()
	}
}
