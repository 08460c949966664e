// Package matpower reads power systems in the case format of MATPOWER
// (Zimmerman, Murillo-Sánchez and Thomas 2011), versions 1 and 2.
package matpower

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
)

// Case is the part of a power system that is in service, in the file's order.
// As in MATPOWER, an isolated bus (type 4) is left out with all that is attached to it.
type Case struct {
	Buses      []Bus
	Generators []Generator
	Branches   []Branch // parallel ones are listed each
	Notes      []string // for the user: what was left out
}

// Bus is a node of the grid.
type Bus struct {
	ID     string
	Demand float64 // Pd, in MW
}

// Generator is a source of real power. Its cost per hour is either Polynomial
// or Piecewise, and the other is nil.
type Generator struct {
	Bus        string
	Min, Max   float64   // Pmin and Pmax, in MW; may be infinite
	Polynomial []float64 // Polynomial[k] multiplies Pᵏ: the constant comes first
	Piecewise  []Point   // two or more, by rising power
	Line       int       // of its cost in the file
}

// Point is a corner of a piecewise linear cost.
type Point struct{ Power, Cost float64 }

// Branch is a line or a transformer between two buses.
type Branch struct{ From, To string }

// The columns that are read, from 0.
const (
	busID, busType, busDemand            = 0, 1, 2
	genBus, genStatus, genMax, genMin    = 0, 7, 8, 9
	branchFrom, branchTo, branchStatus   = 0, 1, 10
	busShunt, busArea                    = 4, 6
	branchReactance, branchRating        = 3, 5
	branchTap, branchShift               = 8, 9
	costModel, costCount, costParameters = 0, 3, 4
)

// Read reads a case for economic dispatch, with costs that are convex. Every error is an *input.Error.
func Read(path string) (*Case, error) {
	text, err := input.Load(path)
	if err != nil {
		return nil, err
	}
	r, err := parse(text, true)
	if err != nil {
		return nil, err
	}
	r.noteNetwork()
	return &r.Case, nil
}

// ParseTopology reads only the buses' ids and the branches, and so also takes
// the cases that have no costs.
func ParseTopology(text input.Text) (*Case, error) {
	r, err := parse(text, false)
	if err != nil {
		return nil, err
	}
	return &r.Case, nil
}

// IsCase reports whether the start of a file is that of a case.
func IsCase(head string) bool {
	for line := range strings.Lines(head) {
		target, value, _ := strings.Cut(line, "=")
		target, value = strings.TrimSpace(target), strings.TrimSpace(value)
		if !strings.HasPrefix(target, "%") && !strings.HasPrefix(target, "#") && value != "" &&
			(field(target) == "bus" && value[0] == '[' || target == "function mpc") {
			return true
		}
	}
	return false
}

// reader draws a Case from a script's matrices. Its first error sticks.
type reader struct {
	Case
	*script
	inService map[string]bool // by bus

	// Where what is in service stands in the file.
	busRows                   []row
	branchRows, generatorRows []int
}

func parse(text input.Text, dispatch bool) (*reader, error) {
	r := &reader{script: runScript(text), Case: Case{Notes: slices.Clone(text.Notes)}, inService: map[string]bool{}}
	r.buses(dispatch)
	r.branches()
	if dispatch {
		r.generators()
	}
	return r, r.err
}

func (r *reader) notef(format string, args ...any) {
	r.Notes = append(r.Notes, r.file+": "+fmt.Sprintf(format, args...))
}

func (r *reader) rows(name, purpose string) []row {
	m := r.matrices[name]
	if m == nil {
		r.failf(0, "there is no matrix mpc.%s, in which a MATPOWER case lists %s", name, purpose)
		return nil
	}
	return m.rows
}

// limit returns a cell that may be infinite.
func (r *reader) limit(row row, column int, name string) float64 {
	switch {
	case column >= len(row.cells):
		r.failf(row.line, "the row has %d columns, but %s is column %d", len(row.cells), name, column+1)
	case math.IsNaN(row.cells[column]) && row.of.changedAt[column] > 0:
		r.failf(row.of.changedAt[column], "this code changes %s in a way that needs MATLAB; load the case there and write it out with savecase", name)
	case math.IsNaN(row.cells[column]):
		r.failf(row.line, "column %d (%s) is not a number", column+1, name)
	default:
		return row.cells[column]
	}
	return 0
}

func (r *reader) number(row row, column int, name string) float64 {
	x := r.limit(row, column, name)
	if math.IsInf(x, 0) {
		r.failf(row.line, "column %d (%s) must be finite", column+1, name)
		return 0
	}
	return x
}

func (r *reader) id(row row, column int, name string) string {
	x := r.number(row, column, name)
	if x != math.Trunc(x) {
		r.failf(row.line, "column %d (%s) must be a bus's whole number, not %g", column+1, name, x)
	}
	return strconv.FormatFloat(x, 'f', -1, 64)
}

// bus returns the bus that a row refers to, and whether it is in service.
func (r *reader) bus(row row, column int, name string) (string, bool) {
	id := r.id(row, column, name)
	inService, known := r.inService[id]
	if !known {
		r.failf(row.line, "column %d (%s) names bus %s, which is not in mpc.bus", column+1, name, id)
	}
	return id, inService
}

func (r *reader) buses(withDemand bool) {
	const isolated = 4
	rows := r.rows("bus", "its buses")
	for _, row := range rows {
		bus := Bus{ID: r.id(row, busID, "BUS_I")}
		if _, seen := r.inService[bus.ID]; seen {
			r.failf(row.line, "bus %s is listed twice", bus.ID)
		}
		if withDemand {
			bus.Demand = r.number(row, busDemand, "PD")
		}
		if r.inService[bus.ID] = r.number(row, busType, "BUS_TYPE") != isolated; r.inService[bus.ID] {
			r.Buses, r.busRows = append(r.Buses, bus), append(r.busRows, row)
		}
	}
	if len(r.Buses) == 0 {
		r.failf(0, "the case has no bus in service")
	} else if out := len(rows) - len(r.Buses); out > 0 {
		r.notef("left out the isolated buses (%d), with their demand, generators and branches", out)
	}
}

func (r *reader) branches() {
	rows := r.rows("branch", "its lines and transformers")
	for k, row := range rows {
		from, fromOn := r.bus(row, branchFrom, "F_BUS")
		to, toOn := r.bus(row, branchTo, "T_BUS")
		if r.number(row, branchStatus, "BR_STATUS") != 0 && fromOn && toOn {
			r.Branches, r.branchRows = append(r.Branches, Branch{from, to}), append(r.branchRows, k)
		}
	}
	if out := len(rows) - len(r.Branches); out > 0 {
		r.notef("left out the branches that are not in service (%d)", out)
	}
	if m := r.matrices["dcline"]; m != nil && len(m.rows) > 0 {
		const mostNamed = 6
		var names []string
		for _, row := range m.rows[:min(len(m.rows), mostNamed)] {
			if len(row.cells) > branchTo {
				names = append(names, fmt.Sprintf("%g–%g", row.cells[branchFrom], row.cells[branchTo]))
			}
		}
		r.notef("left out the DC lines (%d), such as %s", len(m.rows), strings.Join(names, ", "))
	}
}

func (r *reader) generators() {
	rows, costs := r.rows("gen", "its generators"), r.rows("gencost", "the generators' costs")
	// A second half would price reactive power.
	if r.err == nil && len(costs) != len(rows) && len(costs) != 2*len(rows) {
		r.failf(r.matrices["gencost"].line, "mpc.gencost has %d rows, but there are %d generators", len(costs), len(rows))
	}
	for k := 0; k < len(rows) && r.err == nil; k++ {
		bus, on := r.bus(rows[k], genBus, "GEN_BUS")
		if !on || r.number(rows[k], genStatus, "GEN_STATUS") <= 0 {
			continue
		}
		g := Generator{Bus: bus, Min: r.limit(rows[k], genMin, "PMIN"), Max: r.limit(rows[k], genMax, "PMAX"), Line: costs[k].line}
		if g.Min > g.Max {
			r.failf(rows[k].line, "PMIN is %g, above PMAX at %g", g.Min, g.Max)
		}
		if r.cost(costs[k], &g); r.err == nil {
			r.makeConvex(&g)
		}
		r.Generators, r.generatorRows = append(r.Generators, g), append(r.generatorRows, k)
	}
}

func (r *reader) cost(row row, g *Generator) {
	const piecewise, polynomial = 1, 2
	model, count := r.number(row, costModel, "MODEL"), r.number(row, costCount, "NCOST")
	if count != math.Trunc(count) || count < 0 || count > float64(len(row.cells)) {
		r.failf(row.line, "NCOST is %g, which does not fit a row of %d columns", count, len(row.cells))
		return
	}
	switch n := int(count); model {
	case polynomial:
		g.Polynomial = make([]float64, max(1, n))
		for k := range n {
			g.Polynomial[n-1-k] = r.number(row, costParameters+k, "COST")
		}
	case piecewise:
		for k := range n {
			p := Point{r.number(row, costParameters+2*k, "COST"), r.number(row, costParameters+2*k+1, "COST")}
			if k > 0 && p.Power <= g.Piecewise[k-1].Power {
				r.failf(row.line, "the points of a piecewise linear cost must rise in power, but %g follows %g", p.Power, g.Piecewise[k-1].Power)
			}
			g.Piecewise = append(g.Piecewise, p)
		}
		if n < 2 {
			r.failf(row.line, "a piecewise linear cost needs two points or more")
		}
	default:
		r.failf(row.line, "MODEL is %g; it must be 1 (piecewise linear) or 2 (polynomial)", model)
	}
}
