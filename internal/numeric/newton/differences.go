package newton

import (
	"math"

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

	hessian, point, gradient []float64 // as last measured
	widths                   []float64 // 0 where no width served
	above, below, work       []float64
}

// NewDifferences returns the Differences of a Memo's function.
func NewDifferences(m *Memo) *Differences {
	d := len(m.x)
	vector := func() []float64 { return make([]float64, d) }
	return &Differences{
		memo: m, hessian: make([]float64, d*d), point: vector(), gradient: vector(), widths: vector(),
		above: vector(), below: vector(), work: vector(),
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
	for j := range d {
		h.widths[j] = h.measureRow(h.hessian[j*d:][:d], j, value)
	}
	for i := range d {
		for j := range i {
			mean := h.hessian[i*d+j]/2 + h.hessian[j*d+i]/2
			if h.hessian[i*d+i] == 0 || h.hessian[j*d+j] == 0 { // as in every semidefinite matrix
				mean = 0
			}
			h.hessian[i*d+j], h.hessian[j*d+i] = mean, mean
		}
	}
}

// measureRow stores the derivative of the gradient in variable j, and returns the
// half-width that gave it. If none serves, it stores nothing and returns 0.
func (h *Differences) measureRow(row []float64, j int, value float64) float64 {
	x, slope, width := math.Abs(h.point[j]), h.gradient[j], h.widths[j]
	if width == 0 {
		width = firstWidth * max(x, 1)
	}
	widenings := maxWidenings
	for range maxResizes {
		width = x + max(width, narrowest*x) - x // so that point ± width is exact
		up, down := h.shifted(h.above, j, width), h.shifted(h.below, j, -width)
		rise := h.above[j] - h.below[j]
		curvature := rise / (2 * width)
		// Both tests are needed: where the curvature is even about the point, as a
		// logistic cost's is about 0, only the values show that it varies.
		uneven := math.Abs(h.above[j] - slope - (slope - h.below[j]))
		excess := math.Abs(up-value+(down-value)-float64(rise*width)/2) - float64(valueNoise*(math.Abs(up)+math.Abs(down)))
		resolved := math.Abs(rise) > tooNarrow*max(math.Abs(slope), math.Sqrt(math.Abs(value*curvature)))
		switch {
		case math.IsInf(up+down, 1), resolved && max(uneven, 2*excess/width) > tooWide*math.Abs(rise):
			width, widenings = width/narrowing, 0
		case !resolved && widenings > 0:
			width, widenings = width*widening, widenings-1
		case rise == 0 || !resolved && uneven > math.Abs(rise)/2:
			return 0
		default:
			for k := range row {
				row[k] = (h.above[k] - h.below[k]) / (2 * width)
			}
			return width
		}
	}
	return 0
}

// shifted evaluates the function with variable j moved, and leaves the Memo alone.
func (h *Differences) shifted(gradient []float64, j int, by float64) float64 {
	copy(h.work, h.point)
	h.work[j] += by
	return evaluate(h.memo.f, gradient, h.work)
}
