package convex

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

const (
	// suspects is the number of columns that are tried alone, the likeliest first.
	suspects = 3
	// A column takes part in a separating direction if it has this share of the largest part.
	separatingShare = 1e-6
)

// separation finds the columns to blame when the labels of a logistic regression
// can be separated. The first direction that does so usually mixes many, so the
// probe goes on to try the columns with the largest parts in it, each alone.
type separation struct {
	regression
	ranked []int // the columns of the first direction, by their parts
	tried  int
}

// next takes the end of a search, with the direction if it found one. It returns
// the space for the next search, or else the cause if there is one.
func (s *separation) next(found bool, ray []float64) (space small.Basis, reason string) {
	switch {
	case s.tried == 0 && !found:
		return nil, ""
	case s.tried == 0:
		s.rank(ray)
	case found:
		s.ranked = s.ranked[s.tried-1:][:1]
	}
	switch {
	case len(s.ranked) == 0:
		return nil, "the labels can be separated; add l2"
	case len(s.ranked) == 1:
		return nil, fmt.Sprintf("column %s separates the labels, so its coefficient grows without bound; add l2, or leave it out", nameColumns(s.features, s.ranked))
	case s.tried == min(suspects, len(s.ranked)):
		return nil, fmt.Sprintf("columns %s together separate the labels, so their coefficients grow without bound; add l2", nameColumns(s.features, s.ranked))
	}
	s.tried++
	width := s.Frame.Width()
	for j, axis := range small.Axes(s.Dimension) {
		if j%width == s.ranked[s.tried-1] || j%width == len(s.features) {
			space = append(space, make([]float64, s.Dimension))
			s.Frame.Whitened(space[len(space)-1], axis)
		}
	}
	return space, ""
}

func (s *separation) rank(ray []float64) {
	width, centred, parts := s.Frame.Width(), make([]float64, len(ray)), make([]float64, len(s.features))
	s.Frame.Centred(centred, ray)
	for j := range parts {
		low, high := centred[j], centred[j]
		for at := j; at < len(ray); at += width {
			low, high = min(low, centred[at]), max(high, centred[at])
		}
		if parts[j] = (high - low) * s.Frame.Length[j]; len(ray) == width {
			parts[j] = math.Abs(high) * s.Frame.Length[j]
		}
	}
	for j, part := range parts {
		if part > separatingShare*max(small.MaxAbs(parts), small.MaxAbs(ray)) {
			s.ranked = append(s.ranked, j)
		}
	}
	slices.SortStableFunc(s.ranked, func(j, k int) int { return cmp.Compare(parts[k], parts[j]) })
}

// nameColumns lists some of a regression's columns, among which the intercept is the last.
func nameColumns(features []string, columns []int) string {
	const most = 6
	var names []string
	for _, j := range columns[:min(most, len(columns))] {
		if j < len(features) {
			names = append(names, strconv.Quote(features[j]))
		} else {
			names = append(names, "the intercept")
		}
	}
	if len(columns) > most {
		names = append(names, fmt.Sprint(len(columns)-most, " more"))
	}
	if last := len(names) - 1; last > 0 {
		return strings.Join(names[:last], ", ") + " and " + names[last]
	}
	return strings.Join(names, "")
}
