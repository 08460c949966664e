package graphfile

import (
	"bytes"
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/table"
)

// Trace is a k7 file's mean delivery ratio for each link and direction.
type Trace struct {
	Notes []string

	index map[string]int32
	ratios
}

// ReadTrace reads a k7 file: a line of JSON, which may be missing, and a table
// with the columns src, dst and pdr.
func ReadTrace(path string) (*Trace, error) {
	text, err := input.Load(path)
	if err != nil {
		return nil, err
	}
	text, claimed := cutTraceHeader(text)
	t, err := table.Parse(text, edgeOptions)
	if err != nil {
		return nil, err
	}
	b := newBuilder(input.Text{File: t.File, Notes: t.Notes})
	measured := b.readTrace(t, claimed)
	if b.err != nil {
		return nil, b.err
	}
	return &Trace{Notes: b.Notes, index: b.index, ratios: measured}, nil
}

// Delivery returns the mean over the rows from one node to another, if there are any.
func (t *Trace) Delivery(from, to string) (float64, bool) {
	i, knownFrom := t.index[input.Composed(from)]
	j, knownTo := t.index[input.Composed(to)]
	link, measured := t.links[[2]int32{i, j}]
	if !knownFrom || !knownTo || !measured {
		return 0, false
	}
	return link.mean(), true
}

func isTraceHeader(line string) bool {
	line = strings.ToLower(line)
	return !strings.Contains(line, "{") && strings.Contains(line, "src") && strings.Contains(line, "dst")
}

// cutTraceHeader blanks the line of JSON at the top, if there is one, and
// returns the number of nodes that it claims.
func cutTraceHeader(text input.Text) (input.Text, int) {
	start := len(text.Data) - len(bytes.TrimLeft(text.Data, " \t\n"))
	first, _, _ := bytes.Cut(text.Data[start:], []byte("\n"))
	if !bytes.HasPrefix(first, []byte("{")) || !isJSON(string(first)) {
		return text, 0
	}
	var header struct {
		NodeCount int `json:"node_count"`
	}
	_ = json.Unmarshal(first, &header) // nothing depends on it but a note
	text.Data = slices.Concat(text.Data[:start], text.Data[start+len(first):])
	return text, header.NodeCount
}

func (b *builder) readTrace(t *table.Table, claimedNodes int) (r ratios) {
	src, dst, named := table.Ends(t.Header)
	pdr, measured := t.Find("pdr")
	if !named || !measured {
		b.line = t.HeaderLine
		b.failf("this is not a k7 trace, which has the columns src, dst and pdr")
		return r
	}
	skipped, firstSkipped := 0, 0
	for _, row := range t.Rows {
		// k7 leaves an end empty in a row that sums up all of a node's links.
		if b.line = row.Line; row.Cell(src) == "" || row.Cell(dst) == "" || row.Cell(pdr) == "" {
			skipped, firstSkipped = skipped+1, cmp.Or(firstSkipped, row.Line)
			continue
		}
		ratio, err := t.Number(row, pdr)
		if err == nil && (ratio < 0 || ratio > 1) {
			err = t.Place(row, pdr).Errorf("a delivery ratio is from 0 to 1, not %g", ratio)
		}
		r.add(b.node(row.Cell(src)), b.node(row.Cell(dst)), ratio)
		if b.fail(err); b.err != nil {
			return r
		}
	}
	if skipped > 0 {
		b.notef("skipped the rows whose src, dst or pdr is empty (%d, the first on line %d)", skipped, firstSkipped)
	}
	if claimedNodes > len(b.IDs) {
		b.notef("node_count is %d, but only %d nodes appear in the rows", claimedNodes, len(b.IDs))
	}
	return r
}
