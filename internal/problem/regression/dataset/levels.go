package dataset

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/table"
	"github.com/starling-consensus/starling/internal/problem"
)

const (
	// maxClasses bounds the labels of a target. A column with more is a measurement.
	maxClasses = 100
	// strayAmong is the number of rows among which one with a third label, beside
	// 0 and 1 or yes and no, is a typo and not a class.
	strayAmong = 10
)

// levels are the values of a column of categories.
type levels struct {
	names   []string       // in byte order, or numeric order, or as listed
	index   map[string]int // into names
	fixed   bool           // the scenario lists them
	numeric bool           // they are numbers, so 1.0 is 1
	labels  bool           // they are the target's
	found   map[string]*occurrence
}

type occurrence struct {
	rows  int
	first input.Place
}

func listedLevels(names []string) (*levels, error) {
	l := &levels{fixed: true, index: map[string]int{}, numeric: !slices.ContainsFunc(names, func(name string) bool {
		_, err := strconv.ParseFloat(name, 64)
		return err != nil || !table.IsNumber(name)
	})}
	for i, name := range names {
		if name = l.textLevel(name); l.numeric {
			x, _ := strconv.ParseFloat(name, 64)
			name = numberLevel(x)
		}
		if _, twice := l.index[name]; twice {
			return nil, fmt.Errorf("%s is listed twice", input.Quote(name))
		}
		l.names, l.index[name] = append(l.names, name), i
	}
	if len(names) < 2 {
		return nil, errors.New("list at least two values")
	}
	return l, nil
}

func numberLevel(x float64) string { return strconv.FormatFloat(cmp.Or(x, 0), 'f', -1, 64) } // −0 is 0

// textLevel makes one level of TRUE and True, and as labels of Yes and yes.
func (l *levels) textLevel(cell string) string {
	if _, truth := truthOf(cell); truth || l.labels && (strings.EqualFold(cell, "yes") || strings.EqualFold(cell, "no")) {
		return strings.ToLower(cell)
	}
	return input.Composed(cell)
}

// count records one more row with a level. at is for errors.
func (l *levels) count(level string, at func() input.Place) error {
	if known := l.found[level]; known != nil {
		known.rows++
		return nil
	}
	switch {
	case l.labels && l.numeric && strings.Contains(level, "."):
		return at().Errorf("the label is %s; labels are whole numbers or text, and a measurement needs kind: least-squares", level)
	case l.labels && len(l.found) == maxClasses:
		return at().Errorf("the target has more than the limit of %d labels; a measurement needs kind: least-squares", maxClasses)
	case l.found == nil:
		l.found = map[string]*occurrence{}
	}
	l.found[strings.Clone(level)] = &occurrence{1, at()}
	return nil
}

// sort puts the levels that were counted in order.
func (l *levels) sort() {
	l.names, l.index = slices.Sorted(maps.Keys(l.found)), map[string]int{}
	if l.numeric {
		value := func(name string) float64 { x, _ := strconv.ParseFloat(name, 64); return x }
		slices.SortFunc(l.names, func(a, b string) int { return cmp.Compare(value(a), value(b)) })
	}
	for i, name := range l.names {
		l.index[name] = i
	}
}

// noteLookalikes warns of levels that differ only in letter case, spaces or a full stop.
func (d *Data) noteLookalikes(column string, l *levels) {
	seen := map[string]string{}
	for _, name := range l.names {
		plain := strings.ToLower(strings.Join(strings.Fields(strings.TrimSuffix(name, ".")), ""))
		if other, alike := seen[plain]; alike && !l.fixed {
			d.notef("the column %s has both %s and %s, which count as two values", input.Quote(column), input.Quote(other), input.Quote(name))
			return
		}
		seen[plain] = name
	}
}

func (l *levels) String() string {
	const most = 10
	quoted := make([]string, min(len(l.names), most))
	for i := range quoted {
		quoted[i] = input.Quote(l.names[i])
	}
	if len(l.names) > most {
		quoted = append(quoted, "...")
	}
	return strings.Join(quoted, ", ")
}

// labels give the target for each of its levels.
type labels []float64

// usualPairs are the labels that explain themselves, the negative one first.
var usualPairs = [][]string{{"0", "1"}, {"-1", "1"}, {"false", "true"}, {"no", "yes"}}

// codeLabels gives two labels the targets −1 and +1, and more their places as classes.
func (d *Data) codeLabels(column string, l *levels) (labels, error) {
	coded := make(labels, len(l.names))
	for _, pair := range usualPairs {
		others := slices.DeleteFunc(slices.Clone(l.names), func(name string) bool { return slices.Contains(pair, strings.ToLower(name)) })
		if len(others) == 0 && len(l.names) <= len(pair) {
			for i, name := range l.names {
				coded[i] = float64(2*slices.Index(pair, strings.ToLower(name)) - 1)
			}
			if !l.numeric && len(l.names) > 0 {
				d.notef("the label %q is 1, and %q is 0", pair[1], pair[0])
			}
			return coded, nil
		}
		if len(others) == 1 && len(l.names) == 3 && !l.fixed && l.found[others[0]].rows == 1 && l.rows() >= strayAmong {
			return nil, l.found[others[0]].first.Errorf("the label is %s in this row alone, and else %s or %s; correct it, or list all three in problem.levels",
				input.Quote(others[0]), pair[0], pair[1])
		}
	}
	d.noteLookalikes(column, l)
	d.Factors = append(d.Factors, problem.Factor{Column: column, Levels: l.names})
	switch len(l.names) {
	case 1:
		return nil, l.found[l.names[0]].first.Errorf("the label is %s in every row; a logistic target needs two, and if others' files have the rest, list them all in problem.levels",
			input.Quote(l.names[0]))
	case 2:
		coded[0], coded[1] = -1, 1
		if !l.fixed && slices.Contains([]string{"yes", "true"}, l.names[0]) {
			coded[0], coded[1] = 1, -1
		}
		positive := slices.Index(coded, 1)
		d.notef("the label %s is 1, and %s is 0", input.Quote(l.names[positive]), input.Quote(l.names[1-positive]))
	default:
		for i := range coded {
			coded[i] = float64(i)
		}
		d.Classes = l.names
		d.notef("the target has %d labels (%s), so the regression is multinomial, with coefficients for each", len(l.names), l)
	}
	return coded, nil
}

func (l *levels) rows() int {
	n := 0
	for _, o := range l.found {
		n += o.rows
	}
	return n
}
