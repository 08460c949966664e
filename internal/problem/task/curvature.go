package task

import (
	"slices"

	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/internal/problem"
)

// Curvature is all that the planner knows of an agent's cost, and all that a
// private agent tells the coordinator before its answer.
type Curvature struct {
	Dimension int `json:"dimension"`
	// Hessian is that of the agent's own smooth cost at x = 0, row by row,
	// without a regression's penalties. For a logistic cost it also bounds the
	// Hessian everywhere. It is nil for an average.
	Hessian []float64 `json:"hessian,omitempty"`
	// Varies says that the cost is not quadratic.
	Varies      bool     `json:"varies,omitempty"`
	Constrained bool     `json:"constrained,omitempty"`
	Columns     []string `json:"columns,omitempty"` // a regression's features
	ResourceCurvature
}

// Describe returns the curvature of a cost: custom if that is not nil, and
// otherwise local.
func Describe(settings *Settings, local *Local, custom cost.Cost) (Curvature, error) {
	var c Curvature
	switch {
	case custom != nil:
		d := custom.Dimension()
		_, proximal := custom.(cost.Proximal)
		c = Curvature{Dimension: d, Hessian: make([]float64, d*d), Varies: true, Constrained: proximal}
		custom.Hessian(c.Hessian, make([]float64, d))
	case settings.Kind == problem.Average:
		c.Dimension = len(local.Value)
	case settings.Kind == problem.LeastSquares || settings.Kind == problem.Logistic:
		c = describeRows(settings, local)
	case local.QP != nil:
		p, err := local.QP.Problem()
		if err != nil {
			return c, err
		}
		d := p.Variables()
		c = Curvature{Dimension: d, Hessian: make([]float64, d*d), Constrained: p.Constrained()}
		copy(c.Hessian, slices.Concat(local.QP.Hessian...))
	}
	describeResource(&c, settings, local)
	return c, nil
}

func describeRows(settings *Settings, local *Local) Curvature {
	d := len(local.Columns)
	if settings.Intercept {
		d++
	}
	c := Curvature{Dimension: d, Hessian: make([]float64, d*d), Columns: local.Columns}
	weight := 1.0
	if settings.Kind == problem.Logistic {
		c.Varies, weight = true, 0.25
	}
	a := slices.Repeat([]float64{1}, d) // the last 1 stays for an intercept
	for _, row := range local.Rows {
		copy(a, row)
		for i, ai := range a {
			for j, aj := range a {
				c.Hessian[i*d+j] += weight * (ai * aj)
			}
		}
	}
	return c
}
