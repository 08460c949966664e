// Package document decodes YAML and JSON strictly into typed structs, and
// remembers where every key stands so that any later check can name it.
//
// A scalar has no type of its own: the field that receives it decides. So 1e-8
// is a number where a number belongs, and 007, no and 1.10 are text where text
// belongs. Fields are named by their json tags; one without omitempty or
// omitzero is required. A key set to null counts as absent.
package document

import (
	"bytes"
	"encoding/json"
	"regexp"
	"slices"

	"github.com/starling-consensus/starling/internal/format/input"
)

// MaxAliased is how many values aliases and merge keys may add to those written out.
const MaxAliased = 5_000_000

type kind uint8

const (
	plain  kind = iota // a scalar without quotes
	quoted             // a scalar that can only be text
	list
	mapping
)

// node is one value. It never changes once parsed, so aliases and derived
// documents share it.
type node struct {
	kind  kind
	line  int32
	text  string
	items []*node // a mapping's keys and values alternate
	flag  *string // the override that wrote it, if one did
}

func (n *node) scalar() bool { return n.kind == plain || n.kind == quoted }

func (n *node) null() bool {
	if n.kind != plain {
		return false
	}
	switch n.text {
	case "", "~", "null", "Null", "NULL":
		return true
	}
	return false
}

// find returns the place in items of a mapping's key, or -1.
func (n *node) find(key string) int {
	for i := 0; n.kind == mapping && i < len(n.items); i += 2 {
		if n.items[i].text == key {
			return i
		}
	}
	return -1
}

// Document is a parsed file. It does not change, and is safe for concurrent use.
type Document struct {
	name  string
	root  *node
	notes []string
}

// Parse parses a file that input.Load has read.
func Parse(text input.Text) (*Document, error) {
	root, err := parse(text.Data, origin{file: text.File})
	if err != nil {
		return nil, err
	}
	if root.null() {
		return nil, input.Place{File: text.File}.Errorf("the file is empty; expected keys and values in YAML or JSON")
	}
	return &Document{text.File, root, text.Notes}, nil
}

// Notes returns what had to be guessed in reading the file, for the user.
func (d *Document) Notes() []string { return slices.Clone(d.notes) }

// origin is where text comes from: a file, or an override.
type origin struct {
	file string
	flag *string
}

func (o origin) at(line int) input.Place {
	if o.flag != nil {
		return input.Place{Key: *o.flag}
	}
	return input.Place{File: o.file, Line: line}
}

func parse(text []byte, from origin) (*node, error) {
	if json.Valid(text) {
		return parseJSON(text, from)
	}
	if bytes.Contains(text, []byte("//")) {
		if bare := jsonComment.ReplaceAll(text, nil); bytes.ContainsRune(bare, '{') && json.Valid(bare) {
			return parseJSON(bare, from)
		}
	}
	return parseYAML(text, from)
}

// jsonComment matches a line of comment, which editors allow in JSON.
var jsonComment = regexp.MustCompile(`(?m)^[ \t]*//.*$`)

// Decode fills the struct that into points to from the whole document.
func (d *Document) Decode(into any) error { return d.At().Decode(into) }

func tooDeep(at input.Place) error {
	return at.Errorf("lists and maps are nested more than %d deep", input.MaxNesting)
}
