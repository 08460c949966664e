package spectrum

import (
	"cmp"
	"errors"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// margins say how far, relatively, a bound may lie from its eigenvalue.
type margins struct{ low, high float64 }

// Loose margins take a third of the steps, and cost a method at most 3% more rounds.
var tight, loose = margins{9e-3, 9e-4}, margins{4.5e-2, 9e-3}

const (
	tightLimit = 400_000 // nodes and edges together
	// risk is about the chance, over start vectors, that a bound is wrong.
	risk     = 1e-8
	maxSteps = 200_000
)

var errTooSlow = errors.New("the smallest non-zero eigenvalue is too small, against the largest, to be found")

// lanczos runs Lanczos's three-term recurrence from a pseudo-random vector,
// keeping three vectors and the tridiagonal matrix.
//
// The recurrence defines polynomials pⱼ that are orthonormal for the start
// vector's spectral measure. An eigenvector with eigenvalue t therefore makes
// up at most 1/Σpⱼ(t)² of the start vector's square, and the sum only grows
// beyond the extreme Ritz values. Once it passes n/risk², an eigenvalue at or
// beyond t would have to be all but orthogonal to a random vector. See van
// Dorsselaer, Hochstenbach and van der Vorst, "Computing probabilistic bounds
// for extreme eigenvalues of symmetric matrices with the Lanczos method", 2000.
type lanczos struct {
	apply            func(dst, x []float64)
	null             []float64 // a unit vector to stay orthogonal to, or nil
	last, v, next    []float64
	diagonal, beside []float64
	norm             float64 // bounds the Ritz values
	exhausted        bool    // the Ritz values are all the eigenvalues
}

func newLanczos(n int, apply func(dst, x []float64), null []float64) *lanczos {
	l := &lanczos{apply: apply, null: null, last: make([]float64, n), v: make([]float64, n), next: make([]float64, n)}
	source := rand.New(rand.NewPCG(1, uint64(n)))
	for i := range l.v {
		l.v[i] = source.NormFloat64()
	}
	l.deflate(l.v)
	floats.Scale(1/floats.Norm(l.v, 2), l.v)
	return l
}

func (l *lanczos) deflate(x []float64) {
	if l.null != nil {
		floats.AddScaled(x, -floats.Dot(x, l.null), l.null)
	}
}

func (l *lanczos) steps() int { return len(l.diagonal) }

// advance takes enough steps to be worth another look at the Ritz values.
func (l *lanczos) advance() error {
	for range 4 + l.steps()/12 {
		if l.exhausted {
			break
		}
		l.apply(l.next, l.v)
		before := 0.0
		if l.steps() > 0 {
			before = l.beside[l.steps()-1]
		}
		floats.AddScaled(l.next, -before, l.last)
		alpha := floats.Dot(l.next, l.v)
		floats.AddScaled(l.next, -alpha, l.v)
		l.deflate(l.next)
		beta := math.Sqrt(floats.Dot(l.next, l.next))
		if notFinite(beta) {
			return errNotFinite
		}
		l.diagonal, l.beside = append(l.diagonal, alpha), append(l.beside, beta)
		l.norm = max(l.norm, before+math.Abs(alpha)+beta)
		l.exhausted = beta == 0
		floats.Scale(1/beta, l.next)
		l.last, l.v, l.next = l.v, l.next, l.last
	}
	return nil
}

// below counts the Ritz values under t, by Sturm's sequence.
func (l *lanczos) below(t float64) (count int) {
	carry := 0.0
	for j, alpha := range l.diagonal {
		pivot := cmp.Or(alpha-t-carry, math.SmallestNonzeroFloat64)
		if pivot < 0 {
			count++
		}
		carry = l.beside[j] * l.beside[j] / pivot
	}
	return count
}

// ritz returns the Ritz value that has index others below it.
func (l *lanczos) ritz(index int) float64 {
	low, high := -l.norm, l.norm
	for range 60 {
		if mid := (low + high) / 2; l.below(mid) > index {
			high = mid
		} else {
			low = mid
		}
	}
	return high
}

// excludes reports whether t is ruled out as an eigenvalue.
func (l *lanczos) excludes(t float64) bool {
	enough := float64(len(l.v)) / (risk * risk)
	sum, p, carry := 1.0, 1.0, 0.0
	for j, alpha := range l.diagonal {
		p, carry = ((t-alpha)*p-carry)/l.beside[j], l.beside[j]*p
		if sum += p * p; sum > enough {
			return true
		}
	}
	return l.exhausted
}

// tighten moves an excluded bound towards the Ritz value that it guards, but
// leaves room for rounding errors.
func (l *lanczos) tighten(ritz, bound float64) float64 {
	for range 12 {
		nearer := (ritz + bound) / 2
		if !l.excludes(nearer) {
			break
		}
		bound = nearer
	}
	return bound
}

// high advances until the largest eigenvalue is bounded within the relative
// margin. It is known not to pass ceiling.
func (l *lanczos) high(margin, ceiling float64) (float64, error) {
	for l.steps() < maxSteps {
		if err := l.advance(); err != nil {
			return 0, err
		}
		top := l.ritz(l.steps() - 1)
		if top <= 0 {
			return top, nil
		}
		if bound := top * (1 + margin); bound >= ceiling {
			return l.tighten(top, ceiling), nil
		} else if l.excludes(bound) {
			return l.tighten(top, bound), nil
		}
	}
	return 0, errTooSlow
}

// low advances, up to a limit of steps, until the smallest eigenvalue is
// bounded, or known to be at most floor.
func (l *lanczos) low(margin, floor float64, limit int) (float64, error) {
	for {
		bottom := l.ritz(0)
		if bottom <= max(0, floor) {
			return 0, ErrIndefinite
		}
		if bound := bottom * (1 - margin); l.excludes(bound) {
			return l.tighten(bottom, bound), nil
		}
		if l.steps() >= limit {
			return 0, errTooSlow
		}
		if err := l.advance(); err != nil {
			return 0, err
		}
	}
}

// operatorBounds is Operator for a large matrix. It seeks a gap, free of
// eigenvalues, between those that count as zero and the next Ritz value.
func operatorBounds(n int, apply func(dst, x []float64)) (Interval, error) {
	l := newLanczos(n, apply, nil)
	high, err := l.high(tight.high, math.Inf(1))
	if err != nil || l.norm == 0 {
		return noEigenvalue, err
	}
	zero := nullShare * high
	for previous := 0.0; l.steps() < maxSteps; {
		if high <= 0 || l.below(-zero) > 0 {
			return Interval{}, errors.New("the matrix must be positive semidefinite, but has a negative eigenvalue")
		}
		// Rounding errors breed copies of the zero eigenvalue, which cross the
		// gap on their way: only a Ritz value at rest counts.
		first := l.ritz(l.below(zero))
		low := first * (1 - tight.low)
		if math.Abs(first-previous) <= tight.low*first && l.excludes(low) && l.excludes(zero) {
			return Interval{Low: low, High: high}, nil
		}
		previous = first
		if err := l.advance(); err != nil {
			return Interval{}, err
		}
	}
	return Interval{}, errTooSlow
}
