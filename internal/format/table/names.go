package table

import (
	"slices"
	"strings"
	"unicode"
)

// The usual names of columns, as Fold returns them, the most telling first.
var (
	// IDNames are those of a column of node ids.
	IDNames = []string{"id", "nodeid", "node", "moteid", "mote", "sensorid", "sensor", "agentid", "agent", "mac", "eui64",
		"uid", "deviceid", "device", "stationid", "station", "vertex", "bus", "host", "name", "label"}
	// EndNames are those of an edge's two ends.
	EndNames = [][2]string{{"source", "target"}, {"from", "to"}, {"src", "dst"}, {"src", "dest"}, {"src", "tgt"}, {"src", "trg"},
		{"source", "destination"}, {"source", "dest"}, {"source", "sink"}, {"origin", "destination"}, {"origin", "dest"},
		{"start", "end"}, {"tail", "head"}, {"parent", "child"}, {"sender", "receiver"}, {"sender", "recipient"},
		{"tx", "rx"}, {"fbus", "tbus"}, {"init", "term"}, {"node", "neighbour"}, {"node", "neighbor"}, {"u", "v"}, {"i", "j"}}
	// WeightNames are those of an edge's weight.
	WeightNames = []string{"weight", "weights", "edgeweight", "w", "value"}

	otherNames = []string{"x", "y", "z", "lat", "lon", "lng", "latitude", "longitude", "values", "reading", "temperature", "time", "type"}
)

// Fold returns a column's name in small letters, without spaces, punctuation
// and a unit in brackets: "Node ID" is "nodeid" and "X (m)" is "x".
func Fold(name string) string {
	if at := strings.IndexAny(name, "(["); at > 0 {
		name = name[:at]
	}
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

// NamesRows reports whether a heading is one that pandas, R or a database gives
// to a table's own row numbers or row names.
func NamesRows(heading string) bool {
	name := Fold(heading)
	return heading == "" || heading == "#" || heading == "...1" ||
		slices.Contains([]string{"unnamed0", "unnamed01", "level0", "rownames", "rowname", "rowid", "rownum", "rownumber", "rowno", "rowindex", "indexlevel0"}, name)
}

// Ends returns the columns that a header names as the two ends of an edge:
// "source" and "target", "FromNodeId" and "ToNodeId", "node1" and "node2".
func Ends(header []string) (from, to int, ok bool) {
	names := make([]string, min(len(header), 100))
	for i := range names {
		names[i] = Fold(header[i])
	}
	find := func(partner func(name string) string) bool {
		for i, name := range names {
			if other := partner(name); other != "" && other != name && slices.Contains(names, other) {
				from, to = i, slices.Index(names, other)
				return true
			}
		}
		return false
	}
	affixed := func(prefix, suffix string, pair [2]string) bool {
		return find(func(name string) string {
			if name == prefix+pair[0]+suffix {
				return prefix + pair[1] + suffix
			}
			return ""
		})
	}
	for _, noun := range []string{"", "id", "nodeid", "node", "bus", "name", "vertex"} {
		for _, pair := range EndNames {
			if affixed("", noun, pair) || affixed(noun, "", pair) {
				return from, to, true
			}
		}
		if noun != "" && (affixed(noun, "", [2]string{"0", "1"}) || affixed(noun, "", [2]string{"1", "2"}) || affixed(noun, "", [2]string{"a", "b"})) {
			return from, to, true
		}
	}
	for _, pair := range EndNames[:9] { // "source airport" and "destination airport"
		if find(func(name string) string {
			if noun, found := strings.CutPrefix(name, pair[0]); found {
				return pair[1] + noun
			}
			return ""
		}) {
			return from, to, true
		}
	}
	return 0, 0, false
}

// usualNames counts the cells that are usual names of columns.
func usualNames(cells []string) int {
	n := 0
	if _, _, ok := Ends(cells); ok {
		n = 2
	}
	for _, cell := range cells[:min(len(cells), 100)] {
		if name := Fold(cell); slices.Contains(IDNames, name) || slices.Contains(WeightNames, name) || slices.Contains(otherNames, name) {
			n++
		}
	}
	return n
}
