package document

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
)

// Cursor names a value by its path of keys. Making one costs next to nothing:
// the path is followed only when the cursor is used, and need not exist.
// The zero Cursor belongs to no file.
type Cursor struct {
	doc    *Document
	parent *Cursor
	key    string
	index  int   // in a list; -1 in a map
	node   *node // the value, if already found
	label  *node // with node, what marks its place: its key, or itself
}

// At returns the cursor at the end of a path of keys; with none, at the root.
func (d *Document) At(keys ...string) Cursor {
	return Cursor{doc: d, node: d.root}.At(keys...)
}

// At returns the cursor that keys lead to from c.
func (c Cursor) At(keys ...string) Cursor {
	for _, key := range keys {
		parent := c
		c = Cursor{doc: c.doc, parent: &parent, key: key, index: -1}
	}
	return c
}

// Index returns the cursor at item i, from 0, of the list at c.
func (c Cursor) Index(i int) Cursor { return Cursor{doc: c.doc, parent: &c, index: i} }

// Find returns the cursor below c at a path written as in an override, such as
// "network.events[0].round".
func (c Cursor) Find(path string) Cursor {
	for path != "" {
		n, _ := c.resolve()
		next, rest, err := nextStep(n, path)
		switch {
		case err != nil:
			return c.At(path)
		case next.index >= 0:
			c = c.Index(next.index)
		default:
			c = c.At(next.key)
		}
		path = rest
	}
	return c
}

// resolve returns the value or nil, and the label of the nearest value on the
// path that exists.
func (c Cursor) resolve() (value, label *node) {
	if c.node != nil || c.parent == nil {
		return c.node, c.label
	}
	parent, label := c.parent.resolve()
	switch {
	case parent == nil:
	case c.index < 0:
		if i := parent.find(c.key); i >= 0 {
			return parent.items[i+1], parent.items[i]
		}
	case parent.kind == list && c.index < len(parent.items):
		return parent.items[c.index], parent.items[c.index]
	}
	return nil, label
}

// Given reports whether there is a value at c other than null.
func (c Cursor) Given() bool {
	n, _ := c.resolve()
	return n != nil && !n.null()
}

// IsList reports whether the value at c is a list.
func (c Cursor) IsList() bool {
	n, _ := c.resolve()
	return n != nil && n.kind == list
}

// IsMap reports whether the value at c is a map.
func (c Cursor) IsMap() bool {
	n, _ := c.resolve()
	return n != nil && n.kind == mapping
}

// Overridden reports whether the value at c comes from an override.
func (c Cursor) Overridden() bool {
	n, _ := c.resolve()
	return n != nil && n.flag != nil
}

// Keys returns the keys of the map at c that are not null, in the order written.
// It is for a map that has been decoded, which repeats no key.
func (c Cursor) Keys() []string {
	var keys []string
	n, _ := c.resolve()
	for i := 0; n != nil && n.kind == mapping && i < len(n.items); i += 2 {
		if !n.items[i+1].null() {
			keys = append(keys, n.items[i].text)
		}
	}
	return keys
}

// Place returns the file, line and key path of c. For a key that is absent the
// line is that of the nearest key above it; for one that an override set, the
// flag stands in for file and line.
func (c Cursor) Place() input.Place {
	place := input.Place{Key: c.path()}
	value, label := c.resolve()
	if value != nil && value.flag != nil {
		label = value
	}
	if label != nil && label.flag != nil {
		place.File = *label.flag
		return place
	}
	if c.doc != nil {
		place.File = c.doc.name
	}
	if label != nil {
		place.Line = int(label.line)
	}
	return place
}

// Errorf returns an *input.Error at the place of c.
func (c Cursor) Errorf(format string, args ...any) error { return c.Place().Errorf(format, args...) }

func (c Cursor) path() string {
	if c.parent == nil {
		return ""
	}
	above, key := c.parent.path(), c.key
	if c.index >= 0 {
		return fmt.Sprintf("%s[%d]", above, c.index)
	}
	if q := strconv.Quote(key); key == "" || strings.ContainsAny(q, `\.[]=: `) {
		key = q
	}
	if above == "" {
		return shorten(key)
	}
	return above + "." + shorten(key)
}

func shorten(text string) string {
	const enough = 60
	if len(text) <= enough {
		return text
	}
	return strings.ToValidUTF8(text[:enough], "") + "…"
}

func (n *node) describe() string {
	switch {
	case n.kind == list:
		return "a list"
	case n.kind == mapping:
		return "a map"
	case n.kind == quoted:
		return fmt.Sprintf("the quoted text %q", shorten(n.text))
	case n.null():
		return "nothing"
	}
	return strconv.Quote(shorten(n.text))
}
