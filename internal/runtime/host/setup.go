package host

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// checkPlan makes sure that newEpoch can trust a plan's indices.
func (h *Host) checkPlan(p *wire.Plan) error {
	if p.Height < 0 || p.Height > p.Setup.Agents || p.RoundsPerSample < 0 || p.Memory.Round < 0 {
		return errors.New("a count is out of range")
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
		if spec.Depth < 0 || spec.Depth > p.Height || parents != min(spec.Depth, 1) {
			return fmt.Errorf("agent %q has no place in the spanning tree", spec.ID)
		}
	}
	return nil
}

// newEpoch builds the agents of a plan. If one cannot be built, the epoch is
// halted with that failure.
func newEpoch(h *Host, now time.Duration, id wire.Epoch, p *wire.Plan) *epoch {
	e := &epoch{
		host: h, id: id, plan: p, async: p.Setup.Async, state: wire.Running, news: true,
		byNode: make(map[int]*agent, len(p.Agents)), dormant: map[[2]int]*link{}, downSince: map[int]time.Duration{},
		now: now, began: now, nextRoundAt: now, repair: repair{watchAt: now},
	}
	for _, name := range p.Hosts {
		e.peers = append(e.peers, &peer{name: name, batch: wire.NewBatchWriter(id)})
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
		e.connect(a, &p.Agents[i])
	}
	for _, a := range e.agents {
		e.pair(a)
	}
	e.allocateBuffers()
	e.retryTimer = newRetryTimer(&p.Faults, e.worstLoss, h.timeout, e.largestBatch)
	p.Agents = nil
	for _, a := range e.agents {
		if err := a.check(0); err != nil {
			e.fail(a.node, err)
		}
	}
	e.conclude()
	return e
}

func (e *epoch) build(a *agent, spec *wire.Agent) error {
	h, p := e.host, e.plan
	m := h.members[spec.ID]
	local := m.local(spec.Local)
	if m.samples = local.Samples; len(m.samples) > 0 && p.RoundsPerSample > 0 {
		local.Value = []float64{m.samples[min(p.Memory.Round/p.RoundsPerSample, int64(len(m.samples)-1))]}
		if len(m.tracked) != len(m.samples) {
			m.tracked = slices.Repeat([]float64{math.NaN()}, len(m.samples))
		}
	}
	e.dimension = len(local.Value)
	// Copies, which lie with the task's own data and let the plan be freed.
	part := spec.Part
	part.Weights = slices.Clone(part.Weights)
	work, err := h.config.Build(task.Spec{
		Setup: &p.Setup, Part: &part, Settings: h.settings, Local: &local, Stop: p.Stop,
		Revision: p.Revision, Node: spec.Node, Degree: len(spec.Neighbours), Height: p.Height, Cost: m.cost, Method: h.config.Method,
	})
	if err != nil {
		return err
	}
	if _, tracks := work.(task.Tracker); p.Setup.Tracking && !tracks {
		return errors.New("its method cannot follow changing values")
	}
	*a = agent{task: work, node: spec.Node, width: work.Width(), async: e.async, links: make([]link, len(spec.Neighbours)), member: m}
	a.tree.init(a, spec, p.Height)
	if spec.Depth == 0 {
		e.root = &root{history: &history{offset: p.Memory.Round}, help: &h.help, mayStop: !e.endless() && p.Until == 0}
		a.tree.root = e.root
	}
	return nil
}

// connect sets up an agent's end of each of its links.
func (e *epoch) connect(a *agent, spec *wire.Agent) {
	open := func(l *link, n wire.Neighbour, slot int) {
		l.node, l.slot, l.heardAt = n.Node, slot, e.now
		l.fault = e.plan.Faults.Link(e.id.Number, a.node, n.Node, n.Loss)
		e.worstLoss = max(e.worstLoss, n.Loss)
		if l.local = e.byNode[n.Node]; l.local == nil {
			l.peer = e.peers[n.Host]
			// A round's message, an answer to an Ask, and a duplicate of each.
			layout := &a.tree.layout
			e.largestBatch += 4 * (wire.LongestHeader + wire.FloatSize*(a.width+layout.Sums+layout.Maxima+layout.Advice))
		}
	}
	for k, n := range spec.Neighbours {
		open(&a.links[k], n, k)
	}
	for _, n := range spec.Dormant {
		l := &link{silent: true}
		open(l, n, -1)
		e.dormant[[2]int{a.node, n.Node}] = l
		e.suspects = append(e.suspects, end{a, l})
	}
}

// pair joins the two ends of each link inside the host.
func (e *epoch) pair(a *agent) {
	for k := range a.links {
		if l := &a.links[k]; l.local != nil {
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
