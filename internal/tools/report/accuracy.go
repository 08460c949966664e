package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/scenarios"
)

// Accuracy says in a clause how close a result's answers are known to be to the
// optimum. It is empty if there is no fixed optimum, or no answer.
func Accuracy(r *coordinator.Result) string {
	bound := float64(r.ErrorBound)
	switch {
	case len(r.Solution) == 0 || r.Status == coordinator.Infeasible || r.Status == coordinator.Unbounded || r.TrackingError != nil:
		return ""
	case math.IsNaN(bound) && r.LimitedByRounding:
		return "the answer is an optimum of inputs within rounding of these, but that rounding could move the optimum without bound"
	case math.IsNaN(bound):
		return "no bound on the error is known"
	case r.MPC != nil:
		return fmt.Sprintf("each step's plan is within %s of its optimum (%s)", roundedUp(bound), r.Guarantee)
	}
	text := fmt.Sprintf("%s within %s of the optimum (%s)", counted(len(r.Solution), "agent"), roundedUp(bound), r.Guarantee)
	if r.LimitedByRounding {
		text += "; that is above the tolerance, but rounding the inputs once could move the optimum as far"
	}
	return text
}

// Tracking gives a stream's tracking error in words.
func Tracking(r *coordinator.Result) string {
	if math.IsNaN(float64(*r.TrackingError)) {
		return "not known, because no sample that counts has both an answer and an optimum"
	}
	return fmt.Sprintf("%.3g RMS from each moment's optimum", *r.TrackingError)
}

// roundedUp writes a bound with two digits, and never as less than it is.
func roundedUp(bound float64) string {
	for x := bound; ; x = math.Nextafter(x*1.005, math.Inf(1)) {
		text := strconv.FormatFloat(x, 'g', 2, 64)
		if shown, _ := strconv.ParseFloat(text, 64); shown >= bound {
			return text
		}
	}
}

// Digits returns how many digits of a result's answers to show: those of the
// tolerance, or fewer if rounding has kept the run from it.
func Digits(s *scenarios.Scenario, r *coordinator.Result) int {
	const fewest, unsettled, most = 3, 8, 15
	if r.Status != coordinator.Converged && r.Status != coordinator.Partial {
		return unsettled
	}
	relative := s.Stop.Tolerance
	if _, x := firstAnswer(s, r); r.LimitedByRounding && len(x) > 0 {
		if share := float64(r.ErrorBound / max(slices.Max(x), -slices.Min(x))); share > relative { // not so if there is no bound
			relative = share
		}
	}
	return int(min(max(math.Round(-math.Log10(relative)), fewest), most))
}
