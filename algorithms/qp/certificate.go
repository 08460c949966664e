package qp

import (
	"math"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

const (
	// A certificate must be exact for a matrix whose entries each differ from
	// the problem's by at most this fraction, a few hundred roundings,
	certificateError = 4e-14
	// and must rule out every point up to this many times the size of the data.
	certificateReach = 1e6
	// A loose one may differ by looseError, or by anything if it reaches as far as looseReach.
	looseError = 1e-9
	looseReach = 1e9
	// A violation counts if it is above a tenth of the tolerance, kept between these relative sizes.
	// A loose certificate is the last resort, and takes any above looseMargin.
	leastMargin, mostMargin, looseMargin = 1e-13, 1e-9, 1e-12
	// A sum that is 0 to rounding cannot be made smaller, so it need reach only this share as far.
	roundedReach = 1e-3
)

// An iterate only tends to a certificate. Its entries below each of these
// fractions of the largest are tried as zeros.
var noiseLevels = [...]float64{1e-13, 1e-9, 1e-5}

// certifier tests candidate proofs that a form has no solution. Scaling by powers
// of two is exact, so they hold for the problem as given.
type certifier struct {
	*form
	margin     float64 // the least relative violation that counts
	y          []float64
	provedRows []float64 // the last y that passed
	direction  []float64 // the last one tested
	provedRay  []float64 // the last that passed
	sum, terms []float64
}

func newCertifier(f *form, tolerance float64) *certifier {
	p := &certifier{form: f, margin: clamp(tolerance/10, leastMargin, mostMargin)}
	allocate(f.c.rows, &p.y, &p.provedRows)
	allocate(f.n, &p.direction, &p.provedRay, &p.sum, &p.terms)
	return p
}

// infeasible reports whether y, with its noise removed, is a certificate of
// Farkas: Cᵀy = 0 while yᵀz < 0 for all z in K. The bounds' multipliers are
// chosen here to fit the others.
func (p *certifier) infeasible(y []float64, loose bool) bool {
	size := largest(y[:p.c.rows])
	if !(size > 0 && size < infinity) {
		return false
	}
	for _, level := range noiseLevels {
		for i := range p.y {
			if p.y[i] = y[i] / size; math.Abs(p.y[i]) < level || !finite(*p.end(i, y[i])) {
				p.y[i] = 0
			}
		}
		if proved, hopeless := p.farkas(loose); proved || hopeless {
			if proved {
				copy(p.provedRows, p.y)
			}
			return proved
		}
	}
	return false
}

func (p *certifier) farkas(loose bool) (proved, hopeless bool) {
	var support, scale, weight float64
	add := func(row int, y float64) {
		end := *p.end(row, y)
		support, scale, weight = support+float64(y*end), scale+float64(math.Abs(y)*(p.unit[row]+math.Abs(end))), weight+math.Abs(y)
	}
	clear(p.sum)
	clear(p.terms)
	for i, y := range p.y {
		if y != 0 {
			add(i, y)
			p.c.addRow(p.sum, p.terms, i, y)
		}
	}
	for _, b := range p.balls {
		support += float64(b.radius * small.Norm(p.y[b.from:b.to]))
	}
	var left defect
	for j, sum := range p.sum {
		if row := p.c.rows + j; finite(*p.end(row, -sum)) {
			add(row, -sum)
		} else {
			left.add(sum, p.terms[j])
		}
	}
	return p.decide(-support, scale, left, larger(1, scale/weight), loose)
}

// defect gathers the sums of a certificate that should be 0 and are not.
type defect struct {
	total float64
	error float64 // the largest, relative to its terms
}

func (l *defect) add(sum, terms float64) {
	if sum = math.Abs(sum); sum <= rounding*terms {
		sum *= roundedReach
	}
	l.total, l.error = l.total+sum, larger(l.error, sum/terms)
}

// decide weighs a proof that holds by room, out of terms of size scale, against
// what its defect could do at points of the typical size. A loose proof is the
// last resort when the iteration has found no solution either.
func (p *certifier) decide(room, scale float64, left defect, typical float64, loose bool) (proved, hopeless bool) {
	doubt, margin, allowed := left.total*typical, p.margin, certificateError
	if loose {
		margin, allowed = min(margin, looseMargin), looseError
	}
	hopeless, room = room < doubt, room-float64(margin*scale)
	return left.error <= allowed && room > certificateReach*doubt || loose && room > looseReach*doubt, hopeless
}

// unbounded reports whether d, with its noise removed, is a direction in which
// the cost falls for ever and no constraint is ever met.
func (p *certifier) unbounded(d []float64, loose bool) bool {
	size := largest(d)
	if !(size > 0 && size < infinity && small.Dot(p.q, d) < 0) {
		return false
	}
	for _, level := range noiseLevels {
		for j := range d {
			if p.direction[j] = d[j] / size; math.Abs(p.direction[j]) < level || finite(*p.end(p.c.rows+j, d[j])) {
				p.direction[j] = 0
			}
		}
		if proved, hopeless := p.ray(loose); proved || hopeless {
			if proved {
				copy(p.provedRay, p.direction)
			}
			return proved
		}
	}
	return false
}

func (p *certifier) ray(loose bool) (proved, hopeless bool) {
	var slope, scale, weight float64
	for j, d := range p.direction {
		slope, scale, weight = slope+float64(p.q[j]*d), scale+math.Abs(p.q[j]*d), weight+math.Abs(d)
	}
	var left defect
	for i := range p.c.rows {
		if sum, terms := p.c.rowTerms(i, p.direction); finite(*p.end(i, sum)) {
			left.add(sum, terms)
		}
	}
	for j := range p.p.rows {
		sum, terms := p.p.rowTerms(j, p.direction)
		left.add(sum, terms)
	}
	return p.decide(-slope, scale, left, scale/weight, loose)
}
