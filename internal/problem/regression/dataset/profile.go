package dataset

import (
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"github.com/starling-consensus/starling/internal/format/table"
)

// judged is how many of a column's texts are looked at closely.
const judged = 1000

const currencies = "$€£¥₹"

// profile counts what a column's cells hold.
type profile struct {
	numbers   int
	fractions int // the numbers that are neither as 12 nor as 12.0
	gaps      int
	nones     int // the gaps, such as None, that are levels in a column of text
	broken    int // infinities and failed formulas
	texts     int
	distinct  map[string]bool // of the texts, up to one more than maxLevels
	hashed    int             // the texts such as #1001

	// These count among the first texts, up to judged.
	dates, truths, quantities, measures, codes, words int
	units                                             map[string]bool // of the quantities

	keepWhole bool
	whole     []uint64 // the other numbers, if keepWhole
}

var (
	// A quantity is a number with a unit or a currency. An ordinal, 1st, is none.
	quantity = regexp.MustCompile(`^[-+−]?\p{Sc}? ?[-+−]?\d[\d.,]* ?(\p{Sc}|[%‰]|[°µ\pL][\pL/²³°]*)?$`)
	ordinal  = regexp.MustCompile(`(?i)^\d+(st|nd|rd|th)$`)
	// A code starts with a letter, and has digits after a second character that is none: PC 17599.
	code = regexp.MustCompile(`^\pL\D+\d`)
)

func (p *profile) add(cell string) {
	switch digits := strings.TrimSuffix(cell, ".0"); {
	case table.IsDigits(digits):
		if p.numbers++; p.keepWhole {
			n, _ := strconv.ParseUint(digits, 10, 64)
			p.whole = append(p.whole, n)
		}
	case table.IsNumber(cell):
		p.numbers++
		p.fractions++
	case table.IsGap(cell):
		p.gaps++
		if !table.IsMissing(cell) {
			p.nones++
			p.remember(cell)
		}
	case table.IsNoNumber(cell):
		p.broken++
	default:
		p.addText(cell)
	}
}

func (p *profile) remember(cell string) {
	if p.distinct == nil {
		p.distinct = map[string]bool{}
	}
	if len(p.distinct) <= maxLevels && !p.distinct[cell] {
		p.distinct[strings.Clone(cell)] = true
	}
}

func (p *profile) addText(cell string) {
	p.remember(cell)
	if cell[0] == '#' {
		p.hashed++
	}
	if p.texts++; p.texts > judged {
		return
	}
	p.words += len(strings.Fields(cell))
	switch _, truth := truthOf(cell); {
	case truth:
		p.truths++
	case table.IsDate(cell):
		p.dates++
	case quantity.MatchString(cell) && !ordinal.MatchString(cell):
		if p.units == nil {
			p.units = map[string]bool{}
		}
		p.units[strings.Clone(strings.TrimLeft(cell, "+-−0123456789., "+currencies))] = true
		// 2D and 4wd may be names, but $5, 45% and 12 kg are not.
		if p.quantities++; strings.ContainsFunc(cell, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }) {
			p.measures++
		}
	case code.MatchString(cell):
		p.codes++
	}
}

// most reports whether count, one of those among the first texts, is their majority.
func (p *profile) most(count int) bool { return 2*count > min(p.texts, judged) }

// holdsQuantities tells 5kg and 700g from the codes 00M, 00R, 01G and so on.
func (p *profile) holdsQuantities() bool {
	const fewUnits = 4
	return p.most(p.quantities) && len(p.units) <= fewUnits
}

// isTruth reports whether the column holds only true and false.
func (p *profile) isTruth() bool {
	return p.numbers == 0 && p.texts > 0 && p.truths == min(p.texts, judged)
}

func truthOf(cell string) (value float64, ok bool) {
	switch {
	case len(cell) == len("true") && strings.EqualFold(cell, "true"):
		return 1, true
	case len(cell) == len("false") && strings.EqualFold(cell, "false"):
		return 0, true
	}
	return 0, false
}
