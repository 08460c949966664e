package input

import (
	"bytes"
	"compress/gzip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func gzipped(data []byte) []byte {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write(data)
	_ = w.Close()
	return packed.Bytes()
}

func TestEncodingsLineEndsAndCompression(t *testing.T) {
	cases := []struct {
		name    string
		coding  encoding.Encoding
		word    string
		guessed bool
	}{
		{"UTF-8", unicode.UTF8, "Zürich 東京", false},
		{"UTF-8 with a mark", unicode.UTF8BOM, "Zürich", false},
		{"UTF-16LE with a mark", unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "Zürich 😀", false},
		{"UTF-16BE with a mark", unicode.UTF16(unicode.BigEndian, unicode.UseBOM), "Zürich", false},
		{"UTF-16LE", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), "Москва", false},
		{"UTF-16BE", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), "東京", false},
		{"UTF-32", utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), "Zürich", false},
		{"1252", charmap.Windows1252, "Zürich Größe São °C € – m³", true},
		{"1250", charmap.Windows1250, "Łódź Wrocław", true},
		{"1251", charmap.Windows1251, "Москва", true},
		{"932", japanese.ShiftJIS, "東京センサー", true},
		{"936", simplifiedchinese.GBK, "温度传感器", true},
		{"949", korean.EUCKR, "서울 온도", true},
	}
	for _, c := range cases {
		want := "id,value\n" + c.word + ",1\n"
		for _, end := range []string{"\n", "\r\n", "\r", "\r\r\n"} {
			raw, err := c.coding.NewEncoder().Bytes([]byte(strings.ReplaceAll(want, "\n", end)))
			if err != nil {
				t.Fatal(c.name, err)
			}
			for _, stored := range [][]byte{raw, gzipped(raw), gzipped(gzipped(raw))} {
				text, err := Decode("f", stored)
				if err != nil || string(text.Data) != want || (text.Notes != nil) != c.guessed {
					t.Errorf("%s, line end %q: got %q, notes %q, error %v", c.name, end, text.Data, text.Notes, err)
				}
			}
		}
	}
}

func TestDeclaredAndMixedEncodings(t *testing.T) {
	for raw, want := range map[string]string{
		"<?xml version='1.0' encoding='ISO-8859-2'?><a>\xe8</a>": "<?xml version='1.0' encoding='ISO-8859-2'?><a>č</a>",
		"Zürich Genève Köln\nM\xfcnchen":                         "Zürich Genève Köln\nMünchen",
		"\ufeffa\n\ufeffb\n\x1a":                                 "a\nb\n",
	} {
		if text, err := Decode("f", []byte(raw)); err != nil || string(text.Data) != want {
			t.Errorf("%q: got %q, %v", raw, text.Data, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	dir := t.TempDir()
	write := func(name, content string) string {
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	huge := write("huge", "")
	if err := os.Truncate(huge, MaxFileBytes+1); err != nil {
		t.Fatal(err)
	}
	packed := gzipped([]byte(strings.Repeat("1 2\n", 100)))
	for path, want := range map[string]string{
		filepath.Join(dir, "absent"): "cannot read the file",
		dir:                          "is a folder",
		huge:                         "limit of 512 MiB",
		write("cut", string(packed[:len(packed)-6])): "damaged or cut short",
		write("book", "PK\x03\x04..xl/workbook.xml"): "save the sheet as CSV",
		write("zero", "1 2\n3 \x00 4\n"):             "zero:2: this is not a text file",
		write("odd", "\xff\xfea\x00b"):               "cut short",
	} {
		if _, err := ReadText(path); !IsInvalid(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", path, err, want)
		}
	}
}

func TestUnpackedSizeIsBounded(t *testing.T) {
	const limit = 1 << 20
	data := bytes.Repeat([]byte("7"), limit)
	if got, err := unpack(gzipped(data), limit); err != nil || !bytes.Equal(got, data) {
		t.Errorf("at the limit: %d bytes, %v", len(got), err)
	}
	if _, err := unpack(gzipped(append(data, '7')), limit); err == nil || !strings.Contains(err.Error(), "limit of 1 MiB") {
		t.Errorf("past the limit: %v", err)
	}
}

func TestNearest(t *testing.T) {
	known := []string{"radius", "nodes", "max_rounds", "tolerance", "x"}
	for word, want := range map[string]string{"raduis": "radius", "NODES": "nodes", "rounds": "max_rounds", "tol": "tolerance", "colour": "", "y": "", "": ""} {
		if got, ok := Nearest(word, known); got != want || ok != (want != "") {
			t.Errorf("%q: got %q, %v, want %q", word, got, ok, want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{"a,b\r\n1,2", "\xff\xfea\x00\n\x00", "Z\xfcrich", "\x93\x8c\x8b\x9e", "<?xml encoding='koi8-r'?>\xc1", string(gzipped([]byte("1 2\n")))} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		text, err := Decode("f", raw)
		if err != nil && !IsInvalid(err) || !utf8.Valid(text.Data) || bytes.ContainsAny(text.Data, "\r\x00") {
			t.Fatalf("got %q, %v", text.Data, err)
		}
	})
}
