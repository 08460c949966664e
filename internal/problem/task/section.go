package task

import (
	"encoding/json"
	"fmt"
	"reflect"
	"slices"

	"github.com/vmihailenco/msgpack/v5"
)

// Section is the part of a Setup, Part or Local that only one family understands:
// a pointer to a struct, or a slice. It travels beside the common fields, under its Key.
type Section interface {
	Key() string
}

// Builder is the Section of a Setup.
type Builder interface {
	Section
	// New builds one agent's Task.
	New(Spec) (Task, error)
}

// As returns s if it is a T, and otherwise nil.
func As[T Section](s Section) T {
	t, _ := s.(T)
	return t
}

// Declare makes a family's types known to the codecs, as gob.Register does. A
// family calls it from init. part may be nil.
func Declare(setup Builder, part Section, locals ...Section) {
	setupCodec.declare(setup)
	if part != nil {
		partCodec.declare(part)
	}
	for _, local := range locals {
		localCodec.declare(local)
	}
}

// The plain types have the common fields and none of the methods below.
type (
	plainSetup Setup
	plainPart  Part
	plainLocal Local
)

var (
	setupCodec codec[plainSetup, Builder]
	partCodec  codec[plainPart, Section]
	localCodec codec[plainLocal, Section]
)

// codec converts between common fields P with a section S and their form on the
// wire: a struct that embeds P and has an optional field for each declared section.
type codec[P any, S Section] struct {
	fields []reflect.StructField
	wire   reflect.Type
}

func (c *codec[P, S]) declare(s S) {
	if c.fields == nil {
		c.fields = []reflect.StructField{{Name: "Common", Type: reflect.TypeFor[P](), Anonymous: true}}
	}
	c.fields = append(c.fields, reflect.StructField{
		Name: fmt.Sprint("Section", len(c.fields)), Type: reflect.TypeOf(s), Tag: reflect.StructTag(`json:"` + s.Key() + `,omitempty"`),
	})
	c.wire = reflect.StructOf(c.fields)
}

// encodable returns what a library encodes in place of common and own.
func (c *codec[P, S]) encodable(common *P, own S) any {
	at := slices.IndexFunc(c.fields, func(f reflect.StructField) bool { return f.Type == reflect.TypeOf(own) })
	if at < 0 {
		return common
	}
	wire := reflect.New(c.wire)
	wire.Elem().Field(0).Set(reflect.ValueOf(common).Elem())
	wire.Elem().Field(at).Set(reflect.ValueOf(own))
	return wire.Interface()
}

// decode fills common and own through a library's decoder.
func (c *codec[P, S]) decode(common *P, own *S, decode func(into any) error) error {
	if c.wire == nil {
		return decode(common)
	}
	wire := reflect.New(c.wire)
	if err := decode(wire.Interface()); err != nil {
		return err
	}
	reflect.ValueOf(common).Elem().Set(wire.Elem().Field(0))
	for at := 1; at < len(c.fields); at++ {
		if field := wire.Elem().Field(at); !field.IsNil() {
			*own = field.Interface().(S)
		}
	}
	return nil
}

// MarshalJSON implements json.Marshaler.
func (s Setup) MarshalJSON() ([]byte, error) {
	return json.Marshal(setupCodec.encodable((*plainSetup)(&s), s.Own))
}

// UnmarshalJSON implements json.Unmarshaler.
func (s *Setup) UnmarshalJSON(data []byte) error {
	return setupCodec.decode((*plainSetup)(s), &s.Own, func(into any) error { return json.Unmarshal(data, into) })
}

// EncodeMsgpack implements msgpack.CustomEncoder.
func (s Setup) EncodeMsgpack(e *msgpack.Encoder) error {
	return e.Encode(setupCodec.encodable((*plainSetup)(&s), s.Own))
}

// DecodeMsgpack implements msgpack.CustomDecoder.
func (s *Setup) DecodeMsgpack(d *msgpack.Decoder) error {
	return setupCodec.decode((*plainSetup)(s), &s.Own, d.Decode)
}

// MarshalJSON implements json.Marshaler.
func (p Part) MarshalJSON() ([]byte, error) {
	return json.Marshal(partCodec.encodable((*plainPart)(&p), p.Own))
}

// UnmarshalJSON implements json.Unmarshaler.
func (p *Part) UnmarshalJSON(data []byte) error {
	return partCodec.decode((*plainPart)(p), &p.Own, func(into any) error { return json.Unmarshal(data, into) })
}

// EncodeMsgpack implements msgpack.CustomEncoder.
func (p Part) EncodeMsgpack(e *msgpack.Encoder) error {
	return e.Encode(partCodec.encodable((*plainPart)(&p), p.Own))
}

// DecodeMsgpack implements msgpack.CustomDecoder.
func (p *Part) DecodeMsgpack(d *msgpack.Decoder) error {
	return partCodec.decode((*plainPart)(p), &p.Own, d.Decode)
}

// EncodeMsgpack implements msgpack.CustomEncoder.
func (l Local) EncodeMsgpack(e *msgpack.Encoder) error {
	return e.Encode(localCodec.encodable((*plainLocal)(&l), l.Own))
}

// DecodeMsgpack implements msgpack.CustomDecoder.
func (l *Local) DecodeMsgpack(d *msgpack.Decoder) error {
	return localCodec.decode((*plainLocal)(l), &l.Own, d.Decode)
}
