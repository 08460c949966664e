package averaging

import "github.com/starling-consensus/starling/internal/format/document"

// Keys are those of the kind average.
type Keys struct {
	File            string         `json:"file,omitempty" load:"cost,file" help:"A table of ids and values."`
	Values          Values         `json:"values,omitzero" load:"cost" help:"A number or vector for each node, by id or in node order."`
	Columns         document.Names `json:"columns,omitempty" load:"cost" help:"The file's columns that hold values. Default: all but the first."`
	Random          Random         `json:"random,omitzero" load:"cost" help:"Values drawn uniformly."`
	Stream          string         `json:"stream,omitempty" load:"cost,file" help:"A table with a column for each id and a row for each sample."`
	RoundsPerSample int            `json:"rounds_per_sample,omitempty" load:"cost" help:"The rounds between a stream's samples." jsonschema:"minimum=1"`
}

// DefaultKeys returns the keys of a section that gives none.
func DefaultKeys() Keys { return Keys{Random: Random{High: 1, Dimension: 1}, RoundsPerSample: 1} }

// Random is problem.random.
type Random struct {
	Low       float64 `json:"low,omitempty" help:"The least value."`
	High      float64 `json:"high,omitempty" help:"The greatest value."`
	Dimension int     `json:"dimension,omitempty" help:"The length of each node's vector." jsonschema:"minimum=1"`
}

// Values is problem.values in one of its two forms.
type Values struct {
	ByID    map[string]document.Vector
	InOrder []document.Vector
}

// DecodeAt implements document.Decoder.
func (v *Values) DecodeAt(c document.Cursor) error {
	switch {
	case c.IsList():
		return c.Decode(&v.InOrder)
	case c.IsMap():
		return c.Decode(&v.ByID)
	}
	return c.Errorf("expected a map such as {a: 1, b: 2} or a list in node order; name a table with the key file")
}
