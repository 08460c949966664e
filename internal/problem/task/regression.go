package task

import (
	"github.com/starling-consensus/starling/internal/numeric/glm"
	"github.com/starling-consensus/starling/internal/problem"
)

// An agent reports the Gram matrix of its rows for up to this many coefficients:
// beyond that, factorising it takes longer than the rounds that it saves. Least
// squares with no penalty has no other way to bound its error, and needs the
// matrix only once.
const gramLimit, plainGramLimit = 512, 2048

// IsRegression reports whether the problem's costs are made of rows.
func (s *Settings) IsRegression() bool {
	return s.Kind == problem.LeastSquares || s.Kind == problem.Logistic
}

// HasGram reports whether the agents of a regression with d coefficients report their Gram matrices.
func (s *Settings) HasGram(d int) bool {
	return d <= gramLimit || d <= plainGramLimit && s.Kind == problem.LeastSquares && s.L1 == 0 && s.L2 == 0
}

// Loss returns the loss of a regression whose target has the given classes.
func (s *Settings) Loss(classes []string) glm.Loss {
	return glm.Loss{Logistic: s.Kind == problem.Logistic, Outputs: max(len(classes), 1)}
}

// Table returns an agent's rows, checked.
func (l *Local) Table(s *Settings) (*glm.Rows, error) {
	t := &glm.Rows{Features: len(l.Columns), Intercept: s.Intercept, Targets: l.Targets, Weights: l.Weights, Dense: l.Rows}
	if sparse := l.Sparse; sparse != nil {
		t.Start, t.Column, t.Value = sparse.Start, sparse.Column, sparse.Value
	}
	return t, t.Check(s.Loss(l.Classes))
}

func describeRows(s *Settings, local *Local) (Curvature, error) {
	t, err := local.Table(s)
	if err != nil {
		return Curvature{}, err
	}
	loss := s.Loss(local.Classes)
	c := Curvature{
		Dimension: loss.Outputs * t.Width(), Varies: loss.Logistic,
		Columns: local.Columns, Classes: local.Classes, Factors: local.Factors,
	}
	gram := s.HasGram(c.Dimension)
	if c.Moments = t.Moments(gram); gram && loss.Outputs == 1 {
		c.Hessian = t.Gram(loss.AtZero())
	}
	if loss.Logistic {
		c.Moments.Level = 0 // labels have no offset, and are none of the planner's business
	}
	return c, nil
}
