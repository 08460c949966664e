package document

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
)

// With returns the document with each KEY=VALUE applied in turn. KEY is a path
// such as algorithm.name, network.events[0].round or problem.values."a.b".
// VALUE is YAML and replaces what was there; null removes a key.
func (d *Document) With(overrides ...string) (*Document, error) {
	root := d.root
	for _, override := range overrides {
		flag := "--set " + shorten(override)
		at := input.Place{Key: flag}
		path, text := cutOverride(override)
		if path == "" {
			return nil, at.Errorf("expected KEY=VALUE, as in --set algorithm.name=heavy-ball")
		}
		value, err := parse([]byte(text), origin{flag: &flag})
		if err != nil {
			return nil, err
		}
		if root, err = replace(root, path, value, 0); err != nil {
			return nil, at.Errorf("%w", err)
		}
	}
	return &Document{d.name, root, d.notes}, nil
}

// cutOverride splits at the first = outside quotes. Without one, path is empty.
func cutOverride(override string) (path, value string) {
	for i := 0; i < len(override); i++ {
		if override[i] == '=' {
			return strings.TrimSpace(override[:i]), override[i+1:]
		}
		if q, err := strconv.QuotedPrefix(override[i:]); err == nil && q[0] == '"' {
			i += len(q) - 1
		}
	}
	return "", ""
}

// replace returns a copy of n, which may be nil, with value at path. It copies
// only the nodes along the path.
func replace(n *node, path string, value *node, depth int) (*node, error) {
	if path == "" {
		return value, nil
	}
	if depth >= input.MaxNesting {
		return nil, fmt.Errorf("the key has more than %d parts", input.MaxNesting)
	}
	next, rest, err := nextStep(n, path)
	if err != nil {
		return nil, err
	}
	if n == nil || n.null() {
		n = &node{kind: mapping, flag: value.flag}
	}
	changed := *n
	changed.items = slices.Clone(n.items)
	slot := next.index
	switch {
	case slot >= 0 && (n.kind != list || slot >= len(n.items)):
		return nil, fmt.Errorf("there is no item [%d] to replace; items count from 0", slot)
	case slot >= 0:
	case n.kind == list:
		return nil, fmt.Errorf("%q cannot be a key of a list; name an item as [0], [1] and so on", next.key)
	case n.kind != mapping:
		return nil, fmt.Errorf("%q cannot be a key of %s; set the whole value", next.key, n.describe())
	default:
		if slot = n.find(next.key) + 1; slot == 0 {
			changed.items = append(changed.items, &node{kind: quoted, text: next.key, flag: value.flag}, nil)
			slot = len(changed.items) - 1
		}
	}
	changed.items[slot], err = replace(changed.items[slot], rest, value, depth+1)
	return &changed, err
}

type step struct {
	key   string
	index int // -1 for a key
}

// nextStep takes the first step of path from n, which may be nil. A key with
// dots in it needs no quotes if n already has it.
func nextStep(n *node, path string) (next step, rest string, err error) {
	next.index = -1
	switch path[0] {
	case '[':
		digits, after, closed := strings.Cut(path[1:], "]")
		if next.index, err = strconv.Atoi(digits); err != nil || !closed || next.index < 0 {
			return next, "", errors.New("expected an item's number in brackets, such as [0]")
		}
		rest = after
	case '"':
		q, err := strconv.QuotedPrefix(path)
		if err != nil {
			return next, "", errors.New("the key lacks a closing quote")
		}
		next.key, _ = strconv.Unquote(q) // QuotedPrefix has checked it
		rest = path[len(q):]
	default:
		next.key = firstKey(n, path)
		if rest = path[len(next.key):]; next.key == "" || rest == "." {
			return next, "", errors.New("the key has an empty part; write it as section.key")
		}
	}
	return next, strings.TrimPrefix(rest, "."), nil
}

func firstKey(n *node, path string) string {
	first := path
	if end := strings.IndexAny(path, ".["); end >= 0 {
		first = path[:end]
	}
	for i := 0; n != nil && n.kind == mapping && i < len(n.items); i += 2 {
		key := n.items[i].text
		if rest, ok := strings.CutPrefix(path, key); ok && len(key) > len(first) && (rest == "" || rest[0] == '.' || rest[0] == '[') {
			first = key
		}
	}
	return first
}

// Only returns the document without any top-level key but the one named.
func (d *Document) Only(key string) *Document {
	root := &node{kind: mapping}
	if i := d.root.find(key); i >= 0 {
		root.items = d.root.items[i : i+2 : i+2]
	}
	return &Document{d.name, root, d.notes}
}

// Without returns the document less one top-level key.
func (d *Document) Without(key string) *Document {
	root := *d.root
	if i := root.find(key); i >= 0 {
		root.items = slices.Concat(root.items[:i], root.items[i+2:])
	}
	return &Document{d.name, &root, d.notes}
}
