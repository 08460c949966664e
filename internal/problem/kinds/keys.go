package kinds

import (
	"cmp"
	"reflect"
	"slices"
	"strings"

	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/load"
	"github.com/starling-consensus/starling/internal/problem/scenariofile"
)

// Load checks the problem section, whose common keys are decoded, and loads the
// graph and the problem into l.
func Load(l *load.Loader, common scenariofile.Problem) error {
	at := l.Doc.At("problem")
	if err := load.OneOf(at.At("kind"), "kind", common.Kind, Names()); err != nil {
		return err
	}
	kind := Of(problem.Kind(common.Kind))
	own := kind.keys("")
	for _, key := range kind.keys("cost") {
		if common.Private && at.At(key).Given() {
			return at.At(key).Errorf("a private problem holds no costs, as each agent reads its own with --cost; remove this key or private")
		}
	}
	others := at.Filter(func(key string) bool { return !slices.Contains(own, key) && len(kindsWith(key)) > 0 })
	if err := load.Only(others, "kind "+common.Kind, slices.Concat([]string{"kind"}, own, []string{"private"})...); err != nil {
		return err
	}
	if err := refuseUnknown(at); err != nil {
		return err
	}
	keys, err := kind.decode(at.Filter(func(key string) bool { return slices.Contains(own, key) }))
	if err != nil {
		return err
	}
	l.Problem = &problem.Problem{Kind: kind.Name, Private: common.Private}
	l.Record("problem.private", common.Private)
	return keys.Load(l, at)
}

// AnyKeys is a problem section whose kind is not yet known. Decoding it checks
// only that each key, taken alone, suits some kind.
type AnyKeys struct{}

// DecodeAt implements document.Decoder.
func (*AnyKeys) DecodeAt(at document.Cursor) error {
	var common struct {
		Kind    string `json:"kind,omitempty"`
		Private bool   `json:"private,omitempty"`
	}
	err := cmp.Or(at.Filter(scenariofile.IsCommon).Decode(&common), refuseUnknown(at))
	for _, key := range at.Keys() {
		if err != nil {
			break
		}
		for _, kind := range kindsWith(key) {
			if _, err = kind.decode(at.Filter(func(other string) bool { return other == key })); err == nil {
				break
			}
		}
	}
	return err
}

// FileKeys returns the keys of every kind that name files, such as "problem.file".
func FileKeys() []string {
	keys := allKeys("file")
	for i := range keys {
		keys[i] = "problem." + keys[i]
	}
	return keys
}

// IsWord reports whether a value of one of FileKeys is a word of its own, and so no file.
func IsWord(key, value string) bool {
	for _, kind := range table {
		for _, field := range reflect.VisibleFields(reflect.TypeOf(kind.Keys)) {
			if strings.HasPrefix("problem."+field.Tag.Get("json"), key+",") && slices.Contains(strings.Split(field.Tag.Get("words"), ","), value) {
				return true
			}
		}
	}
	return false
}

func refuseUnknown(at document.Cursor) error {
	known := append([]string{"kind", "private"}, allKeys("")...)
	for _, key := range at.Keys() {
		if !slices.Contains(known, key) {
			return at.At(key).UnknownKey(known)
		}
	}
	return nil
}

func (k *Kind) decode(at document.Cursor) (load.Keys, error) {
	keys := reflect.New(reflect.TypeOf(k.Keys))
	keys.Elem().Set(reflect.ValueOf(k.Keys))
	err := at.Decode(keys.Interface())
	return keys.Elem().Interface().(load.Keys), err
}

// keys returns the kind's keys whose load tag holds mark; with "", all of them.
func (k *Kind) keys(mark string) (keys []string) {
	for _, field := range reflect.VisibleFields(reflect.TypeOf(k.Keys)) {
		if key, _, _ := strings.Cut(field.Tag.Get("json"), ","); key != "" && strings.Contains(field.Tag.Get("load"), mark) {
			keys = append(keys, key)
		}
	}
	return keys
}

func allKeys(mark string) (keys []string) {
	for _, kind := range table {
		keys = append(keys, kind.keys(mark)...)
	}
	slices.Sort(keys)
	return slices.Compact(keys)
}

func kindsWith(key string) []Kind {
	return slices.DeleteFunc(slices.Clone(table), func(k Kind) bool { return !slices.Contains(k.keys(""), key) })
}
