package document

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"sort"
	"strings"

	"go.yaml.in/yaml/v4"

	"github.com/starling-consensus/starling/internal/format/input"
)

// A lone * is a fair id but an alias without a name to YAML. It passes through
// the parser as a character that Unicode keeps for private use.
const starStandIn = "\U000F002A"

var loneStar = regexp.MustCompile(`\*([\s,:\]}]|$)`)

func parseYAML(text []byte, from origin) (*node, error) {
	c := converter{origin: from, anchors: map[*yaml.Node]*anchor{}}
	if bytes.IndexByte(text, '*') >= 0 && !bytes.Contains(text, []byte(starStandIn)) {
		text, c.stars = loneStar.ReplaceAll(text, []byte(starStandIn+"$1")), true
	}
	documents, err := parseDocuments(text)
	switch {
	case err != nil:
		return nil, syntaxError(text, err, from)
	case len(documents) == 0:
		return &node{flag: from.flag}, nil
	case len(documents) > 1:
		return nil, from.at(documents[1].Line).Errorf("a second document starts here; a file holds one, so remove the --- above")
	}
	return c.convert(documents[0], 0)
}

// parseDocuments returns the root of every document that is not empty.
func parseDocuments(text []byte) (roots []*yaml.Node, err error) {
	for decoder := yaml.NewDecoder(bytes.NewReader(text)); ; {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return roots, nil
		} else if err != nil {
			return nil, err
		}
		for _, root := range document.Content {
			if root.Kind != yaml.ScalarNode || root.Value != "" || root.Style != 0 {
				roots = append(roots, root)
			}
		}
	}
}

var hints = [...]struct{ symptom, hint string }{
	{"cannot start any token", "indent with spaces, not tabs, and quote text that starts with @, % or `"},
	{"tab character", "indent with spaces, not tabs"},
	{"mapping values are not allowed", `check the indentation, and quote text that holds ": "`},
	{"expected key", "check the indentation and the brackets"},
	{"expected ':'", "a key needs a colon and a space after it"},
	{"expected ',' or", "a comma or a closing bracket is missing"},
	{"escape", "write a path with backslashes in single quotes"},
	{"hexadecimal", "write a path with backslashes in single quotes"},
	{"end of stream", "a closing quote is missing"},
	{"unknown anchor", "quote text that starts with *"},
}

func syntaxError(text []byte, err error, from origin) error {
	message, line := strings.TrimPrefix(err.Error(), "yaml: "), 0
	if load, ok := errors.AsType[*yaml.LoadError](err); ok {
		message, line = load.Message, load.Mark.Line
	}
	const worthSearching = 1 << 20
	if len(text) <= worthSearching {
		line = firstFailingLine(text, err)
	}
	if strings.Contains(message, "max depth") {
		return tooDeep(from.at(line))
	}
	for _, h := range hints {
		if strings.Contains(message, h.symptom) {
			message += "; " + h.hint
			break
		}
	}
	if i := bytes.Index(text, []byte("\u00a0")); i >= 0 {
		message += fmt.Sprintf("; line %d has a no-break space, which YAML does not take for a space", input.LineAt(text, i))
	}
	return from.at(line).Errorf("not valid YAML or JSON: %s", message)
}

// firstFailingLine finds how many lines it takes to fail with the same error.
// The parser itself names the line where the enclosing block starts.
func firstFailingLine(text []byte, want error) int {
	var ends []int
	end := 0
	for line := range bytes.Lines(text) {
		end += len(line)
		ends = append(ends, end)
	}
	return 1 + sort.Search(len(ends)-1, func(i int) bool {
		_, err := parseDocuments(text[:ends[i]])
		return err != nil && err.Error() == want.Error()
	})
}

// converter resolves aliases and merge keys, within the limits.
type converter struct {
	origin
	stars   bool
	anchors map[*yaml.Node]*anchor
	values  int // so far, with aliases expanded
	aliased int
	deepest int // within the value being converted
}

type anchor struct {
	node           *node // nil until its value is complete
	values, height int
}

func (c *converter) convert(y *yaml.Node, depth int) (*node, error) {
	if y.Kind == yaml.AliasNode {
		return c.alias(y, depth)
	}
	if y.Anchor == "" {
		return c.value(y, depth)
	}
	values, deepest := c.values, c.deepest
	c.deepest = depth
	n, err := c.value(y, depth)
	c.anchors[y] = &anchor{n, c.values - values, c.deepest - depth}
	c.deepest = max(c.deepest, deepest)
	return n, err
}

func (c *converter) alias(y *yaml.Node, depth int) (*node, error) {
	a := c.anchors[y.Alias]
	if a == nil {
		return nil, c.at(y.Line).Errorf("the alias *%s stands inside the value that it names", y.Value)
	}
	c.values, c.aliased, c.deepest = c.values+a.values, c.aliased+a.values, max(c.deepest, depth+a.height)
	if c.aliased > MaxAliased {
		return nil, c.at(y.Line).Errorf("aliases repeat more than %d values; write the data out or put it in a table", MaxAliased)
	}
	if c.deepest > input.MaxNesting {
		return nil, tooDeep(c.at(y.Line))
	}
	return a.node, nil
}

func (c *converter) value(y *yaml.Node, depth int) (*node, error) {
	c.values++
	n := &node{line: int32(y.Line), flag: c.flag}
	tagged := y.Style&yaml.TaggedStyle != 0
	if tagged && !strings.Contains(" !!str !!int !!float !!bool !!null !!seq !!map !!merge ", " "+y.Tag+" ") {
		return nil, c.at(y.Line).Errorf("the tag %s is not supported; quote text that starts with !", y.Tag)
	}
	if y.Kind == yaml.ScalarNode {
		if n.text = y.Value; c.stars {
			n.text = strings.ReplaceAll(n.text, starStandIn, "*")
		}
		if y.Style != 0 && y.Tag == "!!str" {
			n.kind = quoted
		}
		return n, nil
	}
	if c.deepest = max(c.deepest, depth+1); c.deepest > input.MaxNesting {
		return nil, tooDeep(c.at(y.Line))
	}
	n.kind, n.items = list, make([]*node, len(y.Content))
	for i, child := range y.Content {
		var err error
		if n.items[i], err = c.convert(child, depth+1); err != nil {
			return nil, err
		}
	}
	if y.Kind == yaml.MappingNode {
		n.kind = mapping
		return n, c.merge(n)
	}
	return n, nil
}

// merge replaces each << key by the entries of the maps that it names. A key
// written in place wins, then the first map that has it.
func (c *converter) merge(n *node) error {
	var sources []*node
	own := n.items[:0]
	for i := 0; i < len(n.items); i += 2 {
		switch key, value := n.items[i], n.items[i+1]; {
		case !key.scalar():
			return c.at(int(key.line)).Errorf("a key must be text, not %s", key.describe())
		case key.kind == quoted || key.text != "<<":
			own = append(own, key, value)
		case value.kind == list:
			sources = append(sources, value.items...)
		default:
			sources = append(sources, value)
		}
	}
	if n.items = own; len(sources) == 0 {
		return nil
	}
	seen := map[string]bool{}
	for i := 0; i < len(own); i += 2 {
		seen[own[i].text] = true
	}
	for _, source := range sources {
		if source.kind != mapping {
			return c.at(int(source.line)).Errorf("<< merges maps, not %s", source.describe())
		}
		start := len(n.items)
		for i := 0; i < len(source.items); i += 2 {
			if !seen[source.items[i].text] {
				n.items = append(n.items, source.items[i:i+2]...)
			}
		}
		for i := start; i < len(n.items); i += 2 { // only now, so that a key repeated in one source is still caught
			seen[n.items[i].text] = true
		}
	}
	return nil
}
