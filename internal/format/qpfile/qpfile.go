// Package qpfile reads a quadratic program written in YAML or JSON, as a file
// of its own or as an agent's cost in a scenario.
package qpfile

import (
	"errors"
	"math"
	"slices"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/format/document"
)

// Version is the newest version of the format.
const Version = 1

// QP is the program as written. Embed it in a struct to allow further keys.
type QP struct {
	Version      int             `json:"version,omitempty" help:"The version of the format."`
	Constant     float64         `json:"constant,omitempty" help:"Added to the cost."`
	Hessian      document.Matrix `json:"hessian,omitempty" help:"H in x'Hx/2 + q'x: symmetric and positive semidefinite."`
	Linear       document.Vector `json:"linear,omitempty" help:"q in x'Hx/2 + q'x."`
	Equalities   Constraints     `json:"equalities,omitzero" help:"matrix x = bound."`
	Inequalities Constraints     `json:"inequalities,omitzero" help:"matrix x <= bound."`
	Lower        document.Bounds `json:"lower,omitempty" help:"A lower bound for each variable; null for none."`
	Upper        document.Bounds `json:"upper,omitempty" help:"An upper bound for each variable; null for none."`
	Ellipsoids   []Ellipsoid     `json:"ellipsoids,omitempty" help:"Each demands (x + offset)' matrix (x + offset) <= 1."`
}

// Constraints are rows and their right-hand sides.
type Constraints struct {
	Matrix document.Matrix `json:"matrix" help:"A row for each constraint."`
	Bound  document.Bounds `json:"bound" help:"A number for each row."`
}

// Ellipsoid is the set (x + Offset)ᵀ·Matrix·(x + Offset) ≤ 1.
type Ellipsoid struct {
	Matrix document.Matrix `json:"matrix" help:"Symmetric and positive semidefinite."`
	Offset document.Vector `json:"offset,omitempty" help:"The negated centre. Default: zero."`
}

// Decode reads a document that is one QP, and checks it as Problem does.
func Decode(doc *document.Document) (p *qp.Problem, notes []string, err error) {
	var written QP
	if err := doc.CheckVersion(Version); err != nil {
		return nil, nil, err
	}
	if err := doc.Decode(&written); err != nil {
		return nil, nil, err
	}
	p, notes, err = written.Problem(doc.At())
	return p, append(doc.Notes(), notes...), err
}

// Problem returns the program, checked for sizes, symmetry and convexity.
// Errors and notes name their place below at, where w was decoded from.
func (w *QP) Problem(at document.Cursor) (p *qp.Problem, notes []string, err error) {
	if w.Version < 0 || w.Version > Version {
		return nil, nil, at.At("version").Errorf("this Starling reads a QP of version %d, not %d", Version, w.Version)
	}
	p = &qp.Problem{
		Hessian:      matrix(w.Hessian),
		Linear:       w.Linear,
		Constant:     w.Constant,
		Equalities:   qp.Constraints{Matrix: matrix(w.Equalities.Matrix), Bound: w.Equalities.Bound},
		Inequalities: qp.Constraints{Matrix: matrix(w.Inequalities.Matrix), Bound: Open(w.Inequalities.Bound, 1)},
		Lower:        Open(w.Lower, -1),
		Upper:        Open(w.Upper, 1),
	}
	if i := slices.IndexFunc(w.Equalities.Bound, math.IsNaN); i >= 0 {
		return nil, nil, at.At("equalities", "bound").Index(i).Errorf("an equality needs a number, not null")
	}
	for _, e := range w.Ellipsoids {
		p.Ellipsoids = append(p.Ellipsoids, qp.Ellipsoid{Matrix: matrix(e.Matrix), Offset: e.Offset})
	}
	if err := p.Validate(); err != nil {
		return nil, nil, locate(at, err)
	}
	warning, err := p.CheckConvex()
	if err != nil {
		return nil, nil, locate(at, err)
	}
	if notes = w.noteUnlimited(at); warning != "" {
		notes = append(notes, at.Errorf("%s", warning).Error())
	}
	return p, notes, nil
}

// Empty reports whether nothing in w has a size, as for an agent that only relays.
func (w *QP) Empty() bool {
	return len(w.Hessian)+len(w.Linear)+len(w.Equalities.Matrix)+len(w.Inequalities.Matrix)+
		len(w.Lower)+len(w.Upper)+len(w.Ellipsoids) == 0
}

func locate(at document.Cursor, err error) error {
	if field, ok := errors.AsType[*qp.FieldError](err); ok {
		return at.Find(field.Field).Errorf("%s", field.Reason)
	}
	return at.Errorf("%w", err)
}

func matrix(rows document.Matrix) qp.Matrix {
	if len(rows) == 0 || len(rows[0]) == 0 { // [[]], as NumPy writes an empty matrix
		return qp.Matrix{}
	}
	m, _ := qp.FromRows(rows) // decoding has made sure that the rows are of one length
	return m
}

// Unlimited is the size from which a bound means none, as in MPS files. Programs
// that cannot write infinity write 1e20, 1e30 or the largest float in its place.
const Unlimited = 1e20

// Open returns upper bounds, or lower ones if the sign is −1, with infinity for
// each that is null or lies Unlimited or further in that direction.
func Open(bounds document.Bounds, sign float64) []float64 {
	out := slices.Clone(bounds)
	for i, b := range out {
		if math.IsNaN(b) || sign*b >= Unlimited {
			out[i] = sign * math.Inf(1)
		}
	}
	return out
}

// noteUnlimited tells of a bound that was dropped although it might have been meant.
func (w *QP) noteUnlimited(at document.Cursor) (notes []string) {
	const surelyUnlimited = 1e30
	note := func(bounds document.Bounds, sign float64, path ...string) {
		if i := slices.IndexFunc(bounds, func(b float64) bool { return sign*b > Unlimited && sign*b < surelyUnlimited }); i >= 0 {
			notes = append(notes, at.At(path...).Errorf("%g is taken for no bound, as is any size from %g; if it is one, use larger units", bounds[i], Unlimited).Error())
		}
	}
	note(w.Inequalities.Bound, 1, "inequalities", "bound")
	note(w.Lower, -1, "lower")
	note(w.Upper, 1, "upper")
	return notes
}
