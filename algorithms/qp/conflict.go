package qp

import (
	"context"
	"slices"
)

// ConstraintKind says which part of a Problem holds a constraint.
type ConstraintKind string

// The kinds of constraint.
const (
	Equality    ConstraintKind = "equality"
	Inequality  ConstraintKind = "inequality"
	InEllipsoid ConstraintKind = "ellipsoid"
	LowerBound  ConstraintKind = "lower"
	UpperBound  ConstraintKind = "upper"
)

// Constraint is one row, ellipsoid or bound of a Problem.
type Constraint struct {
	Kind  ConstraintKind
	Index int // of the row, the ellipsoid or the variable, from 0
}

// conflictWork bounds the search for a smaller conflict, as the sum of the entries of the problems that it solves. That takes a second or two.
const conflictWork = 300_000

// Conflict returns constraints of a valid problem that no point meets together,
// or nil if it finds none. Unless there are hundreds, none of them can be left
// out: they are an irreducible infeasible subset, found by the deletion filter
// of Chinneck and Dravnieks (1991).
func (p *Problem) Conflict(ctx context.Context) []Constraint {
	f := conflictFinder{Problem: p.complete(), work: conflictWork}
	conflict := f.within(ctx, f.all())
	// Blocks go first, so that a small conflict among many constraints takes few solves.
	for block := (len(conflict) + 1) / 2; block > 0; block /= 2 {
		for k := 0; k < len(conflict) && f.work > 0 && ctx.Err() == nil; {
			rest := slices.Concat(conflict[:k], conflict[min(k+block, len(conflict)):])
			smaller := f.within(ctx, rest)
			if smaller == nil {
				k += block
				continue
			}
			tried := rest[:k]
			conflict, k = smaller, 0
			for _, c := range tried { // both lists keep their order
				if k < len(conflict) && conflict[k] == c {
					k++
				}
			}
		}
	}
	return conflict
}

type conflictFinder struct {
	*Problem
	work int
}

func (f *conflictFinder) all() (list []Constraint) {
	add := func(kind ConstraintKind, bounds []float64) {
		for i, bound := range bounds {
			if finite(bound) {
				list = append(list, Constraint{kind, i})
			}
		}
	}
	add(Equality, f.Equalities.Bound)
	add(Inequality, f.Inequalities.Bound)
	add(InEllipsoid, make([]float64, len(f.Ellipsoids)))
	add(LowerBound, f.Lower)
	add(UpperBound, f.Upper)
	return list
}

// subproblem returns the listed constraints, with no cost.
func (f *conflictFinder) subproblem(list []Constraint) *Problem {
	n := len(f.Linear)
	p := unconstrained(n)
	for _, c := range list {
		switch i := c.Index; c.Kind {
		case Equality:
			p.Equalities.Matrix.push(f.Equalities.Matrix.row(i))
			p.Equalities.Bound = append(p.Equalities.Bound, f.Equalities.Bound[i])
		case Inequality:
			p.Inequalities.Matrix.push(f.Inequalities.Matrix.row(i))
			p.Inequalities.Bound = append(p.Inequalities.Bound, f.Inequalities.Bound[i])
		case InEllipsoid:
			p.Ellipsoids = append(p.Ellipsoids, f.Ellipsoids[i])
		case LowerBound:
			p.Lower[i] = f.Lower[i]
		case UpperBound:
			p.Upper[i] = f.Upper[i]
		}
	}
	f.work -= n + len(p.Equalities.Matrix.value) + len(p.Inequalities.Matrix.value) + n*len(p.Ellipsoids)
	return p
}

// within returns nil unless the listed constraints are infeasible, and else
// those of them whose rows take part in the certificate, with their variables' bounds.
func (f *conflictFinder) within(ctx context.Context, list []Constraint) []Constraint {
	s, err := NewSolver(f.subproblem(list), Options{Tolerance: subsetTolerance, MaxIterations: auxiliaryIterations})
	if err != nil || s.decide(ctx).Status != Infeasible {
		return nil
	}
	if s.contradiction {
		return list
	}
	a, y := s.auto, s.auto.certifier.provedRows
	touched := make([]bool, a.n)
	takesPart := func(from, to int) bool {
		if largest(y[from:to]) == 0 {
			return false
		}
		for _, j := range a.c.index[a.c.start[from]:a.c.start[to]] {
			touched[j] = true
		}
		return true
	}
	seen := map[ConstraintKind]int{}
	return slices.DeleteFunc(slices.Clone(list), func(c Constraint) bool {
		k := seen[c.Kind]
		seen[c.Kind]++
		switch c.Kind {
		case Equality:
			return !takesPart(k, k+1)
		case Inequality:
			return !takesPart(a.inequalities[k].row, a.inequalities[k].row+1)
		case InEllipsoid:
			return !takesPart(a.balls[k].from, a.balls[k].to)
		case LowerBound, UpperBound: // They come last in the list.
		}
		return !touched[c.Index]
	})
}
