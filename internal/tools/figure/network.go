package figure

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/starling-consensus/starling/graph"
)

// Network is a connected graph to draw.
type Network struct {
	Graph   *graph.Graph
	Weights []float64 // by edge; nil if all are alike
	Lost    []bool    // by node
	Cut     []bool    // by edge
}

// MostEdges and MostNodes are drawn. Of more, an even sample is.
const (
	MostEdges = 40_000
	MostNodes = 20_000
)

const (
	namedNodes = 64  // that all get their names
	tipNodes   = 500 // whose names show under the pointer
	namedLost  = 16
	widthSteps = 8

	edgeColour colour = 0x7b8794
)

// Placed reports whether the nodes are drawn at their own positions.
func (n *Network) Placed() bool {
	positions := n.Graph.Positions()
	return slices.ContainsFunc(positions, func(p []float64) bool { return p[0] != positions[0][0] || p[1] != positions[0][1] })
}

// Draw lays the network out.
func (n *Network) Draw() *Drawing {
	var points []Point
	if n.Placed() {
		for _, p := range n.Graph.Positions() {
			points = append(points, Point{p[0], -p[1]})
		}
	} else {
		points = layout(n.Graph)
	}
	d := &Drawing{}
	bottom := frame(points)
	radius := min(6.5, max(0.9, 36/math.Sqrt(float64(len(points)))))
	entries := n.drawEdges(d, points, radius)
	entries = append(entries, n.drawNodes(d, points, radius)...)
	n.drawNames(d, points, radius)
	d.height = d.legend(entries, bottom)
	return d
}

// frame scales points into the drawing, keeping their shape, and returns its height.
func frame(points []Point) float64 {
	const margin, tallest = 26, 380
	b := box{math.Inf(1), math.Inf(1), math.Inf(-1), math.Inf(-1)}
	for _, p := range points {
		b = box{min(b.left, p.X), min(b.top, p.Y), max(b.right, p.X), max(b.bottom, p.Y)}
	}
	zoom := 1 / max((b.right-b.left)/(Width-2*margin), (b.bottom-b.top)/tallest, 1e-300)
	height := math.Ceil(max((b.bottom-b.top)*zoom, 60) + 2*margin)
	for i, p := range points {
		points[i] = Point{Width/2 + (p.X-(b.left+b.right)/2)*zoom, height/2 + (p.Y-(b.top+b.bottom)/2)*zoom}
	}
	return height
}

// weighing sorts the sizes of weights into widthSteps classes, by their logarithms if they lie far apart.
type weighing struct{ least, most float64 }

func (w weighing) even() bool { return !(w.most > w.least*1.01) }

func (w weighing) class(weight float64) int {
	size := max(math.Abs(weight), w.least)
	share := size / w.most
	switch {
	case w.even():
		share = 0.35
	case w.most > 30*w.least:
		share = math.Log(size/w.least) / math.Log(w.most/w.least)
	}
	return int(math.Round(share * (widthSteps - 1)))
}

func (n *Network) down(k int) bool {
	e := n.Graph.Edges()[k]
	return n.Cut[k] || n.Lost[e.From] || n.Lost[e.To]
}

func (n *Network) weighing() weighing {
	w := weighing{least: math.Inf(1)}
	for k, weight := range n.Weights {
		if !n.down(k) {
			w = weighing{min(w.least, math.Abs(weight)), max(w.most, math.Abs(weight))}
		}
	}
	w.least = max(w.least, w.most*1e-4)
	return w
}

func (n *Network) drawEdges(d *Drawing, points []Point, radius float64) (entries []entry) {
	edges, w := n.Graph.Edges(), n.weighing()
	var positive, negative [widthSteps][][]Point
	var down [][]Point
	length, stride := 0.0, (len(edges)+MostEdges-1)/MostEdges
	for k, e := range edges {
		weight, line := 1.0, []Point{points[e.From], points[e.To]}
		if n.Weights != nil {
			weight = n.Weights[k]
		}
		switch class := w.class(weight); {
		case n.down(k):
			down = append(down, line)
		case k%stride != 0:
			continue
		case weight < -w.least/2:
			negative[class] = append(negative[class], line)
		default:
			positive[class] = append(positive[class], line)
		}
		length += distance(line[0], line[1])
	}
	// Lines grow thinner as they would cover more of the page.
	widest := max(0.4, min(4.5, 1.2+radius*0.6, 150_000/length))
	stroke := func(c colour, class int) pen {
		share := float64(class) / (widthSteps - 1)
		return pen{colour: c, width: widest * (0.16 + 0.84*share*math.Sqrt(share)), sheer: 0.45 * (1 - share)}
	}
	explain := func(name string, p pen) {
		entries = append(entries, entry{name, func(d *Drawing, from, _, to Point) { d.lines(p, []Point{from, to}) }})
	}
	for class := range widthSteps {
		d.lines(stroke(edgeColour, class), positive[class]...)
		d.lines(stroke(palette[4], class), negative[class]...)
	}
	if !w.even() {
		explain(fmt.Sprintf("weight %.3g", w.least), stroke(edgeColour, w.class(w.least)))
		explain(fmt.Sprintf("weight %.3g", w.most), stroke(edgeColour, widthSteps-1))
	}
	if slices.ContainsFunc(negative[:], func(lines [][]Point) bool { return lines != nil }) {
		explain("negative", stroke(palette[4], widthSteps/2))
	}
	if broken := (pen{colour: vermilion, width: 1.1, dash: []float64{2, 3}}); down != nil {
		d.lines(broken, down...)
		explain("link lost", broken)
	}
	return entries
}

func (n *Network) drawNodes(d *Drawing, points []Point, radius float64) []entry {
	var lost, plain []Point
	stride := (len(points) + MostNodes - 1) / MostNodes
	for i, p := range points {
		switch {
		case n.Lost[i]:
			lost = append(lost, p)
		case len(points) <= tipNodes:
			d.discs(pen{colour: paper, width: radius / 5, fill: new(blue)}, radius, n.Graph.IDs()[i], p)
		case i%stride == 0:
			plain = append(plain, p)
		}
	}
	d.discs(filled(blue), radius, "", plain...)
	if lost == nil {
		return nil
	}
	d.discs(filled(paper), 7.5, "", lost...)
	d.crosses(vermilion, 4.5, lost...)
	return []entry{{"agent lost", func(d *Drawing, _, middle, _ Point) { d.crosses(vermilion, 4.5, middle) }}}
}

// drawNames puts each name at the corner of its node that covers the least.
func (n *Network) drawNames(d *Drawing, points []Point, radius float64) {
	var named []int
	var taken []box
	for i, p := range points {
		if len(points) <= namedNodes || n.Lost[i] && len(named) < namedLost {
			named, taken = append(named, i), append(taken, box{p.X - radius, p.Y - radius, p.X + radius, p.Y + radius})
		}
	}
	for _, i := range named {
		l := label{size: smallText, colour: ink, halo: true}
		p, gap := points[i], radius*0.8
		if len(named) > 30 {
			l.size = 10
		}
		if n.Lost[i] {
			l.colour, gap = vermilion, 6
		}
		l.text = shortened(n.Graph.IDs()[i], l.size, 130)
		width, height := l.width(), l.size*0.8
		var rooms []box
		for _, y := range []float64{p.Y - gap - height, p.Y + gap, p.Y - height/2} {
			side := gap + max(0, radius-math.Abs(y+height/2-p.Y))*0.6
			rooms = append(rooms, box{p.X + side, y, p.X + side + width, y + height}, box{p.X - side - width, y, p.X - side, y + height})
		}
		best := slices.MinFunc(rooms, func(a, b box) int { return cmp.Compare(covered(a, taken), covered(b, taken)) })
		l.at, taken = Point{best.left, best.bottom}, append(taken, best)
		d.text(l)
	}
}

// covered returns the area that b shares with others, with the page's edges weighing most.
func covered(b box, others []box) float64 {
	area := 100 * (max(0, 2-b.left) + max(0, b.right+2-Width))
	for _, o := range others {
		area += max(0, min(b.right, o.right)-max(b.left, o.left)-2) * max(0, min(b.bottom, o.bottom)-max(b.top, o.top))
	}
	return area
}
