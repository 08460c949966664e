// Package agenda orders things by the time at which they are due.
package agenda

import (
	"math"
	"time"
)

// Never is later than any time.
const Never = time.Duration(math.MaxInt64)

// Agenda is a binary heap in which things due together keep their order. Unlike
// container/heap it does not allocate for each one. Its zero value is empty.
type Agenda[T any] struct {
	entries []entry[T]
	added   int64
}

type entry[T any] struct {
	due    time.Duration
	number int64
	thing  T
}

func (a *Agenda[T]) before(i, j int) bool {
	x, y := &a.entries[i], &a.entries[j]
	return x.due < y.due || x.due == y.due && x.number < y.number
}

// Add notes a thing that is due at a time.
func (a *Agenda[T]) Add(due time.Duration, thing T) {
	a.added++
	a.entries = append(a.entries, entry[T]{due, a.added, thing})
	for i := len(a.entries) - 1; i > 0 && a.before(i, (i-1)/2); i = (i - 1) / 2 {
		a.entries[i], a.entries[(i-1)/2] = a.entries[(i-1)/2], a.entries[i]
	}
}

// Next returns when the first thing is due, or Never.
func (a *Agenda[T]) Next() time.Duration {
	if len(a.entries) == 0 {
		return Never
	}
	return a.entries[0].due
}

// Take removes the first thing from an agenda that is not empty.
func (a *Agenda[T]) Take() T {
	first, last := a.entries[0].thing, len(a.entries)-1
	a.entries[0], a.entries[last] = a.entries[last], entry[T]{}
	a.entries = a.entries[:last]
	for i, child := 0, 1; child < last; i, child = child, 2*child+1 {
		if child+1 < last && a.before(child+1, child) {
			child++
		}
		if !a.before(child, i) {
			break
		}
		a.entries[i], a.entries[child] = a.entries[child], a.entries[i]
	}
	return first
}
