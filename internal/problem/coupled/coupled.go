// Package coupled minimises Σ fᵢ subject to lower ≤ Ax ≤ upper, where each agent
// owns some of the variables. A cost that uses a neighbour's variables works on a
// copy of them, which a row of A ties to the original. See section 4.4 and Appendix
// 4.A of E. Ghadimi, Accelerating Convergence of Large-scale Optimization
// Algorithms, PhD thesis, KTH, 2015.
package coupled

import (
	"fmt"
	"hash/fnv"
	"slices"

	"github.com/starling-consensus/starling/internal/problem/pricing"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// New implements task.Builder.
func (*Setup) New(spec task.Spec) (task.Task, error) {
	setup, part := setupOf(spec.Setup), partOf(spec.Part)
	if setup == nil || part == nil || setup.Slots < 1 {
		return nil, pricing.ErrPlan
	}
	if spec.Cost != nil {
		return newOwnCost(spec)
	}
	c, err := pricing.CostOf(spec)
	if err != nil {
		return nil, err
	}
	rows, held, err := rowsOf(spec, c.Len)
	if err != nil {
		return nil, err
	}
	if setup.ADMM == nil {
		return newAscent(spec, c, rows, held)
	}
	program, err := pricing.NewProgram(c, part.Own, rows)
	if err != nil {
		return nil, err
	}
	if setup.Multipliers {
		program.KeepMultipliers()
	}
	return pricing.NewTask(spec, setup.ADMM, wiringOf(spec), reporter{program, held, part.Inner})
}

// newOwnCost builds the task for a cost that a program brought.
func newOwnCost(spec task.Spec) (task.Task, error) {
	admm := setupOf(spec.Setup).ADMM
	if admm == nil {
		return nil, pricing.ErrOwnCost
	}
	rows, held, err := rowsOf(spec, spec.Cost.Dimension())
	if err != nil {
		return nil, err
	}
	own, err := pricing.NewOwnCost(spec.Cost, partOf(spec.Part).Own, rows)
	if err != nil {
		return nil, err
	}
	return pricing.NewTask(spec, admm, wiringOf(spec), reporter{own, held, partOf(spec.Part).Inner})
}

func wiringOf(spec task.Spec) pricing.Wiring {
	part := partOf(spec.Part)
	w := pricing.Wiring{Channels: part.Channels, Slots: setupOf(spec.Setup).Slots}
	for _, row := range part.Rows {
		w.Units, w.Loops, w.Keys = append(w.Units, row.Unit), append(w.Loops, row.Weight), append(w.Keys, row.key())
	}
	return w
}

// key tells a row from the agent's others by its coefficients.
func (r Row) key() uint64 {
	h := fnv.New64a()
	fmt.Fprint(h, r.Coefficients)
	return h.Sum64()
}

// heldRow is a row whose right-hand side the agent holds, and whose price it reports.
type heldRow struct {
	row, place int // among the agent's rows, and among all the scenario's
	suspect    bool
}

// rowsOf checks the agent's rows, and gives each its right-hand side.
func rowsOf(spec task.Spec, variables int) (rows []pricing.Row, held []heldRow, err error) {
	part, sides := partOf(spec.Part), task.As[Sides](spec.Local.Own)
	named := setupOf(spec.Setup).ADMM != nil && setupOf(spec.Setup).ADMM.Dependent != ""
	if part.Own < 0 || part.Own > variables || part.Inner < 0 || part.Inner > part.Own {
		return nil, nil, pricing.ErrPlan
	}
	for r, row := range part.Rows {
		if len(row.Coefficients) != variables || !(row.Unit > 0 && row.Weight > 0) {
			return nil, nil, pricing.ErrPlan
		}
		if rows = append(rows, pricing.Row{Coefficients: row.Coefficients, Unit: row.Unit, Dependent: row.Dependent}); !row.Holds {
			continue
		}
		k, found := slices.BinarySearchFunc(sides, row.Constraint, func(s Side, c int) int { return s.Constraint - c })
		if !found || row.Component < 0 || row.Component >= min(len(sides[k].Lower), len(sides[k].Upper)) {
			return nil, nil, pricing.ErrPlan
		}
		side := &sides[k]
		rows[r].Lower, rows[r].Upper = side.Lower[row.Component], side.Upper[row.Component]
		held = append(held, heldRow{r, side.First + row.Component, row.Dependent && named})
	}
	return rows, held, nil
}

// rowName names a row of a constraint that has height rows, counting from 1.
func rowName(constraint, component, height int) string {
	if height == 1 {
		return fmt.Sprint("constraint ", constraint+1)
	}
	return fmt.Sprint("constraint ", constraint+1, " row ", component+1)
}

// reporter is a subproblem whose answer has the prices of the rows that it holds.
type reporter struct {
	pricing.Estimable
	held  []heldRow
	inner int
}

func (r reporter) Answer(x, prices []float64) task.Answer {
	a := withPrices(r.Estimable.Answer(x, prices), r.held)
	shown := len(a.X) - r.inner
	a.X, a.Inner = a.X[:shown:shown], a.X[shown:]
	return a
}

// Follow implements task.Follower.
func (r reporter) Follow(local *task.Local) error { return pricing.Follow(r.Estimable, local) }

// withPrices keeps those of an answer's prices whose rows are held, and takes the blame
// for one that is nearly dependent.
func withPrices(a task.Answer, held []heldRow) task.Answer {
	prices := a.Price
	a.Price = nil
	for _, h := range held {
		if a.Price, a.PriceAt = append(a.Price, prices[h.row]), append(a.PriceAt, h.place); h.suspect {
			a.Conflict = 1
		}
	}
	return a
}
