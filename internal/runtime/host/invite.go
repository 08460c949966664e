package host

import (
	"slices"
	"time"

	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// Where no coordinator answers, a host of one agent can learn of a live run from
// its neighbours. A restarted agent applies to the hosts that still send to it,
// and a newcomer to those that it names. Each invites it with a plan that holds
// the links between the two.

// applyAfter is how long a host leaves it to a coordinator to answer.
const applyAfter = 3 * unansweredBeat

// apply asks another host for an invitation, if this one needs it.
func (h *Host) apply(now time.Duration, to string) {
	if len(h.members) != 1 || now-h.orderedAt < max(applyAfter, wire.MissedBeats*wire.Beat(h.timeout)) && h.coordinator != 0 ||
		now < applyAfter || now-h.applied[to] < unansweredBeat {
		return
	}
	if h.applied == nil || len(h.applied) >= mostVisitors {
		h.applied = map[string]time.Duration{}
	}
	h.applied[to] = now
	h.config.Transport.Send(to, wire.Marshal(&wire.Order{
		Version: wire.Version, Instance: h.config.Instance, Command: wire.Apply,
		Hello: &wire.Hello{IDs: h.config.IDs, Neighbours: h.config.Neighbours},
	}))
}

// applyToNamed has a newcomer apply to the neighbours that it has no link to yet.
// Without a coordinator it can only find those that have a host to themselves.
func (h *Host) applyToNamed(now time.Duration) {
	if h.epoch != nil && (!h.epoch.isLive() || !h.epoch.healing.invited) {
		return
	}
	for _, id := range h.config.Neighbours {
		if name := wire.HostName([]string{id}); h.epoch == nil || h.epoch.healing.peers[name] == nil {
			h.apply(now, name)
		}
	}
}

// receiveLetter takes a payload from another host that is no batch, and reports
// whether it made sense.
func (h *Host) receiveLetter(now time.Duration, from string, data []byte) bool {
	order, err := wire.Unmarshal[wire.Order](data)
	switch {
	case err != nil:
		return false
	case order.Command == wire.Apply && order.Hello != nil && len(order.Hello.IDs) == 1 && from == wire.HostName(order.Hello.IDs):
		h.invite(from, order)
	case order.Command == wire.Invite && order.Settings != nil && order.Timeout > 0 && livePart(order.Plan) != nil:
		if _, asked := h.applied[from]; asked && order.Instance == h.config.Instance {
			h.acceptInvitation(now, order)
		}
	default:
		return false
	}
	return true
}

func livePart(p *wire.Plan) *wire.Live {
	if p == nil || p.Healing == nil {
		return nil
	}
	return p.Healing.Live
}

func (h *Host) invite(to string, application *wire.Order) {
	e, hello := h.epoch, application.Hello
	if e == nil || !e.isLive() || e.state != wire.Running || e.plan.RoundsPerSample > 0 {
		return
	}
	spec, isNewcomer := wire.Agent{ID: hello.IDs[0], Node: wire.NewcomerNode(hello.IDs[0])}, len(hello.Neighbours) > 0
	for _, a := range e.agents {
		k := slices.IndexFunc(a.links, func(l *link) bool { return l.peer != nil && l.peer.name == to })
		if !isNewcomer && k >= 0 {
			spec.Node = a.links[k].node
		} else if !isNewcomer || !e.healing.Live.Open || !slices.Contains(hello.Neighbours, a.member.id) {
			continue
		}
		spec.Neighbours = append(spec.Neighbours, wire.Neighbour{Node: a.node})
	}
	if spec.Neighbours == nil {
		return
	}
	p, healing, live := *e.plan, *e.healing.Healing, *e.healing.Live
	p.Healing, healing.Live, p.Hosts, p.Agents = &healing, &live, []string{h.name}, []wire.Agent{spec}
	live.Edition, live.Round, live.Calm, live.HostOf = 0, e.round, false, nil
	for _, host := range e.healing.hostOf {
		if live.HostOf, p.Hosts = append(live.HostOf, len(p.Hosts)), append(p.Hosts, ""); host != nil {
			p.Hosts[len(p.Hosts)-1] = host.name
		}
	}
	h.config.Transport.Send(to, wire.Marshal(&wire.Order{
		Version: wire.Version, Instance: application.Instance, Command: wire.Invite,
		Settings: h.settings, Timeout: h.timeout, Epoch: e.id, Plan: &p,
	}))
}

func (h *Host) acceptInvitation(now time.Duration, order *wire.Order) {
	if err := h.checkPlan(order.Plan); err != nil {
		h.counters.Dropped.Malformed++
		return
	}
	if e := h.epoch; e != nil {
		if e.id == order.Epoch && e.isLive() && e.healing.invited {
			e.amend(order.Plan)
		}
		return
	}
	h.settings, h.timeout, h.dimension = order.Settings, order.Timeout, order.Plan.Healing.Live.Dimension
	if h.sayHello(now); !h.left {
		h.begin(now, order)
		h.epoch.healing.invited = true
	}
}
