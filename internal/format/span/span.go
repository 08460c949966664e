// Package span expands the ranges that sweeps are written with.
package span

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// maxValues bounds one range.
const maxValues = 10_000

// Expand returns the numbers that a range stands for:
//
//	1..5            the integers from 1 to 5
//	0..0.5/6        6 evenly spaced numbers, both ends included
//	0.1..10/21 log  21 numbers in equal ratios
//
// Text that does not start with a number and two dots stands for itself.
func Expand(text string) ([]string, error) {
	first, rest, isRange := strings.Cut(strings.Trim(text, `"`), "..")
	from, err := strconv.ParseFloat(strings.TrimSpace(first), 64)
	if !isRange || err != nil {
		return []string{text}, nil
	}
	rest, geometric := strings.CutSuffix(rest, "log")
	last, steps, counted := strings.Cut(rest, "/")
	to, err := strconv.ParseFloat(strings.TrimSpace(last), 64)
	if err != nil || math.IsNaN(to-from) || math.IsInf(to-from, 0) {
		return nil, errors.New("write a range as 1..5, 0..0.5/6 or 0.1..10/21 log")
	}
	n := math.Abs(to-from) + 1
	if counted {
		whole, _ := strconv.Atoi(strings.TrimSpace(steps)) // 0 is refused below
		n = float64(whole)
	} else if geometric || from != math.Trunc(from) || to != math.Trunc(to) {
		return nil, fmt.Errorf("say how many values the range has, as in %g..%g/11", from, to)
	}
	switch {
	case n < 2 || n > maxValues || from == to:
		return nil, fmt.Errorf("a range has from 2 to %d different values", maxValues)
	case geometric && min(from, to) <= 0:
		return nil, errors.New("both ends of a log range must be above 0")
	}
	return spaced(from, to, int(n), geometric), nil
}

// spaced rounds away the noise of the arithmetic, as the values become labels.
func spaced(from, to float64, n int, geometric bool) []string {
	values := make([]string, n)
	for i := range values {
		share := float64(i) / float64(n-1)
		v, digits := (from*float64(n-1-i)+to*float64(i))/float64(n-1), 12
		if geometric {
			v = math.Exp((1-share)*math.Log(from) + share*math.Log(to))
			// Four digits serve, unless the steps are tiny.
			digits = int(min(12, max(4, 2-math.Floor(math.Log10(math.Abs(math.Log(to/from))/float64(n-1))))))
		}
		v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'g', digits, 64), 64)
		values[i] = strconv.FormatFloat(v, 'g', 12, 64)
	}
	return values
}
