package document

import (
	"reflect"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/starling-consensus/starling/internal/format/input"
)

// Decoder is a type that reads itself, usually because it has several forms.
type Decoder interface {
	DecodeAt(Cursor) error
}

// Decode fills what into points to from the value at c: a struct, a map with
// string keys, a slice, an array, a pointer, a string, a bool, a number, a
// time.Duration or a Decoder. Whatever the document leaves out keeps its value,
// so defaults can be set beforehand.
func (c Cursor) Decode(into any) error {
	if c.node, c.label = c.resolve(); c.node == nil {
		return c.Errorf("is missing")
	}
	return c.decode(reflect.ValueOf(into).Elem())
}

func (c Cursor) decode(v reflect.Value) error {
	switch target := v.Addr().Interface().(type) {
	case Decoder:
		return target.DecodeAt(c)
	case *time.Duration:
		return c.duration(target)
	}
	switch v.Kind() {
	case reflect.Pointer:
		if v.IsNil() {
			v.Set(reflect.New(v.Type().Elem()))
		}
		return c.decode(v.Elem())
	case reflect.Struct:
		return c.decodeStruct(v)
	case reflect.Map:
		return c.decodeMap(v)
	case reflect.Slice, reflect.Array:
		return c.decodeList(v)
	}
	return c.decodeScalar(v)
}

func (c Cursor) expected(what string) error {
	hint := ""
	if n := c.node; n.kind == plain && strings.Contains(n.text, ":") && what == aMap {
		hint = "; put a space after the colon"
	}
	return c.Errorf("expected %s, found %s%s", what, c.node.describe(), hint)
}

const aMap = "a map of keys and values"

func (c Cursor) decodeList(v reflect.Value) error {
	items := c.node.items
	switch {
	case c.node.kind != list:
		return c.expected("a list such as [a, b]")
	case v.Kind() == reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), len(items), len(items)))
	case len(items) != v.Len():
		return c.Errorf("expected a list of %d items, found %d", v.Len(), len(items))
	}
	for i, item := range items {
		if err := (Cursor{doc: c.doc, parent: &c, index: i, node: item, label: item}).decode(v.Index(i)); err != nil {
			return err
		}
	}
	return nil
}

// entries visits a map in the order written, and refuses a repeated key.
func (c Cursor) entries(visit func(Cursor) error) error {
	if c.node.kind != mapping {
		return c.expected(aMap)
	}
	items := c.node.items
	seen := make(map[string]*node, len(items)/2)
	for i := 0; i < len(items); i += 2 {
		entry := Cursor{doc: c.doc, parent: &c, key: items[i].text, index: -1, node: items[i+1], label: items[i]}
		if first := seen[entry.key]; first != nil {
			return entry.Errorf("the key is given twice, first on line %d; keep one", first.line)
		}
		seen[entry.key] = entry.label
		if err := visit(entry); err != nil {
			return err
		}
	}
	return nil
}

func (c Cursor) decodeMap(v reflect.Value) error {
	v.Set(reflect.MakeMapWithSize(v.Type(), len(c.node.items)/2))
	return c.entries(func(entry Cursor) error {
		if entry.node.flag != nil && entry.node.null() {
			return nil // removed by an override
		}
		value := reflect.New(v.Type().Elem()).Elem()
		if err := entry.decode(value); err != nil {
			return err
		}
		v.SetMapIndex(reflect.ValueOf(entry.key).Convert(v.Type().Key()), value)
		return nil
	})
}

func (c Cursor) decodeStruct(v reflect.Value) error {
	fields := fieldsOf(v.Type())
	given := make([]bool, len(fields))
	err := c.entries(func(entry Cursor) error {
		i := slices.IndexFunc(fields, func(f field) bool { return f.key == entry.key })
		if i < 0 {
			return entry.unknown(fields)
		}
		if entry.node.removed() || entry.node.null() && !fields[i].id {
			return nil
		}
		given[i] = true
		return entry.decode(v.FieldByIndex(fields[i].index))
	})
	for i, f := range fields {
		if err == nil && f.required && !given[i] {
			err = c.Errorf("the key %q is missing", f.key)
		}
	}
	return err
}

func (c Cursor) unknown(fields []field) error {
	var known []string
	for _, f := range fields {
		if f.key != "$schema" {
			known = append(known, f.key)
		}
	}
	return c.UnknownKey(known)
}

// UnknownKey refuses the key at c, which is not among the known ones.
func (c Cursor) UnknownKey(known []string) error {
	if before, _, ok := strings.Cut(c.key, ":"); ok && slices.Contains(known, before) {
		return c.Errorf("unknown key; put a space after the colon")
	}
	return c.Errorf("unknown key; %s", Suggest(c.key, known))
}

// Suggest words the help for a name that is not among the known ones.
func Suggest(name string, known []string) string {
	if near, ok := input.Nearest(name, known); ok {
		return `did you mean "` + near + `"?`
	}
	return "expected one of " + strings.Join(known, ", ")
}

type field struct {
	key      string
	index    []int
	required bool
	id       bool
}

var fieldCache sync.Map // from reflect.Type to []field

func fieldsOf(t reflect.Type) []field {
	if cached, ok := fieldCache.Load(t); ok {
		return cached.([]field)
	}
	var fields []field
	for _, f := range reflect.VisibleFields(t) {
		key, options, _ := strings.Cut(f.Tag.Get("json"), ",")
		if key != "" && key != "-" {
			fields = append(fields, field{key, f.Index, !strings.Contains(options, "omit"), f.Type == reflect.TypeFor[ID]()})
		}
	}
	fieldCache.Store(t, fields)
	return fields
}
