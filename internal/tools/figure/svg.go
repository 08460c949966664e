package figure

import (
	"bytes"
	"fmt"
	"html"
	"math"
	"strconv"
)

// SVG returns the drawing as an svg element, which serves both as a file and
// inside a page. title describes it to those who cannot see it.
func (d *Drawing) SVG(title string) []byte {
	var s svg
	fmt.Fprintf(&s, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%s" viewBox="0 0 %[1]d %[2]s" role="img" aria-label="%s" `+
		`font-family="'Liberation Sans',Arial,Helvetica,sans-serif" stroke-linejoin="round" stroke-linecap="round">`+"\n"+
		`<rect width="100%%" height="100%%" fill="#fff"/>`+"\n", Width, tenths(d.height), html.EscapeString(Printable(title)))
	d.paint(&s)
	s.WriteString("</svg>\n")
	return s.Bytes()
}

type svg struct{ bytes.Buffer }

func tenths(v float64) string { return strconv.FormatFloat(math.Round(v*10)/10, 'f', -1, 64) }

func (s *svg) pen(p pen) {
	if p.fill == nil {
		s.WriteString(` fill="none"`)
	} else {
		fmt.Fprintf(s, ` fill="#%06x"`, *p.fill)
	}
	if p.width > 0 {
		fmt.Fprintf(s, ` stroke="#%06x" stroke-width="%.3g"`, p.colour, p.width)
	}
	if len(p.dash) == 2 {
		fmt.Fprintf(s, ` stroke-dasharray="%g %g"`, p.dash[0], p.dash[1])
	}
	if p.sheer > 0 {
		fmt.Fprintf(s, ` opacity="%.2f"`, 1-p.sheer)
	}
}

func (s *svg) lines(paths [][]Point, closed bool, p pen) {
	s.WriteString(`<path d="`)
	for _, path := range paths {
		separator := "M"
		for _, point := range path {
			s.WriteString(separator + tenths(point.X) + "," + tenths(point.Y))
			separator = " "
		}
		if closed {
			s.WriteByte('Z')
		}
	}
	s.WriteByte('"')
	s.pen(p)
	s.WriteString("/>\n")
}

func (s *svg) discs(centres []Point, radius float64, p pen, tip string) {
	s.WriteString("<g")
	s.pen(p)
	s.WriteByte('>')
	if tip != "" {
		s.WriteString("<title>" + html.EscapeString(tip) + "</title>")
	}
	for _, c := range centres {
		fmt.Fprintf(s, `<circle cx="%s" cy="%s" r="%s"/>`, tenths(c.X), tenths(c.Y), tenths(radius))
	}
	s.WriteString("</g>\n")
}

func (s *svg) text(l label) {
	x, y := tenths(l.at.X), tenths(l.at.Y)
	fmt.Fprintf(s, `<text x="%s" y="%s" font-size="%g" fill="#%06x"`, x, y, l.size, l.colour)
	switch l.align {
	case centre:
		s.WriteString(` text-anchor="middle"`)
	case right:
		s.WriteString(` text-anchor="end"`)
	}
	if l.upwards {
		fmt.Fprintf(s, ` transform="rotate(-90 %s %s)"`, x, y)
	}
	if l.halo {
		s.WriteString(` stroke="#fff" stroke-width="3" paint-order="stroke"`)
	}
	s.WriteString(">" + html.EscapeString(l.text))
	if l.exponent != "" {
		fmt.Fprintf(s, `<tspan dy="%s" font-size="%s">%s</tspan>`, tenths(-exponentRise*l.size), tenths(exponentScale*l.size), l.exponent)
	}
	s.WriteString("</text>\n")
}
