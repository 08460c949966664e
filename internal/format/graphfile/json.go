package graphfile

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
)

// jsonParser reads node-link JSON as NetworkX and D3 write it, one node or link
// at a time.
type jsonParser struct {
	*builder
	data    []byte
	decoder *json.Decoder
	counted int // the offset up to which lines have been counted

	directed   bool
	byNetworkX bool
	lists      int     // of links
	listed     []int32 // the nodes in the order of their list
}

// members are those of one node or link. A struct would match keys in any
// letter case, and so confuse "id" with an attribute "ID".
type members map[string]json.RawMessage

func parseJSON(b *builder, text input.Text) {
	p := jsonParser{builder: b, data: b.prepareJSON(text.Data)}
	if !json.Valid(p.data) {
		err := json.Unmarshal(p.data, new(json.RawMessage))
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			b.line = input.LineAt(p.data, int(syntax.Offset)-1)
		}
		b.failf("the JSON is damaged or cut short: %w", err)
	}
	p.decoder, p.line = json.NewDecoder(bytes.NewReader(p.data)), 1
	if p.peek() == '[' {
		p.links()
	} else {
		p.object()
	}
	if p.lists == 0 {
		p.line = 0
		p.failf(`this JSON is not a node-link graph, which has a list "nodes" and a list "links" or "edges"`)
	}
	if p.err == nil && p.listed != nil {
		p.resolvePlaces()
		p.requireDeclared()
	}
	for k := range p.Links {
		p.Links[k].OneWay = p.directed
	}
}

// prepareJSON bounds the nesting, and turns Python's NaN and Infinity into strings.
func (b *builder) prepareJSON(data []byte) []byte {
	var fixed []byte
	depth, copied := 0, 0
	for i := 0; i < len(data); i++ {
		switch data[i] {
		case '"':
			for i++; i < len(data) && data[i] != '"'; i++ {
				if data[i] == '\\' {
					i++
				}
			}
		case '[', '{':
			if depth++; depth > input.MaxNesting {
				b.line = input.LineAt(data, i)
				b.within(depth)
				return nil
			}
		case ']', '}':
			depth--
		case 'N', 'I', '-':
			for _, word := range []string{"NaN", "Infinity", "-Infinity"} {
				if bytes.HasPrefix(data[i:], []byte(word)) {
					fixed = strconv.AppendQuote(append(fixed, data[copied:i]...), word)
					copied = i + len(word)
					i = copied - 1
					break
				}
			}
		}
	}
	if fixed == nil {
		return data
	}
	return append(fixed, data[copied:]...)
}

// peek returns the first byte of the next value, and moves the line count to it.
func (p *jsonParser) peek() byte {
	rest := bytes.TrimLeft(p.data[p.decoder.InputOffset():], " \t\n,:")
	if len(rest) == 0 || p.err != nil {
		return 0
	}
	at := len(p.data) - len(rest)
	p.line, p.counted = p.line+bytes.Count(p.data[p.counted:at], []byte("\n")), at
	return rest[0]
}

func decode[T any](p *jsonParser, what string) T {
	var value T
	if p.decoder.Decode(&value) != nil {
		p.failf("expected %s", what)
	}
	return value
}

// each calls visit for every element of a list, or member of an object.
func (p *jsonParser) each(visit func(key string)) {
	opening := p.peek()
	if opening != '[' && opening != '{' {
		p.failf("expected a list")
		return
	}
	_, _ = p.decoder.Token() // the text is known to be valid
	for p.err == nil && p.decoder.More() {
		key := ""
		if opening == '{' {
			token, _ := p.decoder.Token()
			key, _ = token.(string)
		}
		p.peek()
		visit(key)
	}
	_, _ = p.decoder.Token()
}

func (p *jsonParser) object() {
	p.each(func(key string) {
		switch first := p.peek(); {
		case key == "nodes" && (first == '[' || first == '{'):
			p.each(p.readNode)
		case (key == "links" || key == "edges") && first == '[':
			p.links()
		case key == "adjacency" && first == '[':
			p.adjacency()
		case (key == "elements" || key == "graph" && p.wrapsGraph()) && first == '{':
			p.object()
		case key == "multigraph":
			p.byNetworkX = true
			decode[json.RawMessage](p, "true or false")
		case key == "directed":
			p.directed = scalar(decode[json.RawMessage](p, "true or false")) == "true"
		default:
			decode[json.RawMessage](p, "a value")
		}
	})
}

// wrapsGraph tells a "graph" that holds the nodes from NetworkX's, which holds
// attributes and has the nodes beside it.
func (p *jsonParser) wrapsGraph() bool {
	const nearTheStart = 200
	var top struct{ Nodes json.RawMessage }
	return p.counted < nearTheStart && json.Unmarshal(p.data, &top) == nil && top.Nodes == nil
}

// scalar returns a string's text, and any other value as it was typed.
func scalar(raw json.RawMessage) string {
	var text string
	switch {
	case len(raw) == 0 || string(raw) == "null":
		return ""
	case raw[0] == '"' && json.Unmarshal(raw, &text) == nil:
		return text
	case raw[0] == '[' || raw[0] == '{': // a tuple as an id
		var compact bytes.Buffer
		_ = json.Compact(&compact, raw)
		return compact.String()
	}
	return string(raw)
}

// first returns the first of some keys that the object has.
func (m members) first(keys ...string) string {
	for _, key := range keys {
		if text := scalar(m[key]); text != "" {
			return text
		}
	}
	return ""
}

// element reads a node or a link, and lifts out what Cytoscape and Graphology nest in it.
func (p *jsonParser) element() (members, *attributes) {
	m := decode[members](p, "an object")
	for _, key := range []string{"data", "attributes", "position"} {
		var inner members
		if raw := m[key]; len(raw) > 0 && raw[0] == '{' && json.Unmarshal(raw, &inner) == nil {
			delete(m, key)
			for name, value := range inner {
				if m[name] == nil {
					m[name] = value
				}
			}
		}
	}
	var a attributes
	for _, name := range slices.Sorted(maps.Keys(m)) {
		a.set(name, scalar(m[name]))
	}
	return m, &a
}

func (p *jsonParser) readNode(key string) {
	if p.peek() != '{' {
		p.listed = append(p.listed, p.declare(cmp.Or(key, scalar(decode[json.RawMessage](p, "a node")))))
		return
	}
	m, a := p.element()
	i := p.declare(cmp.Or(key, m.first("id", "key", "name", "label"), strconv.Itoa(len(p.listed))))
	p.listed = append(p.listed, i)
	p.locate(i, a)
}

func (p *jsonParser) links() {
	p.lists++
	p.each(func(string) {
		if p.peek() == '[' {
			parts := append(decode[[]json.RawMessage](p, "a link"), nil, nil, nil)
			weight, _ := finite(scalar(parts[2]))
			p.edge(scalar(parts[0]), scalar(parts[1]), weight, false)
			return
		}
		m, a := p.element()
		p.edge(endID(m.first("source", "from", "src")), endID(m.first("target", "to", "dst")), p.weightOf(a), false)
	})
}

// endID looks inside an end that D3 has replaced with the node itself.
func endID(end string) string {
	var node members
	if strings.HasPrefix(end, "{") && json.Unmarshal([]byte(end), &node) == nil {
		return node.first("id", "key", "name", "label")
	}
	return end
}

// adjacency reads NetworkX's other form: for each node, a list of its neighbours.
func (p *jsonParser) adjacency() {
	p.lists++
	place := 0
	p.each(func(string) {
		if place >= len(p.listed) {
			p.failf(`"adjacency" must follow "nodes", and have one list for each`)
			return
		}
		p.each(func(string) {
			m, a := p.element()
			p.edge(p.IDs[p.listed[place]], m.first("id"), p.weightOf(a), false)
		})
		place++
	})
}

// resolvePlaces handles the files of D3 and NetworkX 1, whose links give places
// in the list of nodes. It does so where no link could mean an id, or where some
// cannot in a file by NetworkX, which leaves no link dangling.
func (p *jsonParser) resolvePlaces() {
	if len(p.listed) == len(p.IDs) {
		return
	}
	place := make([]int32, len(p.IDs))
	for _, l := range p.Links {
		for _, end := range []int32{l.From, l.To} {
			at, err := strconv.Atoi(p.IDs[end])
			if p.nodes[end].declared && !p.byNetworkX || err != nil || at < 0 || at >= len(p.listed) {
				return
			}
			place[end] = int32(at)
		}
	}
	p.Positions, p.Degrees = padded(p.Positions, len(p.IDs)), padded(p.Degrees, len(p.IDs))
	ids, positions, degrees := make([]string, len(p.listed)), padded(nil, len(p.listed)), padded(nil, len(p.listed))
	for at, i := range p.listed {
		ids[at], positions[at], degrees[at] = p.IDs[i], p.Positions[i], p.Degrees[i]
	}
	for k, l := range p.Links {
		p.Links[k].From, p.Links[k].To = place[l.From], place[l.To]
	}
	p.IDs, p.Positions, p.Degrees, p.nodes = ids, positions, degrees, nil
	p.notef("took each link's source and target as places in the list of nodes, from 0")
}
