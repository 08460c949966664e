package coordinator

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/starling-consensus/starling/internal/problem/kinds"
	"github.com/starling-consensus/starling/internal/runtime/host"
	"github.com/starling-consensus/starling/internal/runtime/simulator"
	"github.com/starling-consensus/starling/internal/runtime/supervisor"
	"github.com/starling-consensus/starling/internal/runtime/wire"
	"github.com/starling-consensus/starling/scenarios"
)

// liveBed is a live run on virtual time, whose processes a test starts and kills.
type liveBed struct {
	t       testing.TB
	world   simulator.World
	job     *job
	chief   *supervisor.Supervisor
	process *simulator.Process  // the coordinator's
	hosts   map[string]*bedHost // by the id of each agent
	notes   []string
}

type bedHost struct {
	*host.Host
	process *simulator.Process
}

func newLiveBed(t testing.TB, text string, overrides ...string) *liveBed {
	t.Helper()
	s, err := scenarios.Parse("live.yaml", []byte(text), overrides...)
	if err != nil {
		t.Fatal(err)
	}
	b := &liveBed{t: t, hosts: map[string]*bedHost{}}
	if b.job, _, err = start(t.Context(), s, Options{}, false); err != nil {
		t.Fatal(err)
	}
	b.startCoordinator()
	return b
}

func (b *liveBed) startCoordinator() {
	b.chief, b.process = b.world.StartSupervisor(supervisor.Config{Job: &b.job.Job, Note: func(text string) {
		b.notes = append(b.notes[max(len(b.notes)-200, 0):], fmt.Sprintf("%v %s", b.world.Now(), text))
	}})
}

// start starts a host that follows readings.
func (b *liveBed) start(ids []string, neighbours ...string) {
	h := &bedHost{}
	h.Host, h.process = b.world.StartHost(host.Config{IDs: ids, Build: kinds.New, Follow: true, Neighbours: neighbours})
	for _, id := range ids {
		b.hosts[id] = h
	}
}

// startWith starts one agent with its first reading.
func (b *liveBed) startWith(id string, value float64, neighbours ...string) {
	b.start([]string{id}, neighbours...)
	b.read(id, value)
}

// startAll starts each of the scenario's agents, with its place from 1 as its reading.
func (b *liveBed) startAll() {
	for node, id := range b.job.Graph.IDs() {
		b.startWith(id, float64(node+1))
	}
}

func (b *liveBed) read(id string, value ...float64) {
	h := b.hosts[id]
	_ = h.SetValue(h.process.Now(), id, value) // tests give junk on purpose
	h.process.Wake()
}

func (b *liveBed) kill(id string) {
	h := b.hosts[id]
	h.process.Kill()
	maps.DeleteFunc(b.hosts, func(_ string, other *bedHost) bool { return other == h })
}

func (b *liveBed) pass(duration time.Duration) {
	over := false
	b.world.At(b.world.Now()+duration, func() { over = true })
	for steps, since := 0, b.world.Now(); !over && b.world.Step(); steps++ {
		if b.world.Now() > since {
			steps, since = 0, b.world.Now()
		} else if steps > mostSteps {
			b.t.Fatalf("time stands still at %v", since)
		}
	}
}

func (b *liveBed) view(id string) wire.View {
	views := b.hosts[id].Views(b.hosts[id].process.Now())
	return views[slices.IndexFunc(views, func(v wire.View) bool { return v.ID == id })]
}

// agree says how these agents fail to be one part with this mean, if they do.
func (b *liveBed) agree(mean, within float64, ids ...string) error {
	for _, id := range ids {
		v := b.view(id)
		if v.Estimate == nil && !math.IsNaN(mean) || v.Estimate != nil && math.Abs(v.Estimate[0]-mean) > within ||
			v.Part == nil || v.Part.Agents != len(ids) {
			return fmt.Errorf("at %v agent %s has %+v in %+v, and should have %v with %v\n%s",
				b.world.Now(), id, v, v.Part, mean, ids, strings.Join(b.notes, "\n"))
		}
	}
	return nil
}

func (b *liveBed) want(mean float64, ids string) {
	b.t.Helper()
	if err := b.agree(mean, 1e-6, strings.Fields(ids)...); err != nil {
		b.t.Fatal(err)
	}
}

func (b *liveBed) finish() *Result {
	b.t.Helper()
	b.chief.End(b.process.Now(), supervisor.Interrupted, "")
	for b.process.Wake(); !b.chief.Over(); {
		b.world.Step()
	}
	r, err := b.job.result(b.chief.Outcome(), 0)
	if err != nil {
		b.t.Fatal(err)
	}
	return r
}
