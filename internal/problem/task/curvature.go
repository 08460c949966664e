package task

import (
	"slices"

	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/internal/numeric/glm"
	"github.com/starling-consensus/starling/internal/problem"
)

// Curvature is all that the planner knows of an agent's cost, and all that a
// private agent tells the coordinator before its answer.
type Curvature struct {
	Dimension int `json:"dimension"`
	// Hessian is that of the agent's own smooth cost at x = 0, row by row,
	// without a regression's penalties. For a logistic cost it also bounds the
	// Hessian everywhere. It is nil for an average, and for a regression that
	// has many coefficients or more than two classes.
	Hessian []float64 `json:"hessian,omitempty"`
	// Varies says that the cost is not quadratic.
	Varies      bool             `json:"varies,omitempty"`
	Constrained bool             `json:"constrained,omitempty"`
	Columns     []string         `json:"columns,omitempty"` // a regression's features
	Classes     []string         `json:"classes,omitempty"`
	Factors     []problem.Factor `json:"factors,omitempty"`
	Moments     *glm.Moments     `json:"moments,omitempty"` // of a regression's rows
	// Swell is the most that a softplus term adds to Hessian, which leaves it out.
	Swell float64 `json:"swell,omitempty"`
	// Degree is the highest of the cost's polynomials, where it is made of such.
	Degree int `json:"degree,omitempty"`
}

// Describer is a Local's Section that has a say in its Curvature.
type Describer interface {
	Describe(*Curvature)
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
	case settings.IsRegression():
		return describeRows(settings, local)
	case local.QP != nil:
		p, err := local.QP.Problem()
		if err != nil {
			return c, err
		}
		d := p.Variables()
		c = Curvature{Dimension: d, Hessian: make([]float64, d*d), Constrained: p.Constrained()}
		copy(c.Hessian, slices.Concat(local.QP.Hessian...))
	}
	if s := local.Softplus; s != nil {
		c.Swell = s.Slope * s.Slope / 4
		c.Varies = c.Varies || c.Swell > 0
	}
	if own, ok := local.Own.(Describer); ok {
		own.Describe(&c)
	}
	return c, nil
}
