package document

import (
	"encoding/json"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
)

// jsonWalker builds nodes from text that is known to be valid JSON. YAML
// parsers refuse some of it (tabs, surrogate pairs, long keys), and
// encoding/json reports neither lines nor repeated keys.
type jsonWalker struct {
	origin
	rest string
	line int32
}

func parseJSON(text []byte, from origin) (*node, error) {
	w := jsonWalker{from, string(text), 1}
	return w.value(0)
}

// skip passes over spaces and separators, and returns the next byte.
func (w *jsonWalker) skip() byte {
	for ; ; w.rest = w.rest[1:] {
		switch c := w.rest[0]; c {
		case '\n':
			w.line++
		case ' ', '\t', '\r', ',', ':':
		default:
			return c
		}
	}
}

func (w *jsonWalker) value(depth int) (*node, error) {
	first := w.skip()
	n := &node{line: w.line, flag: w.flag}
	switch first {
	case '[':
		n.kind = list
		return n, w.items(n, ']', depth)
	case '{':
		n.kind = mapping
		return n, w.items(n, '}', depth)
	case '"':
		n.kind = quoted
		return n, w.text(n)
	}
	end := strings.IndexAny(w.rest, ",]} \t\r\n")
	if end < 0 {
		end = len(w.rest)
	}
	if n.text, w.rest = w.rest[:end], w.rest[end:]; n.text == "null" {
		n.text = "" // unlike YAML's, this null is never an id
	}
	return n, nil
}

func (w *jsonWalker) items(n *node, closing byte, depth int) error {
	if depth >= input.MaxNesting {
		return tooDeep(w.at(int(w.line)))
	}
	for w.rest = w.rest[1:]; w.skip() != closing; {
		item, err := w.value(depth + 1)
		if err != nil {
			return err
		}
		n.items = append(n.items, item)
	}
	w.rest = w.rest[1:]
	return nil
}

func (w *jsonWalker) text(n *node) error {
	end := 1
	for ; w.rest[end] != '"'; end++ {
		if w.rest[end] == '\\' {
			end++
		}
	}
	literal := w.rest[:end+1]
	n.text, w.rest = literal[1:end], w.rest[end+1:]
	if strings.Contains(literal, `\`) {
		return json.Unmarshal([]byte(literal), &n.text)
	}
	return nil
}
