// Package channel models what a link does to the numbers that cross it: it may
// carry only a few bits of each, and it may add noise. Signals for stopping are
// spared both, so a verdict and its bound stay true.
package channel

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/starling-consensus/starling/internal/format/input"
)

// MostBits is the finest code. Beyond it a message would hardly shrink.
const MostBits = 32

// Model describes every link of a run. Its zero value changes nothing.
type Model struct {
	Bits  int     `json:"bits,omitempty"`  // for each number; 0 sends a float64
	Noise float64 `json:"noise,omitempty"` // the standard deviation of what is added to each
	// Cycle is the number of rounds in an iteration. A message is coded against
	// the one that had the same place in the iteration before.
	Cycle int `json:"cycle,omitempty"`
	// Balanced is for methods that work on the difference between their own
	// message and the neighbour's. An agent then sees the difference between the
	// two as they were coded, which is the same at both ends but for its sign, so
	// that coding does not move the sum that such a method keeps.
	Balanced bool `json:"balanced,omitempty"`
}

// Valid reports whether m, which came off the wire, can be used.
func (m Model) Valid() bool {
	return m.Bits >= 0 && m.Bits <= MostBits && m.Noise >= 0 && m.Noise <= math.MaxFloat64 && m.Cycle >= 0 && m.Cycle <= input.MaxNodes
}

// End is one agent's end of all its links. Messages lie side by side in one slice,
// as they do for a task.
type End struct {
	model  Model
	width  int
	noise  float64
	random *rand.Rand

	code    code
	links   []coder
	own     []float64 // the messages of this round, as the task wrote them
	arrived []float64
}

// Config describes an End.
type Config struct {
	Degree, Width int
	// Unit is the number that the task sends for 1 in the user's units.
	Unit float64
	// Quantities and Units, if set, are those of a task.Mixed.
	Quantities int
	Units      []float64
	// Lossy says that messages may not arrive, as in async mode.
	Lossy bool
	// Seed and Stream choose the noise. No two agents may share a Stream.
	Seed, Stream uint64
}

// End returns an agent's end of its links, or nil if the links change nothing.
func (m Model) End(c Config) *End {
	if m.Bits == 0 && m.Noise == 0 || c.Width == 0 {
		return nil
	}
	e := &End{
		model: m, width: c.Width, noise: m.Noise * c.Unit, random: rand.New(rand.NewPCG(c.Seed, c.Stream)),
		own: make([]float64, c.Degree*c.Width), arrived: make([]float64, c.Degree*c.Width),
	}
	if m.Bits > 0 {
		e.code = newCode(m.Bits, c.Width, max(c.Quantities, 1), c.Lossy)
		if c.Units == nil {
			c.Units = slices.Repeat([]float64{1}, c.Degree*c.Width)
		}
		for units := range slices.Chunk(c.Units, c.Width) {
			e.links = append(e.links, newCoder(units, max(m.Cycle, 1), c.Lossy))
		}
	}
	return e
}

// Width returns the count of numbers in a message as it travels.
func (e *End) Width() int {
	if e.model.Bits == 0 {
		return e.width
	}
	return len(e.code.bytes) / wordBytes
}

// Whole returns how many of those numbers are unsigned integers.
func (e *End) Whole() int { return len(e.code.bytes) / wordBytes }

// Own returns the slice for the task to write its messages in.
func (e *End) Own() []float64 { return e.own }

// Send stores in out the messages in Own, which must be finite, as they travel.
func (e *End) Send(out []float64) {
	if e.model.Bits == 0 {
		copy(out, e.own)
		return
	}
	for k := range e.links {
		e.links[k].encode(&e.code, e.own[k*e.width:][:e.width])
		e.code.toWords(out[k*e.Width():])
	}
}

// Receive returns the messages that were heard as the task is to see them. It
// clears heard for one that cannot be decoded.
func (e *End) Receive(in []float64, heard []bool) []float64 {
	for k := range heard {
		if !heard[k] {
			continue
		}
		message, travelled := e.arrived[k*e.width:][:e.width], in[k*e.Width():][:e.Width()]
		if e.model.Bits == 0 {
			copy(message, travelled)
		} else {
			e.code.fromWords(travelled)
			heard[k] = e.links[k].decode(&e.code, message)
		}
		for i := range message {
			if e.model.Bits > 0 && e.model.Balanced {
				message[i] += e.own[k*e.width+i] - e.links[k].latest[i]
			}
			if e.noise > 0 {
				message[i] += float64(e.noise * e.random.NormFloat64())
			}
		}
	}
	return e.arrived
}
