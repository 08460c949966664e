package input

import (
	"bytes"
	"fmt"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const byteOrderMark = "\ufeff"

func decodeText(name string, data []byte) (Text, error) {
	if wide := wideEncoding(data); wide != nil {
		decoded, err := wide.NewDecoder().Bytes(data)
		if err != nil || len(data)%2 != 0 {
			return Text{}, Place{File: name}.Errorf("the UTF-16 or UTF-32 text is cut short or damaged; save it again as UTF-8")
		}
		data = decoded
	}
	return decodeUTF8(name, data)
}

// decodeUTF8 mends marks and line ends, and guesses a code page if it has to.
func decodeUTF8(name string, data []byte) (Text, error) {
	text := Text{File: name}
	// Files that were joined end to end have a mark at the start of each part.
	data = replace(data, byteOrderMark, "")
	data = replace(replace(replace(data, "\r\r\n", "\n"), "\r\n", "\n"), "\r", "\n")
	data = bytes.TrimRight(data, "\x1a\x00") // DOS's end of file, and a logger's padding
	if at := bytes.IndexByte(data, 0); at >= 0 {
		return Text{}, Place{File: name, Line: LineAt(data, at)}.Errorf("this is not a text file: it holds a zero byte")
	}
	if !utf8.Valid(data) {
		var guess string
		if data, guess = decodeLegacy(data); guess != "" {
			text.Notes = []string{fmt.Sprintf("%s: not UTF-8, so read as %s; save it as UTF-8 if names look wrong", name, guess)}
		}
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
