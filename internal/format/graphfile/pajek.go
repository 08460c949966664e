package graphfile

import (
	"slices"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
)

// isPajek looks for *Vertices or *Network, perhaps below a few lines of title.
func isPajek(code string) bool {
	const longestTitle = 30 // lines
	lines := strings.SplitN(code, "\n", longestTitle+1)
	for i, line := range lines[:min(len(lines), longestTitle)] {
		words := append(strings.Fields(strings.ToLower(line)), "", "")
		if words[0] == "*network" || words[0] == "*vertices" && (i == 0 || isWhole(words[1])) {
			return true
		}
	}
	return false
}

// pajekParser reads a .net file. A node is its number, not its label.
type pajekParser struct {
	*builder
	section     string
	sectionLine int
	firstMode   int // in a two-mode network, the nodes that are the rows of a matrix
	entries     int // of the current matrix so far
}

func parsePajek(b *builder, text input.Text) {
	p := pajekParser{builder: b}
	b.eachLine(text, p.readLine)
	p.endSection()
}

func (p *pajekParser) readLine(words []string, line string) {
	keyword := strings.ToLower(words[0])
	switch {
	case p.IDs == nil && keyword != "*vertices": // the title
	case line[0] == '*':
		p.endSection()
		p.startSection(keyword, words[1:])
	case p.section == "*vertices":
		coordinates := words[min(2, len(words)):]
		if end := strings.LastIndexByte(line, '"'); end >= 0 {
			coordinates = strings.Fields(line[end+1:])
		}
		var a attributes
		copy(a.plane[:2], coordinates)
		p.locate(p.numbered(words[0]), &a)
	case p.section == "*matrix":
		for _, word := range words {
			p.entry(word)
		}
	case strings.HasSuffix(p.section, "list"):
		for _, to := range words[1:] {
			p.numberedLink([]string{words[0], to}, p.section == "*arcslist")
		}
	case len(words) < 2:
		p.failf("expected the numbers of two nodes")
	default:
		p.numberedLink(words, p.section == "*arcs")
	}
}

func (p *pajekParser) startSection(keyword string, arguments []string) {
	p.section, p.sectionLine, p.entries = keyword, p.line, 0
	if keyword == "*vertices" && len(arguments) > 0 && p.IDs == nil {
		p.number(p.count(arguments[0], "nodes", input.MaxNodes))
		if len(arguments) > 1 && isWhole(arguments[1]) {
			p.firstMode = p.count(arguments[1], "nodes of the first mode", len(p.IDs))
		}
	} else if !slices.Contains([]string{"*network", "*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix"}, keyword) {
		p.failf("cannot read this Pajek section; save one network with *Vertices and *Edges, *Arcs or *Matrix")
	}
}

// shape is that of a matrix: square, or the first mode by the second.
func (p *pajekParser) shape() (rows, columns int) {
	if p.firstMode > 0 {
		return p.firstMode, len(p.IDs) - p.firstMode
	}
	return len(p.IDs), len(p.IDs)
}

// entry reads the next number of a matrix, whose rows may run over several lines.
func (p *pajekParser) entry(word string) {
	rows, columns := p.shape()
	switch weight, ok := finite(word); {
	case !ok:
		p.failf("the entry %s is not a finite number", input.Quote(word))
	case columns == 0 || p.entries/columns >= rows:
		p.failf("the matrix has more than %d rows of %d entries", rows, columns)
	case weight != 0:
		p.link(int32(p.entries/columns), int32(p.firstMode+p.entries%columns), weight, p.firstMode == 0)
	}
	p.entries++
}

func (p *pajekParser) endSection() {
	if rows, columns := p.shape(); p.section == "*matrix" && columns > 0 && p.entries/columns < rows {
		p.line = p.sectionLine
		p.failf("the matrix needs %d rows of %d entries, but has only %d entries; the file may be cut short", rows, columns, p.entries)
	}
}
