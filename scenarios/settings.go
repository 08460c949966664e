package scenarios

import (
	"cmp"
	"math"

	"github.com/starling-consensus/starling/internal/problem/load"
	"github.com/starling-consensus/starling/internal/problem/scenariofile"
)

// algorithm checks only what no method could use. A step or a relaxation that
// is too large is a fair experiment, and its run ends as diverged.
func (l *loader) algorithm() error {
	a, at := l.file.Algorithm, l.doc.At("algorithm")
	l.Algorithm = Algorithm(a)
	positive := func(key string, value *float64) error {
		if value == nil {
			return nil
		}
		return load.InRange(at.At(key), *value, *value > 0, "above 0")
	}
	if a.Momentum != nil && *a.Momentum < 0 {
		return at.At("momentum").Errorf("must be at least 0, not %v", *a.Momentum)
	}
	return cmp.Or(
		load.OneOf(at.At("name"), "method", a.Name, scenariofile.Algorithms),
		load.OneOf(at.At("weights"), "weights", a.Weights, scenariofile.Weights),
		load.OneOf(at.At("tuning"), "tuning", a.Tuning, scenariofile.Tunings),
		positive("step", a.Step),
		positive("penalty", a.Penalty),
		positive("relaxation", a.Relaxation),
	)
}

func (l *loader) givenWeights() error {
	if l.Algorithm.Weights == "given" && l.Graph.Weights() == nil {
		return l.doc.At("algorithm", "weights").Errorf("the graph gives no weights; read it from a file with a weight for each edge, or choose other weights")
	}
	return nil
}

func (l *loader) stop() error {
	s, at := l.file.Stop, l.doc.At("stop")
	l.Stop = Stop(s)
	return cmp.Or(
		load.InRange(at.At("tolerance"), s.Tolerance, s.Tolerance >= 0, "at least 0"),
		load.InRange(at.At("absolute_tolerance"), s.AbsoluteTolerance, s.AbsoluteTolerance >= 0, "at least 0"),
		load.InRange(at.At("max_rounds"), s.MaxRounds, s.MaxRounds >= 0 && s.MaxRounds <= math.MaxInt32, "from 0 to 2147483647"),
	)
}
