package table

import (
	"cmp"
	"slices"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
)

// spaces, as a separator, stands for any run of spaces and tabs.
const spaces = ' '

// scanner splits text into rows. Unlike encoding/csv it knows padding outside
// quotes, runs of spaces, comments at a row's end and NetworkX's brackets.
type scanner struct {
	file      string
	rest      string         // the text after the current line
	reading   *input.Reading // gives more of it, if set
	err       error          // of the reading
	line      int
	separator byte
	isID      func(string) bool
	hashIDs   bool // see Options
	width     int  // if set, tabs part the rows into this many cells that hold no spaces

	cells      []string // the current row, reused
	written    int      // its cells, with the empty ones at its end
	commented  bool     // it ends in a comment
	literal    bool     // take no # for the start of a comment
	lastWidth  int      // written, of the row before
	rows       int
	topComment Row // the comment just above the first row, which may be a header
	doubtful   Row // the first comment that may be a row whose id starts with #
}

// chooseSeparator goes by the top of the text, unless the separator is known.
func (s *scanner) chooseSeparator(text string, known byte) {
	if s.separator = known; known == 0 {
		s.separator, s.width = findSeparator(text)
	}
}

func (s *scanner) all() ([]Row, error) {
	if n := countFilledLines(s.rest); n > input.MaxRows {
		return nil, input.Place{File: s.file}.Errorf("%d rows are more than the limit of %d", n, input.MaxRows)
	}
	return s.take(func(int, int) bool { return false })
}

// take returns rows until it has enough or the text ends.
func (s *scanner) take(enough func(rows, cells int) bool) ([]Row, error) {
	rows := make([]Row, 0, min(strings.Count(s.rest, "\n")+1, 1<<21))
	var store []string
	for total := 0; !enough(len(rows), total); {
		row, err := s.next()
		if err != nil || row.Cells == nil {
			return rows, cmp.Or(s.err, err)
		}
		n := len(row.Cells)
		if total += n; total > input.MaxCells {
			return nil, s.errorf("the table has more than the limit of %d cells", input.MaxCells)
		}
		if len(store) < n {
			store = make([]string, max(n, min(total, 1<<14)))
		}
		copy(store, row.Cells)
		row.Cells, store = store[:n:n], store[n:]
		rows = append(rows, row)
	}
	return rows, nil
}

// atEnd reports whether the text is used up, or could not be read further.
func (s *scanner) atEnd() bool {
	if s.rest == "" && s.reading != nil && s.err == nil {
		s.rest, s.err = s.reading.Next()
	}
	return s.rest == ""
}

func countFilledLines(text string) int {
	if n := strings.Count(text, "\n"); n < input.MaxRows {
		return n
	}
	n := 0
	for line := range strings.Lines(text) {
		if line = strings.TrimSpace(line); line != "" && commentMark(line) == "" {
			n++
		}
	}
	return n
}

func (s *scanner) errorf(format string, args ...any) error {
	return input.Place{File: s.file, Line: s.line}.Errorf(format, args...)
}

func (s *scanner) nextLine() string {
	var line string
	line, s.rest, _ = strings.Cut(s.rest, "\n")
	s.line++
	return line
}

// next returns the next row, whose cells last until the next call, or no cells
// at the end.
func (s *scanner) next() (Row, error) {
	for !s.atEnd() {
		line := s.nextLine()
		start, trimmed := s.line, strings.TrimSpace(line)
		if _, declared := declaredSeparator(trimmed); declared && s.rows == 0 || isRuler(trimmed) || s.isComment(trimmed) {
			continue
		}
		if err := s.split(line); err != nil {
			return Row{}, err
		}
		if s.commented && s.separator != spaces && s.written < s.lastWidth {
			s.splitLiterally(line)
		}
		if s.separator == '\t' && len(s.cells) < s.width {
			s.splitAtSpaces(line)
		}
		if len(s.cells) > 0 {
			s.rows, s.lastWidth = s.rows+1, s.written
			return Row{Line: start, Cells: s.cells, written: int32(s.written), quoted: trimmed[0] == '"'}, nil
		}
	}
	return Row{}, nil
}

// splitAtSpaces mends a row in which somebody has typed a space for a tab.
func (s *scanner) splitAtSpaces(line string) {
	alone := scanner{separator: spaces}
	if alone.split(line) == nil && len(alone.cells) == s.width {
		s.cells, s.written = alone.cells, alone.written
	}
}

// splitLiterally mends a row in which a # is part of a cell, as in "Gate # 4".
func (s *scanner) splitLiterally(line string) {
	alone := scanner{separator: s.separator, literal: true}
	if alone.split(line) == nil && alone.written == s.lastWidth {
		s.cells, s.written = alone.cells, alone.written
	}
}

func commentMark(line string) string {
	switch {
	case IsSpreadsheetError(line):
	case strings.HasPrefix(line, "#"), strings.HasPrefix(line, "%"):
		return line[:1]
	case strings.HasPrefix(line, "//"):
		return line[:2]
	}
	return ""
}

// isRuler reports whether a line only underlines a header or fences the table.
func isRuler(line string) bool {
	return strings.HasPrefix(line, "```") || (strings.Contains(line, "---") || strings.Contains(line, "===")) && strings.Trim(line, "-=+|: \t,;") == ""
}

func (s *scanner) isComment(line string) bool {
	mark := commentMark(line)
	if mark == "" {
		return false
	}
	split := func(text string) Row {
		alone := scanner{separator: s.separator}
		if alone.split(text) != nil {
			return Row{}
		}
		return Row{Line: s.line, Cells: alone.cells}
	}
	row := split(line)
	if len(row.Cells) > 1 && s.isID != nil && s.isID(row.Cells[0]) {
		return false
	}
	word := strings.TrimLeft(row.Cell(0), mark)
	if s.hashIDs && mark == "#" && len(row.Cells) > 1 && word != "" && word[0] != ' ' && (s.rows > 0 || slices.ContainsFunc(row.Cells[1:], IsNumber)) {
		return false
	}
	if s.rows == 0 {
		s.topComment = split(strings.TrimLeft(line, mark))
	}
	if s.doubtful.Cells == nil && s.rows > 0 && word != "" && word[0] != ' ' && !IsDigits(word) {
		s.doubtful = row
	}
	return true
}

// split fills s.cells from a line, without the empty cells at its end.
func (s *scanner) split(line string) error {
	s.cells, s.commented = s.cells[:0], false
	if s.separator == spaces {
		line = strings.TrimRight(line, ",; \t")
	}
	separated := false // a separator follows the last cell
	for {
		if line = s.skipPadding(line); line == "" {
			break
		}
		if s.startsComment(line) {
			s.commented = true
			break
		}
		if len(s.cells) > input.MaxNodes {
			return s.errorf("the row has more than the limit of %d cells", input.MaxNodes)
		}
		cell, rest, err := s.cell(line)
		if err != nil {
			return err
		}
		s.cells = append(s.cells, cell)
		if line, separated = rest, rest != ""; separated {
			line = line[1:]
		}
	}
	if s.written = len(s.cells); separated && s.separator != spaces {
		s.written++
	}
	for len(s.cells) > 0 && s.cells[len(s.cells)-1] == "" {
		s.cells = s.cells[:len(s.cells)-1]
	}
	return nil
}

func (s *scanner) skipPadding(line string) string {
	for line != "" {
		switch {
		case line[0] == ' ', line[0] == '\t' && s.separator != '\t', line[0] == '\f':
			line = line[1:]
		case strings.HasPrefix(line, "\u00a0"):
			line = line[len("\u00a0"):]
		default:
			return line
		}
	}
	return line
}

// startsComment reports whether the rest of a row is a comment. In the first
// two cells, "#tag" is an id.
func (s *scanner) startsComment(rest string) bool {
	if s.separator != spaces {
		return !s.literal && len(s.cells) >= 2 && strings.HasPrefix(rest, "# ") && strings.IndexByte(rest, s.separator) < 0
	}
	return len(s.cells) >= 2 && rest[0] == '#' && !IsSpreadsheetError(rest) || len(s.cells) > 0 && (strings.HasPrefix(rest, "# ") || strings.HasPrefix(rest, "% ") || strings.HasPrefix(rest, "// "))
}

func (s *scanner) separates(b byte) bool {
	return b == s.separator || b == '\t' && s.separator == spaces
}

// cell returns the first cell of line, and the rest from its separator on.
func (s *scanner) cell(line string) (cell, rest string, err error) {
	switch line[0] {
	case '"':
		return s.quoted(line)
	case '\'':
		if end := 1 + strings.IndexByte(line[1:], '\''); end > 0 {
			if rest, ok := s.afterQuote(line[end+1:]); ok {
				return line[1:end], rest, nil
			}
		}
	}
	end := 0
	for ; end < len(line) && !s.separates(line[end]); end++ {
		if '(' < line[end] && line[end] < '[' { // digits and the like need no look
			continue
		}
		atWord := end == 0 || line[end-1] == ' '
		switch b := line[end]; {
		case b == '#' && end > 0 && atWord && len(s.cells) > 0 && strings.HasPrefix(line[end:], "# ") && !s.literal:
			s.commented = true
			return strings.TrimSpace(line[:end]), "", nil
		case b == '{' && atWord && len(s.cells)+end > 0 && strings.HasSuffix(line, "}") && isDictionary(line[end:]):
			end = len(line) - 1
		case b == '(' && atWord:
			end += max(0, strings.IndexByte(line[end:min(len(line), end+40)], ')'))
		case b == '[' && atWord && len(s.cells) > 0: // a k7 trace's list of channels
			end += max(0, strings.IndexByte(line[end:min(len(line), end+80)], ']'))
		}
	}
	return strings.TrimSpace(line[:end]), line[end:], nil
}

// isDictionary tells the Python dictionaries that end NetworkX's rows from ids in braces.
func isDictionary(text string) bool {
	return strings.HasPrefix(text, "{'") || strings.HasPrefix(text, `{"`) || strings.HasPrefix(text, "{u'")
}

// afterQuote skips to the separator after a closing quote, if there is one.
func (s *scanner) afterQuote(rest string) (string, bool) {
	if rest != "" && s.separates(rest[0]) {
		return rest, true
	}
	rest = s.skipPadding(rest)
	if rest == "" || rest[0] == '#' {
		return "", true
	}
	return rest, s.separates(rest[0])
}

// quoted reads a cell in double quotes, which may run over several lines.
func (s *scanner) quoted(line string) (cell, rest string, err error) {
	opened := input.Place{File: s.file, Line: s.line}
	var parts []string
	for rest = line[1:]; ; {
		end := strings.IndexByte(rest, '"')
		switch {
		case end < 0 && s.atEnd():
			return "", "", opened.Errorf("the quote that opens column %d is never closed", len(s.cells)+1)
		case end < 0:
			parts = append(parts, rest, "\n")
			rest = s.nextLine()
			continue
		case strings.HasPrefix(rest[end+1:], `"`):
			parts, rest = append(parts, rest[:end+1]), rest[end+2:]
			continue
		}
		after, closed := s.afterQuote(rest[end+1:])
		switch {
		case closed && parts == nil:
			return strings.TrimSpace(rest[:end]), after, nil
		case closed:
			return strings.TrimSpace(strings.Join(parts, "") + rest[:end]), after, nil
		case end > 0 && rest[end-1] == '\\': // R's way to write a quote
			parts, rest = append(parts, rest[:end-1], `"`), rest[end+1:]
		default:
			return "", "", opened.Errorf(`column %d goes on after its closing quote; write a quote inside quotes as ""`, len(s.cells)+1)
		}
	}
}

// sample returns the first rows as a separator would cut them. A row that it
// cannot cut has no cells.
func sample(text string, separator byte) []Row {
	s := scanner{rest: text, separator: separator}
	var rows []Row
	for len(rows) < sampleRows && (len(rows) < 20 || len(text)-len(s.rest) < 1<<18) {
		row, err := s.next()
		if err == nil && row.Cells == nil {
			break
		}
		rows = append(rows, Row{Line: row.Line, Cells: slices.Clone(row.Cells)})
	}
	return rows
}
