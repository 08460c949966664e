package scenarios

import (
	"errors"
	"fmt"
	"slices"

	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/problem/scenariofile"
)

// Resolved returns the scenario as YAML with its overrides applied, its defaults
// written out and its paths made absolute. Loading that from any folder gives
// the same scenario.
func (s *Scenario) Resolved() ([]byte, error) {
	if s.source.doc == nil || s.source.files.Graph != nil {
		return nil, errors.New("scenarios: only a scenario that was loaded can be resolved")
	}
	doc, err := s.source.doc.With(slices.Concat(s.defaults, []string{
		setting("version", scenariofile.Version),
		setting("name", document.Quote(s.Name)),
		setting("seed", s.Seed),
		setting("algorithm.name", s.Algorithm.Name),
		setting("algorithm.weights", s.Algorithm.Weights),
		setting("algorithm.tuning", s.Algorithm.Tuning),
		setting("stop.tolerance", s.Stop.Tolerance),
		setting("stop.absolute_tolerance", s.Stop.AbsoluteTolerance),
		setting("stop.max_rounds", s.Stop.MaxRounds),
		setting("stop.max_time", s.Stop.MaxTime),
		setting("network.mode", s.Network.Mode),
		setting("network.loss", s.Network.Loss),
		setting("network.burst", s.Network.Burst),
		setting("network.duplicate", s.Network.Duplicate),
		setting("network.delay", s.Network.Delay),
		setting("network.jitter", s.Network.Jitter),
		setting("network.period", s.Network.Period),
		setting("network.timeout", s.Network.Timeout),
		"$schema=null",
	})...)
	if err != nil {
		return nil, err
	}
	return doc.YAML("version", "name", "seed", "graph", "problem", "algorithm", "stop", "network"), nil
}

func setting(key string, value any) string { return fmt.Sprintf("%s=%v", key, value) }
