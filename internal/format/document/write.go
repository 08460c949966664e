package document

import (
	"regexp"
	"slices"
	"strconv"
)

// YAML writes the document out with overrides applied and aliases expanded.
// Comments are lost; every scalar keeps its text. The top-level keys in order
// come first.
func (d *Document) YAML(order ...string) []byte {
	if d.root.kind != mapping {
		return append(d.root.appendFlow(nil), '\n')
	}
	sorted := node{kind: mapping}
	for _, key := range order {
		if i := d.root.find(key); i >= 0 {
			sorted.items = append(sorted.items, d.root.items[i:i+2]...)
		}
	}
	for entry := range slices.Chunk(d.root.items, 2) {
		if !slices.Contains(order, entry[0].text) {
			sorted.items = append(sorted.items, entry...)
		}
	}
	return sorted.appendBlock(nil, "")
}

// Quote returns text as a YAML scalar that can only be read as that text.
func Quote(text string) string { return strconv.Quote(text) }

var needsNoQuotes = regexp.MustCompile(`^(~|[-+−]?[\pL\pN_./][\pL\pN_./+−-]*)$`)

func (n *node) appendBlock(out []byte, indent string) []byte {
	for entry := range slices.Chunk(n.items, 2) {
		value := entry[1]
		if value.removed() {
			continue
		}
		out = append(entry[0].appendKey(append(out, indent...)), ':')
		switch {
		case value.hasEntries():
			out = value.appendBlock(append(out, '\n'), indent+"  ")
		case value.kind == list && len(value.items) > 0 && !value.items[0].scalar():
			out = append(out, '\n')
			for _, item := range value.items {
				out = append(item.appendFlow(append(out, indent+"  - "...)), '\n')
			}
		default:
			out = append(value.appendFlow(append(out, ' ')), '\n')
		}
	}
	return out
}

func (n *node) appendKey(out []byte) []byte {
	if needsNoQuotes.MatchString(n.text) {
		return append(out, n.text...)
	}
	return append(out, Quote(n.text)...)
}

func (n *node) appendFlow(out []byte) []byte {
	switch n.kind {
	case quoted:
		return append(out, Quote(n.text)...)
	case plain:
		if n.text == "" {
			return append(out, "null"...)
		}
		return n.appendKey(out)
	case list:
		out = append(out, '[')
		for i, item := range n.items {
			if i > 0 {
				out = append(out, ", "...)
			}
			out = item.appendFlow(out)
		}
		return append(out, ']')
	}
	out = append(out, '{')
	separator := ""
	for entry := range slices.Chunk(n.items, 2) {
		if !entry[1].removed() {
			out = entry[1].appendFlow(append(entry[0].appendKey(append(out, separator...)), ": "...))
			separator = ", "
		}
	}
	return append(out, '}')
}

// removed reports whether a key with this value is as good as not written.
func (n *node) removed() bool { return n.null() && (n.text == "" || n.flag != nil) }

func (n *node) hasEntries() bool {
	for i := 1; n.kind == mapping && i < len(n.items); i += 2 {
		if !n.items[i].removed() {
			return true
		}
	}
	return false
}
