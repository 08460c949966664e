package document

import (
	"encoding/json"
	"math"

	"github.com/starling-consensus/starling/internal/format/output"
)

// ID is text that names something of the user's, such as a node or a column.
// Even null is a name here.
type ID string

// Vector is a list of numbers, or one number.
type Vector []float64

// DecodeAt implements Decoder.
func (v *Vector) DecodeAt(c Cursor) (err error) {
	*v, err = numbers(c, Cursor.number)
	return err
}

// Bounds is a Vector in which null, held as NaN, or an infinity means no bound.
type Bounds []float64

// DecodeAt implements Decoder.
func (b *Bounds) DecodeAt(c Cursor) (err error) {
	*b, err = numbers(c, func(c Cursor) (float64, error) {
		if c.node.null() {
			return math.NaN(), nil
		}
		if x, ok := c.node.float(); ok && math.IsInf(x, 0) {
			return x, nil
		}
		return c.number()
	})
	return err
}

// MarshalJSON writes null for no bound.
func (b Bounds) MarshalJSON() ([]byte, error) { return json.Marshal(output.Numbers(b)) }

func numbers(c Cursor, read func(Cursor) (float64, error)) ([]float64, error) {
	if c.node.kind == mapping {
		return nil, c.expected("a number or a list of numbers")
	}
	if c.node.scalar() {
		x, err := read(c)
		return []float64{x}, err
	}
	xs := make([]float64, len(c.node.items))
	for i, item := range c.node.items {
		var err error
		if xs[i], err = read(Cursor{doc: c.doc, parent: &c, index: i, node: item, label: item}); err != nil {
			return nil, err
		}
	}
	return xs, nil
}

// Matrix is a list of rows of one length. A number stands for a 1×1 matrix, and
// a list of numbers for a single row.
type Matrix [][]float64

// DecodeAt implements Decoder.
func (m *Matrix) DecodeAt(c Cursor) error {
	if c.node.kind == mapping {
		return c.expected("a matrix, as a list of rows")
	}
	if c.node.scalar() || len(c.node.items) > 0 && c.node.items[0].scalar() {
		row, err := numbers(c, Cursor.number)
		*m = Matrix{row}
		return err
	}
	*m = make(Matrix, len(c.node.items))
	for i, item := range c.node.items {
		at := Cursor{doc: c.doc, parent: &c, index: i, node: item, label: item}
		row, err := numbers(at, Cursor.number)
		if err != nil {
			return err
		}
		if (*m)[i] = row; len(row) != len((*m)[0]) {
			return at.Errorf("this row has length %d, but the first has length %d", len(row), len((*m)[0]))
		}
	}
	return nil
}

// Raw is any value, kept as one line of YAML that an override can carry.
type Raw string

// DecodeAt implements Decoder.
func (r *Raw) DecodeAt(c Cursor) error {
	*r = Raw(c.node.appendFlow(nil))
	return nil
}

// CheckVersion refuses a document whose version key is beyond newest. Call it
// before Decode, since a newer format may have keys that are unknown here.
func (d *Document) CheckVersion(newest int) error {
	at, version := d.At("version"), newest
	if at.Given() {
		if err := at.Decode(&version); err != nil {
			return err
		}
	}
	switch {
	case version > newest:
		return at.Errorf("the file is of version %d, but this Starling reads up to version %d; use a newer Starling", version, newest)
	case version < 1:
		return at.Errorf("there is no version %d; write version: %d", version, newest)
	}
	return nil
}
