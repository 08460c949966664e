// Package timers orders things by the time at which they are due.
package timers

import (
	"math"
	"time"
)

// Never is later than any time.
const Never = time.Duration(math.MaxInt64)

// Queue is a binary heap in which things due together keep their order. Unlike
// container/heap it does not allocate for each one. Its zero value is empty.
type Queue[T any] struct {
	entries []entry[T]
	added   int64
}

type entry[T any] struct {
	due    time.Duration
	number int64
	thing  T
}

func (q *Queue[T]) before(i, j int) bool {
	x, y := &q.entries[i], &q.entries[j]
	return x.due < y.due || x.due == y.due && x.number < y.number
}

// Add notes a thing that is due at a time.
func (q *Queue[T]) Add(due time.Duration, thing T) {
	q.added++
	q.entries = append(q.entries, entry[T]{due, q.added, thing})
	for i := len(q.entries) - 1; i > 0 && q.before(i, (i-1)/2); i = (i - 1) / 2 {
		q.entries[i], q.entries[(i-1)/2] = q.entries[(i-1)/2], q.entries[i]
	}
}

// Next returns when the first thing is due, or Never.
func (q *Queue[T]) Next() time.Duration {
	if len(q.entries) == 0 {
		return Never
	}
	return q.entries[0].due
}

// Take removes the first thing from an queue that is not empty.
func (q *Queue[T]) Take() T {
	first, last := q.entries[0].thing, len(q.entries)-1
	q.entries[0], q.entries[last] = q.entries[last], entry[T]{}
	q.entries = q.entries[:last]
	for i, child := 0, 1; child < last; i, child = child, 2*child+1 {
		if child+1 < last && q.before(child+1, child) {
			child++
		}
		if !q.before(child, i) {
			break
		}
		q.entries[i], q.entries[child] = q.entries[child], q.entries[i]
	}
	return first
}
