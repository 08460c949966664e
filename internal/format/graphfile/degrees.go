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

// angles are those attributes of a node whose names may be of a longitude or a latitude.
type angles struct{ names, values []string }

func (a *angles) offer(name, value string) {
	_, longitude := cutWord(name, longitudeWords)
	if _, latitude := cutWord(name, latitudeWords); longitude || latitude {
		// The latest comes first, to outrank a default. Copies of a share nothing that changes.
		a.names, a.values = append([]string{name}, a.names[:min(len(a.names), mostAngles)]...), append([]string{value}, a.values[:min(len(a.values), mostAngles)]...)
	}
}

// mostAngles bounds the work for a node with very many attributes.
const mostAngles = 20

// degrees returns the longitude and the latitude, or nil, and whether their names say nothing else.
func (a *angles) degrees() (position []float64, plain bool) {
	pair, qualifier := degreeColumns(a.names)
	if pair == nil {
		return nil, false
	}
	return coordinates(a.values[pair[0]], a.values[pair[1]]), qualifier == ""
}
