package graphfile

import (
	"bytes"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/matpower"
)

// Options are those of graph.ReadOptions.
type Options struct {
	MinQuality *float64
	Directed   bool
}

// Read reads a graph file of any format. Every error is an *input.Error.
func Read(path string, options Options) (*Network, error) {
	text, err := input.Load(path)
	if err != nil {
		return nil, err
	}
	return parse(text, options)
}

func parse(text input.Text, options Options) (*Network, error) {
	p := detect(text)
	if p == nil {
		p = parseTable
	}
	b := newBuilder(text)
	b.options = options
	p(b, text)
	for k := 0; k < len(b.Links) && options.Directed && !b.symmetric; k++ {
		b.Links[k].OneWay = true
	}
	if b.err == nil {
		b.dropWeakLinks()
	}
	return b.finish()
}

// parser reads one format into a builder.
type parser func(b *builder, text input.Text)

// detect tells a format by its content, and returns nil for a table. The name
// counts only for formats that have no mark of their own.
func detect(text input.Text) parser {
	head := string(bytes.TrimSpace(text.Data[:min(len(text.Data), 1<<20)]))
	code := skipComments(head)
	first, rest, _ := strings.Cut(code, "\n")
	words := strings.Fields(strings.ToLower(first[:min(len(first), 200)]))
	words = append(words, "", "", "", "")
	switch {
	case slices.Contains(banner(head), "coordinate") && isWhole(words[1]) && words[2] == "":
		return nil // some collections put the banner on plain edge lists
	case banner(head) != nil:
		return parseMatrixMarket
	case isXML(head):
		return parseXML
	case isJSON(code):
		if next, _, _ := strings.Cut(strings.TrimSpace(rest), "\n"); strings.Contains(first, "}") && isTraceHeader(next) {
			return nil
		}
		return parseJSON
	case isDOT(code):
		return parseDOT
	case isGML(code):
		return parseGML
	case matpower.IsCase(head):
		return parseMatpower
	case isPajek(code):
		return parsePajek
	case (words[0] == "c" || words[0] == "p") && isDIMACS(head):
		return parseDIMACS
	case isNetworkXAdjacencyList(head):
		return parseAdjacencyList
	case isLGL(head):
		return parseLGL
	case strings.HasPrefix(first, "version https://git-lfs"):
		return refusal("this is a Git LFS pointer, not the data; run git lfs pull")
	case strings.Contains("\n"+code, "\ngraph:") && strings.Contains("\n"+code, "\nproblem:"):
		return refusal("this is a scenario, not a graph file; name the file that its graph comes from")
	}
	if format := foreignFormat(text.File, head, code); format != "" {
		return refusal("this file is in " + format + ", which Starling does not read; save the graph as GraphML, GML or an edge list")
	}
	switch extension(text.File) {
	case ".mtx":
		if claimsItsSize(text) {
			return parseMatrixMarket
		}
	case ".adjlist":
		return parseAdjacencyList
	case ".lgl":
		return parseLGL
	}
	return nil
}

func refusal(reason string) parser {
	return func(b *builder, _ input.Text) { b.failf("%s", reason) }
}

// extension is a file's, in small letters, whether or not it is compressed.
func extension(file string) string {
	return filepath.Ext(strings.TrimSuffix(strings.TrimSuffix(strings.ToLower(file), ".gz"), ".bz2"))
}

// skipComments returns text from the first word that no format takes for a comment.
func skipComments(text string) string {
	for {
		switch text = strings.TrimSpace(text); {
		case strings.HasPrefix(text, "/*"):
			_, text, _ = strings.Cut(text, "*/")
		case strings.HasPrefix(text, "#"), strings.HasPrefix(text, "%"), strings.HasPrefix(text, "//"):
			_, text, _ = strings.Cut(text, "\n")
		default:
			return text
		}
	}
}

// isXML tells markup from an edge list of <URIs>.
func isXML(head string) bool {
	return slices.ContainsFunc([]string{"<?xml", "<!", "<graph", "<gexf", "<html"}, func(start string) bool {
		return len(head) >= len(start) && strings.EqualFold(head[:len(start)], start)
	}) || strings.HasPrefix(head, "<") && strings.Contains(head, "</")
}

// isJSON tells JSON from an edge list whose ids are in brackets.
func isJSON(code string) bool {
	if len(code) < 2 {
		return false
	}
	inner := strings.TrimSpace(code[1:]) + " "
	return code[0] == '{' && strings.Contains(`"'}`, inner[:1]) || code[0] == '[' && strings.Contains("[{]", inner[:1])
}

func parseMatpower(b *builder, text input.Text) {
	grid, err := matpower.ParseTopology(text)
	if err != nil {
		b.fail(err)
		return
	}
	b.Notes = grid.Notes
	for _, bus := range grid.Buses {
		b.declare(bus.ID)
	}
	for _, branch := range grid.Branches {
		b.edge(branch.From, branch.To, noWeight, false)
	}
}

// eachLine calls visit with the words of every line that is not empty or a
// comment, until the builder fails.
func (b *builder) eachLine(text input.Text, visit func(words []string, line string)) {
	var words []string
	b.line = 0
	for line := range strings.Lines(string(text.Data)) {
		b.line++
		if line = strings.TrimSpace(line); line == "" || line[0] == '%' || line[0] == '#' {
			continue
		}
		words = slices.AppendSeq(words[:0], strings.FieldsSeq(line))
		if visit(words, line); b.err != nil {
			return
		}
	}
}

func isWhole(text string) bool {
	_, err := strconv.ParseUint(text, 10, 64)
	return err == nil
}
