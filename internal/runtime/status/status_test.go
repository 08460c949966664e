package status

import (
	"fmt"
	"testing"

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
