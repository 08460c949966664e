// Package schema generates the JSON Schema of scenario files from the types that
// they decode into. After a change to those, update scenarios/schema.json with
//
//	go test ./internal/tools/schema -update
package schema

import (
	"encoding/json"
	"reflect"
	"strings"
	"time"

	"github.com/invopop/jsonschema"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/problem/scenariofile"
)

// Scenario returns the schema. It checks keys, types and single values' ranges;
// what depends on several keys or on other files is left to the loader.
func Scenario() ([]byte, error) {
	reflector := jsonschema.Reflector{Anonymous: true, ExpandedStruct: true, Mapper: ownForm, LookupComment: help}
	root := reflector.Reflect(&scenariofile.File{})
	root.Title = "Starling scenario"
	property := func(definition, key string) *jsonschema.Schema {
		return root.Definitions[definition].Properties.Value(key)
	}
	for schema, names := range map[*jsonschema.Schema][]string{
		property("Graph", "kind"):                  graph.Kinds(),
		property("Graph", "component"):             scenariofile.Components,
		property("Problem", "kind"):                scenariofile.Problems,
		property("Flow", "utility"):                scenariofile.Utilities,
		property("Algorithm", "name"):              scenariofile.Algorithms,
		property("Algorithm", "weights"):           scenariofile.Weights,
		property("Algorithm", "tuning"):            scenariofile.Tunings,
		property("Network", "mode"):                scenariofile.Modes,
		property("Experiment", "algorithms").Items: scenariofile.Algorithms,
		property("Experiment", "weights").Items:    scenariofile.Weights,
	} {
		for _, name := range names {
			schema.Enum = append(schema.Enum, name)
		}
	}
	for _, text := range []*jsonschema.Schema{root.Properties.Value("name"), property("Problem", "node")} {
		text.Type, text.AnyOf = "", id().AnyOf
	}
	setDefaults(root, root, reflect.ValueOf(scenariofile.Defaults()))
	text, err := json.MarshalIndent(root, "", "  ")
	return append(text, '\n'), err
}

func help(t reflect.Type, name string) string {
	if t.Kind() != reflect.Struct || name == "" {
		return ""
	}
	field, _ := t.FieldByName(name)
	return field.Tag.Get("help")
}

// setDefaults copies the fields of a struct that are not zero into its schema.
func setDefaults(root, schema *jsonschema.Schema, defaults reflect.Value) {
	for field, value := range defaults.Fields() {
		key, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		switch duration, isDuration := value.Interface().(time.Duration); {
		case value.IsZero():
		case value.Kind() == reflect.Struct:
			setDefaults(root, root.Definitions[field.Type.Name()], value)
		case isDuration:
			schema.Properties.Value(key).Default = duration.String()
		default:
			schema.Properties.Value(key).Default = value.Interface()
		}
	}
}

// ownForm describes the types that are not written as their Go type suggests.
func ownForm(t reflect.Type) *jsonschema.Schema {
	switch t {
	case reflect.TypeFor[time.Duration]():
		return anyOf(&jsonschema.Schema{Type: "string", Pattern: `^(0|([0-9.]+ ?(ns|us|µs|ms|s|m|h) ?)+)$`}, &jsonschema.Schema{Const: 0})
	case reflect.TypeFor[document.ID]():
		return id()
	case reflect.TypeFor[scenariofile.Names]():
		return anyOf(id(), listOf(id()))
	case reflect.TypeFor[document.Vector]():
		return vector()
	case reflect.TypeFor[document.Bounds]():
		return anyOf(typed("number"), listOf(anyOf(typed("number"), typed("null"))))
	case reflect.TypeFor[document.Matrix]():
		return anyOf(typed("number"), listOf(vector()))
	case reflect.TypeFor[scenariofile.Values]():
		return anyOf(&jsonschema.Schema{Type: "object", AdditionalProperties: vector()}, listOf(vector()))
	case reflect.TypeFor[document.Raw]():
		return &jsonschema.Schema{}
	}
	return nil
}

func typed(name string) *jsonschema.Schema { return &jsonschema.Schema{Type: name} }

func anyOf(forms ...*jsonschema.Schema) *jsonschema.Schema { return &jsonschema.Schema{AnyOf: forms} }

func listOf(item *jsonschema.Schema) *jsonschema.Schema {
	return &jsonschema.Schema{Type: "array", Items: item}
}

func vector() *jsonschema.Schema { return anyOf(typed("number"), listOf(typed("number"))) }

// id allows whatever an editor may take an unquoted name for.
func id() *jsonschema.Schema {
	return anyOf(typed("string"), typed("number"), typed("boolean"), typed("null"))
}
