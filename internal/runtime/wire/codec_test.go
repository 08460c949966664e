package wire

import (
	"bytes"
	"errors"
	"math"
	"testing"
	"time"

	"github.com/vmihailenco/msgpack/v5"
)

// foreign is a message as an agent in another language would write it.
type foreign = map[string]any

func foreignReport(t *testing.T, keys foreign) []byte {
	t.Helper()
	keys["version"] = Version
	data, err := msgpack.Marshal(keys)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestUnknownKeysMayHoldAnything(t *testing.T) {
	for _, value := range []any{
		time.Unix(1e9, 5), // the timestamp extension
		msgpack.RawMessage{0xc7, 3, 42, 0xdd, 0xff, 0xff},
		[]any{foreign{"round": time.Unix(0, 0)}, map[int]uint64{1: math.MaxUint64}},
	} {
		r, err := Unmarshal[Report](foreignReport(t, foreign{"sent": value, "round": 7, "hello": foreign{"ids": []string{"a"}, "at": value}}))
		if err != nil || r.Round != 7 || r.Hello.IDs[0] != "a" {
			t.Errorf("with %v: got %+v, %v", value, r, err)
		}
	}
}

func TestNoValueIsMisread(t *testing.T) {
	for name, keys := range map[string]foreign{
		"2⁶³ in a signed field":       {"round": uint64(1) << 63},
		"2³² in a 32-bit field":       {"instance": int64(1) << 32},
		"-1 in an unsigned field":     {"coordinator": -1},
		"in a list of pairs":          {"silent": [][]uint64{{1, math.MaxUint64}}},
		"in a nested map":             {"counters": foreign{"dropped": foreign{"stale": uint64(1) << 63}}},
		"in a map that is an array":   {"epoch": []int{-1, 1}},
		"an extension in a known key": {"hello": msgpack.RawMessage{0xd4, 1, 0x80}},
		"an extension beyond the end": {"other": msgpack.RawMessage{0xc9, 0xff, 0xff, 0xff, 0xff, 1}},
	} {
		if r, err := Unmarshal[Report](foreignReport(t, keys)); !errors.Is(err, ErrMalformed) {
			t.Errorf("%s: got %+v, %v", name, r, err)
		}
	}
	r, err := Unmarshal[Report](foreignReport(t, foreign{"round": uint64(math.MaxInt64), "instance": uint64(math.MaxUint32)}))
	if err != nil || r.Round != math.MaxInt64 || r.Instance != math.MaxUint32 {
		t.Errorf("the largest values gave %+v, %v", r, err)
	}
}

func TestALargeIntegerIsAPositiveNumber(t *testing.T) {
	const large = uint64(1e19)
	data := foreignReport(t, foreign{"results": foreign{"history": []foreign{{"error": large}}}})
	before := bytes.Clone(data)
	if r, err := Unmarshal[Report](data); err != nil || r.Results.History[0].Error != 1e19 || !bytes.Equal(data, before) {
		t.Errorf("got %+v, %v", r, err)
	}
	data, _ = msgpack.Marshal(large)
	if x, err := DecodeFloat(msgpack.NewDecoder(bytes.NewReader(data))); x != 1e19 {
		t.Errorf("got %v, %v", x, err)
	}
}
