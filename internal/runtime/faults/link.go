// Package faults makes a network worse on purpose, in the same way for real and
// for simulated runs: links lose, repeat and delay messages, and a script
// crashes agents and cuts links.
package faults

import (
	"math/rand/v2"
	"time"
)

// Model describes the faults of every link.
type Model struct {
	Seed      uint64        `json:"seed"`
	Loss      float64       `json:"loss,omitempty"`
	Burst     float64       `json:"burst,omitempty"` // the mean run of losses; 0 makes them independent
	Duplicate float64       `json:"duplicate,omitempty"`
	Delay     time.Duration `json:"delay,omitempty"`
	Jitter    time.Duration `json:"jitter,omitempty"`
}

// Link is one direction of a link.
type Link struct {
	model  *Model
	random rand.PCG
	// Gilbert's model: the chance of a loss after a delivery, and after a loss.
	chances [2]float64
	lost    uint8 // 1 if the last message was; as an index it costs no mispredicted branch
}

// Link returns the link from one node to another, or nil if it is perfect.
// measured is a loss of its own, on top of the model's.
func (m *Model) Link(epoch, from, to int, measured float64) *Link {
	loss := 1 - (1-m.Loss)*(1-measured)
	if loss == 0 && m.Duplicate == 0 && m.Delay == 0 && m.Jitter == 0 {
		return nil
	}
	l := &Link{model: m, chances: [2]float64{loss, m.LossAfterLoss(measured)}}
	l.random.Seed(scramble(m.Seed+scramble(uint64(epoch))), scramble(uint64(from)<<32|uint64(to)))
	if m.Burst >= 1 && loss < 1 {
		l.chances[0] = loss / (1 - loss) / m.burst(loss)
	}
	l.draw(loss)
	return l
}

// burst returns the mean run of losses. Runs shorter than loss/(1 − loss) cannot
// add up to the overall rate.
func (m *Model) burst(loss float64) float64 { return max(m.Burst, loss/(1-loss)) }

// LossAfterLoss returns the chance that a run of losses goes on, on a link with a
// measured loss of its own.
func (m *Model) LossAfterLoss(measured float64) float64 {
	loss := 1 - (1-m.Loss)*(1-measured)
	if m.Burst >= 1 && loss < 1 {
		return 1 - 1/m.burst(loss)
	}
	return loss
}

// scramble is the output function of SplitMix64. It keeps the streams of
// neighbouring links unrelated.
func scramble(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

func (l *Link) uniform() float64 { return float64(l.random.Uint64()>>11) * 0x1p-53 }

func (l *Link) draw(chance float64) {
	var lost uint8
	if l.uniform() < chance {
		lost = 1
	}
	l.lost = lost
}

// Arrives decides whether the next message arrives, on a link that repeats none.
func (l *Link) Arrives() bool {
	l.draw(l.chances[l.lost&1])
	return l.lost == 0
}

// Copies decides how often the next message arrives: 0, 1 or 2 times.
func (l *Link) Copies() int {
	switch {
	case !l.Arrives():
		return 0
	case l.model.Duplicate > 0 && l.uniform() < l.model.Duplicate:
		return 2
	}
	return 1
}

// Delay decides how long one copy takes: the model's delay, plus up to its jitter.
func (l *Link) Delay() time.Duration {
	if l.model.Jitter == 0 {
		return l.model.Delay
	}
	return l.model.Delay + time.Duration(l.uniform()*float64(l.model.Jitter))
}
