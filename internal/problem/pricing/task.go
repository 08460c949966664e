package pricing

import (
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// Estimable is a Subproblem that can say enough about its x for an Estimator.
type Estimable interface {
	Subproblem
	// X returns the result of the last Solve in the user's units, valid until the next.
	X() []float64
	Iterate() Iterate
	// Multipliers returns those of the agent's own constraints that its answer is to
	// carry, if any. Their number does not change.
	Multipliers() []float64
	// Answer turns an x and the agent's prices into what the user sees.
	Answer(x, prices []float64) task.Answer
}

// Iterate is what a subproblem tells about its present x. Unless they say otherwise,
// the numbers are in equilibrated units: an excess is divided by its row's unit and a
// variable by its own, and a price or a gradient is multiplied by it.
type Iterate struct {
	Size float64 // ‖x‖∞ in the user's units, over what the user is given
	// Terms is the largest number that went into an excess, and Reach the largest
	// of them that is constant or a bound.
	Terms, Reach float64
	// Gradient is ‖∇f(x)‖₁, and GradientTerms the largest number that went into it.
	Gradient, GradientTerms float64
	// Compliance bounds how far x moves, in the user's units, with the gradient. Flat
	// says that there are directions in which nothing bounds that.
	Compliance float64
	Flat       bool
	// Stationarity is ‖∇f(x) − Σ price·a‖₁ over the variables that are free to move, which
	// rounding leaves in a step with small gains. Inaccuracy is the error that it leaves, in
	// the user's units, in variables that no row ties to the rest. Both may be left at 0.
	Stationarity, Inaccuracy float64
	// Unit is the largest of a variable that may have to move. Slack is the most by which a
	// row that is marked as Dependent is off its limits. Both may be left at 0.
	Unit, Slack float64
	// Linear and Curved are qᵀx and xᵀHx.
	Linear, Curved float64
	// Inexactness is the residual of an inexact step, relative to its terms.
	Inexactness float64
	// Excesses and Slopes are the sizes of the agent's data: its bounds and right-hand
	// sides, and its linear terms. They may be left empty.
	Excesses, Slopes Sizes
}

// Sizes gathers the geometric mean of some numbers.
type Sizes struct{ logs, count float64 }

// Add notes a number, unless it is 0 or so large that it stands for infinity.
func (s *Sizes) Add(v, unit float64) {
	const infinite = 1e19 // solvers' files write 1e20 or 1e30
	if v = math.Abs(v); v > 0 && v < infinite && unit > 0 && !math.IsInf(unit, 1) {
		s.logs, s.count = s.logs+small.Log(v/unit), s.count+1
	}
}

// Mean returns the geometric mean, or 1 if there is none.
func (s Sizes) Mean() float64 { return small.Exp(s.logs / max(1, s.count)) }

// The evidence for an Estimator. The Controller's sums follow these.
const (
	sumMismatch = iota
	sumGap
	sumRoundedGap      // what rounding adds to the gaps, and no more rounds will remove
	sumEarlierMismatch // at the older checkpoint
	sumEarlierGap
	sumStride // of the prices
	sumGradient
	sumRayProduct // −Σ price·excess
	sumRayChange  // Σ |price| times the flows' last change
	sumLinear
	sumCurved
	// Three geometric means, each as a sum of logarithms and a count.
	sumLogExcess
	sumExcesses
	sumLogSlope
	sumSlopes
	sumLogGain
	sumRows
	estimateSums
)

const (
	maxUnheard = iota
	maxWarm
	maxFlat
	maxAdvised
	maxNegatedAdvised
	maxSize
	maxSpeed  // ‖x − x₋‖∞, since before the last exchange
	maxTravel // and since the older checkpoint
	maxTerms
	maxReach
	maxGradientTerms
	maxPrice
	maxCompliance
	maxUnit
	maxSlack
	maxInexactness
	maxInaccuracy
	maxFlatGap // of an agent whose cost has a flat direction, relative to its own slopes
	estimateMaxima
)

// Task is edge ADMM on prices, stopped by an estimate of its error.
type Task struct {
	*Exchange
	*Estimator
	own      Estimable
	round    int
	previous []float64 // x before the last exchange
	// The checkpoints are a fifth of the run apart, so the older one is always from the
	// run's last stretch, and yet far enough back for x to have moved most of its way.
	older, newer mark
	logGains     float64 // at the start
}

// mark is an x with its residuals.
type mark struct {
	round         int
	x             []float64
	mismatch, gap float64
}

// NewTask starts one agent's Task.
func NewTask(spec task.Spec, setup *ADMM, w Wiring, own Estimable) (task.Task, error) {
	x, err := NewExchange(spec, setup, w, own)
	if err != nil {
		return nil, err
	}
	t := &Task{Exchange: x, Estimator: NewEstimator(spec, setup), own: own, previous: slices.Clone(own.X())}
	t.older.x, t.newer.x = slices.Clone(own.X()), slices.Clone(own.X())
	for r, gain := range x.step.Gain {
		t.logGains += small.Log(gain / x.units[r] / x.units[r])
	}
	return t, nil
}

// Update is that of task.Task.
func (t *Task) Update(in []float64, heard []bool) error {
	const leastApart, shareApart = 3, 4
	copy(t.previous, t.own.X())
	if err := t.Exchange.Update(in, heard); err != nil {
		return err
	}
	if t.round++; t.round == 1 || t.round-t.newer.round > leastApart+t.newer.round/shareApart {
		t.older, t.newer = t.newer, t.older
		t.newer.round = t.round
		t.newer.mismatch, t.newer.gap, _ = t.residuals()
		copy(t.newer.x, t.previous)
	}
	return nil
}

// residuals returns the 1-norms of those of the last exchange. The part of the gaps that is
// the prices' own rounding is given apart.
func (x *Exchange) residuals() (mismatch, gap, rounded float64) {
	const roundings = 4 // prices that only rounding keeps apart may never meet exactly
	for i := range x.channels {
		c := &x.channels[i]
		unit, blur := x.units[c.row], float64(roundings*small.Epsilon*(math.Abs(x.step.Price[c.row])+math.Abs(x.state[i])))
		mismatch, gap = mismatch+math.Abs(c.mismatch)/unit, gap+float64(max(0, math.Abs(c.gap)-blur)*unit)
		rounded += float64(min(math.Abs(c.gap), roundings*small.Epsilon*math.Abs(x.step.Price[c.row])) * unit)
	}
	return mismatch, gap, rounded
}

// Layout is that of task.Task.
func (t *Task) Layout() task.Layout {
	l := t.Exchange.Layout()
	l.Snapshot, l.Sums, l.Maxima = len(t.own.X())+len(t.Prices())+len(t.own.Multipliers()), estimateSums+l.Sums, estimateMaxima
	return l
}

// Snapshot is that of task.Task.
func (t *Task) Snapshot(snapshot, sums, maxima []float64) {
	x, p := t.own.X(), t.own.Iterate()
	copy(snapshot[copy(snapshot, x):], t.Prices())
	copy(snapshot[len(x)+len(t.Prices()):], t.own.Multipliers())
	sums[sumGradient], sums[sumLinear], sums[sumCurved] = p.Gradient, p.Linear, p.Curved
	sums[sumLogExcess], sums[sumExcesses], sums[sumLogSlope], sums[sumSlopes] = p.Excesses.logs, p.Excesses.count, p.Slopes.logs, p.Slopes.count
	sums[sumLogGain], sums[sumRows] = t.logGains, float64(len(t.rows))
	sums[sumEarlierMismatch], sums[sumEarlierGap] = t.older.mismatch, t.older.gap
	maxima[maxSize], maxima[maxTerms], maxima[maxReach], maxima[maxGradientTerms] = p.Size, p.Terms, p.Reach, p.GradientTerms
	maxima[maxCompliance], maxima[maxInexactness], maxima[maxFlat], maxima[maxWarm] = p.Compliance, p.Inexactness, flag(p.Flat), flag(t.warm)
	for j, v := range x {
		maxima[maxSpeed] = max(maxima[maxSpeed], math.Abs(v-t.previous[j]))
		maxima[maxTravel] = max(maxima[maxTravel], math.Abs(v-t.older.x[j]))
	}
	t.addResiduals(sums, maxima)
	sums[sumRoundedGap] += p.Stationarity
	maxima[maxUnit], maxima[maxSlack], maxima[maxInaccuracy] = p.Unit, p.Slack, p.Inaccuracy
	if p.Flat && p.GradientTerms > 0 {
		maxima[maxFlatGap] = Ratio(sums[sumGap], max(p.GradientTerms, maxima[maxPrice]))
	}
	t.AddControl(sums[estimateSums:])
}

func flag(set bool) float64 {
	if set {
		return 1
	}
	return 0
}

func (x *Exchange) addResiduals(sums, maxima []float64) {
	sums[sumMismatch], sums[sumGap], sums[sumRoundedGap] = x.residuals()
	maxima[maxAdvised], maxima[maxNegatedAdvised] = x.advised, -x.advised
	for i := range x.channels {
		c := &x.channels[i]
		unit, price := x.units[c.row], x.step.Price[c.row]
		sums[sumStride] += float64(math.Abs(c.stride) * unit)
		maxima[maxTerms], maxima[maxPrice] = max(maxima[maxTerms], math.Abs(c.flow)/unit), max(maxima[maxPrice], math.Abs(price)*unit)
		// Taken edge by edge, since the agents' own terms are large, of either
		// sign, and from different rounds.
		sums[sumRayProduct] -= price * c.mismatch / (2 - flag(c.neighbour == loop))
		sums[sumRayChange] += float64(math.Abs(price) * c.change)
		maxima[maxUnheard] = max(maxima[maxUnheard], flag(!c.heard))
	}
}

// Answer is that of task.Task.
func (t *Task) Answer(snapshot []float64) task.Answer {
	d, rows := len(t.own.X()), len(t.Prices())
	a := t.own.Answer(snapshot[:d], snapshot[d:][:rows])
	a.Multipliers = append([]float64(nil), snapshot[d+rows:]...)
	return a
}
