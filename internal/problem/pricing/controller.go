package pricing

import (
	"math"

	"github.com/starling-consensus/starling/internal/numeric/anderson"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// Controller is the root's control of an Exchange: it adapts the penalty and
// extrapolates.
//
// In a slow mode that does not oscillate, only the prices or only the flows travel,
// and a penalty that makes the two travel equally far speeds it up. So the controller
// reviews the penalty at the end of each window of rounds, and each channel then
// balances its own weight against the others'. Windows grow with the run, so ADMM's
// own convergence takes over.
//
// In a mode that circles, as with linear costs, both travel whatever the penalty.
// Extrapolation cancels such a mode. Without it, a restart from the window's mean does.
type Controller struct {
	adaptive       bool
	mirrored       bool    // both ends of a channel see the same exchanges
	tracking       bool    // the costs change as the run goes
	changes        float64 // that it has heard of
	calibrating    bool
	penalty, first float64
	height         int

	since    int     // the round of the window's first evidence, or −1
	reviews  int     // that gave advice, without extrapolation
	reviewed int     // the round of the last
	energy   float64 // of the residuals at the last review

	extrapolator *anderson.Extrapolator // nil if the plan has none
	start        int                    // the round from which it is used

	saved    float64 // the penalty at which a probe began, or 0
	floor    float64 // after a probe that failed, the least penalty until a round
	floorFor int
}

// The constants of the Controller. They were measured on power flows, transport
// problems, predictive control and random sparse programs, where halving or doubling
// any one changes the mean rounds by a few percent.
const (
	// A window lasts at least leastWindow rounds, and 1/windowShare of the run so far.
	leastWindow, windowShare = 6, 16
	// Without extrapolation, one in which nothing is advised is begun anew after this many lengths.
	longestWindow = 6
	// The penalty is multiplied by the ratio of the travels' energies to this power. With ½
	// they would balance at once, but the ratio is noisy.
	balancing, balancingExtrapolated = 0.3, 0.4
	// Extrapolation does best where the prices travel with this many times the flows' energy.
	flowBias = 3
	// The penalty changes by at most mostChange at a time, and widest in all.
	mostChange, widest = 30, 1e30
	// A ratio within balanced of 1 is left alone. Without extrapolation that margin grows
	// by reviews²/marginGrowth, so that chance cannot walk the penalty away.
	balanced, marginGrowth = 2, 32
	// An energy of the residuals that falls this far in a window leaves nothing to improve.
	fast = 1e-4
	// goodRate is a fall of the energy's logarithm in a round that gains ten digits in 200 rounds.
	goodRate = 0.23
	// A restart must bring the energy of the residuals down to this share.
	worthRestarting = 0.3
	// Residuals within this share of the prices and flows are rounding.
	rounding = 100 * small.Epsilon
	// A probe has failed once the penalty has fallen by this factor in vain. The next
	// waits until the run is probeBackoff times as long.
	probed, probeBackoff = 100, 4
	// Under loss a cycle's residual is noisy, and extrapolation gains nothing on a run that
	// is quick anyway. So in async mode it begins after this many cycles' rounds.
	asyncDelay = 20
)

// PriceGrowth is what an Estimator tells a Controller about the size of the prices.
//
// If the problem is infeasible they drift for ever, and a falling penalty lets
// them grow fast enough to prove it. If it is only nearly so, each fall wipes
// out the progress made. So that is a probe, which is undone if it fails.
type PriceGrowth struct {
	Large     bool // they dwarf the costs
	NoRay     bool // they do not pull against the excess, so they prove nothing
	NearlyRay bool // they are large enough for a proof, and need only agree
}

// NewController returns the Controller for a spec, which gives no advice unless the
// plan allows it.
func NewController(spec task.Spec, setup *ADMM) *Controller {
	penalty := spec.Setup.Parameters.Penalty
	c := &Controller{
		adaptive: setup.Adaptive, calibrating: setup.Calibrate, tracking: spec.Setup.Tracking, mirrored: !spec.Setup.Async && !setup.Inexact,
		penalty: penalty, first: penalty, height: spec.Height,
	}
	if setup.Memory > 0 {
		c.extrapolator = anderson.NewExtrapolator(setup.Memory)
		if skip, span := cycleRounds(spec); spec.Setup.Async {
			c.start = asyncDelay * (skip + span + 2*c.height)
		}
	}
	return c
}

// Keep returns advice that changes nothing.
func (c *Controller) Keep() []float64 { return c.advice(stay, nil) }

// advice returns that which ends the window and starts extrapolation afresh. With
// sums, the channels balance their weights, if their two ends would do so alike.
func (c *Controller) advice(move int, sums []float64) []float64 {
	advice := make([]float64, controlAdvice)
	if c.extrapolator != nil {
		advice = make([]float64, controlAdvice+anderson.Advice(c.extrapolator.Memory()))
		c.extrapolator.Restart(advice[controlAdvice:])
	}
	c.penalty, c.since = min(max(c.penalty, c.first/widest), c.first*widest), -1
	advice[advisedPenalty], advice[advisedMove] = c.penalty, float64(move)
	if sums != nil && c.mirrored && !onlyRounding(sums) {
		advice[advisedFlowTravel], advice[advisedPriceTravel] = sums[sumFlowTravel]/sums[sumChannels], sums[sumPriceTravel]/sums[sumChannels]
	}
	return advice
}

func onlyRounding(sums []float64) bool {
	return sums[sumEnergy] <= rounding*rounding*(sums[sumFlowEnergy]+sums[sumPriceEnergy])
}

// Calibrate returns advice to multiply the penalty by a factor, if the plan asks for that
// and it has not been given. The run then starts over, so that nothing is left of rounds
// that depended on the problem's units, unless it carries on from an earlier state.
func (c *Controller) Calibrate(factor float64, warm bool) []float64 {
	wanted := c.calibrating
	if c.calibrating = false; !wanted || !(factor > 0) || math.IsInf(factor, 1) {
		return nil
	}
	c.penalty *= factor
	if c.first = c.penalty; warm {
		return c.Keep()
	}
	return c.advice(startOver, nil)
}

// Advise returns advice or nil, and the kind of help that it is.
func (c *Controller) Advise(e task.Evidence, sums []float64, growth PriceGrowth) ([]float64, task.Help) {
	if !e.Fresh || e.Final {
		return nil, 0
	}
	if c.since < 0 {
		c.since = e.Round
	}
	var advice []float64
	switch x, own := c.extrapolator, sums[controlSums:]; {
	case x != nil && sums[sumChanges] != c.changes:
		c.changes, advice = sums[sumChanges], c.Keep()
	case c.tracking && c.trackingDue(e.Round) && (x == nil || x.Ready(own) && !x.Failed(own)):
		advice = c.track(sums)
	case x == nil || e.Round < c.start:
		advice = c.review(e.Round, sums, growth)
	case !x.Ready(own):
	case (onlyRounding(sums) || c.probing(sums, growth)) && !x.Failed(own):
		advice = c.review(e.Round, sums, growth)
	default:
		return c.extrapolate(e.Round, sums)
	}
	if advice == nil {
		return nil, 0
	}
	return advice, task.Tuning
}

// probing reports large prices that drift while the flows stand still, as they do if
// the problem is infeasible.
func (c *Controller) probing(sums []float64, growth PriceGrowth) bool {
	return c.adaptive && !c.tracking && growth.Large && (c.saved > 0 || growth.NearlyRay || sums[sumFlowTravel] < fast*sums[sumPriceTravel])
}

// extrapolate ends a cycle. A new penalty costs the memory of all cycles, so a window
// lasts as long as the run before it, unless that memory is outdated anyway.
func (c *Controller) extrapolate(round int, sums []float64) ([]float64, task.Help) {
	x, own, age, move := c.extrapolator, sums[controlSums:], round-c.since, carryOn
	due := age >= max(leastWindow, 2*c.height, c.since/windowShare) && (age >= c.since || x.Outdated(own))
	if c.adaptive && !c.tracking && due && !x.Failed(own) {
		slow, factor := sums[sumEnergy] > fast*c.energy, balance(flowBias*sums[sumFlowTravel]/sums[sumPriceTravel], balanced, balancingExtrapolated)
		if c.energy, c.since, move = sums[sumEnergy], -1, stay; slow && factor != 1 {
			c.penalty *= factor
			return c.advice(stay, sums), task.Tuning
		}
	}
	advice := make([]float64, controlAdvice+anderson.Advice(x.Memory()))
	advice[advisedPenalty], advice[advisedMove] = c.penalty, float64(move)
	x.Advise(advice[controlAdvice:], own)
	return advice, task.Extrapolation
}

// review returns advice or nil for rounds without extrapolation.
func (c *Controller) review(round int, sums []float64, growth PriceGrowth) []float64 {
	age, window := round-c.since, max(leastWindow, c.height*3/2, c.since/windowShare)
	if !c.adaptive || c.tracking || age < window {
		return nil
	}
	factor := balance(sums[sumFlowTravel]/sums[sumPriceTravel], balanced+float64(c.reviews*c.reviews)/marginGrowth, balancing)
	if flows, prices := sums[sumFlowEnergy], sums[sumPriceEnergy]; onlyRounding(sums) {
		// Rounding does least harm if prices and flows weigh the same.
		if factor = 1; flows > 0 && prices > 0 {
			factor = balance(flows/prices, balanced*balanced, balancing)
		}
	}
	penalty, move := c.penalty*factor, stay
	if round < c.floorFor {
		penalty = max(penalty, c.floor)
	}
	switch {
	case growth.Large && c.saved == 0 && penalty < c.penalty:
		c.saved, move = c.penalty, save
	case growth.NoRay && c.penalty < c.saved/probed:
		penalty, move = c.saved, restore
		c.floor, c.floorFor, c.saved = c.saved, probeBackoff*min(round, math.MaxInt32/probeBackoff), 0
	case growth.NearlyRay:
		penalty = c.penalty * mostChange
	case sums[sumAverageEnergy] < worthRestarting*sums[sumEnergy]:
		move = restart
	case penalty == c.penalty && age < longestWindow*window:
		return nil
	}
	if !growth.Large {
		c.saved = 0
	}
	// The weights are left alone while the plan's do well, and in a probe, so that it can be undone.
	slow := c.reviews > 0 && sums[sumEnergy] > c.energy*small.Exp(-goodRate*float64(round-c.reviewed))
	c.penalty, c.reviews, c.reviewed, c.energy = penalty, c.reviews+1, round, sums[sumEnergy]
	if !slow || c.saved > 0 || move == restore {
		sums = nil
	}
	return c.advice(move, sums)
}

// balance returns the factor for a gain whose flows' energy is ratio times its prices'.
func balance(ratio, margin, power float64) float64 {
	if ratio > margin || ratio < 1/margin {
		return min(max(small.Exp(power*small.Log(ratio)), 1.0/mostChange), mostChange)
	}
	return 1
}
