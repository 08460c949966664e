package coordinator

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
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

var (
	schedules = flag.Int("schedules", 300, "how many random schedules of faults to try")
	firstSeed = flag.Uint64("seed", 1, "the seed of the first schedule")
)

const (
	scheduleTimeout = time.Second
	scheduleLimit   = 2 * time.Minute // virtual
	mostSteps       = 5_000_000
)

// schedule is a small network, spread over several hosts, to which random
// things happen: to the links, to the hosts, and to the coordinator.
type schedule struct {
	*rand.Rand
	t      *testing.T
	world  simulator.World
	job    *job
	text   string
	values []float64

	groups    [][]string
	processes []*simulator.Process
	chief     *supervisor.Supervisor
	process   *simulator.Process
	blocked   map[[2]string]time.Duration // until when nothing passes between two parties
	harmed    map[string]bool             // agents that may be lost
	lasting   bool                        // something may have broken for good
	story     []string
}

func TestRandomSchedulesNeverGiveAWrongAnswerOrHang(t *testing.T) {
	statuses := map[string]int{}
	for k := range uint64(*schedules) {
		seed := *firstSeed + k
		s := &schedule{Rand: rand.New(rand.NewPCG(seed, 0)), t: t, blocked: map[[2]string]time.Duration{}, harmed: map[string]bool{}}
		r, err := s.play(seed)
		if err == nil {
			err = s.judge(r)
		}
		if err != nil {
			t.Fatalf("%v\nto repeat: go test ./coordinator -run Schedules -schedules 1 -seed %d\n%s\nhosts: %v\n%s",
				err, seed, s.text, s.groups, strings.Join(s.story, "\n"))
		}
		statuses[r.Status]++
	}
	t.Log(statuses)
	if answered := statuses["converged"] + statuses["partial"]; *schedules >= 100 && (statuses["partial"] == 0 || answered < *schedules*2/3) {
		t.Errorf("the schedules prove little, as they ended %v", statuses)
	}
}

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

func (s *schedule) upTo(most time.Duration) time.Duration {
	return time.Duration(s.Int64N(int64(most)))
}

func (s *schedule) tell(text string) {
	s.story = append(s.story, fmt.Sprintf("%v %s", s.world.Now(), text))
}

func (s *schedule) writeScenario(seed uint64) {
	n := 2 + s.IntN(9)
	var edges, values, events []string
	for i := range n {
		s.values = append(s.values, 10*s.NormFloat64())
		values = append(values, fmt.Sprint(s.values[i]))
		for range min(i, 1+s.IntN(3)) {
			edges = append(edges, fmt.Sprintf("[%d, %d]", s.IntN(i), i))
		}
	}
	node, edge, round := fmt.Sprint(s.IntN(n)), pick(s.Rand, edges...), 1+s.IntN(30)
	if s.IntN(3) == 0 {
		s.harmed[node], s.lasting = true, true
		events = append(events, pick(s.Rand,
			fmt.Sprintf("{round: %d, crash: %s}", round, node),
			fmt.Sprintf("{round: %d, join: %s}", round, node),
			fmt.Sprintf("{round: %d, crash: %s}, {round: %d, join: %[2]s}", round, node, round+1+s.IntN(30))))
	}
	if round = 1 + s.IntN(30); s.IntN(3) == 0 {
		s.lasting = true
		events = append(events, pick(s.Rand,
			fmt.Sprintf("{round: %d, cut: %s}", round, edge),
			fmt.Sprintf("{round: %d, cut: %s}, {round: %d, restore: %[2]s}", round, edge, round+1+s.IntN(30))))
	}
	mode, method := "sync", pick(s.Rand, "admm-edge", "admm-node", "heavy-ball", "chebyshev", "dual-ascent")
	if s.IntN(2) == 0 {
		mode, method = "async", pick(s.Rand, "admm-edge", "push-sum")
	}
	churn := "{}"
	if s.IntN(3) == 0 {
		method, churn = pick(s.Rand, "admm-edge", "auto"), pick(s.Rand,
			"{links: {up: 40, down: 5}}", "{agents: {up: 100, down: 8}}", "{links: {up: 4, down: 4}, agents: {up: 50, down: 2}}")
	} else if s.IntN(3) == 0 {
		method = "auto"
	}
	s.text = fmt.Sprintf(`seed: %d
graph: {edges: [%s]}
problem: {kind: average, values: [%s]}
algorithm: {name: %s, weights: unit}
stop: {max_time: %v}
network: {mode: %s, loss: %v, duplicate: %v, jitter: %v, period: %v, timeout: %v, events: [%s], churn: %s}`,
		seed, strings.Join(edges, ", "), strings.Join(values, ", "), method, scheduleLimit,
		mode, pick(s.Rand, 0, 0.1, 0.3, 0.5), pick(s.Rand, 0, 0.2), pick(s.Rand, "0s", "3ms", "12ms"), pick(s.Rand, "5ms", "20ms"),
		scheduleTimeout, strings.Join(events, ", "), churn)
}

// route loses, repeats and reorders the payloads between processes, the
// coordinator's among them.
func (s *schedule) route(world *simulator.World) func(from, to string) []time.Duration {
	loss, spread := pick(s.Rand, 0, 0.05, 0.15), pick(s.Rand, time.Microsecond, 2*time.Millisecond, 8*time.Millisecond)
	return func(from, to string) []time.Duration {
		if world.Now() < max(s.blocked[[2]string{from, to}], s.blocked[[2]string{to, from}]) || s.Float64() < loss {
			return nil
		}
		delays := []time.Duration{s.upTo(spread)}
		if s.Float64() < loss {
			delays = append(delays, s.upTo(100*spread))
		}
		return delays
	}
}

func (s *schedule) startHost(k int) {
	_, s.processes[k] = s.world.StartHost(host.Config{IDs: s.groups[k], Build: kinds.New})
}

func (s *schedule) startCoordinator() {
	s.chief, s.process = s.world.StartSupervisor(supervisor.Config{Job: &s.job.Job, Note: s.tell})
}

// mishap makes one bad thing happen now.
func (s *schedule) mishap() {
	k := s.IntN(len(s.groups))
	name, length := wire.HostName(s.groups[k]), s.upTo(3*scheduleTimeout)
	kind := pick(s.Rand, "kill", "restart", "freeze", "isolate", "partition", "coordinator")
	if s.processes[k] == nil || s.chief.Ending() {
		return
	}
	s.tell(fmt.Sprint("MISHAP ", kind, s.groups[k], length))
	for _, id := range s.groups[k] {
		s.harmed[id] = s.harmed[id] || kind != "partition" && kind != "coordinator"
	}
	s.lasting = s.lasting || kind == "kill" || kind != "coordinator" && length > scheduleTimeout/2
	switch kind {
	case "kill", "restart":
		s.processes[k].Kill()
		if s.processes[k] = nil; kind == "restart" {
			s.world.At(s.world.Now()+length, func() { s.startHost(k) })
		}
	case "freeze":
		s.processes[k].Freeze(length)
	case "isolate":
		s.blocked[[2]string{name, wire.Coordinator}] = s.world.Now() + length
	case "partition":
		s.blocked[[2]string{name, wire.HostName(pick(s.Rand, s.groups...))}] = s.world.Now() + length
	case "coordinator":
		dead := s.process
		dead.Kill()
		s.world.At(s.world.Now()+length, func() {
			if s.process == dead {
				s.startCoordinator()
			}
		})
	}
}

func (s *schedule) play(seed uint64) (*Result, error) {
	s.writeScenario(seed)
	scenario, err := scenarios.Parse("schedule.yaml", []byte(s.text))
	if err != nil {
		return nil, err
	}
	if s.job, _, err = start(s.t.Context(), scenario, Options{}, true); err != nil {
		return nil, err
	}
	s.world.Route = s.route(&s.world)
	for _, nodes := range partition(scenario.Graph, 1+s.IntN(2*len(s.values))) {
		s.groups = append(s.groups, s.job.ids(nodes))
	}
	s.processes = make([]*simulator.Process, len(s.groups))
	s.startCoordinator()
	for k := range s.groups {
		s.world.At(s.upTo(100*time.Millisecond), func() { s.startHost(k) })
	}
	for range s.IntN(5) {
		s.world.At(200*time.Millisecond+s.upTo(pick(s.Rand, 500*time.Millisecond, 3*time.Second)), s.mishap)
	}
	for steps := 0; !s.chief.Over(); steps++ {
		if !s.world.Step() || steps > mostSteps {
			return nil, fmt.Errorf("the run hangs at %v", s.world.Now())
		}
	}
	return s.job.result(s.chief.Outcome(), 0)
}

func (s *schedule) judge(r *Result) error {
	switch {
	case r.Status == "converged" || r.Status == "partial":
	case r.Status == "failed" && s.lasting && (len(r.Parts) > 1 || len(r.Lost) == len(s.values) || len(r.Missing) > 0):
		return nil
	default:
		return fmt.Errorf("the run ended %s in round %d: %s; the agents hold %v", r.Status, r.Rounds, r.Error, r.Solution)
	}
	if (r.Status == "partial") != (len(r.Lost) > 0) || len(r.Solution)+len(r.Lost) != len(s.values) {
		return fmt.Errorf("%s with %d answers and %v lost", r.Status, len(r.Solution), r.Lost)
	}
	mean := 0.0
	for node, id := range s.job.Graph.IDs() {
		if !slices.Contains(r.Lost, id) {
			mean += s.values[node] / float64(len(r.Solution))
		} else if !s.harmed[id] {
			return fmt.Errorf("agent %s was lost for no reason", id)
		}
	}
	for id, x := range r.Solution {
		if !(math.Abs(float64(x[0])-mean) <= 1e-8*math.Abs(mean)+1e-12) {
			return fmt.Errorf("%s, but agent %s has %v and the mean is %v", r.Status, id, x[0], mean)
		}
	}
	return nil
}
