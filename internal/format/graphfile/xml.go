package graphfile

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"io"

	"github.com/starling-consensus/starling/internal/format/input"
)

// xmlParser reads GraphML, and GEXF, which names nodes and edges the same way.
type xmlParser struct {
	*builder
	decoder *xml.Decoder
	skipped int               // lines before the decoder's first
	keys    map[string]string // the name of the attribute that each key stands for
	// defaults are those that the keys declare.
	nodeDefaults, edgeDefaults attributes
	graphs                     int
}

func parseXML(b *builder, text input.Text) {
	// The text is UTF-8 by now, whatever encoding or version the declaration claims.
	body := bytes.TrimSpace(text.Data)
	if bytes.HasPrefix(body, []byte("<?xml")) {
		_, body, _ = bytes.Cut(body, []byte("?>"))
	}
	p := xmlParser{builder: b, decoder: xml.NewDecoder(bytes.NewReader(body)), keys: map[string]string{},
		skipped: input.LineAt(text.Data, cap(text.Data)-cap(body)) - 1}
	p.decoder.Entity = xml.HTMLEntity
	p.children(0, func(root xml.StartElement) {
		if name := root.Name.Local; name != "graphml" && name != "gexf" && name != "graph" {
			p.failf("this is a <%.40s> document, not GraphML or GEXF", name)
		} else if name == "graph" {
			p.graph(1, root, false)
		} else {
			p.document()
		}
	})
	b.noteFurtherGraphs(p.graphs)
	b.requireDeclared()
}

// children reads to the end of the current element and returns its own text. It
// has visit read each child to its end.
func (p *xmlParser) children(depth int, visit func(xml.StartElement)) string {
	var text []byte
	for p.within(depth) {
		line, _ := p.decoder.InputPos()
		p.line = line + p.skipped
		token, err := p.decoder.Token()
		if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
			p.line = syntax.Line + p.skipped
			p.failf("the XML is damaged or cut short: %.200s", syntax.Msg)
		} else if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			p.failf("the XML is damaged: %w", err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			visit(token)
		case xml.CharData:
			text = append(text, bytes.TrimSpace(token)...)
		case xml.EndElement:
			return string(text)
		}
	}
	return ""
}

// text reads the current element and ignores its children.
func (p *xmlParser) text(depth int) string {
	return p.children(depth, func(xml.StartElement) { p.text(depth + 1) })
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

func (p *xmlParser) document() {
	p.children(1, func(child xml.StartElement) {
		switch child.Name.Local {
		case "key":
			p.key(child)
			return
		case "graph":
			if p.graphs++; p.graphs == 1 {
				p.graph(2, child, false)
				return
			}
		}
		p.text(2)
	})
}

func (p *xmlParser) key(element xml.StartElement) {
	id, owner := attribute(element, "id"), attribute(element, "for")
	name := cmp.Or(attribute(element, "attr.name"), id)
	p.keys[id] = name
	p.children(2, func(child xml.StartElement) {
		if value := p.text(3); child.Name.Local == "default" {
			if owner != "edge" && owner != "graph" {
				p.nodeDefaults.set(name, value)
			}
			if owner != "node" && owner != "graph" {
				p.edgeDefaults.set(name, value)
			}
		}
	})
}

func (p *xmlParser) graph(depth int, element xml.StartElement, directed bool) {
	if kind := cmp.Or(attribute(element, "edgedefault"), attribute(element, "defaultedgetype")); kind != "" {
		directed = kind == "directed"
	}
	p.children(depth, func(child xml.StartElement) {
		switch child.Name.Local {
		case "node":
			p.readNode(depth+1, child, directed)
		case "edge":
			p.readEdge(depth+1, child, directed)
		case "nodes", "edges":
			p.graph(depth+1, child, directed)
		case "hyperedge":
			p.failf("a hyperedge joins many nodes at once; write it as edges between pairs")
		default:
			p.text(depth + 1)
		}
	})
}

func (p *xmlParser) readNode(depth int, element xml.StartElement, directed bool) {
	i, a := p.declare(attribute(element, "id")), p.nodeDefaults
	p.children(depth, func(child xml.StartElement) {
		if name := child.Name.Local; name == "graph" || name == "nodes" {
			p.nodes[i].group = true
			p.graph(depth+1, child, directed)
		} else {
			p.data(depth+1, child, &a)
		}
	})
	p.locate(i, &a)
}

func (p *xmlParser) readEdge(depth int, element xml.StartElement, directed bool) {
	start, a := p.line, p.edgeDefaults
	a.weight = cmp.Or(attribute(element, "weight"), a.weight)
	if own := cmp.Or(attribute(element, "directed"), attribute(element, "type")); own != "" {
		directed = isTrue(own) || own == "directed"
	}
	p.children(depth, func(child xml.StartElement) { p.data(depth+1, child, &a) })
	p.line = start
	p.edge(attribute(element, "source"), attribute(element, "target"), p.weightOf(&a), directed)
}

// data reads a child of a node or an edge: a GraphML value, or the coordinates
// that yEd and Gephi keep in elements of their own.
func (p *xmlParser) data(depth int, element xml.StartElement, a *attributes) {
	if name := element.Name.Local; name == "Geometry" || name == "position" {
		for _, coordinate := range element.Attr {
			a.set(coordinate.Name.Local, coordinate.Value)
		}
	}
	value := p.children(depth, func(child xml.StartElement) { p.data(depth+1, child, a) })
	if key := attribute(element, "key"); element.Name.Local == "data" && value != "" {
		a.set(cmp.Or(p.keys[key], key), value)
	}
}
