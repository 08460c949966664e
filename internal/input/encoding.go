package input

import (
	"bytes"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const byteOrderMark = "\ufeff"

func decodeText(name string, data []byte) (Text, error) {
	text := Text{File: name}
	if wide := wideEncoding(data); wide != nil {
		decoded, err := wide.NewDecoder().Bytes(data)
		if err != nil || len(data)%2 != 0 {
			return Text{}, Place{File: name}.Errorf("the UTF-16 or UTF-32 text is cut short or damaged; save it again as UTF-8")
		}
		data = decoded
	}
	// Files that were joined end to end have a mark at the start of each part.
	data = replace(data, byteOrderMark, "")
	data = replace(replace(replace(data, "\r\r\n", "\n"), "\r\n", "\n"), "\r", "\n")
	data = bytes.TrimRight(data, "\x1a\x00") // DOS's end of file, and a logger's padding
	if at := bytes.IndexByte(data, 0); at >= 0 {
		return Text{}, Place{File: name, Line: LineAt(data, at)}.Errorf("this is not a text file: it holds a zero byte")
	}
	if !utf8.Valid(data) {
		page, declared := declaredPage(data)
		if !declared {
			page = guessPage(data)
			text.Notes = []string{fmt.Sprintf("%s: not UTF-8, so read as %s; save it as UTF-8 if names look wrong", name, page)}
		}
		data = decodePage(data, page)
	}
	text.Data = replace(replace(replace(data, "\u0085", "\n"), "\u2028", "\n"), "\u2029", "\n")
	return text, nil
}

// LineAt returns the line, from 1, of a byte offset.
func LineAt(data []byte, offset int) int {
	return 1 + bytes.Count(data[:max(0, min(offset, len(data)))], []byte("\n"))
}

// replace copies data only if it must.
func replace(data []byte, old, with string) []byte {
	if !bytes.Contains(data, []byte(old)) {
		return data
	}
	return bytes.ReplaceAll(data, []byte(old), []byte(with))
}

// wideEncoding tells UTF-16 and UTF-32 by their mark, or else by the zero
// bytes that digits, separators and line ends have in them.
func wideEncoding(data []byte) encoding.Encoding {
	var zeros [4]int
	head := data[:min(len(data), 4096)]
	for i, b := range head {
		if b == 0 {
			zeros[i%4]++
		}
	}
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	even, odd, quarter := zeros[0]+zeros[2], zeros[1]+zeros[3], len(head)/4
	switch {
	case starts("\xff\xfe\x00\x00"), quarter > 0 && zeros[3] == quarter && zeros[2] > quarter/2 && zeros[0] < quarter/2:
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case starts("\x00\x00\xfe\xff"), quarter > 0 && zeros[0] == quarter && zeros[1] > quarter/2 && zeros[3] < quarter/2:
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case starts("\xff\xfe"), odd > len(head)/16 && odd > 4*even && odd > 1:
		return utf16.UTF16(utf16.LittleEndian, utf16.IgnoreBOM)
	case starts("\xfe\xff"), even > len(head)/16 && even > 4*odd && even > 1:
		return utf16.UTF16(utf16.BigEndian, utf16.IgnoreBOM)
	}
	return nil
}

// declaredPage returns the code page that an XML declaration names.
func declaredPage(data []byte) (*charmap.Charmap, bool) {
	head, _, _ := strings.Cut(strings.ToLower(string(data[:min(len(data), 200)])), "?>")
	_, label, found := strings.Cut(head, "encoding")
	if !found || !strings.HasPrefix(strings.TrimSpace(head), "<?xml") {
		return nil, false
	}
	label, _, _ = strings.Cut(strings.ReplaceAll(strings.TrimLeft(label, ` ="'`), "'", `"`), `"`)
	page, found := map[string]*charmap.Charmap{
		"windows-1250": charmap.Windows1250, "windows-1251": charmap.Windows1251, "windows-1252": charmap.Windows1252,
		"windows-1253": charmap.Windows1253, "windows-1254": charmap.Windows1254, "windows-1255": charmap.Windows1255,
		"windows-1256": charmap.Windows1256, "windows-1257": charmap.Windows1257, "windows-1258": charmap.Windows1258,
		"iso-8859-1": charmap.Windows1252, "latin1": charmap.Windows1252, "iso-8859-2": charmap.ISO8859_2,
		"iso-8859-5": charmap.ISO8859_5, "iso-8859-7": charmap.ISO8859_7, "iso-8859-9": charmap.ISO8859_9,
		"iso-8859-15": charmap.ISO8859_15, "koi8-r": charmap.KOI8R, "macintosh": charmap.Macintosh,
	}[strings.Replace(label, "cp", "windows-", 1)]
	return page, found
}

// guessPage picks the code page in which the text looks most like words, and
// on a tie the most widely used.
func guessPage(data []byte) *charmap.Charmap {
	best, least := charmap.Windows1252, oddities(data, charmap.Windows1252)
	for _, page := range []*charmap.Charmap{charmap.Windows1250, charmap.Windows1251, charmap.Windows1253, charmap.Macintosh, charmap.CodePage850} {
		if n := oddities(data, page); n < least {
			best, least = page, n
		}
	}
	return best
}

// oddities counts what real text seldom has: unassigned bytes, a symbol inside
// a word, a capital after a small letter, two scripts in a word, and long runs
// of accented Latin letters.
func oddities(data []byte, page *charmap.Charmap) int {
	count, seen := 0, 0
	at := func(i int) rune {
		if i < 0 || i >= len(data) {
			return ' '
		}
		return page.DecodeByte(data[i])
	}
	latin := func(r rune) bool { return unicode.Is(unicode.Latin, r) }
	for i := 0; i < len(data) && seen < 10_000; i++ {
		if data[i] < utf8.RuneSelf {
			continue
		}
		seen++
		before, r, after := at(i-1), at(i), at(i+1)
		odd := false
		switch {
		case r == utf8.RuneError || unicode.IsControl(r):
			odd = true
		case strings.ContainsRune("°µ²’´–—·\u00a0“”«»®™€", r):
		case !unicode.IsLetter(r):
			odd = unicode.IsLetter(after) || unicode.IsLetter(before) && r != '³' && r != '…'
		case unicode.IsUpper(r) && unicode.IsLower(before):
			odd = true
		case latin(r):
			odd = latin(before) && latin(after) && before > unicode.MaxASCII && after > unicode.MaxASCII
		default:
			odd = latin(before) || latin(after)
		}
		if odd {
			count++
		}
	}
	return count
}

// decodePage leaves alone the lines that are UTF-8 already, as they are in a
// file that two programs have written to.
func decodePage(data []byte, page *charmap.Charmap) []byte {
	decoded := make([]byte, 0, len(data)+len(data)/8)
	for line := range bytes.Lines(data) {
		if utf8.Valid(line) {
			decoded = append(decoded, line...)
			continue
		}
		for _, b := range line {
			r := page.DecodeByte(b)
			if r == utf8.RuneError {
				r = rune(b) // distinct ids must stay distinct
			}
			decoded = utf8.AppendRune(decoded, r)
		}
	}
	return decoded
}
