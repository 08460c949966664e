package host_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/host"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

var epoch = wire.Epoch{Session: 9, Number: 2}

// adder sends the sum of all that it has heard, starting from 1.
type adder struct{ sum []float64 }

func (*adder) Width() int                          { return 1 }
func (a *adder) Send(out []float64)                { copy(out, a.sum) }
func (*adder) Layout() task.Layout                 { return task.Layout{Snapshot: 1, Sums: 1} }
func (a *adder) Snapshot(snapshot, _, _ []float64) { copy(snapshot, a.sum) }
func (*adder) Answer(x []float64) task.Answer      { return task.Answer{X: slices.Clone(x)} }
func (*adder) Judge(task.Evidence) task.Verdict    { return task.Verdict{} }
func (a *adder) Update(in []float64, _ []bool) error {
	for _, v := range in {
		a.sum[0] += v
	}
	return nil
}

// bench is the host of agent 0, a leaf whose parent 1 is played by the test.
type bench struct {
	*host.Host
	now     time.Duration
	sent    []wire.Message
	reports []*wire.Report
}

func (b *bench) Send(to string, data []byte) {
	if to == wire.Coordinator {
		report, _ := wire.Unmarshal[wire.Report](data)
		b.reports = append(b.reports, report)
		return
	}
	var r wire.BatchReader
	for _, _ = r.Open(data); r.More(); {
		m, _ := r.Next()
		b.sent = append(b.sent, wire.Message{Kind: m.Kind, Round: m.Round, Stamp: m.Stamp, Values: slices.Clone(m.Values)})
	}
}

func newBench() *bench {
	b := &bench{}
	b.Host = host.New(host.Config{
		IDs: []string{"0"}, Instance: 5, Transport: b,
		Build: func(task.Spec) (task.Task, error) { return &adder{[]float64{1}}, nil },
	})
	b.order(wire.Order{Command: wire.Welcome, Settings: &task.Settings{}, Timeout: 10 * time.Second})
	return b
}

func (b *bench) order(o wire.Order) {
	o.Version, o.Instance, o.Coordinator = wire.Version, 5, 9
	b.deliver(wire.Coordinator, wire.Marshal(&o))
}

func startOrder() wire.Order {
	return wire.Order{Version: wire.Version, Instance: 5, Coordinator: 9, Command: wire.Start, Epoch: epoch, Plan: &wire.Plan{
		Setup: task.Setup{Agents: 2}, Stop: task.Stop{Tolerance: 1}, MaxRounds: 1000, Height: 1, Hosts: []string{"1"},
		Agents: []wire.Agent{{ID: "0", Depth: 1, Neighbours: []wire.Neighbour{{Node: 1, Role: wire.Parent}}}},
	}}
}

func (b *bench) deliver(from string, data []byte) {
	b.Receive(b.now, from, data)
	b.wait(0)
}

func (b *bench) wait(duration time.Duration) {
	until := b.now + duration
	for wake := b.Advance(b.now); wake <= until; wake = b.Advance(b.now) {
		b.now = max(b.now, wake)
	}
	b.now = until
}

func batch(id wire.Epoch, m wire.Message) []byte {
	w := wire.NewBatchWriter(id)
	w.Add(&m)
	return w.Take()
}

func data(round int64, value float64) wire.Message {
	return wire.Message{From: 1, Round: round, Values: []float64{value}}
}

func (b *bench) sum() float64 {
	for e := range b.Estimates() {
		return e.X[0]
	}
	return math.NaN()
}

func TestBadMessagesAreCountedAndChangeNothing(t *testing.T) {
	b := newBench()
	b.order(startOrder())
	b.deliver("1", batch(epoch, data(1, 10)))
	b.deliver("1", batch(epoch, data(3, 1000))) // early, and kept
	for _, bad := range []struct {
		from string
		data []byte
	}{
		{"1", batch(epoch, data(1, 7))},
		{"1", batch(epoch, data(4, 7))},
		{"1", batch(wire.Epoch{Session: 9, Number: 1}, data(2, 7))},
		{"1", batch(epoch, data(3, 7))},
		{"1", []byte("not MessagePack")},
		{"1", batch(epoch, wire.Message{From: 1, Round: 2, Values: []float64{7, 7}})},
		{"1", batch(epoch, wire.Message{From: 1, Round: 2, Values: []float64{7}, Signal: &wire.Signal{Report: 99, Verdict: task.Converged}})},
		{"1", make([]byte, 5<<20)},
		{"1", batch(epoch, data(2, math.Inf(1)))},
		{"2", batch(epoch, data(2, 7))},
		{"1", batch(epoch, wire.Message{From: 8, Round: 2, Values: []float64{7}})},
	} {
		b.deliver(bad.from, bad.data)
	}
	b.deliver("1", batch(epoch, data(2, 100)))
	want := wire.Drops{Stale: 3, Repeated: 1, Malformed: 3, Oversized: 1, NonFinite: 1, Foreign: 2}
	if s := b.Stats(); s.Counters.Dropped != want || s.Round != 3 || b.sum() != 1111 {
		t.Errorf("in round %d the sum is %v, with %+v dropped", s.Round, b.sum(), s.Counters.Dropped)
	}
}

func TestBatchesThatOvertakeThePlanAreKeptWithinBounds(t *testing.T) {
	b := newBench()
	for range 1000 {
		b.deliver("1", batch(epoch, data(1, 10)))
	}
	if dropped := b.Stats().Counters.Dropped.Stale; dropped != 1000-256 {
		t.Errorf("%d were dropped", dropped)
	}
	if b.order(startOrder()); b.sum() != 11 {
		t.Errorf("the sum is %v", b.sum())
	}
}

func TestAskingAgainFollowsTheRoundTrip(t *testing.T) {
	firstAsk := func(trip time.Duration) time.Duration {
		b := newBench()
		b.order(startOrder())
		var waited time.Duration
		for round := int64(1); round < 30; round++ {
			began := b.now
			for b.sent = nil; len(b.sent) == 0; {
				b.wait(100 * time.Microsecond)
			}
			waited = b.now - began
			again := data(round, 0)
			again.Kind, again.Stamp = wire.Again, b.sent[0].Stamp
			b.wait(trip)
			b.deliver("1", batch(epoch, again))
		}
		return waited
	}
	for _, trip := range []time.Duration{2 * time.Millisecond, 300 * time.Millisecond} {
		if waited := firstAsk(trip); waited < trip || waited > 2*trip {
			t.Errorf("with a round trip of %v it asks after %v", trip, waited)
		}
	}
}

func TestAnAskIsAnsweredWithTheRoundOrASignOfLife(t *testing.T) {
	b := newBench()
	b.order(startOrder())
	b.deliver("1", batch(epoch, data(1, 10)))
	for round, want := range map[int64][]float64{1: {1}, 2: {11}, 3: nil} {
		b.sent = nil
		b.deliver("1", batch(epoch, wire.Message{From: 1, Kind: wire.Ask, Round: round, Stamp: 42}))
		if m := b.sent[0]; m.Stamp != 42 || !slices.Equal(m.Values, want) || (m.Kind == wire.Alive) != (want == nil) {
			t.Errorf("round %d: %+v", round, m)
		}
	}
}

func TestALinkIsReportedSilentAfterTheTimeoutAndNotBefore(t *testing.T) {
	b := newBench()
	b.order(startOrder())
	silent := func() int { return len(b.reports[len(b.reports)-1].Silent) }
	if b.wait(9900 * time.Millisecond); silent() != 0 {
		t.Error("too early")
	}
	if b.wait(200 * time.Millisecond); silent() != 1 {
		t.Error("not reported")
	}
	if b.deliver("1", batch(epoch, data(1, 10))); silent() != 0 {
		t.Error("not taken back")
	}
}

// FuzzHost gives a running host any payload, as a neighbour's or as an order.
func FuzzHost(f *testing.F) {
	start := startOrder()
	start.Epoch.Number++
	f.Add(wire.Marshal(&start), true)
	f.Add(batch(epoch, wire.Message{From: 1, Round: 1, Values: []float64{1}, Signal: &wire.Signal{Report: 1, Verdict: task.Converged}}), false)
	f.Fuzz(func(t *testing.T, payload []byte, isOrder bool) {
		b := newBench()
		b.order(startOrder())
		from := "1"
		if isOrder {
			from = wire.Coordinator
		}
		b.Receive(0, from, payload)
		for range 20 {
			b.now = min(b.Advance(b.now), b.now+time.Second)
		}
		if !isOrder && b.Over() {
			t.Fatalf("a neighbour's message made the host leave: %v", b.Err())
		}
	})
}
