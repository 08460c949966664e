package graphfile

import (
	"cmp"
	"html"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
)

// isGML reports whether the text comes to "graph [" after a few keys and values.
func isGML(code string) bool {
	p := gmlParser{builder: &builder{}, at: cursor{rest: code}}
	for range 20 {
		key := p.word()
		if p.at.accept("[") {
			return strings.EqualFold(key, "graph")
		}
		if p.value(); key == "" || p.err != nil {
			break
		}
	}
	return false
}

// gmlParser reads the Graph Modelling Language: nested lists of keys and values.
type gmlParser struct {
	*builder
	at cursor
}

func parseGML(b *builder, text input.Text) {
	p := gmlParser{builder: b, at: cursor{rest: string(text.Data), line: 1}}
	graphs := 0
	p.list(0, nil, func(key string) {
		if key == "graph" {
			if graphs++; graphs == 1 {
				p.graph()
				return
			}
		}
		p.skip(1)
	})
	b.noteFurtherGraphs(graphs)
	b.requireDeclared()
}

func (b *builder) noteFurtherGraphs(graphs int) {
	if graphs > 1 {
		b.notef("the file holds %d graphs; only the first was read", graphs)
	}
}

func (p *gmlParser) graph() {
	directed := false
	p.list(1, func(key, value string) {
		if key == "directed" {
			directed = isTrue(value)
		}
	}, func(key string) {
		switch key {
		case "node":
			p.readNode()
		case "edge":
			p.readEdge()
		default:
			p.skip(2)
		}
	})
	for k := range p.Links {
		p.Links[k].OneWay = directed
	}
}

func isTrue(value string) bool { return value == "1" || strings.EqualFold(value, "true") }

func (p *gmlParser) readNode() {
	var id, label string
	var a attributes
	start, group := p.at.line, false
	var drawing func(depth int) func(string)
	drawing = func(depth int) func(string) {
		return func(key string) {
			if key == "graphics" || key == "center" {
				p.list(depth, a.set, drawing(depth+1))
			} else {
				p.skip(depth)
			}
		}
	}
	p.list(2, func(key, value string) {
		switch key {
		case "id":
			id = cmp.Or(id, value)
		case "label", "name":
			label = value
		case "isgroup":
			group = isTrue(value)
		default:
			a.set(key, value)
		}
	}, drawing(3))
	p.line = start
	i := p.declare(cmp.Or(id, label))
	p.nodes[i].group = group
	p.locate(i, &a)
}

func (p *gmlParser) readEdge() {
	var source, target string
	var a attributes
	start := p.at.line
	p.list(2, func(key, value string) {
		switch key {
		case "source": // the first: a second one tells where the data came from
			source = cmp.Or(source, value)
		case "target":
			target = cmp.Or(target, value)
		default:
			a.set(key, value)
		}
	}, func(string) { p.skip(3) })
	p.line = start
	p.edge(source, target, p.weightOf(&a), false)
}

func (p *gmlParser) skip(depth int) { p.list(depth, nil, func(string) { p.skip(depth + 1) }) }

// list reads keys, in small letters, up to the closing bracket. It hands a plain
// value to scalar, and has nested read the inside of a list.
func (p *gmlParser) list(depth int, scalar func(key, value string), nested func(key string)) {
	opened := p.at.line
	for p.line = opened; p.within(depth); {
		if depth > 0 && p.at.accept("]") {
			return
		}
		key := strings.ToLower(p.word())
		switch p.line = p.at.line; {
		case key == "" && p.at.rest == "" && depth == 0:
			return
		case key == "" && p.at.rest == "":
			p.line = opened
			p.failf(`this GML list is never closed by "]"; the file may be cut short`)
		case key == "":
			p.failf("expected a GML key, found %s", p.at.upcoming())
		case p.at.accept("["):
			nested(key)
		default:
			if value := p.value(); scalar != nil {
				scalar(key, value)
			}
		}
	}
}

func (p *gmlParser) word() string {
	p.at.skipSpace()
	return p.at.takeWhile(func(b byte) bool { return b > ' ' && b != '[' && b != ']' && b != '"' })
}

func (p *gmlParser) value() string {
	if !p.at.accept(`"`) {
		word := p.word()
		if word == "" {
			p.failf("expected a value after the GML key, found %s", p.at.upcoming())
		}
		return word
	}
	// GML has no escapes, but some programs write \" all the same. A string may
	// also end in a backslash, so that counts as an escape only if another quote
	// follows on the line, before the list's end.
	for end := 0; ; end++ {
		next := strings.IndexByte(p.at.rest[end:], '"')
		if next < 0 {
			p.failf("this GML string is never closed")
			return ""
		}
		end += next
		if after := p.at.rest[end+1:]; end > 0 && p.at.rest[end-1] == '\\' {
			if stop := strings.IndexAny(after, "\"\n]"); stop >= 0 && after[stop] == '"' {
				continue
			}
		}
		return html.UnescapeString(p.at.take(end + 1)[:end])
	}
}
