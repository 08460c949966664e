package wire

import (
	"bytes"
	"fmt"
	"io"

	"github.com/vmihailenco/msgpack/v5"
	"github.com/vmihailenco/msgpack/v5/msgpcode"
)

// maxNesting is well beyond the depth of any Report or Order.
const maxNesting = 24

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
	// The library allocates whatever length a header claims, so every claimed
	// element is first shown to be there.
	input := bytes.NewReader(data)
	if err := walk(msgpack.NewDecoder(input), input, maxNesting); err != nil || input.Len() > 0 {
		return nil, ErrMalformed
	}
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
	decoder := msgpack.NewDecoder(bytes.NewReader(data))
	decoder.SetCustomStructTag("json")
	return decoder.Decode(into)
}

func walk(decoder *msgpack.Decoder, input *bytes.Reader, depth int) error {
	code, err := decoder.PeekCode()
	if err != nil || depth == 0 || msgpcode.IsExt(code) {
		return ErrMalformed
	}
	var length int
	each := 1
	switch {
	case msgpcode.IsFixedArray(code) || code == msgpcode.Array16 || code == msgpcode.Array32:
		length, err = decoder.DecodeArrayLen()
	case msgpcode.IsFixedMap(code) || code == msgpcode.Map16 || code == msgpcode.Map32:
		length, err = decoder.DecodeMapLen()
		each = 2
	case msgpcode.IsString(code) || msgpcode.IsBin(code):
		length, err = decoder.DecodeBytesLen()
		each = 0
	default:
		return decoder.Skip()
	}
	if err != nil || length < 0 || length > input.Len() {
		return ErrMalformed
	}
	if each == 0 {
		_, err = input.Seek(int64(length), io.SeekCurrent)
	}
	for i := 0; i < length*each && err == nil; i++ {
		err = walk(decoder, input, depth-1)
	}
	return err
}
