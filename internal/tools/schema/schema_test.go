package schema

import (
	"bytes"
	"encoding/json"
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/testkit"
	"github.com/starling-consensus/starling/scenarios"
)

var update = flag.Bool("update", false, "rewrite scenarios/schema.json")

func generated(t *testing.T) []byte {
	t.Helper()
	text, err := Scenario()
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func TestCommittedSchemaIsCurrent(t *testing.T) {
	path, want := filepath.Join(testkit.Root(t), "scenarios", "schema.json"), generated(t)
	if *update {
		if err := os.WriteFile(path, want, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	got, err := os.ReadFile(path)
	if err != nil || !bytes.Equal(bytes.ReplaceAll(got, []byte("\r"), nil), want) {
		t.Errorf("%s is out of date (%v); run go test ./internal/tools/schema -update", path, err)
	}
}

// shape is the part of a schema that says which keys may stand where.
type shape struct {
	Ref                  string            `json:"$ref"`
	Definitions          map[string]*shape `json:"$defs"`
	Description          string
	Type                 string
	Properties           map[string]*shape
	AdditionalProperties *shape
	Items                *shape
	AnyOf                []*shape
	never                bool
}

func (s *shape) UnmarshalJSON(text []byte) error {
	if text[0] != '{' {
		s.never = string(text) == "false"
		return nil
	}
	type plain shape
	return json.Unmarshal(text, (*plain)(s))
}

func allows(root, s *shape, at document.Cursor) bool {
	if s.Ref != "" {
		s = root.Definitions[strings.TrimPrefix(s.Ref, "#/$defs/")]
	}
	for _, form := range s.AnyOf {
		if allows(root, form, at) {
			return true
		}
	}
	ok := !s.never && s.AnyOf == nil && (s.Type == "" || at.IsMap() == (s.Type == "object") && at.IsList() == (s.Type == "array"))
	for _, key := range at.Keys() {
		if inner := s.Properties[key]; ok && inner != nil {
			ok = allows(root, inner, at.At(key))
		} else if ok && s.AdditionalProperties != nil {
			ok = allows(root, s.AdditionalProperties, at.At(key))
		}
	}
	for i := 0; ok && s.Items != nil && at.Index(i).Given(); i++ {
		ok = allows(root, s.Items, at.Index(i))
	}
	return ok
}

func parsed(t *testing.T) *shape {
	t.Helper()
	root := new(shape)
	if err := json.Unmarshal(generated(t), root); err != nil {
		t.Fatal(err)
	}
	return root
}

func TestSchemaCoversTheExamples(t *testing.T) {
	root := parsed(t)
	passes := func(text []byte) bool {
		doc, err := document.Parse(input.Text{Data: text})
		if err != nil {
			t.Fatal(err)
		}
		return allows(root, root, doc.At())
	}
	for _, example := range scenarios.Examples() {
		if strings.HasPrefix(example.Name, "solve/") || example.Name == "papers/figure-5.3" {
			continue
		}
		if text, _, err := scenarios.ReadExample(example.Name); err != nil || !passes(text) {
			t.Errorf("the schema refuses %s (%v)", example.Name, err)
		}
	}
	for _, bad := range []string{"grph: {}", "problem: {agents: {a: {hesian: 1}}}", "network: {events: [{when: 1}]}", "stop: [1]"} {
		if passes([]byte(bad)) {
			t.Errorf("the schema allows %s", bad)
		}
	}
}

func TestEveryKeyIsDescribedAndDocumented(t *testing.T) {
	var manual []byte
	for _, page := range []string{"scenarios.md", "control.md"} {
		text, err := os.ReadFile(filepath.Join(testkit.Root(t), "docs", page))
		if err != nil {
			t.Fatal(err)
		}
		manual = append(manual, text...)
	}
	root := parsed(t)
	root.Definitions["File"] = root
	for name, definition := range root.Definitions {
		for key, property := range definition.Properties {
			if property.Description == "" {
				t.Errorf("%s.%s has no help tag", name, key)
			}
			if name != "Experiment" && !bytes.Contains(manual, []byte("`"+key+"`")) && !bytes.Contains(manual, []byte(key+":")) {
				t.Errorf("the manual does not mention %s.%s", name, key)
			}
		}
	}
}
