package qp

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

const (
	// auxiliaryIterations is well past the point at which the interior-point method takes over.
	auxiliaryIterations = 5000
	// subsetTolerance is tighter than the default, so that a conflict which the whole problem showed shows in its part too.
	subsetTolerance = 1e-9
	// A distance is reported only if its square is known to this share.
	distanceAccuracy = 1e-2
)

// part is some of a problem's constraints: those in [from, to) of the list of
// its equalities, inequalities and ellipsoids, and perhaps its bounds.
type part struct {
	from, to int
	bounds   bool
}

// separator explains why a problem is infeasible by two sets that each have
// points but share none, and finds the nearest pair of points.
type separator struct {
	*Problem
	ctx                        context.Context
	equalities, linear, listed int // where each kind ends in the list
}

// separate returns nil if it cannot finish.
func separate(ctx context.Context, p *Problem) *Separation {
	s := separator{Problem: p, ctx: ctx, equalities: len(p.Equalities.Bound)}
	s.linear = s.equalities + len(p.Inequalities.Bound)
	s.listed = s.linear + len(p.Ellipsoids)
	if crossed := s.crossedBounds(); crossed != nil {
		return crossed
	}
	all, equalities, inequalities := part{to: s.listed}, part{to: s.equalities}, part{from: s.equalities, to: s.linear}
	if p.bounded() && !s.empty(all) {
		return s.between(all, part{bounds: true})
	}
	if s.equalities > 0 && s.linear > s.equalities && s.empty(part{to: s.linear}) && !s.empty(equalities) && !s.empty(inequalities) {
		return s.between(equalities, inequalities)
	}
	last := sort.Search(s.listed-1, func(i int) bool { return s.empty(part{to: i + 1}) })
	if last < s.linear {
		if index, _, bound := s.row(last); len(index) == 0 {
			return &Separation{Distance: math.Abs(bound), Sets: [2]string{s.name(part{from: last, to: last + 1}), "its right-hand side, as the row is all zeros"}}
		}
	}
	return s.between(part{to: last}, part{from: last, to: last + 1})
}

func (s *separator) crossedBounds() *Separation {
	above, below := make([]float64, len(s.Lower)), make([]float64, len(s.Lower))
	for j, lower := range s.Lower {
		above[j], below[j] = lower, s.Upper[j]
		if lower <= s.Upper[j] {
			above[j] = clamp(0, lower, s.Upper[j])
			below[j] = above[j]
		}
	}
	if slices.Equal(above, below) {
		return nil
	}
	return newSeparation(above, below, "the lower bounds", "the upper bounds")
}

func newSeparation(a, b []float64, first, second string) *Separation {
	difference := slices.Clone(a)
	small.AddScaled(difference, -1, b)
	return &Separation{Distance: small.Norm(difference), Points: [2][]float64{a, b}, Sets: [2]string{first, second}}
}

func (s *separator) row(i int) (index []int, value []float64, bound float64) {
	set := &s.Equalities
	if i >= s.equalities {
		set, i = &s.Inequalities, i-s.equalities
	}
	index, value = set.Matrix.row(i)
	return index, value, set.Bound[i]
}

func (s *separator) name(p part) string {
	one := func(i int) string {
		switch {
		case i < s.equalities:
			return fmt.Sprintf("equality %d", i+1)
		case i < s.linear:
			return fmt.Sprintf("inequality %d", i-s.equalities+1)
		}
		return fmt.Sprintf("ellipsoid %d", i-s.linear+1)
	}
	switch p {
	case part{bounds: true}:
		return "the bounds"
	case part{to: s.equalities}:
		return "the equalities"
	case part{from: s.equalities, to: s.linear}:
		return "the inequalities"
	case part{from: p.from, to: p.from + 1}:
		return one(p.from)
	case part{to: s.listed}:
		return "the other constraints"
	}
	return "the constraints up to " + one(p.to-1)
}

// unconstrained returns a problem of n variables with no cost, ready to be given constraints.
func unconstrained(n int) *Problem {
	p := &Problem{Lower: slices.Repeat([]float64{-infinity}, n), Upper: slices.Repeat([]float64{infinity}, n)}
	p.Equalities.Matrix, p.Inequalities.Matrix = NewMatrix(0, n, nil), NewMatrix(0, n, nil)
	return p
}

// join returns a problem with no cost and one copy of the variables for each part.
func (s *separator) join(parts ...part) *Problem {
	n := len(s.Linear)
	size := n * len(parts)
	joined := unconstrained(size)
	for k, p := range parts {
		if p.bounds {
			copy(joined.Lower[k*n:], s.Lower)
			copy(joined.Upper[k*n:], s.Upper)
		}
		for i := p.from; i < p.to; i++ {
			s.copyConstraint(joined, i, k*n)
		}
	}
	return joined
}

func (s *separator) copyConstraint(dst *Problem, i, shift int) {
	size := len(dst.Lower)
	if i >= s.linear {
		var entries []Entry
		for e := range s.Ellipsoids[i-s.linear].Matrix.Entries() {
			entries = append(entries, Entry{e.Row + shift, e.Column + shift, e.Value})
		}
		offset := make([]float64, size)
		copy(offset[shift:], s.Ellipsoids[i-s.linear].Offset)
		dst.Ellipsoids = append(dst.Ellipsoids, Ellipsoid{NewMatrix(size, size, entries), offset})
		return
	}
	set := &dst.Inequalities
	if i < s.equalities {
		set = &dst.Equalities
	}
	index, value, bound := s.row(i)
	index = slices.Clone(index)
	for k := range index {
		index[k] += shift
	}
	set.Matrix.push(index, value)
	set.Bound = append(set.Bound, bound)
}

// solveAuxiliary solves a problem that only informs another, so it gives up early.
func solveAuxiliary(ctx context.Context, p *Problem, tolerance float64) *Result {
	solver, err := NewSolver(p, Options{Tolerance: tolerance, MaxIterations: auxiliaryIterations})
	if err != nil {
		return &Result{}
	}
	return solver.decide(ctx)
}

func (s *separator) empty(p part) bool {
	return solveAuxiliary(s.ctx, s.join(p), subsetTolerance).Status == Infeasible
}

// between minimises ½‖x − w‖² over x in a and w in b.
func (s *separator) between(a, b part) *Separation {
	n, p := len(s.Linear), s.join(a, b)
	var entries []Entry
	for j := range n {
		entries = append(entries, Entry{j, j, 1}, Entry{n + j, n + j, 1}, Entry{j, n + j, -1}, Entry{n + j, j, -1})
	}
	p.Hessian = NewMatrix(2*n, 2*n, entries)
	for _, tolerance := range []float64{1e-10, 1e-6} {
		if r := solveAuxiliary(s.ctx, p, tolerance); r.Status == Solved && r.Residuals.Gap <= float64(distanceAccuracy*r.Objective)+float64(rounding*small.Dot(r.X, r.X)) {
			return newSeparation(r.X[:n:n], r.X[n:], s.name(a), s.name(b))
		}
	}
	return nil
}
