package solve

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/format/input"
)

// mostNamed bounds the constraints or variables that a sentence lists.
const mostNamed = 8

// Culprit is one of the constraints that no point meets together.
type Culprit struct {
	Kind qp.ConstraintKind `json:"kind"`
	// Number counts the rows of its kind, the ellipsoids or the variables, from 1.
	Number int    `json:"number"`
	Name   string `json:"name,omitempty"` // in an MPS file
}

// explain says, in the file's own terms, why a problem has no answer.
func (f *File) explain(ctx context.Context, answer *qp.Result, r *Result) {
	switch answer.Status {
	case qp.Infeasible:
		r.Error = "no point meets all the constraints"
		var phrases []string
		for _, c := range f.Problem.Conflict(ctx) {
			culprit := Culprit{Kind: c.Kind, Number: c.Index + 1, Name: f.name(c)}
			r.Conflict, phrases = append(r.Conflict, culprit), append(phrases, f.phrase(culprit))
		}
		if len(phrases) == 1 {
			r.Error = "no point meets " + phrases[0]
		} else if len(phrases) > 1 {
			r.Error = "no point meets these together: " + list(phrases)
		}
	case qp.Unbounded:
		r.Error = "the objective improves without end as " + f.movers(answer.Direction) + ", and no constraint stops that"
	default:
		r.Error = unfinished(answer)
	}
}

// unfinished returns the reason for a status that is neither success nor a verdict on the problem.
func unfinished(answer *qp.Result) string {
	switch answer.Status {
	case qp.MaxIterations:
		return fmt.Sprintf("the tolerance was not reached in %d iterations", answer.Iterations)
	case qp.Diverged:
		return "the numbers left the range of float64"
	case qp.Interrupted:
		return "the solver was interrupted"
	default:
		return ""
	}
}

// name returns an MPS file's name for a constraint's row or variable.
func (f *File) name(c qp.Constraint) string {
	if f.model == nil {
		return ""
	}
	switch c.Kind {
	case qp.Equality:
		return f.model.Equalities[c.Index]
	case qp.Inequality:
		return f.model.Inequalities[c.Index]
	case qp.InEllipsoid:
		return f.model.Ellipsoids[c.Index]
	default:
		return f.model.Variables[c.Index]
	}
}

func (f *File) variable(j int) string {
	if f.model != nil {
		return input.Quote(f.model.Variables[j])
	}
	return fmt.Sprint("x", j+1)
}

func (f *File) phrase(c Culprit) string {
	switch j := c.Number - 1; {
	case c.Kind == qp.LowerBound:
		return fmt.Sprintf("%s >= %.10g", f.variable(j), f.Problem.Lower[j])
	case c.Kind == qp.UpperBound:
		return fmt.Sprintf("%s <= %.10g", f.variable(j), f.Problem.Upper[j])
	case c.Name != "":
		return "row " + input.Quote(c.Name)
	}
	return fmt.Sprint(c.Kind, " ", c.Number)
}

// movers says how the variables move along a direction, the fastest first.
func (f *File) movers(direction []float64) string {
	var moving []int
	for j, d := range direction {
		if d != 0 {
			moving = append(moving, j)
		}
	}
	slices.SortStableFunc(moving, func(a, b int) int { return cmp.Compare(math.Abs(direction[b]), math.Abs(direction[a])) })
	phrases := make([]string, len(moving))
	for k, j := range moving {
		if phrases[k] = f.variable(j) + " rises"; direction[j] < 0 {
			phrases[k] = f.variable(j) + " falls"
		}
	}
	return list(phrases)
}

// list joins one phrase or more.
func list(phrases []string) string {
	if len(phrases) > mostNamed {
		phrases = append(phrases[:mostNamed-1:mostNamed-1], fmt.Sprint(len(phrases)-mostNamed+1, " more"))
	}
	last := len(phrases) - 1
	if last == 0 {
		return phrases[0]
	}
	return strings.Join(phrases[:last], ", ") + " and " + phrases[last]
}
