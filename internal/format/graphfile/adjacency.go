package graphfile

import (
	"slices"
	"strconv"

	"github.com/starling-consensus/starling/internal/format/table"
)

// matrixLabels returns the ids of a square table's rows, and the column where
// its entries start. The ids are nil if the table is not square.
func matrixLabels(t *table.Table) (ids []string, first int) {
	n := len(t.Rows)
	switch {
	case t.Header != nil && t.Width == n+1:
		for r, row := range t.Rows {
			if row.Cell(0) != t.Header[r+1] {
				return nil, 0
			}
		}
		return t.Header[1:], 1
	case t.Width != n:
		return nil, 0
	case t.Header != nil:
		return t.Header, 0
	}
	for i := range n {
		ids = append(ids, strconv.Itoa(i+1))
	}
	return ids, 0
}

// isAdjacencyMatrix reports whether a table is square, and is labelled on both
// sides, too wide for an edge list, or has a diagonal of zeros. Four columns may be
// an edge list's, unless they are symmetric.
func isAdjacencyMatrix(t *table.Table) bool {
	ids, first := matrixLabels(t)
	if _, _, named := table.Ends(t.Header); first == 0 && named || len(ids) < 3-first {
		return false
	}
	if first == 1 {
		return true
	}
	hollow, symmetric := true, true
	for r, row := range t.Rows {
		if len(row.Cells) != t.Width || slices.ContainsFunc(row.Cells, func(cell string) bool { return !table.IsNumber(cell) }) {
			return false
		}
		x, _ := t.Number(row, r)
		hollow = hollow && x == 0
		for c := range r {
			symmetric = symmetric && row.Cells[c] == t.Rows[c].Cells[r]
		}
	}
	return hollow || len(ids) > 4 || len(ids) == 4 && symmetric
}

func (b *builder) adjacencyMatrix(t *table.Table) {
	ids, first := matrixLabels(t)
	b.line = t.HeaderLine
	for _, id := range ids {
		b.declare(id)
	}
	for r := 0; r < len(ids) && b.err == nil; r++ {
		for c := range ids {
			if t.Rows[r].Cell(first+c) == "" {
				continue
			}
			weight, err := t.Number(t.Rows[r], first+c)
			if b.fail(err); weight != 0 {
				b.link(int32(r), int32(c), weight, true)
			}
		}
	}
	b.notef("read as the adjacency matrix of %d nodes", len(ids))
}
