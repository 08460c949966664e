package follow

import (
	"errors"
	"fmt"
	"math"
	"reflect"

	"github.com/starling-consensus/starling/agent"
	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
)

// writtenChange is a line that changes a cost. Its keys are those of a QP file.
type writtenChange struct {
	ID           document.ID     `json:"id,omitempty"`
	Linear       document.Vector `json:"linear,omitempty"`
	Lower        document.Bounds `json:"lower,omitempty"`
	Upper        document.Bounds `json:"upper,omitempty"`
	Equalities   side            `json:"equalities,omitzero"`
	Inequalities side            `json:"inequalities,omitzero"`
	Demand       demand          `json:"demand,omitzero"`
	Row          row             `json:"row,omitzero"`
	State        document.Vector `json:"state,omitempty"`
}

type side struct {
	Bound document.Bounds `json:"bound"`
}

type demand struct {
	own   document.Vector
	byBus map[string]float64
}

// DecodeAt implements document.Decoder.
func (d *demand) DecodeAt(c document.Cursor) error {
	if c.IsMap() {
		return c.Decode(&d.byBus)
	}
	return c.Decode(&d.own)
}

type row struct {
	numbers document.Vector
	cells   map[string]string
}

// DecodeAt implements document.Decoder.
func (r *row) DecodeAt(c document.Cursor) error {
	if c.IsMap() {
		return c.Decode(&r.cells)
	}
	return c.Decode(&r.numbers)
}

// parseChange reads a JSON object that holds no value.
func parseChange(line string) (*agent.Change, error) {
	var w writtenChange
	doc, err := document.Parse(input.Text{Data: []byte(line)})
	if err == nil {
		err = doc.Decode(&w)
	}
	if invalid, ok := errors.AsType[*input.Error](err); ok {
		return nil, input.Place{Key: invalid.Key}.Errorf("%w", invalid.Cause)
	} else if err != nil {
		return nil, err
	}
	c := &agent.Change{
		Linear: w.Linear, Lower: open(w.Lower, -1), Upper: open(w.Upper, 1), Equalities: w.Equalities.Bound, Inequalities: open(w.Inequalities.Bound, 1),
		Demand: w.Demand.own, Demands: w.Demand.byBus, Row: w.Row.numbers, Cells: w.Row.cells, State: w.State,
	}
	if reflect.ValueOf(*c).IsZero() {
		return nil, fmt.Errorf(`%s is not JSON such as {"value": 21.5} or {"linear": [1, 0]}`, input.Quote(line))
	}
	return c, nil
}

// open replaces each null by the infinity of the given sign.
func open(bounds document.Bounds, sign int) []float64 {
	for i, b := range bounds {
		if math.IsNaN(b) {
			bounds[i] = math.Inf(sign)
		}
	}
	return bounds
}
