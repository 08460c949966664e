package graphfile

import (
	"slices"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
)

// dotParser reads Graphviz's language in one pass. Gonum's parser builds a whole
// syntax tree first, with no bound on nesting, and lacks node lists and the "+"
// between strings.
type dotParser struct {
	*builder
	at        cursor
	directed  bool
	nameless  bool               // a node without an id has been noted
	mentions  []int32            // the nodes named inside the open subgraphs
	subgraphs map[string][]int32 // the nodes of each subgraph that has a name
	work      int                // nodes copied for subgraphs
}

func isDOT(code string) bool {
	p := dotParser{builder: &builder{}, at: cursor{rest: code}}
	return p.header()
}

func parseDOT(b *builder, text input.Text) {
	p := &dotParser{builder: b, at: cursor{rest: string(text.Data), line: 1}}
	graphs := 0
	for ; p.err == nil && p.header(); graphs++ {
		p.subgraphs = map[string][]int32{}
		p.statements(0, noWeight)
		p.at.accept(";")
		if graphs == 0 {
			p.builder = newBuilder(text) // further graphs are only counted
		}
	}
	if p.at.skipSpace(); p.at.rest != "" || graphs == 0 {
		p.expected("a graph or the end of the file")
	}
	b.fail(p.err)
	b.noteFurtherGraphs(graphs)
}

func (p *dotParser) expected(what string) {
	found := p.at.upcoming()
	p.line = p.at.line
	p.failf("in DOT, expected %s, found %s", what, found)
}

// header reads up to a graph's opening brace, or else nothing.
func (p *dotParser) header() bool {
	start := p.at
	p.keyword("strict")
	if p.directed = p.keyword("digraph"); p.directed || p.keyword("graph") {
		if p.id(); p.at.accept("{") {
			return true
		}
	}
	p.at = start
	return false
}

func isDOTLetter(b byte) bool {
	return b == '_' || b == '.' || b >= 0x80 || '0' <= b && b <= '9' || 'a' <= b|0x20 && b|0x20 <= 'z'
}

func (p *dotParser) keyword(word string) bool {
	p.at.skipSpace()
	rest, n := p.at.rest, len(word)
	if len(rest) < n || !strings.EqualFold(rest[:n], word) || len(rest) > n && isDOTLetter(rest[n]) {
		return false
	}
	p.at.take(n)
	return true
}

// statements reads up to the closing brace. weight is the default for edges.
func (p *dotParser) statements(depth int, weight float64) {
	for p.line = p.at.line; p.within(depth) && !p.at.accept("}"); {
		switch {
		case p.at.accept(";"), p.at.accept(","):
		case p.keyword("edge"):
			if a := p.defaults(); a.weight != "" {
				weight = p.weight(a.weight)
			}
		case p.keyword("node"), p.keyword("graph"):
			p.defaults()
		case p.assignment():
		default:
			p.chain(depth, weight)
		}
		if depth == 0 {
			p.mentions = p.mentions[:0]
		}
	}
}

// defaults reads what follows the keyword graph, node or edge.
func (p *dotParser) defaults() attributes {
	if p.at.skipSpace(); !strings.HasPrefix(p.at.rest, "[") {
		p.expected(`"[" after graph, node or edge (as an id, these need quotes)`)
	}
	return p.attributes()
}

// assignment reads "name = value", or else nothing.
func (p *dotParser) assignment() bool {
	start := p.at
	if _, ok := p.id(); ok && p.at.accept("=") {
		p.value()
		return true
	}
	p.at = start
	return false
}

// chain reads "a", or "a -- b -- {c d}", and its attributes.
func (p *dotParser) chain(depth int, weight float64) {
	ends := [][]int32{p.end(depth, weight)}
	for p.err == nil && (p.at.accept("--") || p.at.accept("->")) {
		ends = append(ends, p.end(depth, weight))
	}
	a := p.attributes()
	if len(ends) == 1 {
		for _, i := range ends[0] {
			p.locate(i, &a)
		}
	}
	if a.weight != "" {
		weight = p.weight(a.weight)
	}
	for k := 1; k < len(ends) && p.err == nil; k++ {
		if int64(len(p.Links))+int64(len(ends[k-1]))*int64(len(ends[k])) > input.MaxEdges {
			p.failf("the graph has more than the limit of %d edges", input.MaxEdges)
			return
		}
		for _, from := range ends[k-1] {
			for _, to := range ends[k] {
				p.link(from, to, weight, p.directed)
			}
		}
	}
}

// end reads a subgraph, or nodes with commas between them.
func (p *dotParser) end(depth int, weight float64) []int32 {
	name, named := "", p.keyword("subgraph")
	if named {
		name, _ = p.id()
	}
	if p.at.accept("{") {
		first := len(p.mentions)
		p.statements(depth+1, weight)
		return p.closeSubgraph(name, first)
	}
	if named {
		return p.closeSubgraph(name, len(p.mentions))
	}
	var nodes []int32
	for more := true; more && p.err == nil; more = p.at.accept(",") {
		id, ok := p.id()
		if p.line = p.at.line; !ok && nodes != nil {
			break
		} else if !ok {
			p.expected(`a node or "}"`)
		} else if rest := p.at.rest; len(rest) > 1 && rest[0] == '-' && isDOTLetter(rest[1]) {
			p.failf(`in DOT, an id with "-" in it needs quotes, as in "%.40s-..."`, id)
		}
		if id != "" {
			nodes = append(nodes, p.node(id))
		} else if ok && !p.nameless { // drawings of automata start from one
			p.nameless = true
			p.notef("left out the node whose id is empty, with its edges")
		}
		for p.at.accept(":") { // a port is a place on the node's outline
			p.value()
		}
	}
	p.mentions = append(p.mentions, nodes...)
	return nodes
}

// closeSubgraph returns a subgraph's nodes, those from its earlier parts included.
func (p *dotParser) closeSubgraph(name string, first int) []int32 {
	nodes := slices.Concat(p.subgraphs[name], p.mentions[first:])
	if p.work += len(nodes); p.work > input.MaxEdges {
		p.failf("the subgraphs name more than the limit of %d nodes in all", input.MaxEdges)
		return nil
	}
	slices.Sort(nodes)
	if nodes = slices.Compact(nodes); name != "" {
		p.subgraphs[name] = nodes
	}
	return nodes
}

// attributes reads any number of lists in square brackets.
func (p *dotParser) attributes() attributes {
	var a attributes
	for p.at.accept("[") {
		for p.err == nil && !p.at.accept("]") {
			if p.at.accept(",") || p.at.accept(";") {
				continue
			}
			if name, ok := p.id(); !ok {
				p.expected(`an attribute or "]"`)
			} else if p.at.accept("=") {
				a.set(name, p.value())
			}
		}
	}
	return a
}

func (p *dotParser) value() string {
	value, ok := p.id()
	if !ok {
		p.expected("a value")
	}
	// Programs write 1e-05 bare, though DOT's numbers have no exponent.
	if rest := p.at.rest; len(rest) > 1 && (rest[0] == '-' || rest[0] == '+') && isWhole(rest[1:2]) && strings.HasSuffix(strings.ToLower(value), "e") {
		value += p.at.take(1) + p.at.takeWhile(isDOTLetter)
	}
	return value
}

// id reads a word, a number, strings joined by "+", or <HTML>.
func (p *dotParser) id() (string, bool) {
	switch p.at.skipSpace(); {
	case p.at.accept(`"`):
		var text strings.Builder
		for more := true; more; more = p.at.accept("+") && p.at.accept(`"`) {
			p.quoted(&text)
		}
		return text.String(), true
	case p.at.accept("<"):
		depth := 1
		p.line = p.at.line
		text := p.at.takeWhile(func(b byte) bool {
			switch b {
			case '<':
				depth++
			case '>':
				depth--
			}
			return depth > 0
		})
		if !p.at.accept(">") {
			p.failf(`in DOT, this "<" is never closed`)
		}
		return text, true
	}
	sign := ""
	if rest := p.at.rest; len(rest) > 1 && rest[0] == '-' && (rest[1] == '.' || isWhole(rest[1:2])) {
		sign = p.at.take(1)
	}
	word := sign + p.at.takeWhile(isDOTLetter)
	return word, word != ""
}

// quoted reads up to a closing quote. Only a quote or a line end is escaped.
func (p *dotParser) quoted(text *strings.Builder) {
	for opened := p.at.line; ; {
		text.WriteString(p.at.takeWhile(func(b byte) bool { return b != '"' && b != '\\' }))
		if strings.HasPrefix(p.at.rest, `"`) {
			p.at.take(1)
			return
		}
		if len(p.at.rest) < 2 {
			p.line = opened
			p.failf("in DOT, this string is never closed")
			return
		}
		switch escape := p.at.take(2); escape[1] {
		case '"':
			text.WriteByte('"')
		case '\n':
		default:
			text.WriteString(escape)
		}
	}
}
