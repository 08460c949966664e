package qpfile

import (
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/testkit"
)

func decode(text string) (*qp.Problem, error) {
	doc, err := document.Parse(input.Text{File: "qp.yaml", Data: []byte(text)})
	if err != nil {
		return nil, err
	}
	p, _, err := Decode(doc)
	return p, err
}

func TestEveryPart(t *testing.T) {
	p, err := decode(`
version: 1
constant: 5
hessian: [[2, 0], [0, 0]]
linear: [0, -3]
equalities: {matrix: [1, 1], bound: 1}
inequalities: {matrix: [[1, -1], [0, 1]], bound: [4, null]}
lower: [0, null]
upper: [null, 10]
ellipsoids: [{matrix: [[1, 0], [0, 4]], offset: [1, 2]}]`)
	if err != nil {
		t.Fatal(err)
	}
	inf := math.Inf(1)
	got := slices.Concat([]float64{p.Objective([]float64{3, 1}), p.Equalities.Matrix.At(0, 1), p.Inequalities.Matrix.At(0, 1), p.Ellipsoids[0].Matrix.At(1, 1)},
		p.Equalities.Bound, p.Inequalities.Bound, p.Lower, p.Upper, p.Ellipsoids[0].Offset)
	if want := []float64{9 - 3 + 5, 1, -1, 4, 1, 4, inf, 0, -inf, inf, 10, 1, 2}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestErrors(t *testing.T) {
	for text, want := range map[string]string{
		"version: 2\nnovelty: 1":                             "qp.yaml:1: version: the file is of version 2",
		"hessian: 1\nlinear: [1, 2]":                         "qp.yaml:2: linear: ",
		"linear: [1, 1]\nhessian: [[1, 2], [2, 1]]":          "qp.yaml:2: hessian: is not positive semidefinite",
		"hessian: -1":                                        "qp.yaml:1: hessian: is not positive semidefinite",
		"hessian: [[1, 1], [0, 1]]":                          "qp.yaml:1: hessian: is not symmetric",
		"hessian: 1\nlower: .inf":                            "qp.yaml:2: lower: ",
		"equalities:\n  matrix: 1\n  bound: [null]":          "qp.yaml:3: equalities.bound[0]: an equality needs a number",
		"hessian: 1\nellipsoids:\n- matrix: 1\n- matrix: -1": "qp.yaml:4: ellipsoids[1].matrix: ",
	} {
		if _, err := decode(text); !input.IsInvalid(err) || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q:\n got %v\nwant %s", text, err, want)
		}
	}
}

func TestPublicProblems(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join(testkit.Shared(t, "data/mpc"), "LIPMWALK*.json"))
	if len(paths) == 0 {
		t.Fatal("the folder holds no problems")
	}
	for _, path := range paths {
		text, err := input.Load(path)
		if err != nil {
			t.Fatal(err)
		}
		doc, err := document.Parse(text)
		if err != nil {
			t.Fatal(err)
		}
		if p, _, err := Decode(doc); err != nil || p.Variables() != 16 || len(p.Inequalities.Bound) != 32 {
			t.Errorf("%s: want 16 variables and 32 inequalities; error %v", path, err)
		}
	}
}

func TestHugeBoundsMeanNone(t *testing.T) {
	p, err := decode(`
inequalities: {matrix: [[1, 1, 1]], bound: [1e30]}
lower: [-1.7976931348623157e308, -1e19, 1e25]
upper: [3.4028235e38, 1e20, -1e25]`)
	if err != nil {
		t.Fatal(err)
	}
	inf := math.Inf(1)
	if got, want := slices.Concat(p.Inequalities.Bound, p.Lower, p.Upper), []float64{inf, -inf, -1e19, 1e25, inf, inf, -1e25}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	doc, _ := document.Parse(input.Text{File: "qp.yaml", Data: []byte("upper: [1e30, 5e22]")})
	if _, notes, _ := Decode(doc); len(notes) != 1 || !strings.Contains(notes[0], "upper: 5e+22 is taken for no bound") {
		t.Errorf("a bound that may have been meant gave the notes %q", notes)
	}
}
