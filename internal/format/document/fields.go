package document

import "slices"

// Names is a list of ids or column names, or one alone.
type Names []string

// DecodeAt implements Decoder.
func (n *Names) DecodeAt(c Cursor) error {
	if c.IsList() || c.IsMap() {
		return c.Decode((*[]string)(n))
	}
	*n = make(Names, 1)
	return c.Decode(&(*n)[0])
}

// Filter returns the map at c with only the keys that keep accepts.
func (c Cursor) Filter(keep func(key string) bool) Cursor {
	whole, label := c.resolve()
	if whole == nil || whole.kind != mapping {
		return c
	}
	part := *whole
	part.items = nil
	for entry := range slices.Chunk(whole.items, 2) {
		if keep(entry[0].text) {
			part.items = append(part.items, entry...)
		}
	}
	c.node, c.label = &part, label
	return c
}
