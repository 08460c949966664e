package glm

import (
	"math"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

// Loss is the cost ℓ(z) of one row with predictions z and target y:
//
//	least squares  ½(z − y)²
//	logistic       log(1 + exp(−y·z)), for y = ±1
//	multinomial    log Σₖ exp(zₖ) − z_y, for y = 0, 1, …, Outputs − 1
type Loss struct {
	Logistic bool
	Outputs  int // 1, or the number of classes of a multinomial model
}

// AtZero returns the largest eigenvalue of ℓ″(0).
func (l Loss) AtZero() float64 {
	switch {
	case l.Outputs > 1:
		return 1 / float64(l.Outputs)
	case l.Logistic:
		return 0.25
	}
	return 1
}

// Most returns the largest eigenvalue that ℓ″ has anywhere (Böhning, 1992).
func (l Loss) Most() float64 {
	if l.Outputs > 1 {
		return 0.5
	}
	return l.AtZero()
}

// Classes is the number of labels, or 0 for least squares.
func (l Loss) Classes() int {
	if !l.Logistic {
		return 0
	}
	return max(l.Outputs, 2)
}

// Class returns the place of a label among the classes.
func (l Loss) Class(y float64) int { return int(max(y, 0)) }

func (l Loss) accepts(y float64) bool {
	switch {
	case l.Outputs > 1:
		return y >= 0 && y < float64(l.Outputs) && y == math.Trunc(y)
	case l.Logistic:
		return math.Abs(y) == 1
	}
	return math.Abs(y) <= math.MaxFloat64
}

func (l Loss) value(z []float64, y float64) float64 {
	switch {
	case !l.Logistic:
		return float64((z[0] - y) * (z[0] - y) / 2)
	case l.Outputs == 1:
		margin := float64(y * z[0])
		return max(-margin, 0) + small.Log1p(small.Exp(-math.Abs(margin)))
	}
	top, rest := likeliest(z), 0.0
	for k, v := range z {
		if k != top {
			rest += small.Exp(v - z[top])
		}
	}
	return z[top] - z[int(y)] + small.Log1p(rest)
}

func likeliest(z []float64) (top int) {
	for k, v := range z {
		if v > z[top] {
			top = k
		}
	}
	return top
}

// derive stores ℓ′(z) in slope. In bend it stores ℓ″ itself if there is one
// output, and otherwise the probabilities p, with ℓ″ = diag(p) − ppᵀ.
func (l Loss) derive(slope, bend, z []float64, y float64) {
	switch {
	case !l.Logistic:
		slope[0], bend[0] = z[0]-y, 1
	case l.Outputs == 1:
		odds := small.Exp(-math.Abs(z[0]))
		unlikely, likely := odds/(1+odds), 1/(1+odds)
		if slope[0], bend[0] = -y*unlikely, unlikely*likely; y*z[0] < 0 {
			slope[0] = -y * likely
		}
	default:
		top := z[likeliest(z)]
		for k, v := range z {
			bend[k] = small.Exp(v - top)
		}
		small.Scale(1/small.Sum(bend), bend)
		copy(slope, bend)
		slope[int(y)] = -allBut(bend, int(y))
	}
}

// curvature returns entry (j, k) of ℓ″.
func (l Loss) curvature(bend []float64, j, k int) float64 {
	switch {
	case l.Outputs == 1:
		return bend[0]
	case j == k:
		return float64(bend[k] * allBut(bend, k))
	}
	return -float64(bend[j] * bend[k])
}

// allBut returns 1 − p[k] without cancellation.
func allBut(p []float64, k int) float64 { return small.Sum(p[:k]) + small.Sum(p[k+1:]) }
