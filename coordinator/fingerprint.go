package coordinator

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"hash"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/kinds"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// Saved plans hold the first two fingerprints, so what goes into them is fixed.

func graphFingerprint(g *graph.Graph, withWeights bool) string {
	h := sha256.New()
	fmt.Fprintf(h, "%q", g.IDs())
	for _, e := range g.Edges() {
		fmt.Fprintln(h, e.From, e.To)
	}
	if withWeights {
		fmt.Fprintln(h, g.Weights())
	}
	return sum(h)
}

// curvatureFingerprint covers all that a planner reads of a problem.
func curvatureFingerprint(r *plan.Request) string {
	h := sha256.New()
	s := &r.Settings
	fmt.Fprintln(h, s.Kind, s.Intercept, s.L1, s.L2)
	if s.Kind != problem.Average {
		for _, c := range r.Curvatures {
			// Rounded, because sums of products may differ between processors.
			fmt.Fprintf(h, "%d %.11g %t %t %.11g %d\n", c.Dimension, c.Hessian, c.Varies, c.Constrained, c.Swell, c.Degree)
		}
	}
	kinds.Of(s.Kind).Family.WriteStructure(h, r.Problem)
	return sum(h)
}

// runFingerprint covers all that decides a run's answer, values included. A
// coordinator takes over the agents' work only if theirs is the same.
func (j *job) runFingerprint() string {
	h, p := sha256.New(), j.scenario.Problem
	fmt.Fprintln(h, graphFingerprint(j.Graph, true), j.Stop, j.MaxRounds, j.RoundsPerSample, j.Faults, j.Events,
		j.scenario.Network.Mode, j.options.Method != nil, p.Links, p.Flows)
	if p.Coupling != nil {
		fmt.Fprintln(h, *p.Coupling)
	}
	if j.healingKey() != "" {
		h.Write(wire.Marshal(&j.Changes))
		h.Write(wire.Marshal(&j.Live))
	}
	h.Write(wire.Marshal(&j.Settings))
	h.Write(wire.Marshal(&j.scenario.Algorithm))
	if p.Kind != problem.Utility {
		for node := range j.Graph.Len() {
			local := j.Local(node)
			h.Write(wire.Marshal(&local))
		}
	}
	return sum(h)
}

func sum(h hash.Hash) string { return hex.EncodeToString(h.Sum(nil)[:16]) }
