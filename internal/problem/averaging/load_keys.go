package averaging

import (
	"time"

	"github.com/starling-consensus/starling/internal/format/document"
)

// Keys are those of the kind average.
type Keys struct {
	File            string         `json:"file,omitempty" load:"cost,file" help:"A table of ids and values."`
	Values          Values         `json:"values,omitzero" load:"cost" help:"A number or vector for each node, by id or in node order."`
	Columns         document.Names `json:"columns,omitempty" load:"cost" help:"The columns of the file or the log that hold values. Default: all others that hold numbers."`
	Random          Random         `json:"random,omitzero" load:"cost" help:"Values drawn uniformly."`
	Stream          string         `json:"stream,omitempty" load:"cost,file" help:"A table with a column for each id and a row for each sample; with node and time, a log with a row for each reading."`
	RoundsPerSample int            `json:"rounds_per_sample,omitempty" load:"cost" help:"The rounds between a stream's samples." jsonschema:"minimum=1"`
	Node            document.ID    `json:"node,omitempty" load:"cost" help:"The log's column that names each reading's node."`
	Time            document.Names `json:"time,omitempty" load:"cost" help:"The log's column of times, or its two of date and time. Rows of equal time make one sample."`
	Valid           Range          `json:"valid,omitzero" help:"A reading outside this range does not count, and its agent only relays until the next good one."`
	MaxAge          time.Duration  `json:"max_age,omitempty" help:"A live reading older than this does not count."`
}

// Range is problem.valid.
type Range struct {
	Low  *float64 `json:"low,omitempty" help:"The least reading that counts."`
	High *float64 `json:"high,omitempty" help:"The greatest reading that counts."`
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
