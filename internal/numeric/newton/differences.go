package newton

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

const (
	// firstWidth is the half-width of a difference, relative to the variable or to
	// 1, before anything is known of the function's own scale.
	firstWidth = 1e-4
	// narrowest keeps a half-width far above the rounding of its variable.
	narrowest = 1e-11
	// A difference is too wide if the curvature varies across it by more than
	// this share. The error of the central quotient is about its square.
	tooWide = 1e-3
	// Where no width does so well, as in float32, the best serves if it is within this.
	coarse = 0.2
	// With the diagonal scaled to 1, an eigenvalue below this may be mostly error.
	doubtful = 1e-6
	// It is too narrow if the gradient changes by less than this share of its own
	// size, because fewer than nine digits of the change are then free of rounding.
	tooNarrow = 1e-7
	// These factors, applied up to maxResizes times, cover eighteen decades each way.
	narrowing, widening, maxResizes = 32, 1000, 12
	maxWidenings                    = 3
	// A Hessian is kept while it predicts the change of the gradient to the first
	// share. Over more than longMove widths that may be chance, and it must predict
	// to the second, as for a quadratic.
	staleBeyond, quadraticWithin, longMove = 0.02, 1e-6, 1000
)

// Differences gives a function's Hessian by central differences of its gradient,
// which take two evaluations for each variable. It finds the width for each
// variable by itself, so their units do not matter, and it measures again only
// when the point has moved far enough to change the result.
type Differences struct {
	memo     *Memo
	measured bool
	concave  bool // the last measurement found a direction along which the slope falls

	hessian, point, gradient      []float64 // as last measured
	widths                        []float64 // 0 where no width served
	direction, above, below, work []float64
}

// NewDifferences returns the Differences of a Memo's function.
func NewDifferences(m *Memo) *Differences {
	d := len(m.x)
	vector := func() []float64 { return make([]float64, d) }
	return &Differences{
		memo: m, hessian: make([]float64, d*d), point: vector(), gradient: vector(), widths: vector(),
		direction: vector(), above: vector(), below: vector(), work: vector(),
	}
}

// Hessian stores the Hessian at x in dst; for an x outside the domain, that at
// some point inside. A variable in which the gradient jumps gets no curvature.
func (h *Differences) Hessian(dst, x []float64) {
	if !h.measured || !h.holdsAt(x) {
		h.measure(x)
	}
	copy(dst, h.hessian)
}

// holdsAt applies the secant test, H·(x − point) ≈ ∇f(x) − ∇f(point), both along
// the move and in each variable's own units.
func (h *Differences) holdsAt(x []float64) bool {
	d, move, near, allowed := len(x), h.work, true, staleBeyond
	for j := range x {
		move[j] = x[j] - h.point[j]
		near = near && math.Abs(move[j]) <= h.widths[j]
		if h.widths[j] > 0 && math.Abs(move[j]) > longMove*h.widths[j] {
			allowed = quadraticWithin
		}
	}
	if near {
		return true
	}
	_, gradient := h.memo.At(x)
	var along, missAlong, across, missAcross float64
	for j, g := range gradient {
		predicted := small.Dot(move, h.hessian[j*d:])
		miss := g - h.gradient[j] - predicted
		along, missAlong = along+float64(move[j]*predicted), missAlong+float64(move[j]*miss)
		if own := h.hessian[j*d+j]; own > 0 {
			across, missAcross = across+predicted*predicted/own, missAcross+miss*miss/own
		}
	}
	return math.Abs(missAlong) <= allowed*along && missAcross <= allowed*allowed*across
}

func (h *Differences) measure(x []float64) {
	d := len(x)
	clear(h.hessian)
	copy(h.point, x)
	if h.measured = h.memo.enter(h.point, x); !h.measured {
		return
	}
	value, gradient := h.memo.At(h.point)
	copy(h.gradient, gradient)
	h.concave = false
	for j, x := range h.point {
		clear(h.direction)
		h.direction[j] = 1
		width := cmp.Or(h.widths[j], firstWidth*max(math.Abs(x), 1))
		h.widths[j] = h.differentiate(h.hessian[j*d:][:d], value, width, maxWidenings)
	}
	Symmetrise(h.hessian, d)
	if d > 1 && h.refine(value) && !h.concave {
		h.makeSemidefinite()
	}
}

// makeSemidefinite raises negative eigenvalues to 0. Each difference has a width of its own, so
// where the curvature jumps, as that of Huber's loss does, they need not fit together.
func (h *Differences) makeSemidefinite() {
	d := len(h.point)
	for j := range d {
		h.hessian[j*d+j] = max(h.hessian[j*d+j], 0)
	}
	Symmetrise(h.hessian, d)
	roots, axes := h.unitAxes()
	values, vectors := small.Eigen(axes.Reduce(h.hessian), d)
	for k, v := range values {
		if v < -small.Flat {
			addOuter(h.hessian, -1/v, floats.MulTo(h.work, vectors[k], roots))
		}
	}
	Symmetrise(h.hessian, d)
}

// unitAxes returns the roots of the Hessian's diagonal, and the axes in whose units that diagonal is 1.
func (h *Differences) unitAxes() (roots []float64, axes small.Basis) {
	d := len(h.point)
	roots, axes = small.Diagonal(h.hessian, d), small.Axes(d)
	for j, v := range roots {
		roots[j] = math.Sqrt(math.Abs(v))
		axes[j][j] = 1 / cmp.Or(roots[j], math.Inf(1))
	}
	return roots, axes
}

// refine measures again along the directions that hardly curve, or curve down, and reports
// whether there were any. Where columns of data are nearly dependent, the error of differences
// along the axes would pass for curvature there, and make a far optimum look near.
func (h *Differences) refine(value float64) bool {
	d, width := len(h.point), math.Inf(1)
	roots, axes := h.unitAxes()
	for j, root := range roots {
		if root != 0 {
			width = min(width, h.widths[j]*root)
		}
	}
	values, vectors := small.Eigen(axes.Reduce(h.hessian), d)
	if floats.Min(values) >= doubtful {
		return false
	}
	// With Z the directions in the variables' own units, reduced is ZᵀHZ.
	directions, back := make(small.Basis, d), make(small.Basis, d)
	for k, v := range vectors {
		directions[k], back[k] = axes.Project(v), floats.MulTo(make([]float64, d), v, roots)
	}
	reduced, product := make([]float64, d*d), make([]float64, d)
	for k, v := range values {
		if reduced[k*d+k] = v; v >= doubtful || small.MaxAbs(directions[k]) == 0 {
			continue
		}
		copy(h.direction, directions[k])
		clear(product)
		h.differentiate(product, value, width/math.Sqrt(max(math.Abs(v), doubtful*doubtful)), 0)
		for i, entry := range directions.Project(product) {
			reduced[i*d+k], reduced[k*d+i] = entry, entry
		}
	}
	clear(h.hessian)
	for k, column := range back {
		clear(product)
		back.Add(product, 1, reduced[k*d:][:d])
		for i, v := range column {
			small.AddScaled(h.hessian[i*d:], v, product)
		}
	}
	Symmetrise(h.hessian, d)
	return true
}

// differentiate stores the derivative of the gradient along direction, and returns the
// half-width that gave it. If none serves, it stores nothing and returns 0.
func (h *Differences) differentiate(dst []float64, value, width float64, widenings int) (used float64) {
	z := h.direction
	slope, least := small.Dot(z, h.gradient), narrowest*small.DotAbs(z, h.point)/small.Dot(z, z)
	best := coarse
	for range maxResizes {
		width = powerOfTwo(max(width, least)) // so that a move along an axis is exact
		up, down := h.shifted(h.above, width), h.shifted(h.below, -width)
		above, below := small.Dot(z, h.above), small.Dot(z, h.below)
		rise := above - below
		// Both tests are needed: where the curvature is even about the point, as a
		// logistic cost's is about 0, only the values show that it varies.
		uneven := math.Abs(above - slope - (slope - below))
		excess := math.Abs(up-value+(down-value)-float64(rise*width)/2) - float64(coarseNoise*(math.Abs(up)+math.Abs(down)))
		variation := max(uneven, 2*excess/width) / math.Abs(rise)
		resolved := math.Abs(rise) > tooNarrow*max(math.Abs(slope), math.Sqrt(math.Abs(value*rise/width)))
		switch {
		case math.IsInf(up+down, 1):
		case !resolved && widenings > 0:
			width, widenings = width*widening, widenings-1
			continue
		case variation < best:
			best, used = variation, width
			for k := range dst {
				dst[k] = (h.above[k] - h.below[k]) / (2 * width)
			}
			if variation <= tooWide || !resolved {
				h.concave = h.concave || resolved && rise < 0
				return used
			}
		case used > 0 || !resolved: // what is left is the gradient's own noise
			return used
		}
		width, widenings = width/narrowing, 0
	}
	return used
}

// shifted evaluates the function a step along direction, and leaves the Memo alone.
func (h *Differences) shifted(gradient []float64, step float64) float64 {
	copy(h.work, h.point)
	small.AddScaled(h.work, step, h.direction)
	return evaluate(h.memo.f, gradient, h.work)
}

func powerOfTwo(v float64) float64 {
	_, exponent := math.Frexp(v)
	return math.Ldexp(1, exponent-1)
}

// Symmetrise makes a measured d×d matrix symmetric. As in every semidefinite matrix,
// a zero on the diagonal clears its row and its column.
func Symmetrise(a []float64, d int) {
	for i := range d {
		for j := range i {
			mean := a[i*d+j]/2 + a[j*d+i]/2
			if a[i*d+i] == 0 || a[j*d+j] == 0 {
				mean = 0
			}
			a[i*d+j], a[j*d+i] = mean, mean
		}
	}
}
