package solvesweep

import (
	"math"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/internal/format/input"
)

func sweep(t *testing.T, text string, overrides ...string) (*Outcome, error) {
	t.Helper()
	s, err := Parse(input.Text{File: "p.yaml", Data: []byte(text)}, overrides...)
	if err != nil {
		return nil, err
	}
	return s.Run(t.Context(), func(string, float64) {})
}

// Theorem 5.4 gives the penalty √(1·100) for this Hessian and A = I. One bound
// is active and one is not, so a penalty can be too small and too large.
func TestTheTunedPenaltyBeatsFarOnes(t *testing.T) {
	o, err := sweep(t, "hessian: [[1, 0], [0, 100]]\nlinear: [-0.5, -200]\nupper: [1, 1]\n",
		"experiment={algorithms: [ghadimi], sweep: {relaxation: [1], penalty: [0.5, 200]}}")
	if err != nil {
		t.Fatal(err)
	}
	if tuned := o.Runs[0]; !tuned.Tuned || math.Abs(float64(tuned.Penalty)-10) > 1e-6 || tuned.Iterations.Mean >= min(o.Runs[1].Iterations.Mean, o.Runs[2].Iterations.Mean) {
		t.Errorf("%+v\n%+v\n%+v", tuned, o.Runs[1], o.Runs[2])
	}
}

const integrator = "# x⁺ = x + u\nmodel: {state: 1, input: 1}\nweights: {state: 1, input: 1}\nbounds: {state: {upper: 1}, input: {lower: -1}}\nhorizon: 2\nstart: 0\n"

func TestStartsWithoutASolutionAreLeftOut(t *testing.T) {
	o, err := sweep(t, integrator+"experiment: {starts: [[0.5..3.5/4]]}")
	if err != nil {
		t.Fatal(err)
	}
	if o.Starts != 4 || o.Problems != 2 || len(o.Runs) < 3 || len(o.LeftOut) == 0 {
		t.Errorf("%+v", o)
	}
}

func TestErrorsNameTheLine(t *testing.T) {
	for text, want := range map[string]string{
		integrator + "steps: -1":                               "p.yaml:7: steps",
		integrator + "experiment: {starts: [[1], [2]]}":        "p.yaml:7: experiment.starts",
		integrator + "experiment: {algorithms: [gadimi]}":      "p.yaml:7: experiment.algorithms[0]",
		integrator + "experiment: {sweep: {penalty: [0, 1]}}":  "must be above 0",
		integrator + "experiment: {sweep: {penalty: [1..x]}}":  "write a range as",
		integrator + "experiment: {sweep: {penalties: [0.1]}}": "penalty",
	} {
		if _, err := sweep(t, text); !input.IsInvalid(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
