package figure

import (
	"math"
	"slices"
)

// Chart is curves over two axes.
type Chart struct {
	X, Y   Axis
	Series []Series
	Rules  []Rule
	Keys   []Key // explained after the series in the legend
}

// Series is one thing measured, and what goes with it in the same colour.
type Series struct {
	Name   string // for the legend, unless empty
	Style  int    // picks the colour and the marker
	Points []Point
	Loose  bool // markers without a line

	Predicted []Point   // a dashed line, which does not widen the axes unless Points is empty or Loose
	Low, High []float64 // a band about Points
	Tuned     []float64 // values of x to point at
	Failed    []float64 // values of x that gave no result
}

// Rule is a labelled line across the chart.
type Rule struct {
	At       float64
	Vertical bool
	Label    string
	AtEnd    bool // the label of a level line stands at the right
	Alarm    bool
}

// Key names a part of the series.
type Key struct {
	Part Part
	Name string
}

// Part is one of the things that a series may have besides its points.
type Part int

// The parts of a series.
const (
	Predicted Part = iota
	Band
	Tuned
	Failed
)

const (
	plotHeight  = 290
	fewPoints   = 25 // that all get a marker
	markersEach = 7  // on a longer curve
)

var predictedDash = []float64{3, 4}

// plot is a chart on its way into a drawing.
type plot struct {
	*Drawing
	x, y  *scale
	frame box
	taken []box // by labels
}

// Draw lays the chart out.
func (c *Chart) Draw() *Drawing {
	xs, ys := c.extent()
	p := plot{Drawing: &Drawing{}, x: c.X.fit(xs, 7, true), y: c.Y.fit(ys, 6, false)}
	p.axes()
	for _, s := range c.Series {
		p.beneath(&s)
	}
	for k, s := range slices.Backward(c.Series) { // the first is on top
		p.curve(&s, float64(k)/float64(len(c.Series)))
	}
	for _, r := range c.Rules {
		p.rule(r)
	}
	p.height = p.legend(c.entries(), p.frame.bottom+52)
	return p.Drawing
}

func (c *Chart) extent() (xs, ys []float64) {
	for _, s := range c.Series {
		points := s.Points
		if s.Loose || len(points) == 0 {
			points = slices.Concat(points, s.Predicted)
		}
		for _, p := range points {
			xs, ys = append(xs, p.X), append(ys, p.Y)
		}
		xs, ys = slices.Concat(xs, s.Tuned, s.Failed), slices.Concat(ys, s.Low, s.High)
	}
	return xs, ys
}

func (p *plot) axes() {
	widest := 0.0
	for _, t := range p.y.ticks {
		widest = max(widest, t.label(Point{}, right).width())
	}
	p.frame = box{left: 32 + widest, top: 12, right: Width - 16, bottom: 12 + plotHeight}
	f := p.frame
	p.x.from, p.x.to, p.y.from, p.y.to = f.left+8, f.right-8, f.bottom, f.top
	var grid [][]Point
	for _, t := range p.x.ticks {
		x := p.x.place(t.value)
		grid = append(grid, []Point{{x, f.top}, {x, f.bottom}})
		p.text(*t.label(Point{x, f.bottom + 18}, centre))
	}
	for _, t := range p.y.ticks {
		y := p.y.place(t.value)
		grid = append(grid, []Point{{f.left, y}, {f.right, y}})
		p.text(*t.label(Point{f.left - 6, y + 4}, right))
	}
	p.lines(pen{colour: faint, width: 1}, grid...)
	p.lines(pen{colour: muted, width: 1}, []Point{{f.left, f.top}, {f.left, f.bottom}, {f.right, f.bottom}})
	p.text(label{at: Point{(f.left + f.right) / 2, f.bottom + 38}, text: shortened(p.x.Label, textSize, f.right-f.left), size: textSize, colour: ink, align: centre})
	p.text(label{at: Point{16, (f.top + f.bottom) / 2}, text: p.y.Label, size: textSize, colour: ink, align: centre, upwards: true})
}

func (t tick) label(at Point, a align) *label {
	return &label{at: at, text: t.text, exponent: t.exponent, size: smallText, colour: muted, align: a}
}

// placed returns points in the drawing. On a log axis, 0 lies far below the frame.
func (p *plot) placed(points []Point) []Point {
	placed := make([]Point, len(points))
	for i, point := range points {
		if p.y.Log && point.Y == 0 {
			point.Y = 1e-300
		}
		placed[i] = Point{p.x.place(point.X), p.y.place(point.Y)}
	}
	return placed
}

// beneath draws what must not hide any curve.
func (p *plot) beneath(s *Series) {
	c, f := colourOf(s.Style), p.frame
	var outline []Point
	for i, low := range s.Low {
		if p.y.Log {
			low = max(low, 0)
		}
		ends := p.placed([]Point{{s.Points[i].X, low}, {s.Points[i].X, s.High[i]}})
		for k := range ends {
			ends[k].Y = min(max(ends[k].Y, f.top), f.bottom)
		}
		if f.holds(ends[0]) && f.holds(ends[1]) {
			outline = slices.Insert(outline, len(outline)/2, ends...)
		}
	}
	if len(outline) > 0 {
		p.polygons(pen{fill: &c, sheer: 0.91}, outline)
	}
	p.lines(pen{colour: c, width: 1.2, dash: predictedDash}, f.clip(p.placed(s.Predicted))...)
	for _, value := range s.Tuned {
		if x := p.x.place(value); f.holds(Point{x, f.top}) {
			p.tuned(c, x, f.top, f.bottom)
		}
	}
	for _, value := range s.Failed {
		if at := (Point{p.x.place(value), f.top}); f.holds(at) {
			p.crosses(c, 4, at)
		}
	}
}

// curve draws a series. phase shifts its markers, so that equal curves all show.
func (p *plot) curve(s *Series, phase float64) {
	points := p.placed(s.Points)
	if !s.Loose {
		p.lines(pen{colour: colourOf(s.Style), width: 1.8}, p.frame.clip(points)...)
	}
	points = slices.DeleteFunc(points, func(point Point) bool { return !p.frame.holds(point) })
	if len(points) > fewPoints && !s.Loose {
		few := make([]Point, markersEach)
		for k := range few {
			few[k] = points[int((float64(k)+0.99-phase*0.9)*float64(len(points))/markersEach)]
		}
		points = few
	}
	p.markers(s.Style, min(3.4, max(1.2, 24/math.Sqrt(float64(len(points))))), points...)
}

func (p *plot) rule(r Rule) {
	f, c := p.frame, muted
	if r.Alarm {
		c = vermilion
	}
	x, y := p.x.place(r.At), p.y.place(r.At)
	l := label{text: shortened(r.Label, smallText, 210), size: smallText, colour: c, halo: true}
	line := []Point{{f.left, y}, {f.right, y}}
	if l.at = (Point{f.left + 6, y - 5}); r.Vertical {
		line, l.at = []Point{{x, f.top}, {x, f.bottom}}, Point{x + 5, f.top + 13}
	} else if l.at.Y < f.top+4 {
		l.at.Y = y + 14
	}
	if !f.holds(line[0]) {
		return
	}
	p.lines(pen{colour: c, width: 1, dash: []float64{7, 4}}, line)
	width := l.width()
	if r.AtEnd {
		l.at.X = f.right - 6 - width
	} else if l.at.X+width > f.right {
		l.at.X = x - 5 - width
	}
	for range 8 { // further labels would hide the curves
		if room := (box{l.at.X, l.at.Y - 12, l.at.X + width, l.at.Y + 2}); !slices.ContainsFunc(p.taken, room.meets) {
			p.taken = append(p.taken, room)
			p.text(l)
			return
		}
		l.at.Y += 15
	}
}

func (c *Chart) entries() []entry {
	var entries []entry
	for _, s := range c.Series {
		if s.Name != "" {
			entries = append(entries, entry{s.Name, func(d *Drawing, from, middle, to Point) {
				if !s.Loose {
					d.lines(pen{colour: colourOf(s.Style), width: 1.8}, []Point{from, to})
				}
				d.markers(s.Style, 3.4, middle)
			}})
		}
	}
	shade := muted
	if len(c.Series) == 1 {
		shade = colourOf(c.Series[0].Style)
	}
	for _, key := range c.Keys {
		entries = append(entries, entry{key.Name, func(d *Drawing, from, middle, to Point) {
			switch key.Part {
			case Predicted:
				d.lines(pen{colour: shade, width: 1.2, dash: predictedDash}, []Point{from, to})
			case Band:
				d.polygons(pen{fill: &shade, sheer: 0.8}, box{from.X, from.Y - 5, to.X, to.Y + 5}.corners())
			case Tuned:
				d.tuned(shade, middle.X, middle.Y-7, middle.Y+7)
			case Failed:
				d.crosses(shade, 4, middle)
			}
		}})
	}
	return entries
}
