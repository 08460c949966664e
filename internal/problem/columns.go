package problem

import (
	"fmt"
	"slices"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
)

// Factor is a column whose cells name categories, its levels. As a feature it
// becomes one 0/1 column for each level but the first.
type Factor struct {
	Column string   `json:"column"`
	Levels []string `json:"levels"`
}

// Columns say what the numbers in a regression's rows mean.
type Columns struct {
	Features []string // an indicator is named as in "district=south"
	Classes  []string // the labels of the target, if there are more than two
	// Factors are the features that are categories, and the target unless its
	// labels explain themselves, as 0 and 1 or yes and no do.
	Factors []Factor
}

// CoefficientNames names the entries of a regression's x. Each of classes, if
// there are any, has a block of them.
func CoefficientNames(features, classes []string, intercept bool) []string {
	block := slices.Clone(features)
	if intercept {
		block = append(block, "intercept")
	}
	if classes == nil {
		return block
	}
	names := make([]string, 0, len(classes)*len(block))
	for _, class := range classes {
		for _, name := range block {
			names = append(names, class+":"+name)
		}
	}
	return names
}

// SameColumns says whose columns differ from those that most agents have, and
// how. It returns nil if all agree.
func SameColumns(ids []string, of []Columns) error {
	// Boyer and Moore's vote finds the majority, if there is one, in one pass.
	usual, lead := 0, 0
	for i := range of {
		switch {
		case lead == 0:
			usual, lead = i, 1
		case of[i].difference(of[usual]) == "":
			lead++
		default:
			lead--
		}
	}
	var odd []string
	how := ""
	for i := range of {
		if difference := of[i].difference(of[usual]); difference != "" {
			if odd = append(odd, ids[i]); how == "" {
				how = difference
			}
		}
	}
	if odd == nil {
		return nil
	}
	who := "agent " + input.Quote(odd[0])
	if len(odd) > 1 {
		who = "agents " + quotedList(odd)
	}
	return input.Place{}.Errorf("the columns of %s differ from those of agent %s: %s %s", who, input.Quote(ids[usual]), input.Quote(odd[0]), how)
}

// difference describes c beside other, with advice, and is empty if they agree.
func (c Columns) difference(other Columns) string {
	for _, mine := range c.Factors {
		i := slices.IndexFunc(other.Factors, func(f Factor) bool { return strings.EqualFold(f.Column, mine.Column) })
		if i >= 0 && !slices.Equal(mine.Levels, other.Factors[i].Levels) {
			return fmt.Sprintf("has the values %s in the column %s, not %s; list them all in problem.levels",
				quotedList(mine.Levels), input.Quote(mine.Column), quotedList(other.Factors[i].Levels))
		}
	}
	switch {
	case !slices.EqualFunc(c.Features, other.Features, strings.EqualFold):
		return fmt.Sprintf("has the features %s, not %s; name them in problem.features, and list the values of a text column in problem.levels (for LIBSVM files, set problem.feature_count)",
			quotedList(c.Features), quotedList(other.Features))
	case len(c.Factors) != len(other.Factors) || !slices.Equal(c.Classes, other.Classes):
		return "has other labels in the target or other text columns; list the values of each in problem.levels"
	}
	return ""
}

func quotedList(names []string) string {
	const most = 12
	quoted := make([]string, min(len(names), most))
	for i := range quoted {
		quoted[i] = input.Quote(names[i])
	}
	if len(names) > most {
		quoted = append(quoted, fmt.Sprintf("... (%d in all)", len(names)))
	}
	if len(names) == 0 {
		return "(none)"
	}
	return strings.Join(quoted, ", ")
}
