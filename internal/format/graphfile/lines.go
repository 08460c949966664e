package graphfile

import (
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
)

// This file holds the small formats whose lines would pass for an edge list,
// and then give the wrong graph.

// isNetworkXAdjacencyList knows the three lines of comment that NetworkX writes.
func isNetworkXAdjacencyList(head string) bool {
	_, second, _ := strings.Cut(head, "\n")
	return strings.HasPrefix(head, "#") && strings.HasPrefix(second, "# GMT ")
}

// parseAdjacencyList reads a node and then its neighbours on each line.
func parseAdjacencyList(b *builder, text input.Text) {
	b.eachLine(text, func(_ []string, line string) {
		line, _, _ = strings.Cut(line, " #")
		if strings.HasSuffix(line, "}") {
			b.failf("this is NetworkX's multiline adjacency list; save the graph with write_edgelist")
		}
		from, inTuple := int32(-1), false
		separates := func(r rune) bool {
			inTuple = r == '(' || inTuple && r != ')'
			return !inTuple && strings.ContainsRune(" \t,;", r)
		}
		for id := range strings.FieldsFuncSeq(line, separates) {
			if from < 0 {
				from = b.node(strings.TrimSuffix(id, ":"))
			} else {
				b.link(from, b.node(id), noWeight, false)
			}
		}
	})
}

// isLGL tells the Large Graph Layout format, as igraph writes it, from an edge
// list with comments: many of its "# ID" lines name a node that was listed before,
// and no node comes twice from one such line to the next.
func isLGL(head string) bool {
	if !strings.HasPrefix(head, "# ") {
		return false
	}
	lastSection, sections, known := map[string]int{}, 0, 0
	for line := range strings.Lines(head) {
		switch words := strings.Fields(line); {
		case len(words) > 2:
			return false
		case len(words) == 2 && words[0] == "#":
			if sections++; lastSection[words[1]] > 0 {
				known++
			}
			lastSection[words[1]] = sections
		case len(words) > 0 && lastSection[words[0]] == sections:
			return false
		case len(words) > 0:
			lastSection[words[0]] = sections
		}
	}
	return 3*known > sections
}

// parseLGL reads "# ID", and below it a neighbour and perhaps a weight on each line.
func parseLGL(b *builder, text input.Text) {
	from := int32(-1)
	b.line = 0
	for line := range strings.Lines(string(text.Data)) {
		b.line++
		switch words := strings.Fields(line); {
		case len(words) == 0:
		case len(words) == 2 && words[0] == "#":
			from = b.node(words[1])
		case len(words) > 2 || from < 0 || words[0] == "#":
			b.failf(`in an LGL file a line is "# ID", or below that a neighbour and perhaps a weight`)
		case len(words) == 2:
			b.link(from, b.node(words[0]), b.weight(words[1]), false)
		default:
			b.link(from, b.node(words[0]), noWeight, false)
		}
		if b.err != nil {
			return
		}
	}
}

// isDIMACS looks for "p edge NODES EDGES" after the lines of comment.
func isDIMACS(head string) bool {
	for line := range strings.Lines(head) {
		if words := strings.Fields(line); len(words) > 0 && words[0] != "c" {
			return len(words) == 4 && words[0] == "p" && !isWhole(words[1]) && isWhole(words[2]) && isWhole(words[3])
		}
	}
	return false
}

func parseDIMACS(b *builder, text input.Text) {
	b.eachLine(text, func(words []string, _ string) {
		kind := words[0]
		if isWhole(kind) { // the PACE challenges leave out the letter
			kind = "e"
		} else {
			words = words[1:]
		}
		switch {
		case kind == "c", kind == "n":
		case kind == "p" && len(words) == 3 && b.IDs == nil:
			b.count(words[2], "edges", input.MaxEdges)
			b.number(b.count(words[1], "nodes", input.MaxNodes))
		case (kind == "e" || kind == "a") && len(words) >= 2:
			b.numberedLink(words, kind == "a")
		default:
			b.failf(`expected a DIMACS edge, as in "e 1 2"`)
		}
	})
}

// numberedLink adds an edge from the numbers of two nodes and perhaps a weight.
func (b *builder) numberedLink(words []string, oneWay bool) {
	weight := noWeight
	if len(words) > 2 {
		weight, _ = finite(words[2])
	}
	b.link(b.numbered(words[0]), b.numbered(words[1]), weight, oneWay)
}
