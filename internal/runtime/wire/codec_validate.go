package wire

import (
	"bytes"
	"cmp"
	"encoding"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/vmihailenco/msgpack/v5"
	"github.com/vmihailenco/msgpack/v5/msgpcode"
)

// maxNesting is well beyond the depth of any Report or Order.
const maxNesting = 24

// The reasons for which validate refuses a message.
var (
	errLength    = errors.New("a length does not fit the message")
	errNesting   = errors.New("values are nested too deeply")
	errExtension = errors.New("a known key holds an extension")
	errRange     = errors.New("an integer is out of its key's range")
	errNotMap    = errors.New("an array stands where a map belongs")
)

// shape says what a value is decoded into. It is nil for the value of an unknown
// key, which is skipped.
type shape struct {
	kind    reflect.Kind // Invalid for a type that decodes itself
	bits    int          // of an integer
	element *shape
	fields  map[string]*shape
}

var (
	shapes       sync.Map // from reflect.Type to *shape
	selfDecoders = []reflect.Type{
		reflect.TypeFor[msgpack.CustomDecoder](), reflect.TypeFor[msgpack.Unmarshaler](),
		reflect.TypeFor[encoding.BinaryUnmarshaler](), reflect.TypeFor[encoding.TextUnmarshaler](),
	}
)

func shapeOf(t reflect.Type) *shape {
	s, known := shapes.Load(t)
	if !known {
		s, _ = shapes.LoadOrStore(t, describe(t, map[reflect.Type]*shape{}))
	}
	return s.(*shape)
}

func describe(t reflect.Type, seen map[reflect.Type]*shape) *shape {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if s := seen[t]; s != nil {
		return s
	}
	s := &shape{}
	if seen[t] = s; slices.ContainsFunc(selfDecoders, reflect.PointerTo(t).Implements) {
		return s
	}
	switch s.kind = t.Kind(); {
	case reflect.Int <= s.kind && s.kind <= reflect.Uint64:
		s.bits = t.Bits()
	case s.kind == reflect.Slice || s.kind == reflect.Array || s.kind == reflect.Map:
		s.element = describe(t.Elem(), seen)
	case s.kind == reflect.Struct:
		s.fields = map[string]*shape{}
		for _, f := range reflect.VisibleFields(t) {
			if name, _, _ := strings.Cut(f.Tag.Get("json"), ","); name != "-" && (f.IsExported() || f.Anonymous) {
				s.fields[cmp.Or(name, f.Name)] = describe(f.Type, seen)
			}
		}
	}
	return s
}

// validate makes a message safe for the library, which allocates whatever length
// a header claims, and wraps an integer around instead of refusing it. It returns
// the message, or a copy in which numbers that the library would misread are mended.
func validate(data []byte, as *shape) ([]byte, error) {
	v := &validator{data: data}
	v.input.Reset(data)
	v.decoder = msgpack.NewDecoder(&v.input)
	if err := v.value(as, maxNesting); err != nil {
		return nil, err
	}
	if v.input.Len() > 0 {
		return nil, errLength
	}
	return v.data, nil
}

type validator struct {
	data    []byte
	copied  bool
	input   bytes.Reader
	decoder *msgpack.Decoder
}

func (v *validator) value(as *shape, depth int) error {
	code, err := v.decoder.PeekCode()
	switch {
	case err != nil:
		return err
	case depth == 0:
		return errNesting
	case msgpcode.IsFixedArray(code) || code == msgpcode.Array16 || code == msgpcode.Array32:
		return v.array(as, depth)
	case msgpcode.IsFixedMap(code) || code == msgpcode.Map16 || code == msgpcode.Map32:
		return v.entries(as, depth)
	case isText(code):
		_, err = v.take(v.decoder.DecodeBytesLen())
		return err
	case msgpcode.IsExt(code) && as != nil:
		return errExtension
	case msgpcode.IsExt(code):
		_, length, err := v.decoder.DecodeExtHeader()
		_, err = v.take(length, err)
		return err
	case as != nil && (msgpcode.IsFixedNum(code) || msgpcode.Uint8 <= code && code <= msgpcode.Int64):
		return v.integer(as, code)
	}
	return v.decoder.Skip()
}

func isText(code byte) bool { return msgpcode.IsString(code) || msgpcode.IsBin(code) }

// fits checks a length that a header claims: every element takes at least a byte.
func (v *validator) fits(length int, err error) (int, error) {
	if err == nil && (length < 0 || length > v.input.Len()) {
		err = errLength
	}
	return length, err
}

// take returns the next bytes.
func (v *validator) take(length int, err error) ([]byte, error) {
	if length, err = v.fits(length, err); err != nil {
		return nil, err
	}
	end, err := v.input.Seek(int64(length), io.SeekCurrent)
	return v.data[int(end)-length : end], err
}

// inner returns the shape of the elements of an array or a map.
func (s *shape) inner() *shape {
	if s == nil {
		return nil
	}
	return cmp.Or(s.element, s)
}

func (v *validator) array(as *shape, depth int) error {
	length, err := v.fits(v.decoder.DecodeArrayLen())
	if length > 0 && as != nil && as.kind == reflect.Struct { // some encoders write an empty map so
		return errNotMap
	}
	for i := 0; i < length && err == nil; i++ {
		err = v.value(as.inner(), depth-1)
	}
	return err
}

func (v *validator) entries(as *shape, depth int) error {
	length, err := v.fits(v.decoder.DecodeMapLen())
	for i := 0; i < length && err == nil; i++ {
		var element *shape
		if element, err = v.key(as, depth); err == nil {
			err = v.value(element, depth-1)
		}
	}
	return err
}

// key reads a map's key, and returns the shape of its value.
func (v *validator) key(as *shape, depth int) (*shape, error) {
	if as == nil {
		return nil, v.value(nil, depth-1)
	}
	if code, err := v.decoder.PeekCode(); err != nil || as.kind != reflect.Struct || !isText(code) {
		return as.inner(), v.value(&shape{}, depth-1)
	}
	name, err := v.take(v.decoder.DecodeBytesLen())
	return as.fields[string(name)], err
}

func (v *validator) integer(as *shape, code byte) error {
	n, err := v.decoder.DecodeInt64()
	if err != nil {
		return err
	}
	wrapped := code == msgpcode.Uint64 && n < 0
	switch {
	case reflect.Int <= as.kind && as.kind <= reflect.Int64:
		if spare := 64 - as.bits; wrapped || n<<spare>>spare != n {
			return errRange
		}
	case reflect.Uint <= as.kind && as.kind <= reflect.Uint64:
		if n < 0 && !wrapped || uint64(n)>>as.bits != 0 {
			return errRange
		}
	case wrapped && as.kind == reflect.Float64:
		v.replaceWithFloat(float64(uint64(n)))
	case wrapped:
		return errRange
	}
	return nil
}

// replaceWithFloat overwrites the 64-bit integer that was just read.
func (v *validator) replaceWithFloat(x float64) {
	if !v.copied {
		v.data, v.copied = slices.Clone(v.data), true
	}
	const size = 9
	number := v.data[len(v.data)-v.input.Len()-size:]
	number[0] = msgpcode.Double
	binary.BigEndian.PutUint64(number[1:], math.Float64bits(x))
}
