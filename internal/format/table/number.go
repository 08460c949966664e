package table

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
)

// marks records which decimal marks a table uses beyond doubt.
type marks struct{ point, comma bool }

func (m *marks) observe(rows []Row, idColumns int) {
	for _, row := range rows {
		for _, cell := range row.Cells[min(idColumns, len(row.Cells)):] {
			if (m.point || strings.IndexByte(cell, '.') < 0) && (m.comma || strings.IndexByte(cell, ',') < 0) {
				continue
			}
			_, point := spell(cell, '.')
			_, comma := spell(cell, ',')
			m.point, m.comma = m.point || point && !comma, m.comma || comma && !point
		}
	}
}

// Number returns the finite number in a cell.
func (t *Table) Number(row Row, column int) (float64, error) {
	x, err := t.parse(row.Cell(column))
	if err != nil {
		return 0, &input.Error{Place: t.Place(row, column), Cause: err}
	}
	return x, nil
}

// Numbers returns the numbers in some columns of a row.
func (t *Table) Numbers(row Row, columns []int) ([]float64, error) {
	numbers := make([]float64, len(columns))
	for i, column := range columns {
		var err error
		if numbers[i], err = t.Number(row, column); err != nil {
			return nil, err
		}
	}
	return numbers, nil
}

func (t *Table) parse(cell string) (float64, error) {
	byPoint, point := spell(cell, '.')
	if point && !t.marks.comma && !strings.Contains(cell, ",") {
		return toFloat(cell, byPoint)
	}
	byComma, comma := spell(cell, ',')
	switch {
	case !point && !comma:
		return 0, notANumber(cell)
	case !comma || byPoint == byComma:
		return toFloat(cell, byPoint)
	case !point:
		return toFloat(cell, byComma)
	case !strings.Contains(cell, ","): // such as 1.234
		if t.marks.point && t.separator == ',' {
			return toFloat(cell, byPoint)
		}
	default: // such as 1,234
		if !t.marks.point && (t.marks.comma || t.separator == ';') {
			return toFloat(cell, byComma)
		}
		if t.marks.point && !t.marks.comma && t.separator == ',' {
			return toFloat(cell, byPoint)
		}
	}
	return 0, fmt.Errorf("%s is ambiguous: it may be %s or %s; use one decimal mark throughout, best a point, and no thousands separators",
		input.Quote(cell), byPoint, byComma)
}

func toFloat(cell, plain string) (float64, error) {
	x, err := strconv.ParseFloat(plain, 64)
	if err != nil {
		return 0, fmt.Errorf("%s is too large for a 64-bit number", input.Quote(cell))
	}
	return x, nil
}

func notANumber(cell string) error {
	switch {
	case cell == "":
		return errors.New("the cell is empty; it must hold a number")
	case IsNoNumber(cell):
		return fmt.Errorf("%s is not a finite number; fill in the value or remove the row", input.Quote(cell))
	}
	return fmt.Errorf("%s is not a number; write it like 12.5 or 1e-8, without a unit", input.Quote(cell))
}

// IsMissing reports whether a cell says that its value is not known.
func IsMissing(cell string) bool {
	return isAmong(strings.TrimPrefix(cell, "-"), "nan") || isAmong(cell, "", "na", "n/a", "#n/a", "<na>", "?", ".", "null", ".nan", "nat")
}

// IsGap is IsMissing for a column of numbers, where "None" or a dash names no category.
func IsGap(cell string) bool {
	return IsMissing(cell) || isAmong(cell, "none", "-", "--", "–", "—")
}

// IsNoNumber reports whether a cell stands for a number that a program could not
// give: a gap, an infinity or a failed formula.
func IsNoNumber(cell string) bool {
	return IsGap(cell) || IsSpreadsheetError(cell) || isAmong(strings.TrimLeft(cell, "+-"), "inf", "infinity", ".inf")
}

// isAmong compares in any letter case.
func isAmong(cell string, words ...string) bool {
	for _, word := range words {
		if len(cell) == len(word) && strings.EqualFold(cell, word) {
			return true
		}
	}
	return false
}

// IsSpreadsheetError reports whether text starts with what a failed formula
// leaves in a cell, which is neither a comment nor an id.
func IsSpreadsheetError(text string) bool {
	return strings.HasPrefix(text, "#") && slices.ContainsFunc([]string{"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#WERT!"},
		func(code string) bool { return strings.HasPrefix(text, code) })
}

// IsNumber reports whether a cell is a number with either decimal mark.
func IsNumber(cell string) bool {
	if _, ok := spell(cell, '.'); ok {
		return true
	}
	_, ok := spell(cell, ',')
	return ok
}

func isText(cell string) bool { return !IsNumber(cell) }

// IsDigits reports whether text is a whole number with no sign.
func IsDigits(text string) bool {
	rest, found := cutDigits(text)
	return found && rest == ""
}

// spell rewrites a number with the given decimal mark as strconv reads it. It
// takes no hexadecimal, NaN or infinity.
func spell(cell string, mark byte) (string, bool) {
	if isPlain(cell, mark) {
		return cell, true
	}
	if cell == "" || 'A' <= cell[0] && cell[0] <= 'z' {
		return "", false
	}
	mantissa, exponent, sign := strings.ReplaceAll(cell, "−", "-"), "", ""
	if at := strings.IndexAny(mantissa, "eEdD"); at >= 0 { // Fortran writes 1D-3
		mantissa, exponent = mantissa[:at], "e"+mantissa[at+1:]
		if _, digits := cutSign(exponent[1:]); !IsDigits(digits) {
			return "", false
		}
	}
	sign, mantissa = cutSign(mantissa)
	whole, fraction, marked := strings.Cut(mantissa, string(mark))
	if whole != "" && !IsDigits(whole) {
		if whole = ungroup(whole); whole == "" {
			return "", false
		}
	}
	if fraction != "" && !IsDigits(fraction) || whole == "" && fraction == "" || marked && mark == ',' && fraction == "" {
		return "", false
	}
	if marked {
		whole += "."
	}
	return sign + whole + fraction + exponent, true
}

// isPlain is the quick test for the usual number, such as -12.5 or 1.5e-08.
func isPlain(cell string, mark byte) bool {
	_, rest := cutSign(cell)
	rest, ok := cutDigits(rest)
	if ok && rest != "" && rest[0] == '.' && mark == '.' {
		rest, ok = cutDigits(rest[1:])
	}
	if ok && rest != "" && rest[0] == 'e' {
		_, rest = cutSign(rest[1:])
		rest, ok = cutDigits(rest)
	}
	return ok && rest == ""
}

func cutDigits(text string) (rest string, found bool) {
	n := 0
	for n < len(text) && text[n]-'0' <= 9 {
		n++
	}
	return text[n:], n > 0
}

func cutSign(text string) (sign, rest string) {
	if text != "" && (text[0] == '-' || text[0] == '+') {
		return text[:1], text[1:]
	}
	return "", text
}

// ungroup returns the digits of a number in groups of three, or nothing.
func ungroup(whole string) string {
	if whole[0] < '1' || whole[0] > '9' {
		return ""
	}
	for _, separator := range []string{",", ".", " ", "\u00a0", "\u202f", "\u2009", "'", "’"} {
		if at := strings.Index(whole, separator); at < 1 || at > 3 {
			continue
		}
		groups := strings.Split(whole, separator)
		digits := strings.Join(groups, "")
		if IsDigits(digits) && !slices.ContainsFunc(groups[1:], func(group string) bool { return len(group) != 3 }) {
			return digits
		}
	}
	return ""
}
