package graphfile

import (
	"math"
	"slices"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
)

// banner returns the words of a Matrix Market file's first line in small
// letters. Some collections write it with a single %.
func banner(head string) []string {
	for line := range strings.Lines(head) {
		line = strings.ToLower(strings.TrimSpace(line[:min(len(line), 200)]))
		if line != "" && line[0] != '%' && line[0] != '#' {
			break
		}
		if words := strings.Fields(strings.TrimLeft(line, "%")); len(words) > 0 && words[0] == "matrixmarket" {
			return words
		}
	}
	return nil
}

// claimsItsSize reports whether a file with no banner starts with "n n entries".
func claimsItsSize(text input.Text) bool {
	first, _, _ := strings.Cut(skipComments(string(text.Data[:min(len(text.Data), 1<<20)])), "\n")
	words := strings.Fields(first)
	return len(words) == 3 && words[0] == words[1] && isWhole(words[0]) && isWhole(words[2])
}

// matrixMarket reads a square matrix as a graph on the nodes 1 to n, with an
// edge for each entry that is not zero.
type matrixMarket struct {
	*builder
	dense, general, skew, pattern, complex bool

	sizeLine       int
	claimed, found int
	row, column    int32 // of a dense matrix's next entry
	zeros          int
}

func parseMatrixMarket(b *builder, text input.Text) {
	words := banner(string(text.Data[:min(len(text.Data), 1<<20)]))
	has := func(word string) bool { return slices.Contains(words, word) }
	m := matrixMarket{builder: b, dense: has("array"), skew: has("skew-symmetric"), pattern: has("pattern") || words == nil, complex: has("complex")}
	m.general = !has("symmetric") && !has("hermitian") && !m.skew
	b.symmetric = !m.general
	b.eachLine(text, func(words []string, _ string) {
		if m.sizeLine == 0 {
			m.size(words)
		} else if m.found++; m.found > m.claimed {
			b.failf("line %d announces %d entries, but there are more", m.sizeLine, m.claimed)
		} else {
			m.entry(words)
		}
	})
	if b.line = m.sizeLine; m.found < m.claimed {
		b.failf("this line announces %d entries, but only %d follow; the file may be cut short", m.claimed, m.found)
	}
	if m.zeros > 0 && !m.dense {
		b.notef("entries that are zero (%d) are not edges", m.zeros)
	}
}

func (m *matrixMarket) size(words []string) {
	m.sizeLine = m.line
	if m.dense && len(words) != 2 || !m.dense && len(words) != 3 {
		m.failf("expected the numbers of rows, columns and (unless the matrix is an array) entries")
		return
	}
	n, columns := m.count(words[0], "rows", input.MaxNodes), m.count(words[1], "columns", input.MaxNodes)
	if n != columns {
		m.failf("the matrix has %d rows and %d columns; a graph's adjacency matrix is square", n, columns)
	}
	switch cells := int64(n) * int64(n); {
	case !m.dense:
		m.claimed = m.count(words[2], "entries", input.MaxEdges)
	case cells > input.MaxCells:
		m.failf("the file claims %d entries, more than the limit of %d", cells, input.MaxCells)
	case m.general:
		m.claimed = n * n
	case m.skew:
		m.claimed, m.row = n*(n-1)/2, 1
	default:
		m.claimed = n * (n + 1) / 2
	}
	if m.err == nil {
		m.number(n)
	}
}

func (m *matrixMarket) entry(words []string) {
	from, to := m.row, m.column
	switch {
	case m.dense:
		m.advance()
	case len(words) < 2 || len(words) < 3 && !m.pattern:
		m.failf("expected a row, a column and (unless the matrix is a pattern) a value")
		return
	default:
		from, to, words = m.numbered(words[0]), m.numbered(words[1]), words[2:]
	}
	weight := noWeight
	if len(words) > 0 && words[0][0] != '%' {
		weight = m.value(words[0])
		if m.complex && len(words) > 1 {
			weight = min(math.Hypot(weight, m.value(words[1])), math.MaxFloat64)
		}
	}
	if weight == 0 {
		m.zeros++
		return
	}
	m.link(from, to, weight, m.general)
}

// advance goes down the columns, of the lower triangle unless the matrix is general.
func (m *matrixMarket) advance() {
	if m.row++; int(m.row) < len(m.IDs) {
		return
	}
	m.column++
	switch m.row = m.column; {
	case m.general:
		m.row = 0
	case m.skew:
		m.row++
	}
}

func (m *matrixMarket) value(word string) float64 {
	x, ok := finite(word)
	if !ok {
		if x, ok = finite(strings.Replace(strings.ToLower(word), "d", "e", 1)); !ok { // Fortran's exponent
			m.failf("the entry %s is not a finite number", input.Quote(word))
		}
	}
	return x
}
