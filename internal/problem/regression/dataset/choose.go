package dataset

import (
	"slices"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/table"
)

const (
	// maxLevels bounds the levels of a column that the scenario asks for.
	maxLevels = 1000
	// usualLevels bounds those of a column that is taken unasked. It admits the
	// states of a country, but not its towns.
	usualLevels = 100
	// fewLevels are so few that one repeat among single words makes them categories.
	fewLevels = 5
	// remarkWords is the mean number of words from which a column holds free text.
	remarkWords = 4
	// leastCodes is the share of codes, one in this many, from which the text in
	// a column of whole numbers is no slip of the hand.
	leastCodes = 10
)

// remarkNames are the headings of free text, however often it repeats.
var remarkNames = []string{"note", "notes", "comment", "comments", "remark", "remarks", "description", "memo", "bemerkung", "kommentar"}

// chooseFeatures decides for each column between numbers, categories and skipping it.
func (r *tableReader) chooseFeatures() error {
	if r.spec.Logistic && r.target.levels == nil {
		// A few words among numbers are typos, which reading them as numbers will show.
		r.target.levels = &levels{numeric: r.target.numbers >= r.target.texts, labels: true}
	}
	var kept []*column
	for _, c := range r.features {
		if c.levels != nil {
			kept = append(kept, c)
			continue
		}
		categories, reason := r.judge(c)
		switch {
		case reason != "" && c.listed:
			return r.header().Errorf("the column %s cannot be a feature, as it holds %s; turn it into numbers, or list its values in problem.levels", input.Quote(c.name), reason)
		case reason == "":
			if kept = append(kept, c); categories {
				c.levels = r.levelsFor(c)
			}
		case c.numbers+c.texts > 0 || c.place < len(r.t.Header) && r.t.Header[c.place] != "": // else it is only a margin
			r.notef("skipped %s, which holds %s", c.title(), reason)
		}
	}
	r.features = kept
	return nil
}

func (c *column) title() string {
	if table.IsDigits(c.name) {
		return "column " + c.name
	}
	return "the column " + input.Quote(c.name)
}

func (r *tableReader) levelsFor(c *column) *levels {
	if c.isTruth() && r.owners.Private { // this agent may have seen only one of the two
		both, _ := listedLevels([]string{"false", "true"})
		return both
	}
	return &levels{}
}

// judge says whether a column holds categories, or what it holds that makes it
// no feature. Anything else is read as numbers, and refused where it is none.
func (r *tableReader) judge(c *column) (categories bool, reason string) {
	filled := c.numbers + c.texts
	// Categories repeat: as a rule each value stands twice or more.
	n := len(c.distinct)
	repeats := 2*n <= c.texts+c.nones+1 || n <= fewLevels && n < c.texts+c.nones && c.words == c.texts
	switch {
	case !c.listed && r.numbersRows(c):
		return false, "the rows' numbers, names or ids"
	case !c.listed && r.rows > 0 && filled+c.broken == 0:
		return false, "no values"
	case c.texts == 0:
		return false, ""
	case c.most(c.dates) && c.texts > c.numbers:
		return false, "dates or times"
	case c.numbers > 0 && !c.listed && c.holdsCodes(repeats):
		return false, "codes or names, some of them numbers"
	case c.numbers > 0, c.most(c.measures), c.holdsQuantities() && !repeats:
		return false, ""
	case c.isTruth(), c.listed && n <= maxLevels:
		return true, ""
	case c.listed:
		return false, "too many different texts"
	case !repeats || slices.Contains(remarkNames, table.Fold(c.name)) || c.words >= remarkWords*min(c.texts, judged):
		return false, "names or free text"
	case n > usualLevels:
		return false, "too many different texts; list it in features to make indicators of them"
	case c.mostlyMissing():
		return false, "text in fewer than half of the rows; list it in features to use it and leave out the other rows"
	}
	return true, ""
}

func (c *column) mostlyMissing() bool { return c.gaps-c.nones > c.texts+c.nones }

// holdsCodes tells a column of tickets or names, some of which are numbers, from
// one of numbers with slips in it.
func (c *column) holdsCodes(repeats bool) bool {
	switch {
	case c.numbers < c.texts && !repeats && !c.holdsQuantities() && len(c.distinct) > 2:
		return true
	case c.fractions > 0:
		return false
	}
	return isCodeName(c.name) || slices.Contains(remarkNames, table.Fold(c.name)) ||
		c.codes > 1 && c.most(c.codes) && len(c.distinct) > 1 && leastCodes*c.texts >= c.numbers+c.texts
}

// The headings, in folded form, of columns that tell rows apart.
var (
	// idNames mean that whatever whole numbers stand below them.
	idNames = []string{"id", "uid", "uuid", "guid", "idx", "serialno", "serialnumber", "slno", "sno", "srno", "recordno", "samplecodenumber"}
	// counterNames mean it only in the first column, and over numbers that count the rows.
	counterNames = []string{"index", "row", "rows", "obs", "observation", "no", "nr", "num", "number", "lfdnr", "serial", "seq", "line",
		"case", "record", "sample", "item", "entry", "instance", "instant", "subject", "patient", "participant", "respondent", "key"}
	// codeNames are those of references that may be numbers in one row and text in the next.
	codeNames = []string{"order", "ticket", "invoice", "issue", "ref", "reference", "code", "sku", "zip", "zipcode", "postcode", "phone", "name"}
)

func isCodeName(heading string) bool {
	name := table.Fold(heading)
	for _, suffix := range []string{"number", "no", "nr"} {
		name = strings.TrimSuffix(name, suffix)
	}
	return slices.Contains(codeNames, name) || endsInID(heading) || slices.Contains(idNames, table.Fold(heading))
}

// endsInID knows PassengerId, user_id and "Sample ID", but not acid.
func endsInID(heading string) bool {
	n := len(heading) - len("id")
	if n < 1 || !strings.EqualFold(heading[n:], "id") {
		return false
	}
	before := heading[n-1]
	return strings.IndexByte("_ .-", before) >= 0 || heading[n] == 'I' && 'a' <= before && before <= 'z'
}

// mayNumberRows reports whether a column's numbers are worth keeping for numbersRows.
func mayNumberRows(heading string, place int) bool { return place == 0 || endsInID(heading) }

// numbersRows reports whether a column only tells the rows apart.
func (r *tableReader) numbersRows(c *column) bool {
	if r.t.Header == nil {
		return c.hashed > 0
	}
	heading := r.t.Header[c.place]
	name, first := table.Fold(heading), c.place == 0
	switch {
	case first && c.hashed > 0 && c.numbers > 0:
		return true
	case table.NamesRows(heading) && heading != "":
		return true
	case c.fractions > 0 || c.numbers+c.texts == 0 && r.rows > 0:
		return false
	case heading == "":
		return first
	case slices.Contains(idNames, name):
		return c.texts == 0
	case c.texts > 0 || !c.keepWhole || len(r.features) == 1:
		return false
	}
	distinct, counting := countsUp(c.whole)
	// R calls the nameless column of row numbers X when it reads its own file again.
	fromR := heading == "X" && r.rows > 0 && !slices.ContainsFunc(r.t.Header[1:], func(other string) bool { return len(other) == 1 })
	return distinct && endsInID(heading) ||
		counting && first && (slices.Contains(counterNames, name) || isCodeName(heading) && name != "order" || fromR || strings.HasSuffix(name, "id") && c.startsAtOne())
}

func (c *column) startsAtOne() bool {
	return len(c.whole) > 2 && c.whole[0] <= 1 && c.whole[len(c.whole)-1]-c.whole[0] == uint64(len(c.whole)-1)
}

// countsUp sorts numbers, and reports whether they all differ and whether they
// then look like row numbers: in equal steps, as in a table or a share of it, or
// close to zero, as when some rows were removed.
func countsUp(numbers []uint64) (distinct, counting bool) {
	const sparsest = 4 // one number in this many remains
	slices.Sort(numbers)
	even := true
	for i := 1; i < len(numbers); i++ {
		if numbers[i] == numbers[i-1] {
			return false, false
		}
		even = even && numbers[i]-numbers[i-1] == numbers[1]-numbers[0]
	}
	return true, even || numbers[len(numbers)-1] <= sparsest*uint64(len(numbers))
}

// firstColumnHoldsIDs decides whether a row such as "#1001,50,1200" is data. It
// is not if the first column holds a measurement, before which a # makes a comment.
func (r *tableReader) firstColumnHoldsIDs() bool {
	var first profile
	var whole []uint64
	for _, row := range r.t.Rows {
		if !row.Hashed() {
			first.add(row.Cells[0])
		}
		digits := profile{keepWhole: true}
		digits.add(strings.TrimPrefix(row.Cells[0], "#"))
		whole = append(whole, digits.whole...)
	}
	i := slices.IndexFunc(r.columns(), func(c *column) bool { return c.place == 0 })
	switch {
	case r.node == 0:
		return r.owners.IsID == nil || slices.ContainsFunc(r.t.Rows, func(row table.Row) bool { return row.Hashed() && r.owners.IsID(row.Cells[0]) }) || first.numbers+first.texts == 0
	case r.target.place == 0 || first.fractions > 0:
		return false
	case first.numbers == 0 || i < 0:
		return true
	case r.features[i].listed || r.t.Header == nil:
		return false
	}
	heading := r.t.Header[0]
	distinct, _ := countsUp(whole)
	consecutive := distinct && len(whole) > 2 && whole[len(whole)-1]-whole[0] == uint64(len(whole)-1) && len(r.features) > 1
	return table.NamesRows(heading) || isCodeName(heading) || distinct && slices.Contains(counterNames, table.Fold(heading)) || consecutive && whole[0] > firstSerial
}

// firstSerial is where consecutive numbers stop being years or days, and are serial numbers.
const firstSerial = 3000
