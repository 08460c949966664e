package qp

import (
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

// form is a Problem as the iterations see it:
//
//	minimise ½xᵀPx + qᵀx  subject to  Cx ∈ K.
//
// C stacks the equalities, the inequalities, a block for each ellipsoid, and
// the identity, which is not stored. K is an interval for each linear row and
// a ball for each ellipsoid. Vectors over the rows have length c.rows + n.
type form struct {
	n      int
	p, c   Matrix
	q      []float64
	linear int // rows of c before the first ball
	balls  []ball
	// The rows' intervals. A ball's rows hold its centre in both.
	lower, upper []float64
	unit         []float64 // what a row's violation is measured against
	// The form's x is the problem's divided by columnScale; its rows and its
	// cost are the problem's times rowScale and costScale.
	columnScale, rowScale []float64
	costScale             float64
	inequalities          []source
	// boundRows is the first of the 2n rows that hold the bounds as one-sided
	// inequalities, where the layout asks for them, and otherwise -1.
	boundRows int
}

// ball is an ellipsoid, as ‖Lx − centre‖ ≤ radius with L in rows [from, to).
// The row before them is its normal: it spans the ellipsoid's variables, and
// Newton steps write the constraint's gradient there. Its interval is the whole line.
type ball struct {
	from, to int
	radius   float64
}

func (b ball) normal() int { return b.from - 1 }

// source says where an inequality went: to the upper end of a row's interval
// (sign 1), or negated to the lower end (−1).
type source struct {
	row     int
	sign    float64
	binding bool // it is the one that sets that end
}

// layout says how a Problem's constraints become rows.
type layout int

const (
	merged   layout = iota // inequalities that are equal or opposite share a row
	asGiven                // one row for each
	oneSided               // and one for each side of each variable's bounds
)

func newForm(p *Problem, l layout) *form {
	n, eq, in := p.Variables(), &p.Equalities.Matrix, &p.Inequalities.Matrix
	f := &form{n: n, p: p.Hessian, costScale: 1, boundRows: -1}
	f.p.value = slices.Clone(f.p.value)
	entries := len(eq.index) + len(in.index)
	f.c = Matrix{columns: n, start: make([]int, 1, eq.rows+in.rows+1), index: make([]int, 0, entries), value: make([]float64, 0, entries)}
	for i := range eq.rows {
		f.c.push(eq.row(i))
	}
	f.addInequalities(in, l == merged)
	if l == oneSided {
		f.boundRows = f.c.rows
		for j := range n {
			f.c.push([]int{j}, []float64{1})
			f.c.push([]int{j}, []float64{1})
		}
	}
	f.linear = f.c.rows
	for i := range p.Ellipsoids {
		f.addBall(&p.Ellipsoids[i].Matrix)
	}
	allocate(n, &f.q, &f.columnScale)
	allocate(f.c.rows+n, &f.lower, &f.upper, &f.unit, &f.rowScale)
	for i := range f.unit {
		f.unit[i], f.rowScale[i] = 1, 1
		if i < f.linear {
			f.unit[i] = f.c.rowUnit(i)
		}
	}
	copy(f.columnScale, f.rowScale)
	return f
}

func (f *form) addInequalities(g *Matrix, merge bool) {
	f.inequalities = make([]source, g.rows)
	byHash := make(map[uint64]int, g.rows)
	for i := range g.rows {
		index, value := g.row(i)
		if merge && len(index) > 0 {
			hash := hashRow(index, value)
			if row, ok := byHash[hash]; ok {
				if sign := f.multiple(row, index, value); sign != 0 {
					f.inequalities[i] = source{row: row, sign: sign}
					continue
				}
			}
			byHash[hash] = f.c.rows
		}
		f.inequalities[i] = source{row: f.c.rows, sign: 1}
		f.c.push(index, value)
	}
}

// hashRow is the same for a row and its negative.
func hashRow(index []int, value []float64) uint64 {
	hash, sign := uint64(0), math.Copysign(1, value[0])
	for k, j := range index {
		hash = (hash ^ math.Float64bits(sign*value[k]) + uint64(j)) * 0x9e3779b97f4a7c15
		hash ^= hash >> 29
	}
	return hash
}

// multiple returns 1 or −1 if the entries are that multiple of a row, or else 0.
func (f *form) multiple(row int, index []int, value []float64) float64 {
	ownIndex, own := f.c.row(row)
	sign := math.Copysign(1, own[0]) * math.Copysign(1, value[0])
	if !slices.Equal(index, ownIndex) || !slices.EqualFunc(value, own, func(a, b float64) bool { return a == sign*b }) {
		return 0
	}
	return sign
}

func (f *form) addBall(q *Matrix) {
	var support []int
	for j := range q.rows {
		if q.start[j] < q.start[j+1] {
			support = append(support, j)
		}
	}
	f.c.push(support, make([]float64, len(support)))
	from := f.c.rows
	appendRoot(&f.c, q)
	f.balls = append(f.balls, ball{from: from, to: f.c.rows, radius: 1})
}

// loadLinear takes the problem's current linear term.
func (f *form) loadLinear(p *Problem) {
	for j, q := range p.Linear {
		f.q[j] = f.costScale * f.columnScale[j] * q
	}
}

// loadLimits takes the problem's current bounds and right-hand sides.
func (f *form) loadLimits(p *Problem) {
	for i := range f.lower {
		f.lower[i], f.upper[i] = -infinity, infinity
	}
	copy(f.lower, p.Equalities.Bound)
	copy(f.upper, p.Equalities.Bound)
	f.loadInequalities(p.Inequalities.Bound)
	for j := range f.n {
		lower, upper := f.boundRow(j)
		f.lower[lower], f.upper[upper] = p.Lower[j], p.Upper[j]
	}
	for i, scale := range f.rowScale {
		f.lower[i], f.upper[i] = scale*f.lower[i], scale*f.upper[i]
	}
	for k, b := range f.balls {
		for i := b.from; i < b.to; i++ {
			index, value := f.c.row(i)
			f.lower[i] = 0
			for at, j := range index {
				f.lower[i] -= value[at] * p.Ellipsoids[k].offset(j) / f.columnScale[j]
			}
			f.upper[i] = f.lower[i]
		}
	}
}

func (f *form) loadInequalities(bounds []float64) {
	for i, s := range f.inequalities {
		if s.sign > 0 {
			f.upper[s.row] = min(f.upper[s.row], bounds[i])
		} else {
			f.lower[s.row] = max(f.lower[s.row], -bounds[i])
		}
	}
	// Of equally tight rows only one may take the multiplier. NaN marks an end as taken.
	for i := range f.inequalities {
		s := &f.inequalities[i]
		end := f.end(s.row, s.sign)
		if s.binding = *end == s.sign*bounds[i]; s.binding {
			*end = math.NaN()
		}
	}
	for i, s := range f.inequalities {
		if s.binding {
			*f.end(s.row, s.sign) = s.sign * bounds[i]
		}
	}
}

// end returns the end of a row's interval that a multiplier of this sign pushes against.
func (f *form) end(row int, sign float64) *float64 {
	if sign > 0 {
		return &f.upper[row]
	}
	return &f.lower[row]
}

// boundRow returns the rows that hold variable j's lower and upper bound.
func (f *form) boundRow(j int) (lower, upper int) {
	if f.boundRows >= 0 {
		return f.boundRows + 2*j, f.boundRows + 2*j + 1
	}
	return f.c.rows + j, f.c.rows + j
}

// inBall reports whether row i belongs to a ball, or is its normal.
func (f *form) inBall(i int) bool { return i >= f.linear && i < f.c.rows }

func (f *form) isEquality(i int) bool { return f.lower[i] == f.upper[i] && !f.inBall(i) }

func (f *form) isFree(i int) bool { return f.lower[i] == -infinity && f.upper[i] == infinity }

// repairTrivialRows deals with the rows that are wrong by themselves: crossed intervals,
// and empty rows whose interval lacks 0. Within the tolerance they are
// repaired. Otherwise it returns the first such row, and else -1.
func (f *form) repairTrivialRows(tolerance float64) int {
	for i, lower := range f.lower {
		upper := f.upper[i]
		empty := i < f.linear && f.c.start[i] == f.c.start[i+1]
		switch {
		case empty && max(lower, -upper) > tolerance*f.unit[i]:
			return i
		case empty:
			f.lower[i], f.upper[i] = -infinity, infinity
		case lower-upper > float64(tolerance*f.unit[i])+float64(rounding*math.Abs(upper)):
			return i
		case lower > upper:
			f.lower[i], f.upper[i] = (lower+upper)/2, (lower+upper)/2
		}
	}
	return -1
}

// widen moves the ends of each linear row outwards, by a share of the size that its
// violation is measured against, and by half of what is forgiven as rounding at x.
func (f *form) widen(share float64, x []float64) {
	for i := range f.linear {
		_, terms := f.c.rowTerms(i, x)
		margin := func(end float64) float64 {
			size := f.unit[i] + math.Abs(end)
			return float64(share*size) + min(float64(rounding/2*terms), float64(mostForgiven*size))
		}
		f.lower[i], f.upper[i] = f.lower[i]-margin(f.lower[i]), f.upper[i]+margin(f.upper[i])
	}
}

// mul sets dst = Cx.
func (f *form) mul(dst, x []float64) {
	f.c.mul(dst[:f.c.rows], x)
	copy(dst[f.c.rows:], x)
}

// addTransposed adds Cᵀy to dst.
func (f *form) addTransposed(dst, y []float64) {
	f.c.addTransposed(dst, y)
	small.AddScaled(dst, 1, y[f.c.rows:])
}

// project sets z to the point of K nearest to v.
func (f *form) project(z, v []float64) {
	lower, upper := f.lower[:len(v)], f.upper[:len(v)]
	for i, value := range v {
		z[i] = clamp(value, lower[i], upper[i])
	}
	for _, b := range f.balls {
		distance := f.fromCentre(b, v)
		for i := b.from; i < b.to; i++ {
			if z[i] = v[i]; distance > b.radius {
				z[i] = lower[i] + float64((v[i]-lower[i])*(b.radius/distance))
			}
		}
	}
}

// fromCentre returns the distance of v's part in a ball's rows from its centre.
func (f *form) fromCentre(b ball, v []float64) float64 {
	sum := 0.0
	for i := b.from; i < b.to; i++ {
		sum += float64((v[i] - f.lower[i]) * (v[i] - f.lower[i]))
	}
	return math.Sqrt(sum)
}

// setNormal writes directionᵀL in a ball's normal row. scratch holds n numbers.
func (f *form) setNormal(b ball, direction, scratch []float64) {
	support, normal := f.c.row(b.normal())
	for _, j := range support {
		scratch[j] = 0
	}
	for i := b.from; i < b.to; i++ {
		index, value := f.c.row(i)
		for k, j := range index {
			scratch[j] += float64(direction[i-b.from] * value[k])
		}
	}
	for k, j := range support {
		if normal[k] = scratch[j]; !finite(normal[k]) { // a failed step must not spoil later products with C
			normal[k] = 0
		}
	}
}
