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
	columns := make([]problem.Columns, len(r.Curvatures))
	for i, c := range r.Curvatures {
		columns[i] = problem.Columns{Features: c.Columns, Classes: c.Classes, Factors: c.Factors}
	}
	if err := problem.SameColumns(ids, columns); err != nil {
		return place.Errorf("%w", err)
	}
	// An average has no Hessian, and a regression with many features sends none.
	needsHessian := !slices.Contains([]problem.Kind{problem.Average, problem.LeastSquares, problem.Logistic}, j.Settings.Kind)
	for i, c := range r.Curvatures {
		switch {
		case c.Dimension < 1 || len(c.Hessian) != c.Dimension*c.Dimension && needsHessian:
			return place.Errorf("agent %q describes no cost that can be used", ids[i])
		case j.Settings.Kind != problem.Coupled && c.Dimension != first.Dimension:
			return place.Errorf("agent %q has %d variables, but agent %q has %d", ids[i], c.Dimension, ids[0], first.Dimension)
		}
	}
	return nil
}

// features names the entries of the answer, where they have names.
func (j *job) features(n *supervisor.Network) []string {
	if j.Settings.Kind == problem.Average {
		return slices.Clone(j.scenario.Problem.Components)
	}
	first := &j.curvaturesOf(n)[0]
	return problem.CoefficientNames(first.Columns, first.Classes, j.Settings.Intercept)
}
