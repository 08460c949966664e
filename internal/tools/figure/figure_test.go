package figure

import (
	"bytes"
	"encoding/xml"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/starling-consensus/starling/graph"
)

type fatal interface {
	Fatalf(format string, args ...any)
}

// texts checks that a drawing is sound XML with finite numbers, and returns its labels.
func texts(t fatal, d *Drawing) []string {
	var parsed struct {
		Texts []string `xml:"text"`
	}
	svg := d.SVG(`"<title>`)
	if err := xml.Unmarshal(svg, &parsed); err != nil || bytes.Contains(svg, []byte("NaN")) || bytes.Contains(svg, []byte("Inf")) {
		t.Fatalf("%v in\n%s", err, svg)
	}
	return parsed.Texts
}

func TestAnyNumbersGiveASoundChart(t *testing.T) {
	number := rapid.OneOf(rapid.Float64(), rapid.Float64Range(-5, 5), rapid.SampledFrom([]float64{0, 1, math.NaN(), math.Inf(1), 5e-324}))
	rapid.Check(t, func(t *rapid.T) {
		var s Series
		for range rapid.IntRange(0, 4).Draw(t, "points") {
			s.Points = append(s.Points, Point{number.Draw(t, "x"), number.Draw(t, "y")})
			s.Low, s.High = append(s.Low, number.Draw(t, "low")), append(s.High, number.Draw(t, "high"))
		}
		s.Predicted, s.Tuned, s.Failed = s.Points, s.Low, s.High
		axis := rapid.Custom(func(t *rapid.T) Axis {
			return Axis{Label: "axis", Log: rapid.Bool().Draw(t, "log"), Zero: rapid.Bool().Draw(t, "zero"), Whole: rapid.Bool().Draw(t, "whole")}
		})
		chart := Chart{X: axis.Draw(t, "X"), Y: axis.Draw(t, "Y"), Series: []Series{s}, Rules: []Rule{{At: number.Draw(t, "rule")}}}
		if labels := texts(t, chart.Draw()); len(labels) > 40 {
			t.Fatalf("%d labels", len(labels))
		}
	})
}

func TestNamesStayText(t *testing.T) {
	g, err := graph.New([]string{"<b>x</b>", "a&b\x00", "(東京🙂\\"}, []graph.Edge{{From: 0, To: 1}, {From: 1, To: 2}})
	if err != nil {
		t.Fatal(err)
	}
	d := (&Network{Graph: g, Weights: []float64{1, -2}, Lost: make([]bool, 3), Cut: make([]bool, 2)}).Draw()
	for _, want := range []string{"<b>x</b>", "a&b\uFFFD", "(東京🙂\\", "negative"} {
		if labels := texts(t, d); !slices.Contains(labels, want) {
			t.Errorf("%q is not among %q", want, labels)
		}
	}
	first, err := d.PDF("🙂")
	if second, _ := d.PDF("🙂"); err != nil || !bytes.HasPrefix(first, []byte("%PDF")) || !bytes.Equal(first, second) {
		t.Errorf("the PDF is not one, or differs from the same drawn again: %v", err)
	}
}

func TestClipCutsAtTheFrameAndAtGaps(t *testing.T) {
	pieces := box{0, 0, 10, 10}.clip([]Point{{-10, 5}, {5, 5}, {5, 20}, {6, math.NaN()}, {7, 1}, {8, 2}})
	want := [][]Point{{{0, 5}, {5, 5}, {5, 10}}, {{7, 1}, {8, 2}}}
	near := func(p, q Point) bool { return distance(p, q) < 1e-5 }
	if !slices.EqualFunc(pieces, want, func(a, b []Point) bool { return slices.EqualFunc(a, b, near) }) {
		t.Errorf("got %v, want %v", pieces, want)
	}
}

func TestLayoutUnfoldsAGrid(t *testing.T) {
	const side = 20
	g, err := graph.Generate(graph.Spec{Kind: "grid", Nodes: side * side})
	if err != nil {
		t.Fatal(err)
	}
	points := layout(g)
	for _, e := range g.Edges() {
		if length := distance(points[e.From], points[e.To]); length < 0.6 || length > 1.8 {
			t.Fatalf("edge %v is %.2f long, want about 1", e, length)
		}
	}
	if diagonal := distance(points[0], points[side*side-1]); diagonal < math.Sqrt2*(side-1) {
		t.Errorf("opposite corners are only %.1f apart", diagonal)
	}
}
