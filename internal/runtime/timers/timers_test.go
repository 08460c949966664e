package timers_test

import (
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/starling-consensus/starling/internal/runtime/timers"
)

func TestAnAgendaIsAStableSort(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		times := rapid.SliceOf(rapid.IntRange(0, 9)).Draw(t, "times")
		var a timers.Queue[int]
		var got, want []int
		for k, due := range times {
			a.Add(time.Duration(due), k)
			want = append(want, k)
		}
		slices.SortStableFunc(want, func(i, j int) int { return times[i] - times[j] })
		for a.Next() != timers.Never {
			got = append(got, a.Take())
		}
		if !slices.Equal(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}
