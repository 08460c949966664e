// Package coupled minimises Σ fᵢ subject to Ax = b, where each agent owns some
// of the variables. A cost that uses a neighbour's variables works on a copy of
// them, which a row of A ties to the original. See section 4.4 and Appendix 4.A
// of E. Ghadimi, Accelerating Convergence of Large-scale Optimization
// Algorithms, PhD thesis, KTH, 2015.
package coupled

import (
	"slices"

	"github.com/starling-consensus/starling/internal/problem/pricing"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// New implements task.Builder.
func (*Setup) New(spec task.Spec) (task.Task, error) {
	setup, part := setupOf(spec.Setup), partOf(spec.Part)
	if spec.Cost != nil {
		return nil, pricing.ErrOwnCost
	}
	if setup == nil || part == nil || setup.Slots < 1 {
		return nil, pricing.ErrPlan
	}
	c, err := pricing.CostOf(spec)
	if err != nil {
		return nil, err
	}
	sides, err := sidesOf(spec, c.Len)
	if err != nil {
		return nil, err
	}
	if setup.ADMM == nil {
		return newAscent(spec, c, sides)
	}
	w := pricing.Wiring{Channels: part.Channels, Slots: setup.Slots}
	var rows [][]float64
	for _, row := range part.Rows {
		rows, w.Units, w.Loops = append(rows, row.Coefficients), append(w.Units, row.Unit), append(w.Loops, row.Weight)
	}
	program, err := pricing.NewProgram(c, part.Own, rows, sides, w.Units)
	if err != nil {
		return nil, err
	}
	return pricing.NewTask(spec, setup.ADMM, w, program)
}

// sidesOf checks the agent's rows, and returns what it subtracts from each.
func sidesOf(spec task.Spec, variables int) ([]float64, error) {
	part := partOf(spec.Part)
	if part.Own < 0 || part.Own > variables {
		return nil, pricing.ErrPlan
	}
	given, sides := task.As[Sides](spec.Local.Own), make([]float64, len(part.Rows))
	for r, row := range part.Rows {
		if len(row.Coefficients) != variables || !(row.Unit > 0 && row.Weight > 0) {
			return nil, pricing.ErrPlan
		}
		if !row.Holds {
			continue
		}
		k, found := slices.BinarySearchFunc(given, row.Constraint, func(s Side, c int) int { return s.Constraint - c })
		if !found || row.Component < 0 || row.Component >= len(given[k].Equals) {
			return nil, pricing.ErrPlan
		}
		sides[r] = given[k].Equals[row.Component]
	}
	return sides, nil
}
