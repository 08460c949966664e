// Package schema generates the JSON Schema of scenario files from the types that
// they decode into. After a change to those, update scenarios/schema.json with
//
//	go test ./internal/tools/schema -update
package schema

import (
	"encoding/json"
	"maps"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/invopop/jsonschema"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/problem/averaging"
	"github.com/starling-consensus/starling/internal/problem/kinds"
	"github.com/starling-consensus/starling/internal/problem/scenariofile"
)

// Scenario returns the schema. It checks keys, types and single values' ranges;
// what depends on several keys or on other files is left to the loader.
func Scenario() ([]byte, error) {
	reflector := jsonschema.Reflector{Anonymous: true, ExpandedStruct: true, Namer: definitionName, Mapper: ownForm, LookupComment: help}
	root := reflector.Reflect(&scenariofile.File{})
	root.Title = "Starling scenario"
	addKinds(root, &reflector)
	property := func(definition, key string) *jsonschema.Schema {
		return root.Definitions[definition].Properties.Value(key)
	}
	for schema, names := range map[*jsonschema.Schema][]string{
		property("Graph", "kind"):                  graph.Kinds(),
		property("Graph", "component"):             scenariofile.Components,
		property("Problem", "kind"):                kinds.Names(),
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

// addKinds gives the problem section the keys of every kind. The help for a key
// names the kinds that it is for.
func addKinds(root *jsonschema.Schema, reflector *jsonschema.Reflector) {
	problem := root.Definitions["Problem"]
	type meaning struct{ key, help string }
	var meanings []meaning
	kindsOf := map[meaning][]string{}
	for _, kind := range kinds.All() {
		own := reflector.Reflect(kind.Keys)
		maps.Copy(root.Definitions, own.Definitions)
		setDefaults(root, own, reflect.ValueOf(kind.Keys))
		for key, form := range own.Properties.FromOldest() {
			m := meaning{key, form.Description}
			form.Description = ""
			if kindsOf[m] == nil {
				meanings = append(meanings, m)
			}
			kindsOf[m] = append(kindsOf[m], string(kind.Name))
			if before := problem.Properties.Value(key); before == nil {
				problem.Properties.Set(key, form)
			} else if forms := append([]*jsonschema.Schema{before}, before.AnyOf...); !slices.ContainsFunc(forms, func(f *jsonschema.Schema) bool { return reflect.DeepEqual(f, form) }) {
				problem.Properties.Set(key, anyOf(before, form))
			}
		}
	}
	for _, m := range meanings {
		form := problem.Properties.Value(m.key)
		form.Description = strings.TrimSpace(form.Description + " " + strings.Join(kindsOf[m], ", ") + ": " + m.help)
	}
}

// definitionName names a type's definition. A kind's types carry the name of
// their package, because two kinds may call a type alike.
func definitionName(t reflect.Type) string {
	if t.Name() == "" || t.PkgPath() == reflect.TypeFor[scenariofile.File]().PkgPath() {
		return t.Name()
	}
	return t.String()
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
			setDefaults(root, root.Definitions[definitionName(field.Type)], value)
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
	case reflect.TypeFor[document.Names]():
		return anyOf(id(), listOf(id()))
	case reflect.TypeFor[document.Distance]():
		return anyOf(&jsonschema.Schema{Type: "number", Minimum: "0"}, &jsonschema.Schema{Type: "string", Pattern: `^[0-9.eE+-]+ ?(m|km|mi|ft)$`})
	case reflect.TypeFor[document.Vector]():
		return vector()
	case reflect.TypeFor[document.Bounds]():
		return anyOf(typed("number"), listOf(anyOf(typed("number"), typed("null"))))
	case reflect.TypeFor[document.Matrix]():
		return anyOf(typed("number"), listOf(vector()))
	case reflect.TypeFor[averaging.Values]():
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
