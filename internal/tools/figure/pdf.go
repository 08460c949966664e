package figure

import (
	"bytes"
	"strings"
	"time"

	"codeberg.org/go-fonts/liberation/liberationsansregular"
	"codeberg.org/go-pdf/fpdf"
)

// pointsPerPixel is fixed by CSS.
const pointsPerPixel = 0.75

// PDF returns the drawing as one page of its own size, with the letters that it
// uses embedded. A letter that the font lacks shows as a box.
func (d *Drawing) PDF(title string) ([]byte, error) {
	size := fpdf.SizeType{Wd: Width * pointsPerPixel, Ht: d.height * pointsPerPixel}
	f := fpdf.NewCustom(&fpdf.InitType{UnitStr: "pt", Size: size})
	// Without a date, the same figure gives the same file.
	f.SetCreationDate(time.Unix(0, 0).UTC())
	f.SetModificationDate(time.Unix(0, 0).UTC())
	f.SetCatalogSort(true)
	f.SetTitle(drawable(title), true)
	f.AddUTF8FontFromBytes("sans", "", bytes.Clone(liberationsansregular.TTF))
	f.SetAutoPageBreak(false, 0)
	f.AddPage()
	f.SetFont("sans", "", textSize)
	f.SetLineCapStyle("round")
	f.SetLineJoinStyle("round")
	f.TransformBegin()
	f.TransformScale(100*pointsPerPixel, 100*pointsPerPixel, 0, 0)
	d.paint(pdf{f})
	f.TransformEnd()
	var file bytes.Buffer
	err := f.Output(&file)
	return file.Bytes(), err
}

func drawable(text string) string {
	return strings.Map(func(r rune) rune {
		if _, known := advance(r); !known {
			return '□'
		}
		return r
	}, text)
}

type pdf struct{ *fpdf.Fpdf }

// pen takes up a pen and returns fpdf's name for what it draws.
func (f pdf) pen(p pen) (style string) {
	f.SetAlpha(1-p.sheer, "Normal")
	if p.fill != nil {
		f.SetFillColor(p.fill.rgb())
		style = "F"
	}
	if p.width > 0 {
		f.SetDrawColor(p.colour.rgb())
		f.SetLineWidth(p.width)
		f.SetDashPattern(p.dash, 0)
		style += "D"
	}
	return style
}

func (f pdf) lines(paths [][]Point, closed bool, p pen) {
	style := f.pen(p)
	for _, path := range paths {
		f.MoveTo(path[0].X, path[0].Y)
		for _, point := range path[1:] {
			f.LineTo(point.X, point.Y)
		}
		if closed {
			f.ClosePath()
		}
	}
	f.DrawPath(style)
}

func (f pdf) discs(centres []Point, radius float64, p pen, _ string) {
	style := f.pen(p)
	for _, c := range centres {
		f.Circle(c.X, c.Y, radius, style)
	}
}

func (f pdf) text(l label) {
	l.text = drawable(l.text)
	width := l.width()
	x := l.at.X - float64(l.align)*width
	f.pen(filled(l.colour))
	f.SetTextColor(l.colour.rgb())
	f.SetFontSize(l.size)
	if l.upwards {
		f.TransformBegin()
		f.TransformRotate(90, l.at.X, l.at.Y)
		defer f.TransformEnd()
	}
	if l.halo {
		f.pen(pen{colour: paper, width: 3})
		f.SetTextRenderingMode(1)
		f.Text(x, l.at.Y, l.text)
		f.SetTextRenderingMode(0)
	}
	f.Text(x, l.at.Y, l.text)
	if l.exponent != "" {
		f.SetFontSize(l.size * exponentScale)
		f.Text(x+textWidth(l.text, l.size), l.at.Y-exponentRise*l.size, l.exponent)
	}
}
