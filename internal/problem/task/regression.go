package task

import (
	"slices"

	"github.com/starling-consensus/starling/internal/problem"
)

func describeRows(settings *Settings, local *Local) Curvature {
	d := len(local.Columns)
	if settings.Intercept {
		d++
	}
	c := Curvature{Dimension: d, Hessian: make([]float64, d*d), Columns: local.Columns, Classes: local.Classes, Factors: local.Factors}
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
