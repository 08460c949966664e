package figure

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/starling-consensus/starling/graph"
)

// Grid is a power network with its prices and flows.
type Grid struct {
	Graph  *graph.Graph // of the buses; it may have islands
	Prices []float64    // by node; NaN where there is none
	Lines  []GridLine
}

// GridLine is a branch between two nodes.
type GridLine struct {
	From, To int
	Flow     float64 // positive from From
	AtLimit  bool
}

// Prices are shown from pale yellow to dark blue, which also orders them in grey.
var priceScale = []colour{0xffffcc, 0xa1dab4, 0x41b6c4, 0x2c7fb8, 0x253494}

// Draw lays the grid out.
func (g *Grid) Draw() *Drawing {
	joined := slices.Clone(g.Graph.Edges())
	islands := g.Graph.Components()
	for _, island := range islands[1:] { // the layout needs a connected graph
		joined = append(joined, graph.Edge{From: islands[0][0], To: island[0]})
	}
	connected, _ := graph.New(g.Graph.IDs(), joined) // the ids are those of a graph
	points, d := layout(connected), &Drawing{}
	bottom := frame(points)
	radius := min(9, max(1.5, 52/math.Sqrt(float64(len(points)))))
	entries := append(g.drawLines(d, points, radius), g.drawBuses(d, points, radius)...)
	names := Network{Graph: g.Graph, Lost: make([]bool, len(points))}
	names.drawNames(d, points, radius)
	d.height = d.legend(entries, bottom)
	return d
}

func (g *Grid) drawLines(d *Drawing, points []Point, radius float64) []entry {
	most := 0.0
	for _, l := range g.Lines {
		if !math.IsNaN(l.Flow) {
			most = max(most, math.Abs(l.Flow))
		}
	}
	var free [widthSteps][][]Point
	var full, arrows [][]Point
	for _, l := range g.Lines {
		from, to := points[l.From], points[l.To]
		if l.Flow < 0 {
			from, to = to, from
		}
		switch class := math.Round(math.Abs(l.Flow) / most * (widthSteps - 1)); {
		case l.AtLimit:
			full, arrows = append(full, []Point{from, to}), append(arrows, arrowHead(from, to, min(radius+2, 7)))
		case class > 0:
			free[int(class)] = append(free[int(class)], []Point{from, to})
		default:
			free[0] = append(free[0], []Point{from, to})
		}
	}
	widest := min(4, 1+radius/2)
	stroke := func(class int) pen {
		return pen{colour: edgeColour, width: widest * (0.15 + 0.85*float64(class)/(widthSteps-1))}
	}
	for class, lines := range free {
		d.lines(stroke(class), lines...)
	}
	limit := pen{colour: vermilion, width: widest}
	d.lines(limit, full...)
	d.polygons(filled(vermilion), arrows...)
	sample := func(name string, p pen) entry {
		return entry{name, func(d *Drawing, from, _, to Point) { d.lines(p, []Point{from, to}) }}
	}
	entries := []entry{sample(fmt.Sprintf("%.4g MW", most), stroke(widthSteps-1))}
	if full != nil {
		entries = append(entries, sample("at its limit", limit))
	}
	return entries
}

// arrowHead returns a triangle at the middle of a line, pointing along it.
func arrowHead(from, to Point, size float64) []Point {
	scale := size / max(distance(from, to), 1)
	x, y, middle := (to.X-from.X)*scale, (to.Y-from.Y)*scale, Point{(from.X + to.X) / 2, (from.Y + to.Y) / 2}
	return []Point{{middle.X + x, middle.Y + y}, {middle.X - x/2 - y, middle.Y - y/2 + x}, {middle.X - x/2 + y, middle.Y - y/2 - x}}
}

func (g *Grid) drawBuses(d *Drawing, points []Point, radius float64) (entries []entry) {
	low, high := math.Inf(1), math.Inf(-1)
	for _, price := range g.Prices {
		if !math.IsNaN(price) {
			low, high = min(low, price), max(high, price)
		}
	}
	const alike = 1e-3 // prices this close are drawn as one
	steps := len(priceScale) - 1
	if !(high-low > alike*math.Abs(high)) {
		steps = 0
	}
	disc := func(c colour) pen { return pen{colour: ink, width: 0.6, fill: &c} }
	for i, price := range g.Prices {
		fill, tip := paper, "bus "+g.Graph.IDs()[i]
		if !math.IsNaN(price) {
			fill, tip = priceScale[int(math.Round((price-low)/cmp.Or(high-low, 1)*float64(steps)))], fmt.Sprintf("%s: %.5g per MWh", tip, price)
		}
		d.discs(disc(fill), radius, tip, points[i])
	}
	for step := 0; step <= steps && low <= high; step++ {
		name := fmt.Sprintf("%.4g per MWh", low+(high-low)*float64(step)/float64(max(steps, 1)))
		entries = append(entries, entry{name, func(d *Drawing, _, middle, _ Point) { d.discs(disc(priceScale[step]), 6, "", middle) }})
	}
	return entries
}
