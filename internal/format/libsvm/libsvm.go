// Package libsvm reads the sparse format of LIBSVM and SVMlight, in which each
// line is a label and then index:value pairs.
package libsvm

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
)

// Entry is one feature of a row.
type Entry struct {
	Index int32 // as written: files count from 1 or from 0
	Value float64
}

// Row is one line. Its entries ascend, and none is zero unless the file says so.
type Row struct {
	Line    int
	Label   float64
	Entries []Entry
}

// rowShape lets a label be several, so that such a file is refused for that.
var rowShape = regexp.MustCompile(`^[-+]?[\d.][\d.,eE+-]*([ \t]+qid:\d+)?([ \t]+\d+:[^ \t:]+)*$`)

// Is reports whether a file is in this format: its first rows are, and one of
// them has an entry.
func Is(source *input.Source) (bool, error) {
	const rows, width = 20, 400 // of each row, bytes
	reading := source.Read()
	defer reading.Close()
	top, err := reading.Next()
	seen, entries := 0, false
	for line := range strings.Lines(top) {
		if line = content(line); line == "" {
			continue
		}
		if len(line) > width {
			line = strings.TrimSpace(line[:max(0, strings.LastIndexAny(line[:width], " \t"))])
		}
		if !rowShape.MatchString(line) {
			break // a fault, if rows came before it
		}
		if entries = entries || strings.Contains(line, ":"); seen == rows && entries {
			break
		}
		seen++
	}
	return entries, err
}

func content(line string) string {
	line, _, _ = strings.Cut(line, "#")
	return strings.TrimSpace(line)
}

// Each calls visit for every row, whose entries last until it returns.
func Each(source *input.Source, visit func(Row) error) error {
	reading := source.Read()
	defer reading.Close()
	var row Row
	for {
		piece, err := reading.Next()
		if piece == "" || err != nil {
			return err
		}
		for line := range strings.Lines(piece) {
			row.Line++
			if line = content(line); line == "" {
				continue
			}
			if err := row.parse(line, input.Place{File: source.File, Line: row.Line}); err != nil {
				return err
			}
			if err := visit(row); err != nil {
				return err
			}
		}
	}
}

func (r *Row) parse(line string, at input.Place) error {
	r.Entries = r.Entries[:0]
	labelled := false
	for word := range strings.FieldsSeq(line) {
		if !labelled {
			if r.Label, labelled = finite(word); !labelled {
				return at.Errorf("%s is no label; a line of a LIBSVM file starts with one number", input.Quote(word))
			}
			continue
		}
		name, number, _ := strings.Cut(word, ":")
		if name == "qid" { // groups the rows of a ranking problem
			continue
		}
		index, err := strconv.ParseUint(name, 10, 64)
		value, ok := finite(number)
		switch {
		case err != nil || !ok:
			return at.Errorf("%s is not an index and a finite number, as in 3:0.5", input.Quote(word))
		case index > input.MaxDimension:
			return at.Errorf("the index %d is beyond the limit of %d features", index, input.MaxDimension)
		}
		r.Entries = append(r.Entries, Entry{int32(index), value})
	}
	slices.SortFunc(r.Entries, func(a, b Entry) int { return cmp.Compare(a.Index, b.Index) })
	for k := 1; k < len(r.Entries); k++ {
		if r.Entries[k].Index == r.Entries[k-1].Index {
			return at.Errorf("the index %d stands twice in the row", r.Entries[k].Index)
		}
	}
	return nil
}

func finite(text string) (float64, bool) {
	x, err := strconv.ParseFloat(text, 64)
	return x, err == nil && !math.IsNaN(x) && !math.IsInf(x, 0) && !strings.Contains(text, "_")
}
