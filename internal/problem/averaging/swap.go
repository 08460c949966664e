package averaging

import (
	"fmt"
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/plan"
)

const (
	// A direction is taken as flat if its eigenvalue is within this many times
	// the error of the eigenvalues.
	flatMargin = 4
	// gramRoundings allows for the long sums that make a regression's Hessians.
	gramRoundings = 64
	// A step of refinement that is proved to shrink the error by this factor
	// certifies the bound. Beyond it the proof's norms are far too cautious, and
	// the factor is assumed.
	provenContraction = 0.5
)

// newSwap inverts the sum of the Hessians. It scales that to a unit diagonal
// first, so that neither the rank nor the accuracy depends on the variables' units.
func newSwap(r *plan.Request) (*Swap, error) {
	d := r.Curvatures[0].Dimension
	h, err := summedHessian(r, d)
	if err != nil {
		return nil, err
	}
	s := &Swap{Root: make([]float64, d), Rounding: (2 + math.Sqrt(float64(d))) * small.Epsilon}
	if r.Settings.Kind == problem.LeastSquares {
		s.Rounding += gramRoundings * small.Epsilon
	}
	scale, scaled := slices.Repeat([]float64{1}, d), make([]float64, d*d)
	for j := range d {
		if s.Root[j] = math.Sqrt(max(h[j*d+j].Value(), 0)); s.Root[j] > 0 {
			scale[j] = 1 / s.Root[j]
		}
		for k := range j + 1 {
			scaled[j*d+k] = h[j*d+k].Value() * scale[j] * scale[k]
			scaled[k*d+j] = scaled[j*d+k]
		}
	}
	values, directions := small.Eigen(scaled, d)
	inverses := make([]float64, d)
	for k, direction := range directions {
		for j := range direction {
			direction[j] *= scale[j]
		}
		if values[k] > flatMargin*s.Rounding*values[d-1] {
			inverses[k] = 1 / values[k]
		} else {
			s.Flat = append(s.Flat, direction...)
		}
	}
	if s.Inverse = directions.Expand(inverses, d); !small.Finite(s.Inverse) {
		return nil, plan.Refuse("problem", "the curvature is too small to invert in float64; scale the costs or the columns up")
	}
	s.Rounding += s.inversionError(h)
	s.NearlyFlat = len(s.Flat) > 0 && exactNullity(r, d) < len(s.Flat)/d
	return s, nil
}

func summedHessian(r *plan.Request, d int) ([]small.Wide, error) {
	if d == 0 {
		return nil, plan.Refuse("problem", "the problem has no variables")
	}
	h := make([]small.Wide, d*d)
	for i, c := range r.Curvatures {
		if len(c.Hessian) != d*d {
			return nil, fmt.Errorf("agent %s reported a Hessian of %d entries, not %d×%d", r.Graph.IDs()[i], len(c.Hessian), d, d)
		}
		for at, v := range c.Hessian {
			h[at].Add(v)
		}
	}
	for j := range penalised(&r.Settings, d) {
		h[j*d+j].Add(r.Settings.L2)
	}
	if slices.ContainsFunc(h, func(w small.Wide) bool { return !(math.Abs(w.Value()) <= math.MaxFloat64) }) {
		return nil, plan.Refuse("problem", "the sum of the Hessians overflows float64; scale the costs or the columns down")
	}
	return h, nil
}

// inversionError measures E = I − BH for the inverse B, and returns the Rounding
// that accounts for it. With flat directions only E·BH counts: its action on the others.
func (s *Swap) inversionError(h []small.Wide) (rounding float64) {
	d := len(s.Root)
	e := make([]float64, d*d)
	for j := range d {
		for k := range d {
			var sum small.Wide
			if j == k {
				sum.High = 1
			}
			for l, b := range s.Inverse[j*d:][:d] {
				sum.AddScaled(-b, h[k*d+l])
			}
			e[j*d+k] = sum.Value()
		}
	}
	for j := range d {
		row, reach := slices.Clone(e[j*d:][:d]), small.DotAbs(s.Root, s.Inverse[j*d:])
		if len(s.Flat) > 0 {
			for l, v := range e[j*d:][:d] {
				small.AddScaled(row, -v, e[l*d:][:d])
			}
		}
		for k, v := range row {
			if reach > 0 && s.Root[k] > 0 {
				rounding = max(rounding, math.Abs(v)/s.Root[k]/reach)
			}
		}
	}
	return rounding
}

// amplification returns what the inverse makes of a gradient whose entries are
// within Root: the largest change of a variable, and the sum of the changes in
// the scaled variables. The sum is about the scaled Hessian's condition number.
func (s *Swap) amplification() (worst, scaled float64) {
	for j, root := range s.Root {
		change := small.DotAbs(s.Root, s.Inverse[j*len(s.Root):])
		worst, scaled = max(worst, change), scaled+float64(root*change)
	}
	return worst, scaled
}

// certifies reports whether the bound on the optimum's bias is proved.
func (s *Swap) certifies() bool {
	_, condition := s.amplification()
	return !s.NearlyFlat && s.Rounding*condition <= provenContraction
}
