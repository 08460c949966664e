package input

import (
	"strconv"
	"strings"
)

// Nearest returns the known word that word is most likely a slip for, and
// false when none is close enough to suggest.
func Nearest(word string, known []string) (string, bool) {
	const longest = 100
	typed := []rune(strings.ToLower(word))
	if len(typed) == 0 || len(typed) > longest {
		return "", false
	}
	allowed := max(1, (len(typed)+1)/3)
	best, least := "", allowed+1
	for _, candidate := range known {
		lower := strings.ToLower(candidate)
		meant := []rune(lower)
		if len(meant) > longest {
			continue
		}
		d := editDistance(typed, meant)
		if d >= max(len(typed), len(meant)) {
			continue // nothing in common
		}
		if min(len(typed), len(meant)) >= 3 && (strings.Contains(lower, string(typed)) || strings.HasPrefix(string(typed), lower)) {
			d = min(d, allowed)
		}
		if d < least {
			best, least = candidate, d
		}
	}
	return best, least <= allowed
}

// editDistance counts insertions, deletions, replacements and swaps of neighbours.
func editDistance(a, b []rune) int {
	older, old, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		older, old, row = old, row, older
		row[0] = i + 1
		for j := range b {
			replace := old[j]
			if a[i] != b[j] {
				replace++
			}
			row[j+1] = min(replace, old[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}

// Quote quotes a user's text for a message, cut short if it is long.
func Quote(text string) string {
	const longest = 60
	count := 0
	for at := range text {
		if count++; count > longest {
			return strconv.Quote(text[:at]) + "..."
		}
	}
	return strconv.Quote(text)
}
