package host

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/channel"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// checkPlan makes sure that newEpoch can trust a plan's indices.
func (h *Host) checkPlan(p *wire.Plan) error {
	if p.Height < 0 || p.Height > p.Setup.Agents || p.RoundsPerSample < 0 || p.Memory.Round < 0 || !p.Channel.Valid() {
		return errors.New("a count is out of range")
	}
	if err := checkHealing(p); err != nil {
		return err
	}
	for i := range p.Agents {
		spec := &p.Agents[i]
		if h.members[spec.ID] == nil {
			return fmt.Errorf("agent %q is not on this host", spec.ID)
		}
		parents := 0
		for k, n := range slices.Concat(spec.Neighbours, spec.Dormant) {
			if n.Host < 0 || n.Host >= len(p.Hosts) || k > 0 && k < len(spec.Neighbours) && n.Node <= spec.Neighbours[k-1].Node {
				return fmt.Errorf("agent %q has a neighbour out of place", spec.ID)
			}
			if n.Role == wire.Parent && k < len(spec.Neighbours) {
				parents++
			}
		}
		if livePart(p) != nil && len(spec.Dormant) > 0 || spec.Depth < 0 || spec.Depth > p.Height || parents != min(spec.Depth, 1) {
			return fmt.Errorf("agent %q has no place in the spanning tree", spec.ID)
		}
	}
	return nil
}

func checkHealing(p *wire.Plan) error {
	if p.Healing == nil {
		return nil
	}
	m, live := p.Healing.Changes.Mobility, p.Healing.Live
	switch {
	case p.Healing.Patience < 1 || p.Healing.Patience > mostPatience || live == nil && !p.Setup.Async:
		return errors.New("its agents cannot go on without a neighbour")
	case live != nil && (!p.Setup.Tracking || live.Round < 0 || !(live.MeanDegree >= 1) || live.Dimension < 1 || live.Dimension > input.MaxDimension):
		return errors.New("it is not for a live average")
	case live != nil && slices.ContainsFunc(live.HostOf, func(host int) bool { return host < 0 || host >= len(p.Hosts) }):
		return errors.New("a node's host is out of range")
	case m == nil:
		return nil
	case !(m.Speed > 0 && m.Radius > 0) || live != nil && len(live.HostOf) != len(m.Positions):
		return errors.New("its nodes cannot walk")
	}
	unplaced := func(node int) bool { return node < 0 || node >= len(m.Positions) && node < wire.FirstNewcomer }
	for _, spec := range p.Agents {
		if unplaced(spec.Node) || slices.ContainsFunc(slices.Concat(spec.Neighbours, spec.Dormant), func(n wire.Neighbour) bool { return unplaced(n.Node) }) {
			return fmt.Errorf("agent %q or a neighbour has no position", spec.ID)
		}
	}
	return nil
}

// newEpoch builds the agents of a plan. If one cannot be built, the epoch is
// halted with that failure.
func newEpoch(h *Host, now time.Duration, id wire.Epoch, p *wire.Plan) *epoch {
	e := &epoch{
		host: h, id: id, plan: p, async: p.Setup.Async, state: wire.Running, news: true,
		dormant: map[[2]int]*link{}, downSince: map[int]time.Duration{},
		now: now, began: now, nextRoundAt: now, repair: repair{watchAt: now},
	}
	if e.startBlock() {
		return e
	}
	if e.byNode = make(map[int]*agent, len(p.Agents)); p.Healing != nil {
		e.startHealing()
	} else if p.OneWay {
		e.oneWay = newOneWay(p.Height)
	}
	peers := e.namedPeers(p.Hosts)
	if e.isLive() {
		e.locate(e.healing.Live.HostOf, peers)
	}
	agents := make([]agent, len(p.Agents)) // side by side, in the order of a round
	for i := range agents {
		a := &agents[i]
		if err := e.build(a, &p.Agents[i]); err != nil {
			e.agents, e.byNode = nil, nil
			e.fail(p.Agents[i].Node, err)
			return e
		}
		e.agents, e.byNode[a.node] = append(e.agents, a), a
	}
	for i, a := range e.agents {
		e.connect(a, &p.Agents[i], peers)
	}
	for _, a := range e.agents {
		e.joinEnds(a)
	}
	e.allocateBuffers()
	e.shareUpdates()
	e.retryTimer = newRetryTimer(&p.Faults, e.worstLoss, h.timeout, e.largestBatch)
	if p.Agents = nil; e.sums() {
		e.startSummation()
		return e
	}
	for _, a := range e.agents {
		if a.live != nil {
			continue
		}
		if err := a.member.blame(a.check(0)); err != nil {
			e.fail(a.node, err)
		}
	}
	e.conclude()
	return e
}

func (e *epoch) startHealing() {
	p := e.plan
	e.healing = &healing{Healing: p.Healing, cuts: map[[2]int]bool{}, peers: map[string]*peer{}}
	e.async = e.async && !p.Healing.Lockstep
	if m := p.Healing.Changes.Mobility; m != nil {
		e.healing.mobility = newMobility(m, p.Faults.Seed)
	}
	if live := p.Healing.Live; live != nil {
		e.round, e.dimension = live.Round, live.Dimension
	}
}

func (e *epoch) newPeer(name string) *peer {
	return &peer{name: name, batch: wire.NewBatchWriter(e.id)}
}

// namedPeers returns the hosts that a plan lists, with nil for one that has no name.
func (e *epoch) namedPeers(names []string) []*peer {
	peers := make([]*peer, len(names))
	for k, name := range names {
		switch {
		case name == "":
		case e.healing == nil:
			peers[k] = e.newPeer(name)
		default:
			if e.healing.peers[name] == nil {
				e.healing.peers[name] = e.newPeer(name)
			}
			peers[k] = e.healing.peers[name]
		}
	}
	return peers
}

func (e *epoch) build(a *agent, spec *wire.Agent) error {
	h, p := e.host, e.plan
	m := h.members[spec.ID]
	local := m.local(spec.Local)
	degree := len(spec.Neighbours)
	if p.Setup.Tracking && h.followsCosts() {
		local = e.currentCost(m, local)
	} else if p.Setup.Tracking {
		local.Value = e.firstValue(m, &local)
	}
	if e.isLive() {
		degree = len(spec.Part.Weights) // a newcomer has none
	}
	// Copies, which lie with the task's own data and let the plan be freed.
	part := spec.Part
	part.Weights = slices.Clone(part.Weights)
	work, err := h.config.Build(task.Spec{
		Setup: &p.Setup, Part: &part, Settings: h.settings, Local: &local, Stop: p.Stop,
		Revision: p.Revision, Noise: p.Channel.Noise, Node: spec.Node, Degree: degree, Height: p.Height, Cost: m.cost, Method: h.config.Method,
	})
	if err = m.blame(err); err != nil {
		return err
	}
	_, tracks := work.(task.Tracker)
	if h.followsCosts() {
		_, tracks = work.(task.Follower)
	}
	if p.Setup.Tracking && !tracks {
		return errors.New("its method cannot follow changing values")
	}
	e.work += workOf(&local, work.Width())
	*a = agent{node: spec.Node, async: e.async, sent: e.round, updated: e.round, first: e.round + 1, member: m}
	links := make([]link, len(spec.Neighbours))
	for k := range links {
		a.links = append(a.links, &links[k])
	}
	if e.healing != nil {
		echoer, ok := work.(task.Echoer)
		a.agentHealing = &agentHealing{outages: p.Healing.Changes.Agent(p.Faults.Seed, a.node), echoes: ok && echoer.BearsEcho() && p.Channel == channel.Model{}}
	}
	if e.isLive() {
		return e.buildLive(a, work)
	}
	if err := e.inherit(work, spec); err != nil {
		return err
	}
	a.task, a.width = work, work.Width()
	e.openChannel(a)
	if a.tree.init(a, spec, p.Height, p.Setup.Async); e.oneWay != nil {
		a.tree.initOneWay(a)
	}
	if spec.Depth == 0 {
		e.root = &root{history: &history{offset: p.Memory.Round}, help: &h.help, mayStop: !e.endless() && p.Until == 0}
		a.tree.root = e.root
	}
	return nil
}

// openChannel puts the plan's coding and noise between an agent's task and its links.
func (e *epoch) openChannel(a *agent) {
	c := channel.Config{
		Degree: len(a.links), Width: a.width, Unit: 1, Lossy: e.plan.Setup.Async,
		Seed: e.plan.Faults.Seed, Stream: uint64(e.id.Number)<<32 | uint64(a.node),
	}
	if scaled, ok := a.task.(task.Scaled); ok {
		c.Unit = scaled.MessageUnit()
	}
	if mixed, ok := a.task.(task.Mixed); ok {
		c.Quantities, c.Units = mixed.Quantities()
	}
	if a.channel = e.plan.Channel.End(c); a.channel != nil {
		a.width, a.whole = a.channel.Width(), a.channel.Whole()
	}
}

// inherit lets a task carry on from its agent's state in the previous epoch.
func (e *epoch) inherit(work task.Task, spec *wire.Agent) error {
	heir, ok := work.(task.Heir)
	old := e.host.epoch
	if !ok || old == nil || old.failure != nil || old.plan.Memory.Fingerprint != e.plan.Memory.Fingerprint {
		return nil
	}
	before := old.byNode[spec.Node]
	if before == nil || before.task == nil || before.down {
		return nil
	}
	slots := make([]int, len(spec.Neighbours))
	for k, n := range spec.Neighbours {
		if slots[k] = -1; before.linkTo(n.Node) != nil {
			slots[k] = before.linkTo(n.Node).slot
		}
	}
	return heir.Inherit(before.task, slots)
}

// openLink sets up an agent's end of a link. host is the neighbour's.
func (e *epoch) openLink(a *agent, l *link, n wire.Neighbour, slot int, host *peer) {
	l.node, l.slot, l.way, l.heardAt = n.Node, slot, n.Way, e.now
	l.fault = e.plan.Faults.Link(e.id.Number, a.node, n.Node, n.Loss)
	if l.local = e.byNode[n.Node]; l.local == nil {
		l.peer = host
	}
	if h := e.healing; h != nil {
		l.patience, l.presentAt, l.abandoned = h.Patience, e.now, l.local == nil && l.peer == nil
		l.outages, l.scripted = h.Changes.Link(e.plan.Faults.Seed, a.node, n.Node), h.cuts[pair(a.node, n.Node)]
	}
}

// connect sets up an agent's end of each of its links.
func (e *epoch) connect(a *agent, spec *wire.Agent, peers []*peer) {
	numbers := a.width
	if a.live == nil {
		numbers += a.tree.layout.Sums + a.tree.layout.Maxima + a.tree.layout.Advice
	}
	open := func(l *link, n wire.Neighbour, slot int) {
		e.openLink(a, l, n, slot, peers[n.Host])
		l.planned = e.healing == nil || e.healing.walk == nil || a.node >= wire.FirstNewcomer
		if e.worstLoss = max(e.worstLoss, n.Loss); l.local == nil {
			// A round's message, an answer to an Ask, and a duplicate of each.
			e.largestBatch += 4 * (wire.LongestHeader + wire.FloatSize*numbers)
		}
	}
	for k, n := range spec.Neighbours {
		open(a.links[k], n, k)
	}
	for _, n := range spec.Dormant {
		l := &link{silent: true}
		open(l, n, -1)
		e.dormant[[2]int{a.node, n.Node}] = l
		e.suspects = append(e.suspects, end{a, l})
	}
}

// joinEnds joins the two ends of each link inside the host.
func (e *epoch) joinEnds(a *agent) {
	for k := range a.links {
		if l := a.links[k]; l.local != nil {
			l.back = l.local.linkTo(a.node)
		}
	}
}

// linkOf returns a's end of its link to a node, dormant or not, or nil.
func (e *epoch) linkOf(a *agent, node int) *link {
	if l := a.linkTo(node); l != nil {
		return l
	}
	return e.dormant[[2]int{a.node, node}]
}
