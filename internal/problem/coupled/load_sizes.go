package coupled

import (
	"slices"

	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/load"
)

// sizeCoupling works out how many variables each agent of a coupled problem
// owns, and checks every cost and coefficient against that.
func (l *loader) sizeCoupling(agents []AgentKeys, at document.Cursor) error {
	p, ids := l.Problem, l.Graph.IDs()
	c, covered := p.Coupling, make([]int, len(agents)) // the size of each cost, or 0 if it has none
	if !p.Private {
		p.Costs = make([]problem.Cost, len(agents))
	}
	for i, agent := range agents {
		at := at.At("agents", ids[i])
		if c.Sizes[i] = agent.Variables; agent.Variables < 0 || agent.Variables > input.MaxDimension {
			return at.At("variables").Errorf("must be from 1 to %d, not %d", input.MaxDimension, agent.Variables)
		}
		if !agent.Empty() {
			if err := l.Cost(i, agent.Cost, at, 0); err != nil {
				return err
			}
			covered[i] = len(p.Costs[i].QP.Linear)
		}
	}
	inferSizes(c, covered)
	total := 0
	for i, agent := range agents {
		at, n := at.At("agents", ids[i]), c.Covered(i)
		if total += n; total > input.MaxCells || n < 0 {
			return at.Errorf("the costs cover more than the limit of %d variables", input.MaxCells)
		}
		if covered[i] == 0 && !p.Private {
			if err := l.Cost(i, agent.Cost, at, n); err != nil {
				return err
			}
		} else if covered[i] != n && !p.Private {
			return at.Errorf("the cost has %s, but needs %d: %d of its own and %d of the agents that it uses; if those sizes are wrong, state each agent's with the key variables",
				load.Counted(covered[i], "variable"), n, c.Sizes[i], n-c.Sizes[i])
		}
	}
	return l.shapeCoefficients(at.At("constraints"))
}

// inferSizes fills in the sizes that are 0: from a cost that uses nobody, then
// from a coefficient's columns, then from a cost with one size left open. What
// is still open shares its cost's variables evenly.
func inferSizes(c *problem.Coupling, covered []int) {
	for i, n := range covered {
		if c.Sizes[i] == 0 && len(c.Uses[i]) == 0 {
			c.Sizes[i] = n
		}
	}
	for _, constraint := range c.Constraints {
		for _, t := range constraint.Terms {
			if c.Sizes[t.Node] == 0 && len(t.Coefficient) == constraint.Rows() {
				c.Sizes[t.Node] = len(t.Coefficient[0])
			}
		}
	}
	open := make([]int, len(covered))     // how many sizes in each cost are unknown
	within := make([][]int, len(covered)) // the costs that each unknown size is in
	var queue []int
	for i := range covered {
		for _, j := range append([]int{i}, c.Uses[i]...) {
			if c.Sizes[j] == 0 && covered[i] > 0 {
				open[i], within[j] = open[i]+1, append(within[j], i)
			}
		}
		if open[i] == 1 {
			queue = append(queue, i)
		}
	}
	for next := 0; next < len(covered) || len(queue) > 0; {
		i := next
		if len(queue) > 0 {
			i, queue = queue[0], queue[1:]
		} else {
			next++
		}
		if open[i] == 0 {
			continue
		}
		share := max(1, (covered[i]-c.Covered(i))/open[i])
		for _, j := range append([]int{i}, c.Uses[i]...) {
			if c.Sizes[j] > 0 {
				continue
			}
			c.Sizes[j] = share
			for _, k := range within[j] {
				if open[k]--; open[k] == 1 {
					queue = append(queue, k)
				}
			}
		}
	}
	for i := range c.Sizes {
		c.Sizes[i] = max(1, c.Sizes[i])
	}
}

// shapeCoefficients makes every coefficient a full matrix. A number stands for
// that multiple of the identity, and a list for a column if x is a number.
func (l *loader) shapeCoefficients(at document.Cursor) error {
	c, cells := l.Problem.Coupling, int64(0)
	for k, constraint := range c.Constraints {
		for n, t := range constraint.Terms {
			at := at.Index(k).At("terms", l.Graph.IDs()[t.Node])
			m, rows, columns := t.Coefficient, constraint.Rows(), c.Sizes[t.Node]
			if cells += int64(rows) * int64(columns); cells > input.MaxCells {
				return at.Errorf("the coefficients hold more than the limit of %d numbers", input.MaxCells)
			}
			switch {
			case len(m) == rows && len(m[0]) == columns:
			case len(m) == 1 && len(m[0]) == 1 && (rows == columns || m[0][0] == 0):
				full := slices.Collect(slices.Chunk(make([]float64, rows*columns), columns))
				for j := range min(rows, columns) {
					full[j][j] = m[0][0]
				}
				constraint.Terms[n].Coefficient = full
			case len(m) == 1 && len(m[0]) == rows && columns == 1:
				constraint.Terms[n].Coefficient = slices.Collect(slices.Chunk(m[0], 1))
			default:
				return at.Errorf("the coefficient is %d×%d but must be %d×%d: a row for each number on the right-hand side, and a column for each of the agent's variables",
					len(m), len(m[0]), rows, columns)
			}
		}
	}
	return nil
}
