package workbook

import (
	"archive/zip"
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/starling-consensus/starling/internal/format/input"
)

func check(t *testing.T, errs ...error) {
	t.Helper()
	for _, err := range errs {
		if err != nil {
			t.Fatal(err)
		}
	}
}

func TestSheetsBecomeTables(t *testing.T) {
	book := excelize.NewFile() // whose Sheet1 stays empty
	_, err1 := book.NewSheet("Data")
	_, err2 := book.NewSheet("March 2")
	rounded, err3 := book.NewStyle(&excelize.Style{NumFmt: 4})
	percent, err4 := book.NewStyle(&excelize.Style{NumFmt: 9})
	padded, err5 := book.NewStyle(&excelize.Style{CustomNumFmt: new("000")})
	check(t, err1, err2, err3, err4, err5,
		book.SetSheetRow("Data", "B2", &[]any{"id", "say \"hi\",\nthen go", "share", "when", "ok"}),
		book.SetSheetRow("Data", "B3", &[]any{7, 1234.56789, 0.456, time.Date(2024, 3, 1, 0, 0, 0, 0, time.UTC), true}),
		book.SetSheetRow("Data", "B5", &[]any{"#8", -1e-9, nil, time.Date(2024, 3, 1, 12, 30, 5, 0, time.UTC)}),
		book.SetCellStyle("Data", "B3", "B3", padded), book.SetCellStyle("Data", "C3", "C5", rounded), book.SetCellStyle("Data", "D3", "D3", percent),
		book.SetSheetRow("March 2", "A1", &[]any{"a", 1}))
	path := filepath.Join(t.TempDir(), "b.xlsx")
	check(t, book.SaveAs(path))

	text, err := input.Load(path)
	const want = `
,"id","say ""hi"", then go","share","when","ok"
,007,1234.56789,0.456,"2024-03-01","TRUE"

,"#8",-0.000000001,,"2024-03-01 12:30:05",
`
	if err != nil || string(text.Data) != want || !strings.Contains(text.Notes[0], `read the sheet "Data" of 3`) {
		t.Errorf("got %v, %q and\n%s", err, text.Notes, text.Data)
	}
	if text, err := input.Load(path + "#march 2"); err != nil || string(text.Data) != "\"a\",1\n" || text.Notes != nil {
		t.Errorf("got %v, %+v", err, text)
	}
	if _, err := input.Load(path + "#April"); !input.IsInvalid(err) || !strings.Contains(err.Error(), "the sheets are Sheet1, Data, March 2") {
		t.Error(err)
	}
	raw, err := os.ReadFile(path)
	check(t, err)
	if _, err := input.Decode("b.xlsx", raw[:len(raw)-30]); !input.IsInvalid(err) || !strings.Contains(err.Error(), "damaged or cut short") {
		t.Error(err)
	}
}

// bookWith returns the least workbook that has the given rows and shared texts.
func bookWith(t testing.TB, rows, texts string) []byte {
	const relations = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
	const main = ` xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main" xmlns:r="` + relations + `">`
	const related = `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships"><Relationship Id="r1" Type="` + relations
	var raw bytes.Buffer
	archive := zip.NewWriter(&raw)
	for _, part := range [][2]string{
		{"_rels/.rels", related + `/officeDocument" Target="xl/workbook.xml"/></Relationships>`},
		{"xl/_rels/workbook.xml.rels", related + `/worksheet" Target="worksheets/sheet1.xml"/></Relationships>`},
		{"xl/workbook.xml", `<workbook` + main + `<sheets><sheet name="S" sheetId="1" r:id="r1"/></sheets></workbook>`},
		{"xl/worksheets/sheet1.xml", `<worksheet` + main + `<sheetData>` + rows + `</sheetData></worksheet>`},
		{"xl/sharedStrings.xml", `<sst` + main + texts + `</sst>`},
	} {
		w, err := archive.Create(part[0])
		if err == nil {
			_, err = w.Write([]byte(part[1]))
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return raw.Bytes()
}

func TestFormulas(t *testing.T) {
	raw := bookWith(t, `<row><c><f>1+1</f><v>2</v></c><c><f>A1</f></c><c t="e"><f>1/0</f><v>#DIV/0!</v></c><c t="s"><v>0</v></c></row>`, `<si><r><t>a</t></r><r><t>b</t></r></si>`)
	text, err := Decode("b", raw, "")
	if err != nil || string(text.Data) != "2,,\"#DIV/0!\",\"ab\"\n" || !strings.Contains(text.Notes[0], "no stored result (1)") {
		t.Errorf("got %v, %q, %q", err, text.Data, text.Notes)
	}
}

func TestPastTheLimitsAndDamaged(t *testing.T) {
	small := limits{unpacked: 1 << 20, parts: 5, cells: 1000, elements: 2000}
	const one = `<c><v>1</v></c>`
	row := func(cells string) string { return "<row>" + cells + "</row>" }
	if text, err := decode("b", bookWith(t, strings.Repeat(row(one), 1000), ""), "", small); err != nil || len(text.Data) != 2000 {
		t.Errorf("at the limit: %v", err)
	}
	for _, c := range [][3]string{
		{strings.Repeat(row(one), 1001), "", "limit of 1000 cells"},
		{row(one) + strings.Repeat(" ", 1<<20), "", "unpacks to more than the limit of 1 MiB"},
		{`<row><c r="XFD1"><v>1</v></c></row>`, "", "spans more than the limit"},
		{row(one), strings.Repeat("<si/>", 2001), "limit of 2000 rows, texts and styles"},
		{row(strings.Repeat(`<c t="s"><v>0</v></c>`, 200)), "<si><t>" + strings.Repeat("x", 10_000) + "</t></si>", "1 MiB of text"},
		{row("<c>" + strings.Repeat("<a>", 200)), "", "nests deeper"},
		{row(one) + "<row><c><v>2", "", "damaged or cut short"},
		{row(`<c t="s"><v>-1</v></c>`), "", "refers to a text that it lacks"},
		{row(one) + `<row r="2000000">` + one + `</row>`, "", "damaged"},
		{`<row><c r="ZZZZ1"><v>1</v></c></row>`, "", "damaged"},
		{"", "", "the sheet is empty"},
	} {
		if _, err := decode("b", bookWith(t, c[0], c[1]), "", small); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%.60q: got %v, want %q", c[0], err, c[2])
		}
	}
	small.parts = 4
	if _, err := decode("b", bookWith(t, row(one), ""), "", small); err == nil || !strings.Contains(err.Error(), "limit of 4 parts") {
		t.Error(err)
	}
}

func FuzzWorkbook(f *testing.F) {
	f.Add(`<row r="2"><c r="B2" t="s"><v>0</v></c><c t="b"><v>1</v></c><c t="inlineStr"><is><t>x</t></is></c></row>`, "<si><t>a</t></si>")
	f.Fuzz(func(t *testing.T, rows, texts string) {
		if text, err := Decode("b", bookWith(t, rows, texts), ""); err != nil && !input.IsInvalid(err) || err == nil && len(text.Data) == 0 {
			t.Fatal(err)
		}
	})
}
