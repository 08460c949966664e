package status

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/starling-consensus/starling/internal/runtime/wire"
)

func TestSummary(t *testing.T) {
	var board Board
	report := func(ids []string, r wire.Report) {
		r.Version, r.Agents = wire.Version, len(ids)
		board.Receive(wire.HostName(ids), wire.Marshal(&r))
	}
	ids := []string{"a b", "c", "d", "e"}
	want := func(r Roster, want string) {
		t.Helper()
		s := r.Summarise(board.Hosts())
		got := fmt.Sprintf("%s, round %d, %d agents, missing %v", s.Status, s.Round, s.Agents, s.Missing)
		if first := s.Hosts[0]; got+fmt.Sprintf("; %s %v", first.Name, first.SilentLinks) != want {
			t.Errorf("got %s and %+v, want %s", got, first, want)
		}
	}

	board.Receive("x", []byte("not a report"))
	report(ids[:1], wire.Report{Instance: 1, Sequence: 1, State: wire.Idle})
	want(Roster{}, "waiting, round 0, 1 agents, missing []; a_20b []")

	report(ids[:1], wire.Report{Instance: 1, Sequence: 3, State: wire.Running, Round: 7, Silent: [][2]int{{0, 3}, {0, 4}}})
	report(ids[:1], wire.Report{Instance: 1, Sequence: 2, State: wire.Idle})    // late
	report(ids[:1], wire.Report{Instance: 2, Sequence: 1, State: wire.Leaving}) // another process
	want(Roster{IDs: ids}, "running, round 7, 1 agents, missing [c d e]; a b [[a b e]]")

	report(ids[1:3], wire.Report{Instance: 3, Sequence: 1, State: wire.Finished, Round: 9})
	want(Roster{IDs: ids}, "running, round 9, 3 agents, missing []; a b [[a b e]]")

	report(ids[:1], wire.Report{Instance: 1, Sequence: 4, State: wire.Leaving})
	machines := []Machine{{"pi1", ids[:1]}, {"pi2", ids[1:3]}, {"pi3", ids[3:]}}
	want(Roster{IDs: ids, Machines: machines}, "finished, round 9, 2 agents, missing [pi1 pi3]; pi2 []")
}

// describeAgents gives a line for each agent of a summary.
func describeAgents(s *Summary) string {
	var lines []string
	for _, a := range s.States {
		lines = append(lines, fmt.Sprintf("%s on %s %s %v %s %v %vs %v", a.ID, a.Host, a.Presence, a.Estimate, a.Sensor, a.Reading, a.Age, a.Neighbours))
	}
	return strings.Join(lines, "\n")
}

func TestAgentsAreFollowedThroughTurnsSilenceAndSplits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var board Board
		var sequence int64
		report := func(ids []string, views ...wire.View) {
			sequence++
			board.Receive(wire.HostName(ids), wire.Marshal(&wire.Report{
				Version: wire.Version, Instance: 1, Sequence: sequence, Agents: len(ids), State: wire.Running, Views: views,
			}))
		}
		ids := []string{"a", "b", "c", "d"}
		roster := Roster{IDs: ids, Machines: []Machine{{"pi1", ids[:2]}, {"pi2", ids[2:3]}, {"pi3", ids[3:]}}, Timeout: 5 * time.Second}
		const newcomer = 1 << 30
		report(ids[:2], wire.View{ID: "a", Estimate: []float64{2}, Sensor: wire.Counting, Reading: []float64{1}, Age: time.Second, Part: &wire.Part{}})
		report(ids[2:3], wire.View{ID: "c", Node: 2, Estimate: []float64{2}, Part: &wire.Part{}})
		time.Sleep(3 * time.Second)
		report(ids[:2], wire.View{ID: "b", Node: 1, Sensor: wire.Unread, Silent: []int{2, newcomer}, Part: &wire.Part{}})
		report([]string{"new"}, wire.View{ID: "new", Node: newcomer, Neighbours: []int{1}, Part: &wire.Part{Leader: newcomer}})

		s := roster.Summarise(board.Hosts())
		if got := describeAgents(s); got != `a on pi1 up [2] ok [1] 4s []
b on pi1 up [] none [] 0s []
c on pi2 silent [2]  [] 0s []
d on pi3 missing []  [] 0s []
new on new up []  [] 0s [b]` {
			t.Errorf("got\n%s", got)
		}
		if got := fmt.Sprint(s.Status, s.Parts, s.Missing, s.Hosts[0].SilentLinks); got != "split[[a b] [new]] [pi3] [[b c] [b new]]" {
			t.Errorf("got %s", got)
		}
		report([]string{"new"}, wire.View{ID: "new", Node: newcomer, Part: &wire.Part{Leader: 2}})
		if s := roster.Summarise(board.Hosts()); s.Status != "running" {
			t.Errorf("an agent that still follows a dead leader makes the status %s", s.Status)
		}
		time.Sleep(2 * time.Second)
		report(ids[:2])
		if s := roster.Summarise(board.Hosts()); s.States[2].Presence != Lost || fmt.Sprint(s.Missing) != "[pi2 pi3]" {
			t.Errorf("after the timeout, %v are missing:\n%s", s.Missing, describeAgents(s))
		}
		if m := roster.Metrics(board.Hosts()); m[0].Name != "pi1" || m[0].Down || len(m[0].Views) != 2 || !m[1].Down || !m[2].Down {
			t.Errorf("the metrics are %+v", m)
		}
	})
}

func TestABoardForgetsHostsThatNeverReturn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var board Board
		for k := range 10 * 60 { // a newcomer each minute, for ten hours
			id := fmt.Sprint(k)
			board.Receive(id, wire.Marshal(&wire.Report{Version: wire.Version, Agents: 1, Views: []wire.View{{ID: id}, {ID: "not its own"}}}))
			time.Sleep(time.Minute)
		}
		if len(board.hosts) != 60 || board.agents != 60 {
			t.Errorf("it keeps %d hosts and %d agents", len(board.hosts), board.agents)
		}
	})
}
