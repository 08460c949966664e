package averaging

import (
	"math"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// search estimates the smallest eigenvalue from the run itself. A method tuned
// for too high a value leaves its slowest mode behind, and the rate of that mode
// gives its eigenvalue, as in the power method. Transients make the rate look
// slower than it is, so the estimate errs low: the side on which §4.5 shows the
// methods to stay convergent, and to lose least.
type search struct {
	method   string
	async    bool
	start    *Search
	smallest float64
	current  algorithms.Parameters
	height   int
	changes  int

	since, from int     // the rounds of the first error since the last change, and of the window's
	peak        float64 // the error at from
}

const (
	// A rate that is this share of the predicted one is not worth a change.
	goodRate = 0.7
	// One change lowers the estimate by no more than this.
	steepestFall = 64
	// In async mode a delay looks like a small eigenvalue, so changes must end.
	asyncChanges = 2
	// A rate is measured over the rounds in which the error should fall by e to
	// this power, and over no fewer than shortestWindow.
	windowFall, shortestWindow = 3, 4
	// The estimate is lowered by this factor, since too low costs less than too high.
	underestimate = 0.9
	// bisections find the eigenvalue to a few parts in a million.
	bisections = 20
)

func newSearch(setup *task.Setup, height int) *search {
	start := setupOf(setup).Search
	return &search{
		method: setup.Method, async: setup.Async, start: start, smallest: start.Smallest,
		current: setup.Parameters, height: height, since: -1,
	}
}

// rate returns −log of the factor per round of the current parameters, if the
// smallest eigenvalue is the given one.
func (s *search) rate(smallest float64) float64 {
	return -math.Log(predict(s.method, algorithms.Spectrum{Smallest: smallest, Largest: s.start.Largest}, s.current, 0))
}

func (s *search) observe(round int, distance float64) (algorithms.Tuning, bool) {
	if s.since < 0 {
		s.since, s.from, s.peak = round, round, distance
	}
	predicted := s.rate(s.smallest)
	if !(predicted > 0) || s.async && s.changes == asyncChanges {
		return algorithms.Tuning{}, false
	}
	window := max(shortestWindow, windowFall/predicted)
	if float64(round-s.since) < window/2 { // the faster modes are still dying
		s.from, s.peak = round, distance
	}
	if float64(round-s.from) < window {
		return algorithms.Tuning{}, false
	}
	seen := math.Log(s.peak/distance) / float64(round-s.from)
	s.from, s.peak = round, distance
	if seen >= goodRate*predicted {
		return algorithms.Tuning{}, false
	}
	return s.lower(seen)
}

// lower retunes for the eigenvalue that explains the rate seen.
func (s *search) lower(seen float64) (algorithms.Tuning, bool) {
	low, high := s.smallest/steepestFall, s.smallest
	for range bisections {
		if middle := math.Sqrt(low * high); s.rate(middle) < seen {
			low = middle
		} else {
			high = middle
		}
	}
	s.smallest = underestimate * low
	fixed := algorithms.Fixed{Step: s.start.Step, Momentum: s.start.Momentum, Penalty: s.start.Penalty, Relaxation: s.start.Relaxation}
	t, err := tune(s.method, algorithms.Spectrum{Smallest: s.smallest, Largest: s.start.Largest}, fixed, s.async)
	if err != nil || t.Parameters == s.current {
		return t, false
	}
	s.current, s.since = t.Parameters, -1
	s.changes++
	t.Factor = math.Exp(-s.rate(s.smallest))
	return t, true
}
