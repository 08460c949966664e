package output

import (
	"encoding/json"
	"math"
)

// Number is a float64 that JSON holds as null when it is not finite. Reading
// null gives NaN.
type Number float64

// MarshalJSON implements json.Marshaler.
func (n Number) MarshalJSON() ([]byte, error) {
	if f := float64(n); !math.IsNaN(f) && !math.IsInf(f, 0) {
		return json.Marshal(f)
	}
	return []byte("null"), nil
}

// UnmarshalJSON implements json.Unmarshaler.
func (n *Number) UnmarshalJSON(data []byte) error {
	*n = Number(math.NaN())
	return json.Unmarshal(data, (*float64)(n))
}

// Numbers converts a vector for JSON.
func Numbers(x []float64) []Number {
	numbers := make([]Number, len(x))
	for i, v := range x {
		numbers[i] = Number(v)
	}
	return numbers
}
