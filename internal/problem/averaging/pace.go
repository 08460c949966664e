package averaging

import (
	"cmp"
	"math"

	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/plan"
)

// A check of d variables is 4d numbers on each link of the tree, as much as a
// whole round on a sparse graph. So with long vectors a leaf starts a check only
// when its own estimate has come nearly to rest, and otherwise now and then.
const (
	// pacedWidth is the least d for which a check outweighs its message's header.
	pacedWidth = 8
	// A leaf checks when it puts its error at this share of the tolerance. In case
	// that was too early it checks again after a firstWait'th of the rounds so far,
	// and then after ever longer waits, since the verdict may be on its way.
	trigger, firstWait = 0.5, 16
	// plotPoints is about the number of checks on the way to 1e-8 in a run that
	// has no tolerance to wait for.
	plotPoints = 8
)

// pacer is what a leaf keeps to time its checks.
type pacer struct {
	last               []float64 // the estimate at the previous beat
	movement           float64   // up to that beat
	lastRound, checked int
	wait               int // until the next check, once the estimate has come to rest
	interval           int // the longest wait between two checks
}

// newPacer returns nil where every check is wanted. In async mode each message repeats
// the latest one, so fewer would save no bytes.
func newPacer(a *agent) *pacer {
	shared := setupOf(a.setup)
	if len(a.value) < pacedWidth || a.setup.Async || shared.Search != nil || !(shared.Factor < 1) || a.Width() == 0 {
		return nil
	}
	p := &pacer{interval: patience(shared.Factor, a.height)}
	if a.stop.Tolerance == 0 {
		p.interval = plan.Iterations(shared.Factor, 1e-8) / plotPoints
	}
	return p
}

// WorthChecking implements task.Pacer.
func (a *agent) WorthChecking(round int) bool {
	p := a.pacer
	if p == nil {
		return true
	}
	x, movement := a.Estimate(), math.Inf(1)
	if p.last != nil {
		movement = 0
		for i, v := range x {
			movement = max(movement, math.Abs(v-p.last[i]))
		}
	}
	// An error that falls by q in a step has q/(1 − q) of that step left to go.
	fall := math.Pow(setupOf(a.setup).Factor, float64(round-p.lastRound))
	// With momentum the error swings, so one small step alone means little.
	left := max(movement, p.movement*fall) * fall / (1 - fall)
	p.movement = movement
	p.last, p.lastRound = append(p.last[:0], x...), round

	wanted := max(shrunk(a.stop).Allowed(small.MaxAbs(x)), closeRoundings*small.Epsilon*small.MaxAbs(a.value))
	switch {
	case p.wait == 0 && a.stop.Tolerance > 0 && left <= trigger*wanted:
		p.wait = min(max(1, round/firstWait), p.interval)
	case round-p.checked < cmp.Or(p.wait, p.interval):
		return false
	default:
		p.wait = min(2*p.wait, p.interval)
	}
	p.checked = round
	return true
}
