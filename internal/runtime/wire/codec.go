package wire

import (
	"bytes"
	"fmt"
	"reflect"

	"github.com/vmihailenco/msgpack/v5"
	"github.com/vmihailenco/msgpack/v5/msgpcode"
)

// VersionError is a control message of another protocol version.
type VersionError struct {
	Version  int    `json:"version"`
	Instance uint32 `json:"instance"`
}

func (e *VersionError) Error() string {
	return fmt.Sprintf("protocol version %d, where version %d is needed", e.Version, Version)
}

// Marshal encodes a control message, or any part of one, as maps keyed by the
// fields' json names.
func Marshal[T any](value *T) []byte {
	var buffer bytes.Buffer
	encoder := msgpack.NewEncoder(&buffer)
	encoder.SetCustomStructTag("json")
	encoder.UseCompactInts(true)
	if err := encoder.Encode(value); err != nil {
		panic(err) // only a type that MessagePack cannot hold fails, whatever its value
	}
	return buffer.Bytes()
}

// Unmarshal decodes a control message. Keys that it does not know are ignored.
// The error is a *VersionError or wraps ErrMalformed.
func Unmarshal[T Report | Order](data []byte) (*T, error) {
	// Another version may use the same keys for other types, so the version is
	// read on its own.
	var header VersionError
	if err := decode(data, &header); err != nil || header.Version == 0 {
		return nil, ErrMalformed
	}
	if header.Version != Version {
		return nil, &header
	}
	message := new(T)
	if err := decode(data, message); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	return message, nil
}

func decode[T any](data []byte, into *T) error {
	data, err := validate(data, shapeOf(reflect.TypeFor[T]()))
	if err != nil {
		return err
	}
	decoder := msgpack.NewDecoder(bytes.NewReader(data))
	decoder.SetCustomStructTag("json")
	return decoder.Decode(into)
}

// DecodeFloat reads any MessagePack number. The library's own method takes an
// unsigned integer from 2⁶³ on for a negative one.
func DecodeFloat(decoder *msgpack.Decoder) (float64, error) {
	if code, err := decoder.PeekCode(); err == nil && code == msgpcode.Uint64 {
		n, err := decoder.DecodeUint64()
		return float64(n), err
	}
	return decoder.DecodeFloat64()
}
