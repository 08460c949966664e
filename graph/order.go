package graph

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// withNodes returns a graph that has yet to get its edges, and the place of
// each id in its node order.
func withNodes(ids []string) (g *Graph, place []int, err error) {
	g = &Graph{ids: make([]string, len(ids)), numeric: !slices.ContainsFunc(ids, func(id string) bool { return !isInteger(id) })}
	type entry struct {
		value int64 // settles most comparisons; clamped where the id is too long
		given int
	}
	entries, compare := make([]entry, len(ids)), strings.Compare
	for i, id := range ids {
		entries[i].given = i
		if g.numeric {
			entries[i].value, _ = strconv.ParseInt(id, 10, 64)
			compare = compareIntegers
		}
	}
	slices.SortFunc(entries, func(a, b entry) int {
		if a.value != b.value {
			return cmp.Compare(a.value, b.value)
		}
		return compare(ids[a.given], ids[b.given])
	})
	place = make([]int, len(ids))
	for i, e := range entries {
		g.ids[i], place[e.given] = ids[e.given], i
		if i > 0 && g.ids[i] == g.ids[i-1] {
			return nil, nil, fmt.Errorf("node %q is listed twice", g.ids[i])
		}
	}
	return g, place, nil
}

func isInteger(id string) bool {
	if id != "" && (id[0] == '-' || id[0] == '+') {
		id = id[1:]
	}
	return id != "" && !strings.ContainsFunc(id, func(r rune) bool { return r < '0' || r > '9' })
}

// compareIntegers orders integers of any length by value, and then by bytes,
// since 007 and 7 are two nodes.
func compareIntegers(a, b string) int {
	signA, digitsA := signAndDigits(a)
	signB, digitsB := signAndDigits(b)
	if signA != signB {
		return signA - signB
	}
	if len(digitsA) != len(digitsB) {
		return signA * (len(digitsA) - len(digitsB))
	}
	return cmp.Or(signA*strings.Compare(digitsA, digitsB), strings.Compare(a, b))
}

func signAndDigits(id string) (int, string) {
	start := 0
	for start < len(id) && (id[start] == '0' || id[start] == '-' || id[start] == '+') {
		start++
	}
	switch {
	case start == len(id):
		return 0, ""
	case id[0] == '-':
		return -1, id[start:]
	}
	return 1, id[start:]
}
