package coordinator

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// liveSchedule is an open live run to which random things happen. Once they stop,
// every part of what is left must know its size and its mean.
type liveSchedule struct {
	*liveBed
	faults   schedule // its source of chance and its lossy route
	groups   [][]string
	readings map[string]float64
	links    [][2]string
	absent   bool // the coordinator is
	needed   bool // and someone has started who may need it
	story    []string
}

func TestRandomLiveSchedulesEndWithEachPartsMean(t *testing.T) {
	splits := 0
	for k := range uint64(*schedules+9) / 10 {
		seed := *firstSeed + k
		s := &liveSchedule{readings: map[string]float64{}}
		s.faults = schedule{Rand: rand.New(rand.NewPCG(seed, 1)), blocked: map[[2]string]time.Duration{}}
		text := s.play(t, seed)
		if err := s.settle(); err != nil {
			t.Fatalf("%v\nto repeat: go test ./coordinator -run LiveSchedules -schedules 1 -seed %d\n%s\nhosts: %v\n%s",
				err, seed, text, s.groups, strings.Join(s.story, "\n"))
		}
		splits += min(len(s.parts())-1, 1)
	}
	if t.Logf("%d ended in several parts", splits); *schedules >= 100 && splits == 0 {
		t.Error("the schedules prove little")
	}
}

func (s *liveSchedule) play(t *testing.T, seed uint64) (text string) {
	r, n := s.faults.Rand, 3+s.faults.IntN(7)
	var edges []string
	for i := range n {
		for range min(i, 1+r.IntN(2)) {
			s.links = append(s.links, [2]string{fmt.Sprint(r.IntN(i)), fmt.Sprint(i)})
			edges = append(edges, "["+strings.Join(s.links[len(s.links)-1][:], ", ")+"]")
		}
	}
	text = fmt.Sprintf(`seed: %d
graph: {edges: [%s]}
problem: {kind: average, private: true}
network: {open: true, mode: %s, loss: %v, duplicate: %v, jitter: %v, timeout: 2s}`,
		seed, strings.Join(edges, ", "), pick(r, "sync", "async"), pick(r, 0, 0.1, 0.3), pick(r, 0, 0.2), pick(r, "0s", "3ms"))
	s.liveBed = newLiveBed(t, text)
	s.world.Route = s.faults.route(&s.world)
	for _, nodes := range partition(s.job.Graph, 2+r.IntN(2*n)) {
		s.groups = append(s.groups, s.job.ids(nodes))
		s.boot(s.job.ids(nodes))
	}
	s.pass(2 * time.Second)
	for range 1 + r.IntN(6) {
		s.mishap()
		s.pass(s.faults.upTo(pick(r, 100*time.Millisecond, 3*time.Second)))
	}
	if s.absent && s.needed {
		s.startCoordinator()
	}
	return text
}

// settle waits for every part to be right, and to stay so for longer than any mishap lasts.
func (s *liveSchedule) settle() (err error) {
	for seconds, right := 0, 0; right < 4 && seconds < 60; seconds++ {
		s.pass(time.Second)
		err = nil
		for _, part := range s.parts() {
			err = cmp.Or(err, s.agree(s.mean(part), 1e-6, part...))
		}
		if right++; err != nil {
			right = 0
		}
	}
	return err
}

func (s *liveSchedule) boot(ids []string, neighbours ...string) {
	s.start(ids, neighbours...)
	s.needed = true
	for _, id := range ids {
		s.readings[id] = 20 + 5*s.faults.NormFloat64()
		s.read(id, s.readings[id])
	}
}

const forGood = time.Hour

func (s *liveSchedule) mishap() {
	r := s.faults.Rand
	group, other := pick(r, s.groups...), pick(r, s.groups...)
	h, length := s.hosts[group[0]], s.faults.upTo(3*time.Second)
	kind := pick(r, "kill", "leave", "restart", "freeze", "partition", "split", "coordinator", "newcomer", "newcomer", "wild")
	if h == nil {
		kind = "restart"
	} else if (kind == "kill" || kind == "leave" || kind == "restart") && group[0] == s.groups[0][0] {
		kind = "freeze" // one host stays, or there would be no run
	}
	s.story = append(s.story, fmt.Sprint(s.world.Now(), " ", kind, group, other, length))
	ends := [2]string{wire.HostName(group), wire.HostName(other)}
	switch kind {
	case "leave":
		h.Leave(h.process.Now())
		s.kill(group[0])
	case "kill":
		s.kill(group[0])
	case "restart":
		if h != nil {
			s.kill(group[0])
		}
		s.boot(group)
	case "freeze":
		h.process.Freeze(length)
	case "partition":
		s.faults.blocked[ends] = max(s.faults.blocked[ends], s.world.Now()+length)
	case "split":
		s.faults.blocked[ends] = forGood
	case "coordinator":
		if s.absent {
			s.startCoordinator()
		} else {
			s.process.Kill()
			s.needed = slices.ContainsFunc(slices.Collect(maps.Values(s.hosts)), func(h *bedHost) bool { return h.Stats().Epoch == 0 }) ||
				len(s.story) > 1
		}
		s.absent = !s.absent
	case "newcomer":
		id := fmt.Sprint("guest", len(s.story))
		s.links = append(s.links, [2]string{id, group[0]}, [2]string{id, other[0]})
		s.boot([]string{id}, group[0], other[0])
		if r.IntN(3) == 0 {
			s.world.At(s.world.Now()+length, func() { s.kill(id) })
		}
	case "wild":
		s.read(group[0], pick(r, 3e38, -9.9e37))
		s.pass(length/3 + 50*time.Millisecond)
		s.read(group[0], s.readings[group[0]])
	}
}

// parts returns the agents that are alive, by the links that work.
func (s *liveSchedule) parts() [][]string {
	leader := map[string]string{}
	for id := range s.hosts {
		leader[id] = id
	}
	for range len(leader) {
		for _, l := range s.links {
			a, b := s.hosts[l[0]], s.hosts[l[1]]
			if a != nil && b != nil && (a == b ||
				max(s.faults.blocked[[2]string{a.Name(), b.Name()}], s.faults.blocked[[2]string{b.Name(), a.Name()}]) < forGood) {
				least := min(leader[l[0]], leader[l[1]])
				leader[l[0]], leader[l[1]] = least, least
			}
		}
	}
	parts := map[string][]string{}
	for _, id := range slices.Sorted(maps.Keys(leader)) {
		parts[leader[id]] = append(parts[leader[id]], id)
	}
	return slices.Collect(maps.Values(parts))
}

func (s *liveSchedule) mean(ids []string) (mean float64) {
	for _, id := range ids {
		mean += s.readings[id] / float64(len(ids))
	}
	return mean
}
