package solve

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/format/output"
	"github.com/starling-consensus/starling/internal/numeric/small"
)

// accuracy gathers how far the answers of one solve, or of each step of a closed loop, can be trusted.
type accuracy struct {
	tolerance float64
	took      time.Duration
	bound     float64 // the largest
	widening  float64 // the largest
	loose     bool    // a bound is above the tolerance
	unchecked bool    // an answer has no bound, and is not optimal to rounding either
}

// refine refines the solver's last result.
func (a *accuracy) refine(ctx context.Context, solver *qp.Solver) {
	start := time.Now()
	answer := solver.Refine(ctx)
	a.took += time.Since(start)
	a.bound, a.widening = max(a.bound, answer.ErrorBound), max(a.widening, answer.Widening)
	a.loose = a.loose || answer.ErrorBound > a.tolerance*(1+small.MaxAbs(answer.X))
	a.unchecked = a.unchecked || math.IsInf(answer.ErrorBound, 1) && !answer.Exact
}

// describe sets the result's bound and the sentence that states it.
func (a *accuracy) describe(r *Result) {
	r.Seconds.Refine = a.took.Seconds()
	if r.ErrorBound = output.Number(a.bound); !math.IsInf(a.bound, 1) {
		r.Guarantee = "estimated"
	}
	within := "within " + roundedUp(a.bound) + " of the optimum"
	if r.MPC != nil {
		within = "each step's plan is within " + roundedUp(a.bound) + " of its optimum"
	}
	switch bounded := r.Guarantee != ""; {
	case bounded && a.loose && r.Status == qp.Solved:
		r.Accuracy = within + ", which is as near as rounding the problem's numbers allows"
	case bounded:
		r.Accuracy = within
	case r.Status != qp.Solved:
	case a.widening > 0:
		r.Accuracy = fmt.Sprintf("no point meets the rows exactly, as is common with rounded data; this is the optimum once each bound b gives way by %s·(1 + |b|)", roundedUp(a.widening))
	case a.unchecked:
		r.Accuracy = "only the residuals are known to be within the tolerance; the distance from an optimum is unknown"
	default:
		r.Accuracy = "optimal to the rounding of the problem's numbers; there is no bound on x, as the optimum is degenerate or not unique"
	}
}

// roundedUp writes a bound in two digits, so that it still holds.
func roundedUp(bound float64) string {
	const halfLastDigit = 0.05
	return fmt.Sprintf("%.1e", bound*(1+halfLastDigit))
}
