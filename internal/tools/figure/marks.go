package figure

import "math"

func colourOf(style int) colour { return palette[style%len(palette)] }

// shapes are the markers after the disc, with a radius of about 1.
var shapes = [][]Point{
	{{-0.9, -0.9}, {0.9, -0.9}, {0.9, 0.9}, {-0.9, 0.9}},
	{{0, -1.25}, {1.15, 0.85}, {-1.15, 0.85}},
	{{0, -1.3}, {1.1, 0}, {0, 1.3}, {-1.1, 0}},
	{{0, 1.25}, {1.15, -0.85}, {-1.15, -0.85}},
}

// markers draws a style's marker: five filled shapes, then the same ones open.
func (d *Drawing) markers(style int, radius float64, centres ...Point) {
	p, kinds := filled(colourOf(style)), len(shapes)+1
	if style/kinds%2 == 1 {
		p = pen{colour: colourOf(style), width: 1.3, fill: new(paper)}
	}
	if style%kinds == 0 {
		d.discs(p, radius, "", centres...)
		return
	}
	d.polygons(p, stamp(shapes[style%kinds-1], radius, centres)...)
}

func stamp(shape []Point, size float64, centres []Point) [][]Point {
	copies := make([][]Point, len(centres))
	for i, c := range centres {
		for _, corner := range shape {
			copies[i] = append(copies[i], Point{c.X + size*corner.X, c.Y + size*corner.Y})
		}
	}
	return copies
}

func (d *Drawing) crosses(c colour, radius float64, centres ...Point) {
	d.lines(pen{colour: c, width: 2}, stamp([]Point{{-1, -1}, {1, 1}, {0, 0}, {1, -1}, {-1, 1}}, radius, centres)...)
}

// tuned draws an upright line with an arrow at its foot.
func (d *Drawing) tuned(c colour, x, top, bottom float64) {
	d.lines(pen{colour: c, width: 1}, []Point{{x, top}, {x, bottom}})
	d.polygons(filled(c), []Point{{x, bottom}, {x - 4.5, bottom - 8}, {x + 4.5, bottom - 8}})
}

// entry is a line of a legend. sample draws what it explains, between from and to.
type entry struct {
	name   string
	sample func(d *Drawing, from, middle, to Point)
}

// legend sets entries in columns below top, and returns where they end.
func (d *Drawing) legend(entries []entry, top float64) float64 {
	const margin, sample, gap, leading = 14, 30, 16, 19
	if len(entries) == 0 {
		return top
	}
	pitch := 0.0
	for i := range entries {
		entries[i].name = shortened(entries[i].name, textSize, Width-2*margin-sample)
		pitch = max(pitch, sample+textWidth(entries[i].name, textSize)+gap)
	}
	columns := min(len(entries), max(1, int((Width-2*margin+gap)/pitch)))
	start := math.Round((Width - float64(columns)*pitch + gap) / 2)
	for i, e := range entries {
		x, y := start+float64(i%columns)*pitch, top+10+float64(i/columns)*leading
		e.sample(d, Point{x, y}, Point{x + 12, y}, Point{x + 24, y})
		d.text(label{at: Point{x + sample, y + 4.5}, text: e.name, size: textSize, colour: ink})
	}
	return top + 8 + float64((len(entries)+columns-1)/columns)*leading
}
