// Package workbook reads a sheet of an Excel workbook (.xlsx) as a table. A
// program that imports it can name a workbook wherever it can name a CSV file;
// the agent program does not, to stay small.
package workbook

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/table"
)

func init() { input.DecodeWorkbook = Decode }

// Decode returns a sheet as comma-separated text in which line n is row n. With
// no sheet named, it takes the first that is visible and not empty.
func Decode(name string, raw []byte, sheet string) (input.Text, error) {
	text, err := decode(name, raw, sheet, standardLimits)
	if err != nil {
		return input.Text{}, &input.Error{Place: input.Place{File: name}, Cause: err}
	}
	return text, nil
}

func decode(name string, raw []byte, sheet string, most limits) (text input.Text, err error) {
	defer func() { // the library trusts what a workbook says of its own parts
		if cause := recover(); cause != nil {
			err = damaged(fmt.Errorf("%v", cause))
		}
	}()
	found, err := inspect(raw, most)
	if err != nil {
		return text, err
	}
	// Equal limits keep the library from writing temporary files.
	book, err := excelize.OpenReader(bytes.NewReader(raw), excelize.Options{UnzipSizeLimit: most.unpacked, UnzipXMLSizeLimit: most.unpacked})
	if err != nil {
		return text, damaged(err)
	}
	defer func() { _ = book.Close() }()
	sheets, err := candidates(book, sheet)
	if err != nil {
		return text, err
	}
	text = input.Text{File: name, Separator: ','}
	for _, sheet = range sheets {
		if text.Data, err = asCSV(book, sheet, most); err != nil || text.Data != nil {
			break
		}
	}
	switch {
	case err != nil:
		return text, err
	case text.Data == nil:
		return text, errors.New("the sheet is empty")
	case len(sheets) > 1:
		text.Notes = append(text.Notes, fmt.Sprintf("%s: read the sheet %s of %d; for another, add # and its name to the file's", name, input.Quote(sheet), len(sheets)))
	}
	if found.unevaluated > 0 {
		text.Notes = append(text.Notes, fmt.Sprintf("%s: formulas with no stored result (%d) are read as empty cells; open the workbook in a spreadsheet program and save it", name, found.unevaluated))
	}
	return text, nil
}

func damaged(cause error) error {
	return fmt.Errorf("the workbook is damaged or cut short (%.200s); save it again, or save the sheet as CSV", cause.Error())
}

// candidates returns the sheet that is named, or else the visible ones.
func candidates(book *excelize.File, sheet string) ([]string, error) {
	all := book.GetSheetList()
	if len(all) == 0 {
		return nil, damaged(errors.New("it has no sheets"))
	}
	if sheet == "" {
		return slices.DeleteFunc(all, func(name string) bool {
			visible, err := book.GetSheetVisible(name)
			return err == nil && !visible
		}), nil
	}
	if i := slices.IndexFunc(all, func(name string) bool { return strings.EqualFold(name, sheet) }); i >= 0 {
		return all[i : i+1], nil
	}
	return nil, fmt.Errorf("there is no sheet %s; the sheets are %.300s", input.Quote(sheet), strings.Join(all, ", "))
}

// asCSV returns nil for an empty sheet.
func asCSV(book *excelize.File, sheet string, most limits) ([]byte, error) {
	rows, err := readRows(book, sheet, most)
	width := 0
	for _, row := range rows {
		width = max(width, len(row))
	}
	if err != nil || width == 0 {
		return nil, err
	}
	var text []byte
	for _, row := range rows {
		for column := 0; column < width && len(row) > 0; column++ {
			if column > 0 {
				text = append(text, ',')
			}
			if column < len(row) {
				text = appendCell(text, row[column])
			}
		}
		text = append(text, '\n')
	}
	return text, nil
}

var inQuotes = strings.NewReplacer(`"`, `""`, "\r\n", " ", "\n", " ", "\r", " ", "\x00", "")

func appendCell(text []byte, cell string) []byte {
	if cell == "" || table.IsNumber(cell) && !strings.Contains(cell, ",") {
		return append(text, cell...)
	}
	return append(append(append(text, '"'), inQuotes.Replace(cell)...), '"')
}

// readRows goes through the sheet twice at once, for each cell as it is stored
// and as it is shown. That costs less memory than asking for a cell's style.
func readRows(book *excelize.File, sheet string, most limits) (rows [][]string, err error) {
	stored, err := book.Rows(sheet)
	if err != nil {
		return nil, damaged(err)
	}
	defer func() { _ = stored.Close() }()
	shown, err := book.Rows(sheet)
	if err != nil {
		return nil, damaged(err)
	}
	defer func() { _ = shown.Close() }()
	properties, _ := book.GetWorkbookProps() // without them, dates count from 1900
	from1904 := properties.Date1904 != nil && *properties.Date1904
	filled, width := 0, 0
	for stored.Next() && shown.Next() {
		row, err := stored.Columns(excelize.Options{RawCellValue: true})
		display, errShown := shown.Columns()
		if err = errors.Join(err, errShown); err != nil {
			return nil, damaged(err)
		}
		for column := range min(len(row), len(display)) {
			row[column] = cellText(row[column], display[column], from1904)
		}
		if len(row) > 0 {
			filled, width = filled+1, max(width, len(row))
		}
		if filled*width > most.cells {
			return nil, fmt.Errorf("the sheet %s spans more than the limit of %d cells; save it as CSV", input.Quote(sheet), most.cells)
		}
		rows = append(rows, row)
	}
	if err := stored.Error(); err != nil {
		return nil, damaged(err)
	}
	return rows, nil
}

// cellText is a number with all its digits, whatever the sheet rounds it to. Dates,
// true and false are stored as numbers too, and only how they are shown tells.
func cellText(stored, shown string, from1904 bool) string {
	x, err := strconv.ParseFloat(stored, 64)
	if err != nil || stored == shown {
		return stored
	}
	if padded, _ := strconv.ParseFloat(shown, 64); shown == "TRUE" || shown == "FALSE" || table.IsDigits(shown) && padded == x {
		return shown // the last is an id such as 007
	}
	if !showsDate(shown) {
		return stored
	}
	moment, err := excelize.ExcelDateToTime(x, from1904)
	if err != nil {
		return stored
	}
	// The library rounds to seconds, and a logger's times may be finer.
	const day = 24 * time.Hour
	clock := time.Duration((x - float64(int64(x))) * float64(day)).Round(time.Millisecond)
	if midnight, err := excelize.ExcelDateToTime(float64(int64(x)), from1904); err == nil {
		moment = midnight.Add(clock)
	}
	switch {
	case x < 1:
		return moment.Format("15:04:05.999")
	case clock == 0:
		return moment.Format(time.DateOnly)
	}
	return moment.Format("2006-01-02 15:04:05.999")
}

// showsDate tells 3/1/24, 1-Mar and 12:30 from $1,200.00, 45%, 12 kg and the fraction 1 1/2.
func showsDate(shown string) bool {
	inner := strings.Trim(shown, "-() ")
	months := []string{"Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec", "年", "月"}
	return table.IsDate(shown) || strings.Contains(shown, ":") || strings.Count(inner, "/") == 2 || strings.Count(inner, "-") == 2 ||
		strings.Count(inner, ".") == 2 && !strings.ContainsAny(inner, ", ") || slices.ContainsFunc(months, func(month string) bool { return strings.Contains(shown, month) })
}
