package convex

import (
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

// A variable without curvature gives the metric nothing to go by. Its unit is found
// as Curtis and Reid (1972) scale a matrix: choose log units uⱼ so that the terms
// |aⱼ|·e^uⱼ of each constraint, its bound among them, are as near to each other as
// least squares can make them, and likewise those of each cost. A change of units
// only shifts u, so ADMM's rounds do not depend on them.
//
// Agents send the normal equations for u in place of the probe's findings, until
// they first have advice.

// misfit is the factor by which the plan's metric must be off to start again. The
// tuner mends less than that in a few windows.
const misfit = 256

func (w *workingSet) describeUnits(f *violations) {
	d := len(w.point)
	for i := range w.constraints {
		if c := &w.constraints[i]; c.ellipsoid == nil {
			addUnits(f, d, func(j int) float64 { return c.given[j] }, c.limit)
		} else {
			addUnits(f, d, func(j int) float64 { return math.Sqrt(c.ellipsoid.matrix[j*d+j]) }, 1)
		}
	}
	addUnits(f, d, func(j int) float64 { return w.own.linear[j] }, 0)
	addUnits(f, d, func(j int) float64 { return math.Sqrt(w.own.hessian[j*d+j]) }, 0)
}

// addUnits adds the derivatives at u = 0 of half the squared spread of the logs of
// the terms. constant is a term with no variable.
func addUnits(f *violations, d int, term func(j int) float64, constant float64) {
	count, mean := 0.0, 0.0
	for j := range d + 1 {
		v := constant
		if j < d {
			v = term(j)
		}
		if math.Abs(v) > 0 {
			count, mean = count+1, mean+small.Log(math.Abs(v))
		}
	}
	for j := range d {
		if !(math.Abs(term(j)) > 0) {
			continue
		}
		f.gradient[j] += small.Log(math.Abs(term(j))) - mean/count
		f.hessian[small.Triangle(j)+j]++
		for k := range j + 1 {
			if math.Abs(term(k)) > 0 {
				f.hessian[small.Triangle(j)+k] -= 1 / count
			}
		}
	}
}

// fitUnits returns the metric for the units that the first check gives, or nil if
// the plan's is near enough. A variable without curvature gets the one that the
// mean cost of a unit would give it.
func (t *tuner) fitUnits(e *evidence) []float64 {
	d := t.Dimension
	logs, free := make([]float64, d), small.SplitAll(small.Unpack(e.found.hessian, d), d).Curved
	free.Add(logs, -1, free.Project(e.found.gradient))
	count, cost := 0.0, 0.0
	for j, u := range logs {
		if own := float64(t.Hessian[j*d+j]*small.Exp(2*u)) + float64(e.terms[j]*small.Exp(u)); own > 0 {
			count, cost = count+1, cost+small.Log(own)
		}
	}
	hessian, far := slices.Clone(t.Hessian), false
	for j, u := range logs {
		if hessian[j*d+j] == 0 {
			hessian[j*d+j] = small.Exp(cost/max(count, 1) - float64(2*u))
			far = far || max(hessian[j*d+j]/t.Metric[j*d+j], t.Metric[j*d+j]/hessian[j*d+j]) > misfit
		}
	}
	if !far || !small.Finite(hessian) {
		return nil
	}
	return raiseEigenvalues(definite(hessian, d), d, softestConstrained)
}
