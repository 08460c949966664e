package mps

import (
	"context"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/format/input"
)

const free = `* every section
NAME demo
ROWS
 N cost
 L most
 G least
 E exact
 E band
 N ignored
COLUMNS
 x cost 1 most 1
 x least 2 ignored 7
 y cost -2.5D0 exact 1
 y band 1 $ a comment
RHS
 rhs cost -10 most 4
 rhs least 1 exact 3
 rhs band 5
RANGES
 rng most 1.5 band -4
BOUNDS
 UP bnd x 8
 MI bnd y
QUADOBJ
 x x 2
 x y 1
 y y 4
ENDATA
`

// The same, with spaces in names and no name for the sets.
const fixed = `NAME          demo
ROWS
 N  the cost
 L  most
 G  least
 E  exact
 E  band
COLUMNS
    x 1       the cost            1.   most                1.
    x 1       least     2.00000000000
    y 1       the cost          -2.5   exact               1.
    y 1       band                1.
RHS
              the cost          -10.   most                4.
              least               1.   exact               3.
              band                5.
RANGES
              most               1.5   band               -4.
BOUNDS
 UP           x 1                 8.
 MI           y 1
QMATRIX
    x 1       x 1                 2.   y 1                 1.
    y 1       x 1                 1.
    y 1       y 1                 4.
ENDATA
`

// Maximise x + y over the disc of radius 2 about (1, 0).
const disc = `NAME
OBJSENSE
 MAX
ROWS
 N gain
 L disc
COLUMNS
 x gain 1 disc -2
 y gain 1
RHS
 disc 3
QCMATRIX disc
 x x 1
 y y 1
ENDATA
`

func parse(text string) (*Model, error) { return Parse(input.Text{File: "f", Data: []byte(text)}) }

func mustParse(t *testing.T, text string) *Model {
	t.Helper()
	m, err := parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func dump(p *qp.Problem) [][][]float64 {
	return [][][]float64{
		p.Hessian.Rows(), p.Equalities.Matrix.Rows(), p.Inequalities.Matrix.Rows(),
		{p.Linear, {p.Constant}, p.Equalities.Bound, p.Inequalities.Bound, p.Lower, p.Upper},
	}
}

func TestEveryLayoutGivesTheSameProblem(t *testing.T) {
	want := [][][]float64{
		{{2, 1}, {1, 4}}, {{0, 1}}, {{1, 0}, {-1, 0}, {-2, 0}, {0, 1}, {0, -1}},
		{{1, -2.5}, {10}, {3}, {4, -2.5, -1, 5, -1}, {0, math.Inf(-1)}, {8, math.Inf(1)}},
	}
	for name, text := range map[string]string{
		"free": free, "fixed": fixed,
		"tabs":                 strings.ReplaceAll(free, " ", "\t"),
		"lower case":           strings.ToLower(free),
		"unindented":           strings.ReplaceAll(free, "\n ", "\n"),
		"matrix after the end": strings.Replace(free, "QUADOBJ", "ENDATA\nNAME demo\nQSECTION cost", 1),
		"second set":           strings.Replace(free, "RANGES", " other most 99\nRANGES", 1),
		"large bound":          strings.Replace(free, "MI bnd y", "LO bnd y -1e30", 1),
		"needless value":       strings.Replace(free, "MI bnd y", "FR bnd y 0", 1),
		"named objective":      strings.Replace(free, "ROWS\n", "OBJNAME\n cost\nROWS\n N first\n", 1),
	} {
		if got := dump(mustParse(t, text).Problem); !reflect.DeepEqual(got, want) || !Detect([]byte(text)) {
			t.Errorf("%s: got %v, detected %v", name, got, Detect([]byte(text)))
		}
	}
	if Detect([]byte("name : lab\n")) || Detect([]byte("hessian: 1\n")) {
		t.Error("took YAML for MPS")
	}
}

func TestNegativeUpperBoundFreesTheLowerOne(t *testing.T) {
	m := mustParse(t, strings.Replace(free, "UP bnd x 8", "UP bnd x -8", 1))
	if !math.IsInf(m.Problem.Lower[0], -1) || len(m.Notes) != 1 {
		t.Errorf("lower %v, notes %q", m.Problem.Lower, m.Notes)
	}
}

func TestQuadraticRowBecomesAnEllipsoid(t *testing.T) {
	m := mustParse(t, disc)
	p := m.Problem
	if !m.Maximize || p.Linear[0] != -1 || math.Abs(p.Violation([]float64{1, 3})-0.5) > 1e-12 || math.Abs(p.Violation([]float64{5, 0})-1) > 1e-12 {
		t.Errorf("got %+v", p)
	}
}

func TestErrorsNameLineAndCause(t *testing.T) {
	for _, c := range []struct{ text, old, new, want string }{
		{free, "ENDATA\n", "", "f:27: the file ends without ENDATA"},
		{free, "x least 2", "x lest 2", `f:12: the row "lest" is not listed in ROWS`},
		{free, "x least 2", "x least 2,5", `f:12: "2,5" is not a number`},
		{free, "x least 2", "x least nan", `f:12: "nan" is not a number`},
		{free, "x least 2", "x least 1e999", `f:12: the coefficient "1e999" is not finite`},
		{free, "x least 2", "x most 2", `f:12: the variable "x" already has a coefficient in the row "most", on line 11`},
		{free, " G least", " G most", `f:6: the row "most" was already listed on line 5`},
		{free, " G least", " X least", `f:6: the row type "X"`},
		{free, "RANGES", "RANGE", `f:19: unknown section "RANGE"`},
		{free, "RANGES", "SOS", "f:19: the section SOS is not supported"},
		{free, "UP bnd x 8", "BV bnd x", "f:22: integer"},
		{free, "UP bnd x 8", "UP bnd z 8", `f:22: the variable "z" is not listed`},
		{free, "COLUMNS\n", "COLUMNS\n m 'MARKER' 'INTORG'\n", "f:11: integer"},
		{free, " y y 4", " y x 1", "f:27: the term in \"x\" and \"y\" was already given on line 26; QUADOBJ and QSECTION take one triangle"},
		{free, "QUADOBJ", "QMATRIX", "f:26: the term in \"x\" and \"y\" has no equal mirror image"},
		{free, "exact 3", "exact 1e30", `f:7: the row "exact" has an infinite right-hand side`},
		{fixed, "band                5.", "bond                5.", `f:16: the row "bond"`},
		{disc, " x x 1\n", "", "f:6: the quadratic row \"disc\" is not an ellipsoid: its linear part"},
		{disc, " L disc", " E disc", "f:6: the quadratic row \"disc\" is not an ellipsoid: it is bounded on both sides"},
		{"NAME\nENDATA\n", "", "", "f: the file has no variables"},
	} {
		_, err := parse(strings.Replace(c.text, c.old, c.new, 1))
		if !input.IsInvalid(err) || !strings.HasPrefix(err.Error(), c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}

// Whatever is read can be solved without a panic, and a solution is feasible.
func FuzzParse(f *testing.F) {
	for _, seed := range []string{free, fixed, disc} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		m, err := parse(text)
		if err != nil {
			if !input.IsInvalid(err) {
				t.Fatalf("%v is not an input error", err)
			}
			return
		}
		solver, err := qp.NewSolver(m.Problem, qp.Options{MaxIterations: 400})
		if err != nil {
			return // not convex
		}
		if r := solver.Solve(context.Background()); r.Status == qp.Solved && !(m.Problem.Violation(r.X) <= r.Residuals.Primal*1.001+1e-12) {
			t.Fatalf("violation %v, but residuals %+v", m.Problem.Violation(r.X), r.Residuals)
		}
	})
}
