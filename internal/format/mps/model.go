package mps

import (
	"cmp"
	"math"
	"slices"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/format/input"
)

// model turns what was read into a problem.
func (r *reader) model() (*Model, error) {
	n := len(r.columns)
	if n == 0 {
		return nil, r.errorAt(0, "the file has no variables; list them in COLUMNS")
	}
	if r.objective < 0 && r.objectiveName != "" {
		return nil, r.errorAt(0, "OBJNAME names %s, which is not a row of type N listed after it", input.Quote(r.objectiveName))
	}
	if first, second, found := repeated(r.entries); found {
		return nil, r.errorAt(second.line, "the variable %s already has a coefficient in the row %s, on line %d",
			input.Quote(r.columns[first.Column].name), input.Quote(r.rows[first.Row].name), first.line)
	}
	b := builder{reader: r, Model: &Model{Name: r.name, Maximize: r.maximize, Problem: &qp.Problem{Linear: make([]float64, n)}}}
	b.variables()
	rest := r.entries
	for i := range r.rows {
		length := 0
		for length < len(rest) && rest[length].Row == i {
			length++
		}
		if err := b.addRow(i, rest[:length]); err != nil {
			return nil, err
		}
		rest = rest[length:]
	}
	p := b.Problem
	p.Equalities.Matrix = qp.NewMatrix(len(b.Equalities), n, b.equalities)
	p.Inequalities.Matrix = qp.NewMatrix(len(b.Inequalities), n, b.inequalities)
	if err := p.Validate(); err != nil {
		return nil, r.errorAt(0, "%w", err)
	}
	return b.Model, nil
}

// repeated sorts entries by row and column, and finds two at one place.
func repeated(entries []entry) (first, second entry, found bool) {
	slices.SortFunc(entries, func(a, b entry) int { return cmp.Or(a.Row-b.Row, a.Column-b.Column, a.line-b.line) })
	for k := 1; k < len(entries); k++ {
		if a, b := entries[k-1], entries[k]; a.Row == b.Row && a.Column == b.Column {
			return a, b, true
		}
	}
	return first, second, false
}

type builder struct {
	*reader
	*Model
	equalities, inequalities []qp.Entry
}

func (b *builder) variables() {
	p, noted := b.Problem, false
	for _, c := range b.columns {
		lower, upper := c.lower.value, math.Inf(1)
		if c.upper.given {
			upper = c.upper.value
		}
		if upper < 0 && !c.lower.given {
			if lower = math.Inf(-1); !noted {
				b.notes = append(b.notes, b.errorAt(0, "a negative upper bound with no lower bound, as on %s, leaves the variable unbounded below", input.Quote(c.name)).Error())
			}
			noted = true
		}
		b.Variables, p.Lower, p.Upper = append(b.Variables, c.name), append(p.Lower, lower), append(p.Upper, upper)
	}
}

// interval applies a row's right-hand side and range.
func (w *row) interval() (lower, upper float64) {
	side, span := limit(w.side.value), limit(w.span.value)
	if !w.span.given && w.kind != 'E' {
		span = math.Inf(1)
	}
	if w.kind == 'L' || w.kind == 'E' && span < 0 {
		if math.IsInf(span, 0) {
			return math.Inf(-1), side
		}
		return side - math.Abs(span), side
	}
	if math.IsInf(span, 0) {
		return side, math.Inf(1)
	}
	return side, side + math.Abs(span)
}

func (b *builder) addRow(i int, entries []entry) error {
	w := &b.rows[i]
	if err := b.checkQuadratic(w); err != nil {
		return err
	}
	lower, upper := w.interval()
	switch {
	case i == b.objective:
		b.setObjective(w, entries)
	case w.kind == 'N': // restricts nothing
	case math.IsInf(lower, 1) || math.IsInf(upper, -1):
		return b.errorAt(w.line, "the row %s has an infinite right-hand side that nothing can meet; sizes from %g mean infinity", input.Quote(w.name), unlimited)
	case len(w.quadratic) > 0:
		return b.addEllipsoid(w, entries, lower, upper)
	case lower == upper:
		b.Equalities = append(b.Equalities, w.name)
		b.equalities = appendRow(b.equalities, &b.Problem.Equalities, entries, 1, upper)
	default:
		b.addInequality(w, entries, 1, upper)
		b.addInequality(w, entries, -1, lower)
	}
	return nil
}

func (b *builder) addInequality(w *row, entries []entry, sign, bound float64) {
	if !math.IsInf(bound, 0) {
		b.Inequalities = append(b.Inequalities, w.name)
		b.inequalities = appendRow(b.inequalities, &b.Problem.Inequalities, entries, sign, bound)
	}
}

func appendRow(dst []qp.Entry, set *qp.Constraints, entries []entry, sign, bound float64) []qp.Entry {
	for _, e := range entries {
		dst = append(dst, qp.Entry{Row: len(set.Bound), Column: e.Column, Value: sign * e.Value})
	}
	set.Bound = append(set.Bound, sign*bound)
	return dst
}

func (b *builder) setObjective(w *row, entries []entry) {
	p, sign := b.Problem, 1.0
	if b.maximize {
		sign = -1
	}
	for _, e := range entries {
		p.Linear[e.Column] = sign * e.Value
	}
	p.Constant -= sign * w.side.value
	if len(w.quadratic) > 0 {
		p.Hessian = b.matrix(w.quadratic, sign)
	}
}

func (b *builder) matrix(entries []entry, scale float64) qp.Matrix {
	scaled := make([]qp.Entry, len(entries))
	for k, e := range entries {
		scaled[k] = qp.Entry{Row: e.Row, Column: e.Column, Value: scale * e.Value}
	}
	return qp.NewMatrix(len(b.columns), len(b.columns), scaled)
}

// checkQuadratic catches a matrix given by the other sections' rule, which
// would double or halve the terms off its diagonal.
func (b *builder) checkQuadratic(w *row) error {
	if len(w.quadratic) == 0 {
		return nil
	}
	const rule = "QUADOBJ and QSECTION take one triangle, QMATRIX and QCMATRIX both"
	pair := func(e entry) string {
		return input.Quote(b.columns[e.Row].name) + " and " + input.Quote(b.columns[e.Column].name)
	}
	if first, second, found := repeated(w.quadratic); found {
		return b.errorAt(second.line, "the term in %s was already given on line %d; %s", pair(first), first.line, rule)
	}
	m := b.matrix(w.quadratic, 1)
	for _, e := range w.quadratic {
		if math.Abs(m.At(e.Column, e.Row)-e.Value) > 1e-9*math.Abs(e.Value) {
			return b.errorAt(e.line, "the term in %s has no equal mirror image; %s", pair(e), rule)
		}
	}
	return nil
}
