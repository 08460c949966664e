package workbook

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
)

// limits bound what a workbook may cost. docs/files.md lists them for users.
type limits struct {
	unpacked int64 // bytes, of all parts; and of the text in all cells
	parts    int
	cells    int // in all sheets; and in the rectangle that one sheet spans
	elements int // of XML that are neither cells nor in them
}

var standardLimits = limits{unpacked: 256 << 20, parts: 10_000, cells: 5_000_000, elements: 5_000_000}

// inspection reads every part of a workbook before the library does. The
// library takes a sheet that breaks off for a shorter sheet, and a reference to
// a missing text for an empty cell, and it has no limit but on bytes.
type inspection struct {
	limits
	cellsSeen, elementsSeen int
	shared                  []int // the length of each shared text
	text                    int64 // bytes of shared text in the cells
	unevaluated             int   // formulas with no result
}

func inspect(raw []byte, most limits) (*inspection, error) {
	archive, err := zip.NewReader(bytes.NewReader(raw), int64(len(raw)))
	if err != nil {
		return nil, damaged(err)
	}
	if len(archive.File) > most.parts {
		return nil, fmt.Errorf("the workbook has more than the limit of %d parts", most.parts)
	}
	left := uint64(most.unpacked)
	for _, part := range archive.File { // package zip fails a part that is longer than it claims
		if part.UncompressedSize64 > left {
			return nil, fmt.Errorf("the workbook unpacks to more than the limit of %d MiB; save the sheet as CSV", most.unpacked>>20)
		}
		left -= part.UncompressedSize64
	}
	parts := slices.Clone(archive.File)
	if i := slices.IndexFunc(parts, holdsSharedTexts); i > 0 { // the sheets refer to them
		parts[0], parts[i] = parts[i], parts[0]
	}
	found := &inspection{limits: most}
	for _, part := range parts {
		if kind := strings.ToLower(path.Ext(part.Name)); kind == ".xml" || kind == ".rels" {
			if err := found.read(part); err != nil {
				return nil, err
			}
		}
	}
	return found, nil
}

func holdsSharedTexts(part *zip.File) bool {
	return strings.HasSuffix(strings.ToLower(part.Name), "sharedstrings.xml")
}

// cell is what inspection knows of the cell that it is in.
type cell struct {
	shared, formula, text bool
	value                 []byte
}

func (n *inspection) read(part *zip.File) error {
	content, err := part.Open()
	if err != nil {
		return damaged(err)
	}
	defer func() { _ = content.Close() }()
	decoder := xml.NewDecoder(content)
	decoder.CharsetReader = func(_ string, text io.Reader) (io.Reader, error) { return text, nil }
	var open []string
	var c cell
	for texts := holdsSharedTexts(part); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return nil
		} else if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok && !texts && strings.Contains(syntax.Msg, "UTF-8") && len(open) == 0 {
			return nil // a part in UTF-16, as Power Query adds; no table is read from it
		} else if err != nil {
			return damaged(fmt.Errorf("%s: %w", part.Name, err))
		}
		inCell := len(open) > 3 && open[1] == "sheetData"
		switch token := token.(type) {
		case xml.StartElement:
			open = append(open, token.Name.Local)
			switch {
			case len(open) == 4 && open[1] == "sheetData":
				kind := attribute(token, "t")
				c = cell{shared: kind == "s", text: kind == "str", value: c.value[:0]}
				n.cellsSeen++
			case inCell && len(open) == 5:
				c.formula = c.formula || token.Name.Local == "f"
			case inCell && len(open) == 6 && token.Name.Local == "t":
			case texts && len(open) == 2:
				n.shared = append(n.shared, 0)
				fallthrough
			default:
				n.elementsSeen++
			}
			err = n.withinLimits(len(open))
		case xml.CharData:
			if texts && len(open) > 2 {
				n.shared[len(n.shared)-1] += len(token)
			} else if inCell && open[len(open)-1] == "v" {
				c.value = append(c.value, token...)
			}
		case xml.EndElement:
			if open = open[:len(open)-1]; inCell && len(open) == 3 {
				err = n.endCell(c)
			}
		}
		if err != nil {
			return err
		}
	}
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

func (n *inspection) withinLimits(depth int) error {
	switch {
	case depth > input.MaxNesting:
		return fmt.Errorf("the workbook nests deeper than the limit of %d levels", input.MaxNesting)
	case n.cellsSeen > n.cells:
		return fmt.Errorf("the workbook has more than the limit of %d cells; save the sheet as CSV", n.cells)
	case n.elementsSeen > n.elements:
		return fmt.Errorf("the workbook has more than the limit of %d rows, texts and styles; save the sheet as CSV", n.elements)
	}
	return nil
}

func (n *inspection) endCell(c cell) error {
	if c.formula && !c.text && len(c.value) == 0 {
		n.unevaluated++
	}
	if !c.shared || len(c.value) == 0 {
		return nil
	}
	i, err := strconv.Atoi(string(bytes.TrimSpace(c.value)))
	if err != nil || i < 0 || i >= len(n.shared) {
		return damaged(errors.New("a cell refers to a text that it lacks"))
	}
	if n.text += int64(n.shared[i]); n.text > n.unpacked {
		return fmt.Errorf("the workbook's cells hold more than the limit of %d MiB of text", n.unpacked>>20)
	}
	return nil
}
