package matpower

import (
	"math"
	"slices"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
)

// A case is a MATLAB program. Most only list matrices, but the distribution
// feeders go on to convert kW to MW, and users switch branches off. The script
// follows such plain changes. After any other, the cells that it may have
// touched are NaN, which is an error if they are needed.
type script struct {
	file     string
	err      error
	matrices map[string]*matrix
	scalars  map[string]float64
	blocks   []certainty // the open if, for and while blocks
	work     int         // cells that code has changed
}

type matrix struct {
	line      int
	rows      []row
	changedAt map[int]int // for a column, the line of code that made it NaN
}

type row struct {
	line  int
	cells []float64
	of    *matrix
}

// certainty says whether a block's statements run.
type certainty int

const (
	runs certainty = iota
	mayRun
	skipped
)

func (s *script) failf(line int, format string, args ...any) {
	if s.err == nil {
		s.err = input.Place{File: s.file, Line: line}.Errorf(format, args...)
	}
}

func runScript(text input.Text) *script {
	s := &script{file: text.File, matrices: map[string]*matrix{}, scalars: columnNumbers()}
	for line, statement := range pieces(withoutComments(string(text.Data)), 1, ";,\n") {
		if s.execute(line, statement); s.err != nil {
			break
		}
	}
	return s
}

// columnNumbers returns the constants that define_constants sets.
func columnNumbers() map[string]float64 {
	numbers := map[string]float64{"Inf": math.Inf(1), "inf": math.Inf(1), "pi": math.Pi}
	for _, names := range []string{
		"PQ PV REF NONE",
		"PW_LINEAR POLYNOMIAL",
		"BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
		"GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
		"F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX",
		"MODEL STARTUP SHUTDOWN NCOST COST",
	} {
		for i, name := range strings.Fields(names) {
			numbers[name] = float64(i + 1)
		}
	}
	return numbers
}

// field returns "bus" for both "mpc.bus" and version 1's "bus".
func field(target string) string {
	if _, name, found := strings.Cut(target, "."); found {
		return strings.TrimSpace(name)
	}
	return strings.TrimSpace(target)
}

func (s *script) execute(line int, statement string) {
	if s.control(line, statement) {
		return
	}
	target, value, assigns := strings.Cut(statement, "=")
	state := slices.Max(append(s.blocks, runs))
	if !assigns || state == skipped {
		return
	}
	target, index, indexed := strings.Cut(strings.TrimSpace(target), "(")
	name, value := field(target), strings.TrimSpace(value)
	switch m := s.matrices[name]; {
	case name == "mpc" && len(s.matrices) > 0:
		s.failf(line, "this code changes the case in a way that needs MATLAB; load the case there and write it out with savecase")
	case !slices.Contains([]string{"bus", "gen", "branch", "gencost", "dcline"}, name):
		if s.scalars[name] = s.evaluate(value); indexed || state == mayRun {
			s.scalars[name] = math.NaN()
		}
	case !indexed && state == runs && strings.HasPrefix(value, "[") && (m == nil || !strings.Contains(value, target)):
		s.matrices[name] = s.literal(line, name, value)
	case m != nil:
		s.change(line, m, target, strings.TrimSuffix(index, ")"), value, state == runs)
	}
}

// control follows the statements that open and close blocks.
func (s *script) control(line int, statement string) bool {
	end := strings.IndexAny(statement+" ", " \t(")
	last := len(s.blocks) - 1
	switch word := statement[:end]; {
	case word == "function":
	case slices.Contains([]string{"if", "for", "while", "switch", "try"}, word):
		state := mayRun
		if condition := s.evaluate(statement[end:]); word == "if" && condition == 0 {
			state = skipped
		} else if word == "if" && !math.IsNaN(condition) {
			state = runs
		}
		if s.blocks = append(s.blocks, state); len(s.blocks) > input.MaxNesting {
			s.failf(line, "the file nests deeper than the limit of %d levels", input.MaxNesting)
		}
	case word == "else" && last >= 0:
		s.blocks[last] = skipped - s.blocks[last]
	case word == "elseif" && last >= 0:
		s.blocks[last] = mayRun
	case slices.Contains([]string{"end", "endif", "endfor", "endwhile"}, word):
		s.blocks = s.blocks[:max(0, last)]
	default:
		return false
	}
	return true
}

func (s *script) literal(line int, name, value string) *matrix {
	m := &matrix{line: line, changedAt: map[int]int{}}
	body, closed := strings.CutSuffix(value[1:], "]")
	if !closed || strings.Contains(body, "=") {
		s.failf(line, `mpc.%s must be a plain matrix that ends in "];"; the file may be cut short`, name)
		return m
	}
	limit := input.MaxNodes
	if name == "branch" {
		limit = input.MaxEdges
	}
	width := 0
	for at, text := range pieces(body, line, ";\n") {
		r := row{line: at, of: m, cells: make([]float64, 0, width)}
		for _, cell := range pieces(text, at, " \t,\v") {
			r.cells = append(r.cells, s.evaluate(cell))
		}
		switch {
		case len(m.rows) >= limit:
			s.failf(at, "mpc.%s has more than the limit of %d rows", name, limit)
		case len(m.rows) > 0 && len(r.cells) != width && name != "gencost": // a cost's row states its own length
			s.failf(at, "this row of mpc.%s has %d columns, but the one before has %d", name, len(r.cells), width)
		}
		if s.err != nil {
			break
		}
		width = len(r.cells)
		m.rows = append(m.rows, r)
	}
	return m
}

// change carries out "target(rows, columns) = value", where value is a number,
// or the same cells times or over a number.
func (s *script) change(line int, m *matrix, target, index, value string, certain bool) {
	var parts []string
	for _, part := range pieces(index, line, ",") {
		parts = append(parts, part)
	}
	var rows, columns []int // nil for all
	scale, offset := 0.0, math.NaN()
	if len(parts) == 2 && value != "[]" {
		var knownRows, knownColumns bool
		rows, knownRows = s.indices(parts[0], len(m.rows))
		columns, knownColumns = s.indices(parts[1], input.MaxDimension)
		if certain && knownRows && knownColumns {
			scale, offset = s.affine(squeeze(target+"("+index+")"), squeeze(value))
		}
	}
	for _, r := range orAll(rows, len(m.rows)) {
		cells := m.rows[r].cells
		if s.work += 1 + len(cells) + len(columns); s.work > input.MaxCells {
			s.failf(line, "the code changes more than the limit of %d cells", input.MaxCells)
			return
		}
		for _, c := range orAll(columns, len(cells)) {
			switch {
			case c >= len(cells):
			case math.IsNaN(offset):
				cells[c], m.changedAt[c] = offset, line
			case scale == 0:
				cells[c] = offset
			default:
				cells[c] *= scale
			}
		}
	}
}

func squeeze(code string) string { return strings.Join(strings.Fields(code), "") }

// affine reads value as scale × cells or as an offset, which is NaN if it is neither.
func (s *script) affine(cells, value string) (scale, offset float64) {
	if rest, found := strings.CutPrefix(value, cells); found {
		value = "1" + rest
	} else if factor, found := strings.CutSuffix(value, "*"+cells); found {
		value = factor
	} else {
		return 0, s.evaluate(value)
	}
	e := expression{rest: value, scalars: s.scalars}
	if scale = e.product(0); e.rest != "" || math.IsNaN(scale) || strings.HasPrefix(value, "1^") || strings.HasPrefix(value, "1.^") {
		return 0, math.NaN()
	}
	return scale, 0
}

// indices reads ":", "3" or "[PD, QD]" as places from 0. It returns nil for all.
func (s *script) indices(code string, size int) (places []int, known bool) {
	if code == ":" {
		return nil, true
	}
	for _, item := range pieces(strings.TrimSuffix(strings.TrimPrefix(code, "["), "]"), 0, " ,;") {
		x := s.evaluate(item)
		if x != math.Trunc(x) || x < 1 || x > float64(size) {
			return nil, false
		}
		places = append(places, int(x)-1)
	}
	slices.Sort(places)
	return slices.Compact(places), places != nil
}

func orAll(places []int, size int) []int {
	if places == nil {
		for i := range size {
			places = append(places, i)
		}
	}
	return places
}
