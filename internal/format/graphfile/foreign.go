package graphfile

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/starling-consensus/starling/internal/format/table"
)

// This file knows the files that would pass for an edge list and give the wrong
// graph, so that they can be refused by name.

// foreignFormats are told by how they start, once comments are skipped.
var foreignFormats = [...]struct{ name, start string }{
	{"UCINET's DL format", `dl[\s,]+(?:(?:n|nr|nc|nm)\s*[=,]?\s*\d+(?s:.*)\bdata\b|(?:n|nr|nc|nm|format)\s*=)`},
	{"the graph6 or sparse6 format", `>>(?:graph6|sparse6|digraph6)<<`},
	{"LEDA's format", `leda\.graph`},
	{"Tulip's TLP format", `\(tlp\b`},
	{"GUESS's GDF format", `nodedef>`},
	{"NetDraw's VNA format", `\*(?:node|tie) (?:data|properties)`},
	{"SteinLib's STP format", `33d32945 stp`},
	{"TSPLIB's format", `name\s*:(?s:.*)\n\s*(?:node_coord|edge_weight|edge_data)_section`},
	{"SNDlib's native format", `\?sndlib`},
	{"BRITE's format", `topology: \(`},
	{"Mermaid's language", `(?:graph|flowchart) (?:td|tb|bt|lr|rl)\b(?s:.*)--`},
}

// foreignFormat names the format of a file that Starling does not read, or
// returns nothing. code is head without the comments at its top.
func foreignFormat(file, head, code string) string {
	const telling = 4096 // bytes
	for _, format := range foreignFormats {
		if regexp.MustCompile(`(?i)^` + format.start).MatchString(code[:min(len(code), telling)]) {
			return format.name
		}
	}
	switch {
	case isGraph6(code):
		return "the graph6 or sparse6 format"
	case isTGF(head, extension(file) == ".tgf"):
		return "the Trivial Graph Format"
	}
	return ""
}

// isGraph6 knows McKay's formats without their optional header. They have a
// graph on each line, in the characters from ? to ~, so no line has a separator
// but "|". The first character of graph6 gives the nodes, and thus the length.
func isGraph6(code string) bool {
	first, _, _ := strings.Cut(code, "\n")
	body := strings.TrimLeft(first, ":&")
	if len(body) < 2 || strings.ContainsFunc(code, func(r rune) bool { return (r < '?' || r > '~') && !strings.ContainsRune(":&\n", r) }) {
		return false
	}
	n := int(body[0] - '?')
	const bitsPerCharacter = 6
	fits := len(body) == 1+(n*(n-1)/2+bitsPerCharacter-1)/bitsPerCharacter
	return body != first || body[0] == '~' || fits && (!strings.Contains(body, "|") || strings.ContainsAny(body, "?@[\\]^`{}~") || first == code)
}

// isTGF knows a list of nodes and their labels, a line "#", and edges among
// those nodes. Unless the file is named so, the labels must be no nodes.
func isTGF(head string, named bool) bool {
	nodes, edges, found := strings.Cut(head, "\n#\n")
	if !found || named {
		return found
	}
	ids := map[string]bool{}
	var labels []string
	for line := range strings.Lines(nodes) {
		words := append(strings.Fields(line), "", "")
		if !isWhole(words[0]) || ids[words[0]] {
			return false
		}
		ids[words[0]], labels = true, append(labels, words[1])
	}
	first, _, _ := strings.Cut(edges, "\n")
	ends := append(strings.Fields(first), "", "")
	return ids[ends[0]] && ids[ends[1]] && !slices.ContainsFunc(labels, isWhole)
}

// rowWithSpacedIDs returns a row that suggests ids such as New York in a list
// that spaces separate, and false if words after the first two are only labels,
// as in "a b friend". Such a row at the top may have passed for one of the titles.
func rowWithSpacedIDs(titles, rows []table.Row) (table.Row, bool) {
	var ids map[string]bool
	isID := func(cell string) bool {
		if ids == nil && !table.IsNumber(cell) { // seldom needed
			ids = idsIn(rows)
		}
		return ids[cell] && !table.IsNumber(cell)
	}
	if i := slices.IndexFunc(titles, func(row table.Row) bool {
		return len(row.Cells) > 1 && (isID(row.Cells[0]) || isID(row.Cells[len(row.Cells)-1]))
	}); i >= 0 {
		return titles[i], true
	}
	// words counts a row's cells up to the last that is no weight or attribute.
	words := func(row table.Row) int {
		n := len(row.Cells)
		for n > 2 && (table.IsNumber(row.Cells[n-1]) || strings.HasPrefix(row.Cells[n-1], "{") || table.IsNoNumber(row.Cells[n-1])) {
			n--
		}
		return n
	}
	some := func(holds func(table.Row) bool) bool { return slices.ContainsFunc(rows, holds) }
	first := slices.IndexFunc(rows, func(row table.Row) bool { return words(row) > 2 })
	if first < 0 || !some(func(row table.Row) bool { return !table.IsNumber(row.Cell(0)) || !table.IsNumber(row.Cell(1)) }) ||
		some(func(row table.Row) bool { return strings.Contains(row.Cell(0)+row.Cell(1), " ") }) { // quotes are in use
		return table.Row{}, false
	}
	n := words(rows[first])
	// Labels, unlike the later words of names, stand in every row and are not also nodes.
	return rows[first], some(func(row table.Row) bool {
		return words(row) == 2 || slices.ContainsFunc(row.Cells[min(2, len(row.Cells)):], isID)
	}) ||
		isCapitalised(rows[first].Cells[0]) && isCapitalised(rows[first].Cells[n-1]) &&
			(some(func(row table.Row) bool { return words(row) != n }) || goTogether(rows, 0) || goTogether(rows, 1))
}

func isCapitalised(word string) bool {
	first, _ := utf8.DecodeRuneInString(word)
	return unicode.IsUpper(first)
}

// goTogether reports whether the words in a column and the next repeat, and
// always as the same pairs, as first and last names do.
func goTogether(rows []table.Row, column int) bool {
	next := map[string]string{}
	for _, row := range rows {
		if known, seen := next[row.Cell(column)]; seen && known != row.Cell(column+1) {
			return false
		}
		next[row.Cell(column)] = row.Cell(column + 1)
	}
	return len(next) < len(rows)
}
