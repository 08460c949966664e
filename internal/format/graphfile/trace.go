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

	nodes *builder
	links map[[2]int32]tally
	order [][2]int32 // the keys of links as they came
}

type tally struct {
	sum  float64
	rows int
}

func (t tally) mean() float64 { return t.sum / float64(max(1, t.rows)) }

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
	return parseTrace(t, claimed)
}

// Delivery returns the mean over the rows from one node to another, if there are any.
func (t *Trace) Delivery(from, to string) (float64, bool) {
	i, knownFrom := t.nodes.index[from]
	j, knownTo := t.nodes.index[to]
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

func parseTrace(t *table.Table, claimedNodes int) (*Trace, error) {
	src, dst, named := table.Ends(t.Header)
	pdr, measured := t.Find("pdr")
	if !named || !measured {
		return nil, input.Place{File: t.File, Line: t.HeaderLine}.Errorf("this is not a k7 trace, which has the columns src, dst and pdr")
	}
	b := newBuilder(input.Text{File: t.File, Notes: t.Notes})
	trace := &Trace{nodes: b, links: map[[2]int32]tally{}}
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
		key := [2]int32{b.node(row.Cell(src)), b.node(row.Cell(dst))}
		if b.fail(err); b.err != nil {
			return nil, b.err
		}
		link, seen := trace.links[key]
		if !seen {
			trace.order = append(trace.order, key)
		}
		trace.links[key] = tally{link.sum + ratio, link.rows + 1}
	}
	if skipped > 0 {
		b.notef("skipped the rows whose src, dst or pdr is empty (%d, the first on line %d)", skipped, firstSkipped)
	}
	if claimedNodes > len(b.IDs) {
		b.notef("node_count is %d, but only %d nodes appear in the rows", claimedNodes, len(b.IDs))
	}
	trace.Notes = b.Notes
	return trace, nil
}

// network keeps the links that reach minQuality both ways, weighted by the worse direction.
func (t *Trace) network(minQuality float64) (*Network, error) {
	const rounding = 1e-12 // of a mean that is exactly minQuality
	b, pairs := t.nodes, 0
	for _, key := range t.order {
		back, both := t.links[[2]int32{key[1], key[0]}]
		if both && key[0] >= key[1] {
			continue
		}
		pairs++
		if worse := min(t.links[key].mean(), back.mean()); worse > 0 && worse >= minQuality-rounding {
			b.link(key[0], key[1], worse, false)
		}
	}
	b.Measured = true
	b.notef("kept the %d of %d measured links whose mean delivery ratio is at least %g both ways", len(b.Links), pairs, minQuality)
	return b.finish()
}
