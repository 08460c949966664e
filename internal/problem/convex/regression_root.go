package convex

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/starling-consensus/starling/internal/problem/task"
)

// regression is what the root knows of one, in either kind of frame.
type regression struct {
	shape
	l1, l2   []float64 // of each coefficient
	changes  bool      // more rows may come
	features []string
	classes  []string
	zeros    []bool // the coefficients that the ℓ1 term holds at 0, as last located
}

func newRegression(s shape, spec *task.Spec) regression {
	return regression{
		shape: s, l1: perFeature(s.Frame, s.Dimension, spec.Settings.L1), l2: perFeature(s.Frame, s.Dimension, spec.Settings.L2),
		changes: spec.Setup.Tracking, features: spec.Local.Columns, classes: spec.Local.Classes, zeros: make([]bool, s.Dimension),
	}
}

// missingClass says why there is no optimum if a label has no row: the intercept,
// which no penalty holds back, can then make its probability ever smaller.
func (r *regression) missingClass(e *evidence) string {
	k := slices.Index(e.rows.classes, 0)
	switch {
	case k < 0 || r.changes || r.Frame.Width() == len(r.Frame.Shift):
		return ""
	case len(r.classes) > 0:
		return fmt.Sprintf("no row has the label %q, so its intercept falls without bound; leave that label out", r.classes[k])
	}
	return "all rows have the same label, so the intercept grows without bound; drop the intercept and add l2"
}

// noteZeros records the zeros of centred coefficients, and reports whether any
// snapshot in a box has yet to show them.
func (r *regression) noteZeros(x []float64, b box) (unsettled bool) {
	for j, v := range x {
		r.zeros[j] = v == 0 && r.l1[j] > 0
		unsettled = unsettled || r.zeros[j] && (b.high[j] != 0 || b.low[j] != 0)
	}
	return unsettled
}

// adviseZeros has the agents show 0 where the ℓ1 term holds the optimum there.
func (r *regression) adviseZeros(told *advice) (help task.Help) {
	for j, held := range told.zeros {
		if r.zeros[j] != (held != 0) {
			told.zeros[j], help = 1-held, task.Refinement
		}
	}
	return help
}

// name says which coefficient j is.
func (r *regression) name(j int) string {
	if j %= r.Frame.Width(); j < len(r.features) {
		return "the coefficient of " + strconv.Quote(r.features[j])
	}
	return "the intercept"
}

// leastSubgradient returns the subgradient of least size of slope·x + l1·|x| at x.
func leastSubgradient(slope, x, l1 float64) float64 {
	if x != 0 {
		return slope + math.Copysign(l1, x)
	}
	return slope - min(max(slope, -l1), l1)
}
