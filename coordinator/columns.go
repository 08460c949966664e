package coordinator

import (
	"slices"

	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/runtime/supervisor"
)

// checkCurvatures makes sure that costs which the agents read for themselves fit together.
func (j *job) checkCurvatures(r *plan.Request) error {
	if !j.Settings.Private {
		return nil
	}
	ids, first, place := r.Graph.IDs(), &r.Curvatures[0], j.scenario.Place("problem")
	for i, c := range r.Curvatures {
		switch {
		case c.Dimension < 1 || len(c.Hessian) != c.Dimension*c.Dimension && j.Settings.Kind != problem.Average:
			return place.Errorf("agent %q describes no cost that can be used", ids[i])
		case !slices.Equal(c.Columns, first.Columns):
			return place.Errorf("agent %q has the features %s, but agent %q has %s; list the ones to use in problem.features",
				ids[i], supervisor.Names(c.Columns), ids[0], supervisor.Names(first.Columns))
		case j.Settings.Kind != problem.Coupled && c.Dimension != first.Dimension:
			return place.Errorf("agent %q has %d variables, but agent %q has %d", ids[i], c.Dimension, ids[0], first.Dimension)
		}
	}
	return nil
}

// features names the entries of the answer, where they have names.
func (j *job) features(n *supervisor.Network) []string {
	all := j.curvatures
	if all == nil {
		all = n.Curvatures
	}
	names := append([]string(nil), all[n.Nodes[0]].Columns...)
	if j.Settings.Intercept {
		names = append(names, "intercept")
	}
	return names
}
