package document

import (
	"errors"
	"strconv"
	"strings"
)

// Distance is a bare number, in the unit of whatever it measures, or a length
// with a unit, such as 600m or 2km.
type Distance struct {
	Value  float64
	Metres bool // a unit was given, and Value is in metres
}

const aDistance = "a number, or a distance on the globe such as 600m or 2km"

// lengthUnits are in metres. A unit stands before those that it ends in.
var lengthUnits = [...]struct {
	name   string
	metres float64
}{{"km", 1000}, {"m", 1}, {"mi", 1609.344}, {"ft", 0.3048}}

// UnmarshalText reads a flag's value.
func (d *Distance) UnmarshalText(text []byte) error {
	number, scale := strings.ToLower(strings.TrimSpace(string(text))), 0.0
	for _, unit := range lengthUnits {
		if rest, found := strings.CutSuffix(number, unit.name); found {
			number, scale = strings.TrimSpace(rest), unit.metres
			break
		}
	}
	x, err := strconv.ParseFloat(number, 64)
	if err != nil {
		return errors.New("expected " + aDistance)
	}
	if *d = (Distance{Value: x}); scale > 0 {
		*d = Distance{Value: x * scale, Metres: true}
	}
	return nil
}

// DecodeAt implements Decoder.
func (d *Distance) DecodeAt(c Cursor) (err error) {
	if c.node.scalar() && d.UnmarshalText([]byte(c.node.text)) == nil && d.Metres {
		return nil
	}
	if _, bare := c.node.float(); !bare && !strings.Contains(c.node.text, ",") {
		return c.expected(aDistance)
	}
	*d = Distance{}
	d.Value, err = c.number()
	return err
}
