package input

import (
	"bytes"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
)

// decodeLegacy decodes text that is not UTF-8, and names the code page if it
// had to guess.
func decodeLegacy(data []byte) (decoded []byte, guess string) {
	if page, declared := declaredPage(data); declared {
		return decodePage(data, page, false), ""
	}
	if isMostlyUTF8(data) {
		return decodePage(data, charmap.Windows1252, true), "UTF-8 with stray bytes of Windows 1252"
	}
	page, odd := guessPage(data)
	if double, name := doubleBytePage(data); odd > 0 && double != nil {
		if decoded, err := double.NewDecoder().Bytes(data); err == nil && !bytes.ContainsRune(decoded, utf8.RuneError) {
			return decoded, name
		}
	}
	return decodePage(data, page, false), page.String()
}

// isMostlyUTF8 is true of a file that two programs have written to.
func isMostlyUTF8(data []byte) bool {
	balance := 0
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if size > 1 {
			balance++
		} else if r == utf8.RuneError {
			balance -= 2
		}
		data = data[size:]
	}
	return balance >= 0
}

// doubleBytePage tells the East Asian code pages by their first bytes, if the
// bytes beyond ASCII come in runs.
func doubleBytePage(data []byte) (encoding.Encoding, string) {
	pairs, high, low, hangul := 0, 0, 0, 0
	for i := 0; i+1 < len(data); i++ {
		if first := data[i]; first >= 0x80 {
			i++
			pairs++
			if data[i] >= 0x80 {
				high++
			}
			if first < 0xa0 {
				low++
			} else if 0xb0 <= first && first <= 0xc8 {
				hangul++
			}
		}
	}
	switch {
	case pairs < 2 || 4*high < pairs:
		return nil, ""
	case 2*low > pairs:
		return japanese.ShiftJIS, "Windows 932"
	case hangul == pairs && pairs > 3:
		return korean.EUCKR, "Windows 949"
	}
	return simplifiedchinese.GBK, "Windows 936"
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
func guessPage(data []byte) (best *charmap.Charmap, least int) {
	best, least = charmap.Windows1252, oddities(data, charmap.Windows1252)
	for _, page := range []*charmap.Charmap{charmap.Windows1250, charmap.Windows1251, charmap.Windows1253, charmap.Macintosh, charmap.CodePage850} {
		if n := oddities(data, page); n < least {
			best, least = page, n
		}
	}
	return best, least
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

// decodePage maps bytes through a code page, save those that are UTF-8 already
// if mixed is set.
func decodePage(data []byte, page *charmap.Charmap, mixed bool) []byte {
	decoded := make([]byte, 0, len(data)+len(data)/8)
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if size == 1 || !mixed {
			if r, size = page.DecodeByte(data[0]), 1; r == utf8.RuneError {
				r = rune(data[0]) // distinct ids must stay distinct
			}
		}
		decoded, data = utf8.AppendRune(decoded, r), data[size:]
	}
	return decoded
}
