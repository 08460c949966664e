package figure

import (
	"strings"
	"sync"
	"unicode"

	"codeberg.org/go-fonts/liberation/liberationsansregular"
	"golang.org/x/image/font"
	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"
)

// face is Liberation Sans, whose letters are as wide as Arial's and Helvetica's.
var face = sync.OnceValue(func() *sfnt.Font {
	f, err := sfnt.Parse(liberationsansregular.TTF)
	if err != nil {
		panic(err) // the font is part of the program
	}
	return f
})

// advance returns a letter's width in ems. One that the font lacks gets a whole em.
func advance(r rune) (ems float64, known bool) {
	const em = 2048
	glyph, err := face().GlyphIndex(nil, r)
	if err != nil || glyph == 0 {
		return 1, false
	}
	width, err := face().GlyphAdvance(nil, glyph, fixed.Int26_6(em), font.HintingNone)
	return float64(width) / em, err == nil
}

func textWidth(text string, size float64) float64 {
	total := 0.0
	for _, r := range text {
		ems, _ := advance(r)
		total += ems * size
	}
	return total
}

// shortened returns text, with an ellipsis in its middle if it is wider than
// most. Names that belong together tend to differ at either end.
func shortened(text string, size, most float64) string {
	if textWidth(text, size) <= most {
		return text
	}
	letters := []rune(text)
	for keep := min(len(letters)/2, int(most/size*2)); keep > 0; keep-- {
		if text = string(letters[:keep]) + "…" + string(letters[len(letters)-keep:]); textWidth(text, size) <= most {
			break
		}
	}
	return text
}

// Printable replaces what has no place in one line of text, in XML or on a
// terminal: control codes and bytes that are not UTF-8.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || r == 0xfffe || r == 0xffff {
			return unicode.ReplacementChar
		}
		return r
	}, text)
}
