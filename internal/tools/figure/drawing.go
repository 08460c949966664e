// Package figure draws charts and networks, and writes them as SVG and PDF.
// Colours are told apart with any colour blindness, and every series also has
// its own marker for print. Nothing is set up before the first figure is drawn.
package figure

import "math"

// Width is that of every figure, in CSS pixels. At this width the text stays
// legible on a telephone and in one column of a paper.
const Width = 520

const (
	textSize  = 13
	smallText = 12
)

// Point is a place in a chart's data, or in a drawing from its top left.
type Point struct{ X, Y float64 }

func (p Point) finite() bool { return !math.IsNaN(p.X+p.Y) && !math.IsInf(p.X+p.Y, 0) }

// colour is 0xRRGGBB.
type colour uint32

const (
	ink       colour = 0x1f2933
	muted     colour = 0x66727f
	faint     colour = 0xe4e7eb
	paper     colour = 0xffffff
	blue      colour = 0x0072b2
	vermilion colour = 0xd55e00
)

// palette has the colours of Okabe and Ito (2008) but for yellow, then darker ones, most from Tol's muted scheme.
var palette = []colour{blue, vermilion, 0x009e73, 0xcc79a7, 0xe69f00, 0x222222, 0x56b4e9, 0x882255, 0x999933, 0x332288, 0x888888, 0x117733, 0x8c510a}

func (c colour) rgb() (r, g, b int) { return int(c >> 16), int(c >> 8 & 0xff), int(c & 0xff) }

// pen says how to draw a shape. A width of 0 draws no line.
type pen struct {
	colour colour
	width  float64
	dash   []float64
	fill   *colour
	sheer  float64 // from 0 for opaque to 1 for invisible
}

func filled(c colour) pen { return pen{fill: &c} }

// align is the share of a text's width that lies before its anchor.
type align float64

const (
	left   align = 0
	centre align = 0.5
	right  align = 1
)

// label is a line of text whose baseline passes through at.
type label struct {
	at       Point
	text     string
	size     float64
	colour   colour
	align    align
	upwards  bool
	exponent string // raised, after the text
	halo     bool   // a rim of paper, to stand out from what lies beneath
}

const exponentScale, exponentRise = 0.75, 0.4

func (l *label) width() float64 {
	return textWidth(l.text, l.size) + textWidth(l.exponent, l.size*exponentScale)
}

// surface is a file format.
type surface interface {
	lines(paths [][]Point, closed bool, p pen)
	discs(centres []Point, radius float64, p pen, tip string)
	text(l label)
}

// Drawing is a finished figure.
type Drawing struct {
	height float64
	steps  []func(surface)
}

func (d *Drawing) lines(p pen, paths ...[]Point) {
	if len(paths) > 0 {
		d.steps = append(d.steps, func(s surface) { s.lines(paths, false, p) })
	}
}

func (d *Drawing) polygons(p pen, paths ...[]Point) {
	if len(paths) > 0 {
		d.steps = append(d.steps, func(s surface) { s.lines(paths, true, p) })
	}
}

// discs draws circles. A browser shows tip when the pointer rests on one.
func (d *Drawing) discs(p pen, radius float64, tip string, centres ...Point) {
	if len(centres) > 0 {
		d.steps = append(d.steps, func(s surface) { s.discs(centres, radius, p, Printable(tip)) })
	}
}

func (d *Drawing) text(l label) {
	l.text = Printable(l.text)
	d.steps = append(d.steps, func(s surface) { s.text(l) })
}

func (d *Drawing) paint(s surface) {
	for _, step := range d.steps {
		step(s)
	}
}

// box is a rectangle in a drawing.
type box struct{ left, top, right, bottom float64 }

func (b box) corners() []Point {
	return []Point{{b.left, b.top}, {b.right, b.top}, {b.right, b.bottom}, {b.left, b.bottom}}
}

func (b box) holds(p Point) bool {
	const slack = 0.01
	return p.X >= b.left-slack && p.X <= b.right+slack && p.Y >= b.top-slack && p.Y <= b.bottom+slack
}

func (b box) meets(o box) bool {
	return b.left < o.right && o.left < b.right && b.top < o.bottom && o.top < b.bottom
}

// clip returns the pieces of a line that lie in the box. A point that is not
// finite leaves a gap.
func (b box) clip(line []Point) [][]Point {
	var pieces [][]Point
	joined := false
	for i := 1; i < len(line); i++ {
		p, q := line[i-1], line[i]
		enter, leave, inside := b.crossing(p, q)
		if !inside {
			joined = false
			continue
		}
		along := func(t float64) Point { return Point{p.X + t*(q.X-p.X), p.Y + t*(q.Y-p.Y)} }
		if !joined {
			pieces = append(pieces, []Point{along(enter)})
		}
		last := &pieces[len(pieces)-1]
		*last, joined = append(*last, along(leave)), leave == 1
	}
	return pieces
}

// crossing returns the part of a segment that lies in the box (Liang and Barsky, 1984).
func (b box) crossing(p, q Point) (enter, leave float64, inside bool) {
	if !p.finite() || !q.finite() || math.IsInf(distance(p, q), 0) {
		return 0, 0, false
	}
	leave = 1
	for _, side := range [4][2]float64{{p.X - q.X, p.X - b.left}, {q.X - p.X, b.right - p.X}, {p.Y - q.Y, p.Y - b.top}, {q.Y - p.Y, b.bottom - p.Y}} {
		switch outwards, room := side[0], side[1]+1e-6; {
		case outwards < 0:
			enter = max(enter, room/outwards)
		case outwards > 0:
			leave = min(leave, room/outwards)
		case room < 0:
			return 0, 0, false
		}
	}
	return enter, leave, enter <= leave
}
