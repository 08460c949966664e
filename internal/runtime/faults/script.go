package faults

// Kind says what an Event does.
type Kind string

// The kinds of Event.
const (
	Crash   Kind = "crash"
	Join    Kind = "join"
	Cut     Kind = "cut"
	Restore Kind = "restore"
)

// Event takes effect at the start of a round. Rounds count from 1.
type Event struct {
	Round int64 `json:"round"`
	Kind  Kind  `json:"kind"`
	Node  int   `json:"node"`
	Peer  int   `json:"peer,omitempty"` // the other end of a link
}

// Script is a list of events in the order of their rounds.
type Script []Event

// Absent returns the nodes that are down in a round (0 is before any): those that have crashed,
// and those whose first event is a join yet to come.
func (s Script) Absent(round int64) map[int]bool {
	absent := map[int]bool{}
	for _, e := range s {
		if e.Kind != Crash && e.Kind != Join {
			continue
		}
		if _, seen := absent[e.Node]; e.Round <= round {
			absent[e.Node] = e.Kind == Crash
		} else if !seen {
			absent[e.Node] = e.Kind == Join
		}
	}
	return absent
}

// NextJoin returns the first round after the given one in which a node joins, or 0.
func (s Script) NextJoin(after int64) int64 {
	for _, e := range s {
		if e.Kind == Join && e.Round > after {
			return e.Round
		}
	}
	return 0
}

// Restored reports whether the link between a and b was restored after one round, or
// one of its ends joined again, and whether it is whole in a later round.
func (s Script) Restored(a, b int, after, round int64) bool {
	restored, cut := false, false
	for _, e := range s {
		between := e.Node == a && e.Peer == b || e.Node == b && e.Peer == a
		switch {
		case e.Round > round:
		case between && (e.Kind == Cut || e.Kind == Restore):
			cut, restored = e.Kind == Cut, e.Round > after
		case e.Kind == Join && (e.Node == a || e.Node == b):
			restored = restored || e.Round > after
		}
	}
	return restored && !cut
}
