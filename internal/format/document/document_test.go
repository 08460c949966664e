package document

import (
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/starling-consensus/starling/internal/format/input"
)

type sample struct {
	Name   string             `json:"name,omitempty"`
	Node   ID                 `json:"node,omitempty"`
	Count  int32              `json:"count,omitempty"`
	Seed   uint64             `json:"seed,omitempty"`
	Rate   *float64           `json:"rate,omitempty"`
	On     bool               `json:"on,omitempty"`
	Delay  time.Duration      `json:"delay,omitempty"`
	IDs    []string           `json:"ids,omitempty"`
	Edges  [][2]ID            `json:"edges,omitempty"`
	Values map[string]float64 `json:"values,omitempty"`
	Matrix Matrix             `json:"matrix,omitempty"`
	Upper  Bounds             `json:"upper,omitempty"`
	Parts  []part             `json:"parts,omitempty"`
	Raw    Raw                `json:"raw,omitempty"`
}

type part struct {
	Size float64 `json:"size"`
	Name string  `json:"name,omitempty"`
}

func parseText(text string, overrides ...string) (*Document, error) {
	doc, err := Parse(input.Text{File: "f.yaml", Data: []byte(text)})
	if err != nil {
		return nil, err
	}
	return doc.With(overrides...)
}

func decodeText(text string, overrides ...string) (s sample, err error) {
	doc, err := parseText(text, overrides...)
	if err == nil {
		err = doc.Decode(&s)
	}
	return s, err
}

func TestDecode(t *testing.T) {
	ids := []string{"007", "no", "1.10", "null", "*", "14-15-92-00", "Zürich", "a.b", "1e3", "0x1F", "12:30", "2001-01-01", "~"}
	for _, c := range []struct {
		text      string
		overrides []string
		want      sample
	}{
		{text: "ids: [" + strings.Join(ids, ", ") + "]", want: sample{IDs: ids}},
		{text: "ids:\n- " + strings.Join(ids, "\n- "), want: sample{IDs: ids}},
		{text: "values:\n  *: 1\n  007: 2\n  7: 3\n  null: 4", want: sample{Values: map[string]float64{"*": 1, "007": 2, "7": 3, "null": 4}}},
		{text: "name: a * b # *\nedges: [[*, a*],[b,*]]", want: sample{Name: "a * b", Edges: [][2]ID{{"*", "a*"}, {"b", "*"}}}},
		{text: "{node: null, name: null, rate: ~}", want: sample{Node: "null"}},
		{text: `{"node": null}`},
		{text: "{\n  // a comment\n  \"name\": \"a//b\"}", want: sample{Name: "a//b"}},
		{text: "{rate: 1e-8, count: 1e5, seed: 18446744073709551615}", want: sample{Rate: new(1e-8), Count: 100000, Seed: math.MaxUint64}},
		{text: "{count: 010, seed: 1_000, rate: −.5, on: True, delay: 20 ms}", want: sample{Count: 10, Seed: 1000, Rate: new(-0.5), On: true, Delay: 20 * time.Millisecond}},
		{text: "{\n\t\"name\":\"\\u00fc\\/\\ud83d\\ude00\\\"\",\n\t\"count\":3}", want: sample{Name: "ü/😀\"", Count: 3}},
		{text: "---\nmatrix: 2\n...\n---\n", want: sample{Matrix: Matrix{{2}}}},
		{text: "{matrix: [1, 2], upper: [.inf, 1]}", want: sample{Matrix: Matrix{{1, 2}}, Upper: Bounds{math.Inf(1), 1}}},
		{text: "parts: [&a {size: 1, name: x}, &b {size: 2}, {<<: [*b, *a]}, {<<: *a, name: y}]", want: sample{Parts: []part{{1, "x"}, {2, ""}, {2, "x"}, {1, "y"}}}},
		{text: "raw:\n  a: [1, 'x y']\n  b: c", want: sample{Raw: `{a: [1, "x y"], b: c}`}},
		{"parts: [&a {size: 1}, *a]", []string{"parts[1].size=2"}, sample{Parts: []part{{Size: 1}, {Size: 2}}}},
		{"{name: a, values: {a.b: 1, c: 2}}", []string{"name=null", "values.a.b=3", "values.c=", `values."x=y.z"=4`, "node=a=b"},
			sample{Node: "a=b", Values: map[string]float64{"a.b": 3, "x=y.z": 4}}},
	} {
		if got, err := decodeText(c.text, c.overrides...); err != nil || !reflect.DeepEqual(got, c.want) {
			t.Errorf("%q %q:\n got %+v, %v\nwant %+v", c.text, c.overrides, got, err, c.want)
		}
	}
}

func TestErrors(t *testing.T) {
	laughs := "raw:\n- &a0 [1, 1, 1, 1, 1, 1, 1, 1, 1, 1]\n"
	for i := 1; i < 10; i++ {
		laughs += fmt.Sprintf("- &a%d [%s1]\n", i, strings.Repeat(fmt.Sprintf("*a%d, ", i-1), 10))
	}
	nest := func(inside string, depth int) string {
		return strings.Repeat("[", depth) + inside + strings.Repeat("]", depth)
	}
	for _, c := range [][]string{ // the text, what the error starts with, and overrides
		{"# nothing\n", "f.yaml: the file is empty"},
		{"name: a\ncuont: 1", `f.yaml:2: cuont: unknown key; did you mean "count"?`},
		{"{count:1}", `f.yaml:1: "count:1": unknown key; put a space after the colon`},
		{"values:\n  7: 1\n  \"7\": 2", "f.yaml:3: values.7: the key is given twice, first on line 2"},
		{"{\"count\": 1,\n\"count\": 2}", "f.yaml:2: count: the key is given twice"},
		{"values: {<<: {a: 1, a: 2}}", "f.yaml:1: values.a: the key is given twice"},
		{"parts:\n  - size: 1\n  - name: b", `f.yaml:3: parts[1]: the key "size" is missing`},
		{"values: {a.b: .nan}", `f.yaml:1: values."a.b": expected a finite number`},
		{"values: {a: }", "f.yaml:1: values.a: expected a number, found nothing"},
		{"rate: 1e999", "f.yaml:1: rate: expected a finite number"},
		{"upper: [NaN]", "f.yaml:1: upper[0]: expected a finite number"},
		{"rate: 7,5", "f.yaml:1: rate: expected a number with a decimal point"},
		{`rate: "1"`, `f.yaml:1: rate: expected a number, found the quoted text "1"`},
		{"count: 1.5", "f.yaml:1: count: expected a whole number"},
		{"count: 3e9", "f.yaml:1: count: expected a whole number smaller than 2^31"},
		{"seed: -1", "f.yaml:1: seed: expected a whole number from 0"},
		{"delay: 20", "f.yaml:1: delay: expected a duration with its unit"},
		{"on: 1", "f.yaml:1: on: expected true or false"},
		{"edges: [[a, b, c]]", "f.yaml:1: edges[0]: expected a list of 2 items, found 3"},
		{"matrix:\n- [1, 2]\n- [3]", "f.yaml:3: matrix[1]: this row has length 1"},
		{"values:\n  a: 1\n  b: 2\n c: 3\nname: x", "f.yaml:4: not valid YAML"},
		{"name: a\nvalues:\n\ta: 1", "f.yaml:3: not valid YAML or JSON: found character that cannot start any token; indent with spaces"},
		{"name: a\nids: [a, b\ncount: 1", "f.yaml:2: not valid YAML"},
		{"count: 1\nname: *a\n", "f.yaml:2: not valid YAML or JSON: unknown anchor"},
		{"count: 1\n---\ncount: 2", "f.yaml:3: a second document"},
		{"name: !env HOME", "f.yaml:1: the tag !env is not supported"},
		{"raw: &a [*a]", "f.yaml:1: the alias *a stands inside"},
		{laughs, "f.yaml:8: aliases repeat more than 5000000 values"},
		{nest("1", 101), "f.yaml:1: lists and maps are nested more than 100 deep"},
		{nest("a", 101), "f.yaml:1: lists and maps are nested more than 100 deep"},
		{"raw:\n- &a " + nest("1", 60) + "\n- " + nest("*a", 60), "f.yaml:3: lists and maps are nested"},
		{"count: 1", "--set count=x: count: expected a whole number", "count=x"},
		{"count: 1", `--set cont=2: cont: unknown key; did you mean "count"?`, "cont=2"},
		{"count: 1", "--set count: expected KEY=VALUE", "count"},
		{"count: 1", "--set ids=[a: not valid YAML", "ids=[a"},
		{"count: 1", `--set count.x=1: "x" cannot be a key of "1"`, "count.x=1"},
		{"ids: [a]", "--set ids[1]=b: there is no item [1]", "ids[1]=b"},
		{"ids: [a]", `--set ids.0=b: "0" cannot be a key of a list`, "ids.0=b"},
	} {
		if _, err := decodeText(c[0], c[2:]...); !input.IsInvalid(err) || !strings.HasPrefix(err.Error(), c[1]) {
			t.Errorf("%.40q:\n got %v\nwant %s", c[0], err, c[1])
		}
	}
}

func TestPlaceAfterDecoding(t *testing.T) {
	doc, err := parseText("name: a\nparts:\n  - size: 1\n  - name: b\n    size: 2\n", "count=3")
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []input.Place{
		{File: "f.yaml", Line: 5, Key: "parts[1].size"},
		{File: "f.yaml", Line: 3, Key: "parts[0].name"},
		{File: "f.yaml", Key: "values.a"},
		{File: "--set count=3", Key: "count"},
	} {
		if got := doc.At().Find(want.Key).Place(); got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

func TestAnyTextSurvivesWriting(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := rapid.OneOf(rapid.StringN(0, 30, -1), rapid.StringMatching(`[-*<:#,.~ a1\\"']{1,4}`)).Draw(t, "text")
		q, x := Quote(text), rapid.Float64().Draw(t, "x")
		doc, err := parseText("count: 1", "name="+q, fmt.Sprintf("values.%s=%v", q, x), "edges=[["+q+", a]]")
		if err != nil {
			t.Fatal(err)
		}
		want := sample{Count: 1, Name: text, Values: map[string]float64{text: x}, Edges: [][2]ID{{ID(text), "a"}}}
		if got, err := decodeText(string(doc.YAML("name"))); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("%s\n got %+v, %v", doc.YAML(), got, err)
		}
	})
}

func BenchmarkDecode(b *testing.B) {
	for _, form := range []struct{ name, head, item, tail string }{
		{"values", "values:\n", "  n%d: 20.5\n", ""},
		{"edges", "edges:\n", "  - [%d, hub]\n", ""},
		{"json", `{"matrix": [`, "[%d, 1, 2, 3, 4, 5, 6, 7, 8, 9],", "[0, 1, 2, 3, 4, 5, 6, 7, 8, 9]]}"},
	} {
		for _, n := range []int{10_000, 100_000} {
			var text strings.Builder
			for i := range n {
				fmt.Fprintf(&text, form.item, i)
			}
			b.Run(fmt.Sprint(form.name, "/", n), func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					if _, err := decodeText(form.head + text.String() + form.tail); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
