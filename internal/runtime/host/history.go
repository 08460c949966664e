package host

import (
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// history keeps the root's error bounds over a run of any length in bounded
// memory, by thinning them out evenly.
type history struct {
	checks      []wire.Check
	last        wire.Check
	offset      int64 // the rounds of earlier epochs
	seen, every int
}

const longestHistory = 1024

func (h *history) add(round int64, bound float64) {
	if math.IsInf(bound, 0) || math.IsNaN(bound) {
		return
	}
	if h.checks == nil {
		h.checks, h.every = make([]wire.Check, 0, longestHistory), 1
	}
	h.last = wire.Check{Round: h.offset + round, Error: bound}
	if len(h.checks) == longestHistory {
		for i := range longestHistory / 2 {
			h.checks[i] = h.checks[2*i]
		}
		h.checks, h.every = h.checks[:longestHistory/2], 2*h.every
	}
	if h.seen%h.every == 0 {
		h.checks = append(h.checks, h.last)
	}
	h.seen++
}

func (h *history) list() []wire.Check {
	checks := slices.Clone(h.checks)
	if len(checks) > 0 && checks[len(checks)-1] != h.last {
		checks = append(checks, h.last)
	}
	return checks
}
