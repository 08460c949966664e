// Package wire defines what crosses the network, and its MessagePack form.
// docs/protocol.md is its specification.
package wire

import "github.com/starling-consensus/starling/internal/problem/task"

// Version is that of the protocol.
const Version = 1

// Revision counts the additions to this Version. Hosts of different revisions run
// together, as far as the oldest can follow. Revision 1 added the closing check,
// advice with a verdict, wide sums, and everything but an average on a fixed graph.
const Revision = 1

// A message's encoding takes FloatSize bytes for each number, and at most
// LongestHeader for all the rest.
const (
	FloatSize     = 9
	LongestHeader = 96
)

// Kind says what a Message is for.
type Kind uint8

// The kinds of Message.
const (
	Data    Kind = iota // a round's values
	Ask                 // "send me your values of this round"
	Again               // the values that were asked for
	Alive               // the answer to an Ask for values that the sender does not hold
	Closing             // a child's evidence in the closing check
	// Where the scenario has taken a link or an agent down, the hosts that play
	// that fault still keep step with each other. These two do it. They are
	// spared every fault, and tell the agents nothing.
	Gap    // stands for the values of a round, or with round 0 for an Alive
	AskGap // stands for an Ask
)

// Message goes from one agent to a neighbour. Agents are named by their places
// in the scenario's node order.
type Message struct {
	From, To int
	Kind     Kind
	Round    int64 // from 1 in each epoch
	Stamp    int64 // an Ask's clock in microseconds, echoed by its answer; else 0
	Values   []float64
	Whole    int     // how many of the Values, the last ones, are written as unsigned integers
	Signal   *Signal // between parent and child in the spanning tree
}

// Signal is the part of a Message by which agents agree to stop.
type Signal struct {
	// Report numbers the child's checks from 1. Going up it is this check's.
	// Going down it is the oldest that the child must keep or, with a Verdict,
	// the one whose snapshot is the answer.
	Report int64
	// Round is, going up, that of the oldest snapshot in the check. Going down
	// it is the round after which the advice or the verdict takes effect.
	Round int64
	// Advice numbers the root's advice from 1. Going up it is the latest that
	// all the check's snapshots had followed.
	Advice  int64
	Verdict task.Status
	Numbers []float64 // evidence going up; advice, if any, going down
}

// Set makes s a copy of other, reusing its memory.
func (s *Signal) Set(other *Signal) {
	numbers := append(s.Numbers[:0], other.Numbers...)
	*s = *other
	s.Numbers = numbers
}

// Size returns the length of m's encoding.
func (m *Message) Size() int {
	size := 2 + uintSize(int64(m.From)) + uintSize(int64(m.To)) + uintSize(m.Round) + uintSize(m.Stamp) +
		floatsSize(len(m.Values)) + 1
	for _, v := range m.Values[len(m.Values)-m.Whole:] {
		size += uintSize(int64(v)) - FloatSize
	}
	if m.Signal != nil {
		size += m.Signal.Size()
	}
	return size
}

// Size returns what s adds to the length of a message's encoding.
func (s *Signal) Size() int {
	return SignalSize(s.Report, s.Round, s.Advice, s.Verdict, len(s.Numbers))
}

// SignalSize returns the Size of a signal with these fields and this many numbers.
func SignalSize(report, round, advice int64, verdict task.Status, numbers int) int {
	return uintSize(report) + uintSize(round) + uintSize(advice) + 1 + len(verdict) + floatsSize(numbers)
}

func uintSize(n int64) int {
	switch {
	case n < 1<<7:
		return 1
	case n < 1<<8:
		return 2
	case n < 1<<16:
		return 3
	case n < 1<<32:
		return 5
	}
	return 9
}

func floatsSize(n int) int {
	switch {
	case n < 1<<4:
		return 1 + FloatSize*n
	case n < 1<<16:
		return 3 + FloatSize*n
	}
	return 5 + FloatSize*n
}

// Finite reports whether no value is infinite or NaN.
func Finite(values []float64) bool {
	var zero float64
	for _, v := range values {
		zero += v * 0
	}
	return zero == 0
}
