package program

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"

	"github.com/starling-consensus/starling/internal/format/input"
)

const floatSize = 8

// codec writes and reads numbers: as decimal words, or as one word of base64 that
// holds them as little-endian float64.
type codec struct {
	base64 bool
	raw    []byte
}

func (e *codec) appendRequest(dst []byte, c *call) []byte {
	dst = append(dst, c.verb...)
	if c.handle >= 0 {
		dst = strconv.AppendInt(append(dst, ' '), int64(c.handle), 10)
	}
	switch {
	case c.text != "":
		dst = append(append(dst, ' '), c.text...)
	case e.base64 && len(c.numbers) > 0:
		e.raw = e.raw[:0]
		for _, v := range c.numbers {
			e.raw = binary.LittleEndian.AppendUint64(e.raw, math.Float64bits(v))
		}
		dst = base64.StdEncoding.AppendEncode(append(dst, ' '), e.raw)
	default:
		for _, v := range c.numbers {
			dst = strconv.AppendFloat(append(dst, ' '), v, 'g', -1, 64)
		}
	}
	return append(dst, '\n')
}

// parse appends the numbers of a text to dst.
func (e *codec) parse(dst []float64, text []byte) (_ []float64, err error) {
	if e.base64 {
		if e.raw, err = base64.StdEncoding.AppendDecode(e.raw[:0], text); err != nil || len(e.raw)%floatSize != 0 {
			return dst, errors.New("this is not the base64 of some float64")
		}
		for at := 0; at < len(e.raw); at += floatSize {
			dst = append(dst, math.Float64frombits(binary.LittleEndian.Uint64(e.raw[at:])))
		}
		return dst, nil
	}
	for word := range bytes.FieldsSeq(text) {
		v, err := strconv.ParseFloat(string(word), 64)
		if bytes.EqualFold(word, []byte("-nan")) { // as C prints it
			v = math.NaN()
		} else if errors.Is(err, strconv.ErrSyntax) {
			return dst, fmt.Errorf("%s is not a number", input.Quote(string(word)))
		}
		dst = append(dst, v)
	}
	return dst, nil
}

func cutWord(line []byte) (word, rest []byte) {
	if k := bytes.IndexAny(line, " \t"); k >= 0 {
		return line[:k], bytes.TrimSpace(line[k:])
	}
	return line, nil
}

// longestWords is how much of what a program said goes into an error.
const longestWords = 400

// printable returns a program's words as one short line that is safe on a terminal.
func printable(text []byte) string {
	if len(text) > longestWords {
		text = append(text[:longestWords:longestWords], "..."...)
	}
	return strings.Join(strings.FieldsFunc(strings.ToValidUTF8(string(text), "?"), func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) }), " ")
}
