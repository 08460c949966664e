package matpower

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
)

// Grid is a Case with what its DC power flow needs.
type Grid struct {
	Case
	BaseMVA float64
	Sites   []Site // for each of Buses
	Lines   []Line // for each of Branches
	// GeneratorRows gives the row of each of Generators in the file, from 0. The
	// counts are those of all rows, in service or not.
	GeneratorRows               []int
	GeneratorCount, BranchCount int
}

// Site is the rest of a bus.
type Site struct {
	Area      string
	Shunt     float64 // Gs: the MW that it draws at nominal voltage
	Reference bool    // its angle is 0
}

// Line is the rest of a branch. It carries (θfrom − θto − Shift)/Reactance per unit.
type Line struct {
	Row       int     // in the file, from 0
	Reactance float64 // per unit, times the tap ratio
	Shift     float64 // in radians
	Rating    float64 // rateA in MW, or +Inf
}

// ReadGrid reads a case for DC power flow. Every error is an *input.Error.
func ReadGrid(path string) (*Grid, error) {
	text, err := input.Load(path)
	if err != nil {
		return nil, err
	}
	r, err := parse(text, true)
	if err != nil {
		return nil, err
	}
	g := &Grid{
		Case: r.Case, BaseMVA: r.scalars["baseMVA"], GeneratorRows: r.generatorRows,
		GeneratorCount: len(r.matrices["gen"].rows), BranchCount: len(r.matrices["branch"].rows),
	}
	if !(g.BaseMVA > 0 && g.BaseMVA <= math.MaxFloat64) {
		r.failf(0, "the case needs mpc.baseMVA, a number above 0, to turn angles into MW")
	}
	const reference = 3
	for _, row := range r.busRows {
		g.Sites = append(g.Sites, Site{
			Area: strconv.FormatFloat(r.number(row, busArea, "BUS_AREA"), 'f', -1, 64), Shunt: r.number(row, busShunt, "GS"),
			Reference: r.number(row, busType, "BUS_TYPE") == reference,
		})
	}
	for _, k := range r.branchRows {
		row := r.matrices["branch"].rows[k]
		line := Line{
			Row: k, Reactance: r.number(row, branchReactance, "BR_X") * cmp.Or(r.number(row, branchTap, "TAP"), 1),
			Shift: r.number(row, branchShift, "SHIFT") * math.Pi / 180, Rating: cmp.Or(r.limit(row, branchRating, "RATE_A"), math.Inf(1)),
		}
		if line.Rating < 0 {
			r.failf(row.line, "RATE_A is %g; it must be a rating in MW, or 0 for no limit", line.Rating)
		}
		g.Lines = append(g.Lines, line)
	}
	return g, r.err
}

// noteNetwork says what of a case matters to power flow but not to a dispatch.
func (r *reader) noteNetwork() {
	given := func(row row, column int) bool { return column < len(row.cells) && row.cells[column] != 0 }
	var rated, shunts int
	for _, k := range r.branchRows {
		if given(r.matrices["branch"].rows[k], branchRating) {
			rated++
		}
	}
	for _, row := range r.busRows {
		if given(row, busShunt) {
			shunts++
		}
	}
	var left []string
	if rated > 0 {
		left = append(left, fmt.Sprintf("the lines' ratings (%d)", rated))
	}
	if shunts > 0 {
		left = append(left, fmt.Sprintf("the load of the buses' shunts (%d)", shunts))
	}
	if left != nil {
		r.notef("an allocation leaves out %s; kind: power-flow takes them into account", strings.Join(left, " and "))
	}
}
