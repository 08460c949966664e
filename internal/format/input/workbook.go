package input

import (
	"bytes"
	"os"
	"regexp"
)

// DecodeWorkbook turns a sheet of an Excel workbook into a table's text. Package
// workbook sets it, so that a program which does not import that stays small.
var DecodeWorkbook func(name string, raw []byte, sheet string) (Text, error)

func isWorkbook(raw []byte) bool {
	return bytes.HasPrefix(raw, []byte("PK\x03\x04")) && (bytes.Contains(raw, []byte("xl/workbook.xml")) || bytes.Contains(raw, []byte("xl/worksheets/sheet1.xml")))
}

var withSheet = regexp.MustCompile(`(?i)^(.*\.xls[xm])#(.+)$`)

// cutSheet splits "data.xlsx#March", unless a file has that very name.
func cutSheet(path string) (file, sheet string) {
	parts := withSheet.FindStringSubmatch(path)
	if parts == nil {
		return path, ""
	}
	if _, err := os.Stat(path); err == nil {
		return path, ""
	}
	return parts[1], parts[2]
}
