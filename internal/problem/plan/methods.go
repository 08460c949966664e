package plan

import (
	"context"
	"errors"
	"math"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/problem/design"
	"github.com/starling-consensus/starling/weights"
)

// Fixed returns the parameters that the user chose.
func (r *Request) Fixed() algorithms.Fixed {
	return algorithms.Fixed{Step: r.Step, Momentum: r.Momentum, Penalty: r.Penalty, Relaxation: r.Relaxation}
}

// Tune tunes a method for a spectrum and the parameters that the user chose,
// and refuses one that the method lacks under its key.
func (r *Request) Tune(name string, s algorithms.Spectrum) (algorithms.Tuning, error) {
	t, err := algorithms.Tune(name, s, r.Fixed())
	if bad := (*algorithms.ParameterError)(nil); errors.As(err, &bad) {
		return t, Refuse("algorithm."+bad.Parameter, "%s", bad.Reason)
	}
	return t, err
}

// CheckParameters refuses a parameter that the user chose and the method lacks.
func (r *Request) CheckParameters(name string) error {
	_, err := r.Tune(name, algorithms.Spectrum{})
	return err
}

// RefuseMethod returns the error for a method that cannot solve the problem,
// with the reason and the methods that can.
func (r *Request) RefuseMethod(name, reason string, able []string) error {
	return Refuse("algorithm.name", "%s cannot solve this %s problem: %s; use %s", name, r.Settings.Kind, reason, method.Either(able))
}

// Designer returns a maker of weights for the request's graph.
func (r *Request) Designer() *design.Designer {
	return &design.Designer{Graph: r.Graph, Progress: r.Progress}
}

// EqualShares returns the weights and the spectrum for a method whose Matrix is
// method.EqualShares, on links of either kind.
func (r *Request) EqualShares(ctx context.Context, name string) (w weights.Design, s algorithms.Spectrum, err error) {
	asked := r.Weights
	if asked == Auto {
		asked = design.Unit
	}
	if w, s, err = design.EqualShares(r.Graph, asked); err != nil || name != method.PushPull {
		return w, s, err
	}
	var links design.Links
	if r.Async {
		// Agents that keep their own time are a round apart even on instant links.
		links = design.Links{Loss: r.Loss, Lag: max(1, r.Lag)}
	}
	s.StableStep, err = design.StableStep(ctx, r.Graph, w, links)
	return w, s, err
}

// mostIterations caps a prediction, so that its rounds fit 32 bits.
const mostIterations = 1e9

// Iterations returns the number in which a convergence factor brings an error
// down to tolerance times itself, or 0 if it never does.
func Iterations(factor, tolerance float64) int {
	if !(factor < 1) {
		return 0
	}
	return int(min(max(1, math.Ceil(math.Log(tolerance)/math.Log(factor))), mostIterations))
}
