package figure

// Bars is a chart of labelled amounts, from top to bottom.
type Bars struct {
	Label string // of the axis
	Bars  []Bar
}

// Bar is an amount that is not negative.
type Bar struct {
	Name      string
	Style     int // as in a Series
	Value     float64
	Low, High float64 // a whisker, if they differ
	Text      string  // at its end
}

// Draw lays the chart out.
func (b *Bars) Draw() *Drawing {
	const top, longestName = 8, 200
	pitch := min(44, max(21, (plotHeight+40)/float64(max(len(b.Bars), 1))))
	var values []float64
	names, texts := 0.0, 0.0
	for _, bar := range b.Bars {
		values = append(values, bar.Value, bar.High)
		names, texts = max(names, textWidth(bar.Name, textSize)), max(texts, textWidth(bar.Text, smallText))
	}
	x := Axis{Zero: true, Whole: true}.fit(values, 5, true)
	x.from, x.to = 18+min(names, longestName), Width-18-texts
	bottom := top + pitch*float64(len(b.Bars))
	d := &Drawing{height: bottom + 50}
	for _, t := range x.ticks {
		at := x.place(t.value)
		d.lines(pen{colour: faint, width: 1}, []Point{{at, top}, {at, bottom}})
		d.text(*t.label(Point{at, bottom + 18}, centre))
	}
	d.text(label{at: Point{(x.from + x.to) / 2, bottom + 38}, text: b.Label, size: textSize, colour: ink, align: centre})
	for i, bar := range b.Bars {
		y, end := top+pitch*(float64(i)+0.5), x.place(bar.Value)
		d.polygons(filled(colourOf(bar.Style)), box{x.from, y - pitch*0.32, end, y + pitch*0.32}.corners())
		if bar.High > bar.Low {
			low, high := x.place(max(bar.Low, 0)), x.place(bar.High)
			d.lines(pen{colour: ink, width: 1.2}, []Point{{low, y}, {high, y}}, []Point{{low, y - 4}, {low, y + 4}}, []Point{{high, y - 4}, {high, y + 4}})
			end = high
		}
		d.text(label{at: Point{x.from - 8, y + 4.5}, text: shortened(bar.Name, textSize, longestName), size: textSize, colour: ink, align: right})
		d.text(label{at: Point{end + 6, y + 4}, text: bar.Text, size: smallText, colour: muted})
	}
	return d
}
