package coordinator

import (
	"fmt"
	"reflect"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/starling-consensus/starling/internal/runtime/supervisor"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

const liveRing = `
graph: {kind: ring, nodes: 8}
problem: {kind: average, private: true}
network: {open: true}`

func inBothModes(t *testing.T, test func(t *testing.T, mode string)) {
	for _, mode := range []string{"sync", "async"} {
		t.Run(mode, func(t *testing.T) { test(t, "network.mode="+mode) })
	}
}

func TestALiveRunHealsWithoutItsCoordinator(t *testing.T) {
	inBothModes(t, func(t *testing.T, mode string) {
		b := newLiveBed(t, liveRing, mode)
		b.startAll()
		b.pass(3 * time.Second)
		b.want(4.5, "1 2 3 4 5 6 7 8")
		b.process.Kill()

		b.kill("1")
		b.pass(3 * time.Second)
		b.want(5, "2 3 4 5 6 7 8")
		b.kill("5")
		b.pass(3 * time.Second)
		b.want(3, "2 3 4")
		b.want(7, "6 7 8")

		b.startWith("5", 12)
		b.pass(4 * time.Second)
		b.want(6, "2 3 4 5 6 7 8")
		b.startWith("visitor", 14, "2", "8")
		b.pass(4 * time.Second)
		b.want(7, "2 3 4 5 6 7 8 visitor")

		b.startCoordinator()
		b.pass(3 * time.Second)
		b.startWith("1", 16)
		b.pass(4 * time.Second)
		b.want(8, "1 2 3 4 5 6 7 8 visitor")
		if r := b.finish(); len(r.Solution) != 9 || len(r.Lost) != 0 || r.Parts != nil || !reflect.DeepEqual(r.Newcomers, []string{"visitor"}) {
			t.Errorf("%+v", r)
		}
	})
}

func TestTheResultOfASplitLiveRunNamesItsParts(t *testing.T) {
	b := newLiveBed(t, liveRing)
	b.startAll()
	b.pass(time.Second)
	b.kill("1")
	b.kill("5")
	b.pass(30 * time.Second)
	r := b.finish()
	if !reflect.DeepEqual(r.Parts, [][]string{{"2", "3", "4"}, {"6", "7", "8"}}) || !reflect.DeepEqual(r.Lost, []string{"1", "5"}) {
		t.Errorf("%s with the parts %v, and %v lost", r.Status, r.Parts, r.Lost)
	}
}

func TestALinkThatWorksOneWayDoesNotShiftTheMean(t *testing.T) {
	inBothModes(t, func(t *testing.T, mode string) {
		b := newLiveBed(t, liveRing, mode)
		b.world.Route = func(from, to string) []time.Duration {
			if from == "1" && to == "8" && b.world.Now() > time.Second {
				return nil
			}
			return []time.Duration{time.Millisecond}
		}
		b.startAll()
		b.pass(2 * time.Second)
		b.read("8", 16)
		b.pass(5 * time.Second)
		b.want(5.5, "1 2 3 4 5 6 7 8")
	})
}

func TestOneWildReadingIsForgotten(t *testing.T) {
	for _, graph := range []string{"{kind: grid, nodes: 9}", "{kind: complete, nodes: 6}", "{kind: ring, nodes: 30}"} {
		for _, network := range []string{"{}", "{mode: async, loss: 0.3}"} {
			for _, wild := range []float64{3e38, -1e300, 1e12, 1e7} {
				b := newLiveBed(t, liveRing, "graph="+graph, "network="+network)
				b.startAll()
				b.pass(time.Second)
				b.read("2", wild)
				b.pass(25 * time.Millisecond)
				b.read("2", 2)
				b.pass(10 * time.Second) // 500 rounds
				if err := b.agree(float64(b.job.Graph.Len()+1)/2, 1e-6, b.job.Graph.IDs()...); err != nil {
					t.Errorf("%s, %s, %v: %v", graph, network, wild, err)
				}
			}
		}
	}
}

func TestAnAgentWhoseReadingDoesNotCountOnlyRelays(t *testing.T) {
	b := newLiveBed(t, `
graph: {kind: path, nodes: 3}
problem: {kind: average, private: true, valid: {low: -40, high: 60}, max_age: 10s}`)
	sensor := func(want wire.Sensor, counting int) {
		t.Helper()
		if v := b.view("2"); v.Sensor != want || v.Part.Counting != counting {
			t.Fatalf("%+v in %+v", v, v.Part)
		}
	}
	b.startAll()
	b.read("2", 122)
	b.pass(4 * time.Second)
	b.want(2, "1 2 3")
	sensor(wire.Invalid, 2)
	b.read("2", 8)
	b.pass(4 * time.Second)
	b.want(4, "1 2 3")
	sensor(wire.Counting, 3)
	for range 10 {
		b.read("1", 10)
		b.read("3", 20)
		b.pass(time.Second)
	}
	b.want(15, "1 2 3")
	sensor(wire.Stale, 2)

	b.pass(time.Minute) // with no reading left, the last estimates stand
	if err := b.agree(15, 0.1, "1", "2", "3"); err != nil {
		t.Fatal(err)
	}
	sensor(wire.Stale, 0)
	b.read("3", -7)
	b.pass(4 * time.Second)
	b.want(-7, "1 2 3")
}

func TestJunkFromOneAgentNeverEndsTheOthersRun(t *testing.T) {
	b := newLiveBed(t, liveRing, "graph={kind: path, nodes: 3}")
	b.startAll()
	b.read("1", 0, 0)
	b.pass(3 * time.Second)
	b.want(2.5, "1 2 3")
	b.kill("2")
	b.start([]string{"2"})
	b.read("2", 0, 0)
	b.pass(6 * time.Second)
	b.want(3, "1 2 3")
	b.read("1", 1)
	b.read("2", 8)
	b.pass(3 * time.Second)
	b.want(4, "1 2 3")
}

func TestARunStartsWithoutThoseWhoHaveNotCome(t *testing.T) {
	b := newLiveBed(t, liveRing, "graph={kind: path, nodes: 4}", "network.start_within=5s")
	b.startWith("1", 1)
	b.start([]string{"2"}) // its sensor prints nothing
	b.startWith("3", 5)
	if b.pass(4 * time.Second); b.view("1").Part != nil {
		t.Fatal("it did not wait")
	}
	b.pass(5 * time.Second)
	b.want(3, "1 2 3")
	b.startWith("4", 9)
	b.pass(3 * time.Second)
	b.want(5, "1 2 3 4")
}

func TestANewcomerIsRefusedByName(t *testing.T) {
	for _, c := range []struct{ open, id, neighbour, want string }{
		{"false", "guest", "1", "network.open: true"},
		{"true", "guest", "nobody", "no neighbour that is in the run"},
		{"true", "guest", "guest", "other than itself"},
		{"true", "3", "1", "leave --neighbour out"},
	} {
		b := newLiveBed(t, liveRing, "network.open="+c.open)
		b.startAll()
		b.pass(time.Second)
		b.startWith(c.id, 100, c.neighbour)
		b.pass(time.Second)
		if err := b.hosts[c.id].Err(); err == nil || !strings.Contains(err.Error(), c.want) || b.chief.Ending() {
			t.Errorf("%+v: %v", c, err)
		}
	}
}

func TestMaxTimeHoldsWithADeadAgent(t *testing.T) {
	b := newLiveBed(t, liveRing, "stop.max_time=3s")
	b.startAll()
	b.pass(time.Second)
	b.kill("4")
	b.pass(2*time.Second + 100*time.Millisecond)
	if o := b.chief.Outcome(); !b.chief.Over() || o.Status == supervisor.Interrupted || len(o.Lost) != 1 {
		t.Errorf("over: %v, with %+v", b.chief.Over(), o)
	}
}

// Every two seconds a newcomer comes for good or for a while, and a sensor fails.
func TestAnHourOfChurnLeavesMemoryFlat(t *testing.T) {
	b := newLiveBed(t, `
graph: {kind: ring, nodes: 4}
problem: {kind: average, private: true, valid: {low: -40, high: 60}, max_age: 3s}
network: {open: true, mode: async, period: 100ms, loss: 0.1, churn: {links: {up: 100, down: 20}, agents: {up: 500, down: 30}}}`)
	b.startAll()
	heap := func() int64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		return int64(m.HeapAlloc)
	}
	var early int64
	for step := range 1800 {
		id, guest := fmt.Sprint(1+step%4), fmt.Sprint("guest-", step)
		b.startWith(guest, 20, id)
		b.read(id, []float64{21, 122, 3e38}[step%3])
		b.pass(2 * time.Second)
		if h := b.hosts[guest]; step%2 == 0 {
			h.Leave(h.process.Now())
		}
		if b.kill(guest); step == 300 {
			early = heap()
		}
	}
	// The coordinator keeps the counters of up to 1,024 hosts that are gone.
	if growth := heap() - early; growth > 200<<10 || b.chief.Ending() {
		t.Errorf("the heap grew by %d bytes over 1,500 newcomers", growth)
	}
	runtime.KeepAlive(b)
}
