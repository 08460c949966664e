package convex

import (
	"fmt"
	"slices"

	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// legacy is what an agent keeps of the epoch before, in case it is the root.
type legacy struct {
	warm   bool      // the estimates start near the optimum
	metric []float64 // one that balancing had found, if it still applies
}

func (a *agent) runsEdgeADMM() bool {
	return a.spec.Method == nil && a.spec.Setup.Method == method.EdgeADMM
}

// BearsEcho implements task.Echoer. The evidence is about the costs alone.
func (a *agent) BearsEcho() bool { return a.runsEdgeADMM() }

// Inherit implements task.Heir. It keeps the estimate, and the multiplier
// penalty·wₖ·metric·(x − sₖ) of each link that is still there. A regression's frame
// changes with its rows, so both pass through the user's coefficients.
func (a *agent) Inherit(previous task.Task, slots []int) error {
	if f, ok := previous.(follower); ok {
		previous = f.agent
	}
	old, ok := previous.(*agent)
	if !ok || !a.runsEdgeADMM() || old.shape.class != a.shape.class || old.shape.Dimension != a.shape.Dimension ||
		old.shape.AsGiven || !small.Finite(old.Estimate()) {
		return nil
	}
	factor, err := small.Factorise(a.metric, a.shape.Dimension)
	if err != nil {
		return fmt.Errorf("ADMM's metric: %w", err)
	}
	node, x := a.Node.(admm), a.carryPoint(old, old.Estimate())
	k := 0
	for s := range slices.Chunk(node.State(), len(x)) {
		if copy(s, x); k < len(slots) && slots[k] >= 0 && old.runsEdgeADMM() && a.linkPenalty(k) > 0 {
			multiplier := a.carrySlope(old, old.multiplier(slots[k]))
			factor.Solve(multiplier)
			small.AddScaled(s, -1/a.linkPenalty(k), multiplier)
		}
		k++
	}
	copy(node.Estimate(), x)
	if err := node.Refresh(); err != nil {
		return err
	}
	if a.legacy.warm = true; a.motion != nil {
		a.motion.begin(a.metric)
		a.legacy.metric = a.carryMetric(old)
	}
	if rows, ok := a.share.(*rowShare); ok && a.shape.Refine && old.told.use[0] != pointIgnored {
		// The root's last point is nearer to the optimum than the estimates are.
		rows.setPoint(a.told.point, a.carryPoint(old, old.share.(*rowShare).whitenedPoint(old.told.point)))
		a.told.use[0] = pointShown
	}
	return nil
}

func (a *agent) linkPenalty(k int) float64 {
	return a.parameters.Penalty * a.shape.WeightUnit * a.spec.Part.Weights[k]
}

// multiplier returns that of link k.
func (a *agent) multiplier(k int) []float64 {
	x := a.Estimate()
	gap, y := slices.Clone(x), make([]float64, len(x))
	small.AddScaled(gap, -1, a.Node.(admm).State()[k*len(x):][:len(x)])
	small.Apply(y, a.metric, gap)
	return small.Scaled(a.linkPenalty(k), y)
}

// carryPoint returns a point of old's coordinates in a's.
func (a *agent) carryPoint(old *agent, w []float64) []float64 {
	x, carried := make([]float64, len(w)), slices.Clone(w)
	if from, to := old.shape.Frame, a.shape.Frame; to != nil {
		from.Centred(x, w)
		to.MovePoint(x, from)
		to.Whitened(carried, x)
	}
	return carried
}

// carrySlope returns a gradient of old's coordinates in a's.
func (a *agent) carrySlope(old *agent, g []float64) []float64 {
	x, carried := make([]float64, len(g)), slices.Clone(g)
	if from, to := old.shape.Frame, a.shape.Frame; to != nil {
		from.CentredSlope(x, g)
		to.MoveSlope(x, from)
		to.WhitenedSlope(carried, x)
	}
	return carried
}

// carryMetric returns old's metric in a's coordinates, or nil if it had not changed.
func (a *agent) carryMetric(old *agent) []float64 {
	if a.shape.class == scaled {
		return []float64{old.parameters.Penalty / old.spec.Setup.Parameters.Penalty}
	}
	if slices.Equal(old.metric, old.shape.Metric) {
		return nil
	}
	var columns small.Basis
	for _, column := range newFrame(old.metric, a.shape.Dimension).root {
		columns = append(columns, a.carrySlope(old, column))
	}
	return columns.Expand(nil, a.shape.Dimension)
}
