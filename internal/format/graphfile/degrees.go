package graphfile

import (
	"slices"
	"strings"

	"github.com/starling-consensus/starling/internal/format/table"
)

// DegreesNote is for a user who joins positions in degrees by a bare radius.
const DegreesNote = "longitude and latitude are taken as x and y, so the radius is in degrees; for a distance on the globe give it a unit, as in 600m"

// The words for the two angles, each before the words that it starts with.
var (
	longitudeWords = []string{"longitude", "long", "lon", "lng"}
	latitudeWords  = []string{"latitude", "lat"}
)

// cutWord returns what is left of a folded name without the word for an angle:
// "stop" of "stoplat", and "deg" of "latitudedeg". A longitude and a latitude
// belong together if the same is left of both, which "plate" and "colony" fail.
func cutWord(name string, words []string) (rest string, found bool) {
	for _, word := range words {
		if at := strings.LastIndex(name, word); at >= 0 {
			return name[:at] + name[at+len(word):], true
		}
	}
	return "", false
}

// degreeColumns returns the columns of longitude and latitude, or nil, and what
// else their names say. Of several pairs it takes the one with the plainest names.
func degreeColumns(header []string) (columns []int, qualifier string) {
	const widest = 1000 // the search takes the square of the width
	header = header[:min(len(header), widest)]
	for latitude, name := range header {
		rest, found := cutWord(table.Fold(name), latitudeWords)
		if !found || columns != nil && len(rest) >= len(qualifier) {
			continue
		}
		longitude := slices.IndexFunc(header, func(name string) bool {
			other, found := cutWord(table.Fold(name), longitudeWords)
			return found && other == rest
		})
		if longitude >= 0 && longitude != latitude {
			columns, qualifier = []int{longitude, latitude}, rest
		}
	}
	return columns, qualifier
}

// angle is a node's attribute that may be its longitude or its latitude.
type angle struct{ value, qualifier string }

// offer takes the attribute if its name has one of words and is the plainest so far.
func (a *angle) offer(name, value string, words []string) {
	rest, found := cutWord(name, words)
	if _, number := finite(value); found && number && (a.value == "" || len(rest) <= len(a.qualifier)) {
		*a = angle{value, rest}
	}
}
