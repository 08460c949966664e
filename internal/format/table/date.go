package table

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/starling-consensus/starling/internal/format/input"
)

// The ways to write a day. Of the two with the year last and slashes or dashes,
// only the values can tell which is meant.
var (
	plainDays  = []string{"2006-1-2", "2006/1/2", "2006.1.2", "2.1.2006", "2-Jan-2006", "2-Jan-06", "2Jan2006", "2006-1", "Jan-2006", "Jan-06"}
	dayFirst   = []string{"2/1/2006", "2-1-2006", "2/1/06"}
	monthFirst = []string{"1/2/2006", "1-2-2006", "1/2/06"}
	wordyDays  = []string{"Jan 2, 2006", "January 2, 2006", "Jan 2 2006", "2 Jan 2006", "2 January 2006", "Jan 2006", "January 2006", "20060102T150405", "20060102T150405Z0700"}
	clocks     = []string{"15:04:05", "15:04", "15:04:05Z07:00", "15:04:05Z0700", "15:04:05Z07", "15:04Z07:00", "15:04:05 Z07:00", "15:04:05 Z0700",
		"15:04:05 UTC", "3:04:05 PM", "3:04 PM"}
)

func parseAny(text string, layouts []string) (time.Time, bool) {
	for _, layout := range layouts {
		if t, err := time.Parse(layout, text); err == nil {
			return t, true
		}
	}
	return time.Time{}, false
}

// parseMoment reads a day, a time of day, or both. A time without a zone counts as UTC.
func parseMoment(text string, yearLast []string) (time.Time, bool) {
	day, clock := text, ""
	if colon := strings.IndexByte(text, ':'); colon >= 0 {
		start := strings.LastIndexAny(text[:colon], " T") + 1
		day, clock = strings.TrimRight(text[:max(0, start-1)], ", "), text[start:]
	}
	start := time.Date(0, 1, 1, 0, 0, 0, 0, time.UTC) // the day of a time that has none
	midnight, ok := start, day == "" && clock != ""
	for _, layouts := range [][]string{plainDays, yearLast, wordyDays} {
		if !ok {
			midnight, ok = parseAny(day, layouts)
		}
	}
	if !ok || clock == "" {
		return midnight, ok
	}
	t, ok := parseAny(clock, clocks)
	return midnight.Add(t.Sub(start)), ok
}

// IsDate reports whether a cell holds a date or a time of day.
func IsDate(cell string) bool {
	const shortest, longest = len("1:00"), 40
	if len(cell) < shortest || len(cell) > longest || !strings.ContainsAny(cell, "0123456789") || IsNumber(cell) {
		return false
	}
	_, ok := parseMoment(cell, slices.Concat(dayFirst, monthFirst))
	return ok
}

// readMoments reads a column of dates or times. If it fails, it says at which of them.
// It refuses dates such as 01/02/2024 if their order depends on whether the day
// or the month comes first.
func readMoments(texts []string) (moments []time.Time, failed int, err error) {
	read := func(yearLast []string) []time.Time {
		var moments []time.Time
		for _, text := range texts {
			t, ok := parseMoment(text, yearLast)
			if !ok {
				break
			}
			moments = append(moments, t)
		}
		return moments
	}
	byDay, byMonth := read(dayFirst), []time.Time(nil)
	if len(byDay) < len(texts) || slices.ContainsFunc(texts, func(text string) bool { _, plain := parseMoment(text, nil); return !plain }) {
		byMonth = read(monthFirst)
	}
	switch n := len(texts); {
	case len(byDay) < n && len(byMonth) < n:
		failed = max(len(byDay), len(byMonth))
		return nil, failed, fmt.Errorf("%s is no time; write all times as numbers, or all as in 2024-03-01 12:30:00", input.Quote(texts[failed]))
	case len(byDay) < n:
		return byMonth, 0, nil
	case len(byMonth) == n && !slices.Equal(order(byDay), order(byMonth)):
		return nil, 0, errors.New("cannot tell whether the day or the month comes first; write the dates as in 2024-03-01")
	}
	return byDay, 0, nil
}

func order(moments []time.Time) []int {
	places := make([]int, len(moments))
	for i := range places {
		places[i] = i
	}
	slices.SortStableFunc(places, func(a, b int) int { return moments[a].Compare(moments[b]) })
	return places
}
