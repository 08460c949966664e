package solve

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/testkit"
	"github.com/starling-consensus/starling/internal/tools/mpc"
)

const (
	cart   = "model: {state: [[1, 1], [0, 1]], input: [[0], [1]]}\nweights: {state: [[1, 0], [0, 1]], input: 1}\n"
	blends = "NAME\nROWS\n N cost\n G demand\n L spare\n L mill\nCOLUMNS\n wheat demand 1 spare 1\n rye demand 1 mill 2\n oats spare 1\n" +
		"RHS\n b demand 10 spare 50\n b mill 8\nBOUNDS\n UP b wheat 5\nENDATA\n"
)

func TestAProblemWithNoOptimumNamesTheCauseAndHasNoObjective(t *testing.T) {
	for text, want := range map[string]string{
		blends:                           `no point meets these together: row "demand", row "mill" and "wheat" <= 5`,
		"{lower: [0, 3], upper: [1, 2]}": "no point meets these together: x2 >= 3 and x2 <= 2",
		"inequalities: {matrix: [[1], [0]], bound: [1, -1]}":                                                              "no point meets inequality 2",
		"{ellipsoids: [{matrix: [[1, 0], [0, 1]]}], lower: [-5, 2]}":                                                      "no point meets these together: ellipsoid 1 and x2 >= 2",
		"{linear: [0, 1, 0], lower: [0, null, 0], upper: [1, null, null], equalities: {matrix: [[0, 2, 1]], bound: [1]}}": "the objective improves without end as x3 rises and x2 falls, and no constraint stops that",

		// Braking at 1 from a speed of 3, the cart is at 3, 5 and 6.
		cart + "bounds: {input: {lower: -1, upper: 1}, state: {upper: [5.5, 1e30]}}\nhorizon: 8\nstart: [0, 3]": "state 1 cannot be kept, from 0, within its upper bound of 5.5 in step 3: with any inputs it is at least 6 there",
		cart + "bounds: {input: {lower: -1, upper: 1}, state: {lower: [null, 0]}}\nhorizon: 8\nstart: [0, -3]":  "state 2 cannot get from -3 to its lower bound of 0 in step 1: with any inputs it is at most -2 there",
		cart + "bounds: {state: {lower: [null, 1], upper: [3.5, null]}}\nhorizon: 8\nstart: [0, 1]":             "state 1 cannot be kept, from 0, within its upper bound of 3.5 in step 4: with any inputs that meet the other bounds until then it is at least 4 there",
		cart + "bounds: {input: {lower: 2}}\ninput_ellipsoids: [{matrix: 1}]\nhorizon: 3\nstart: [0, 0]":        "no input lies within bounds.input and all of input_ellipsoids",
	} {
		r, err := solveText(t, "problem", text)
		if check(t, err); r.Error != want || !math.IsNaN(float64(r.Objective)) || !math.IsInf(float64(r.ErrorBound), 1) || r.Accuracy != "" {
			t.Errorf("%s\n%s with objective %v, bound %v and the cause\n%s\nwant\n%s", text, r.Status, r.Objective, r.ErrorBound, r.Error, want)
		}
	}
}

func TestTheCauseIsGivenAsDataToo(t *testing.T) {
	r, err := solveText(t, "blends.mps", blends)
	check(t, err)
	if want := []Culprit{{qp.Inequality, 1, "demand"}, {qp.Inequality, 3, "mill"}, {qp.UpperBound, 1, "wheat"}}; !slices.Equal(r.Conflict, want) {
		t.Errorf("the conflict is %v, want %v", r.Conflict, want)
	}
	// x⁺ = 2x + u with the most braking goes 2, 3, 5, 9, 17. A horizon of 2 sees 17 coming at step 2.
	r, err = solveText(t, "runaway.yaml", "{model: {state: 2, input: 1}, weights: {state: 1, input: 1}, horizon: 2, start: 2, steps: 9,"+
		" bounds: {input: {lower: -1, upper: 1}, state: {upper: 10}}}")
	check(t, err)
	got := r.MPC.Obstacle
	if got == nil || *got != (mpc.Obstacle{State: 1, Side: "upper", Bound: 10, Step: 4, Nearest: got.Nearest}) || math.Abs(got.Nearest-17) > 1e-9 ||
		len(r.MPC.Inputs) != 2 || !math.IsNaN(float64(r.Objective)) || !strings.Contains(r.Error, "from 5 at step 2") {
		t.Errorf("the obstacle is %+v after %d steps, with objective %v: %s", got, len(r.MPC.Inputs), r.Objective, r.Error)
	}
}

func TestTheResultStatesTheAccuracyThatWasReached(t *testing.T) {
	for _, c := range []struct {
		text, want string
		bounded    bool
	}{
		{"{hessian: 2, linear: -4}", "e-15 of the optimum", true},
		{"{hessian: [[1, 1], [1, 1.00000000001]], linear: [-1, -1]}", "as near as rounding the problem's numbers allows", true},
		{"{linear: [1, 1], lower: [0, 0], inequalities: {matrix: [[-1, -1]], bound: [-1]}}", "not unique", false},
		{cart + "horizon: 5\nstart: [1, 0]\nsteps: 3", "each step's plan is within", true},
	} {
		r, err := solveText(t, "problem", c.text)
		check(t, err)
		if r.Status != qp.Solved || !strings.Contains(r.Accuracy, c.want) || (r.ErrorBound < 1) != c.bounded || (r.Guarantee == "estimated") != c.bounded {
			t.Errorf("%s: %s with the %s bound %v: %s", c.text, r.Status, r.Guarantee, r.ErrorBound, r.Accuracy)
		}
	}
}

func TestReportedLinearProgramIsSolved(t *testing.T) {
	file, err := load(testkit.Shared(t, "cases/reported/answers/scaled-lp.json"))
	check(t, err)
	r, err := file.Solve(t.Context(), Options{})
	if check(t, err); r.Status != qp.Solved || math.Abs(float64(r.Objective)-358346.75) > 0.005 || !strings.Contains(r.Accuracy, "gives way") {
		t.Errorf("%s with objective %v: %s", r.Status, r.Objective, r.Accuracy)
	}
}
