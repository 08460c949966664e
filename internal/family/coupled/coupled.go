// Package coupled minimises Σ fᵢ subject to Ax = b, where each agent owns some
// of the variables. A cost that uses a neighbour's variables works on a copy of
// them, which a row of A ties to the original. See section 4.4 and Appendix 4.A
// of E. Ghadimi, Accelerating Convergence of Large-scale Optimization
// Algorithms, PhD thesis, KTH, 2015.
package coupled

import (
	"slices"

	"github.com/starling-consensus/starling/internal/family/market"
	"github.com/starling-consensus/starling/internal/task"
)

// New builds one agent's task.
func New(seat task.Seat) (task.Task, error) {
	setup, part := seat.Setup.Coupled, seat.Part.Coupled
	if seat.Cost != nil {
		return nil, market.ErrOwnCost
	}
	if setup == nil || part == nil || setup.Slots < 1 {
		return nil, market.ErrPlan
	}
	c, err := market.CostOf(seat)
	if err != nil {
		return nil, err
	}
	sides, err := sidesOf(seat, c.Len)
	if err != nil {
		return nil, err
	}
	if setup.Market == nil {
		return newAscent(seat, c, sides)
	}
	w := market.Wiring{Channels: part.Channels, Slots: setup.Slots}
	var rows [][]float64
	for _, row := range part.Rows {
		rows, w.Units, w.Loops = append(rows, row.Coefficients), append(w.Units, row.Unit), append(w.Loops, row.Weight)
	}
	program, err := market.NewProgram(c, part.Own, rows, sides, w.Units)
	if err != nil {
		return nil, err
	}
	return market.NewTrading(seat, setup.Market, w, program, false)
}

// sidesOf checks the agent's rows, and returns what it subtracts from each.
func sidesOf(seat task.Seat, variables int) ([]float64, error) {
	part := seat.Part.Coupled
	if part.Own < 0 || part.Own > variables {
		return nil, market.ErrPlan
	}
	sides := make([]float64, len(part.Rows))
	for r, row := range part.Rows {
		if len(row.Coefficients) != variables || !(row.Unit > 0 && row.Weight > 0) {
			return nil, market.ErrPlan
		}
		if !row.Holds {
			continue
		}
		k, found := slices.BinarySearchFunc(seat.Local.Sides, row.Constraint, func(s task.Side, c int) int { return s.Constraint - c })
		if !found || row.Component < 0 || row.Component >= len(seat.Local.Sides[k].Equals) {
			return nil, market.ErrPlan
		}
		sides[r] = seat.Local.Sides[k].Equals[row.Component]
	}
	return sides, nil
}
