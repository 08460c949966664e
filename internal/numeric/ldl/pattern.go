// Package ldl factorises sparse symmetric quasi-definite matrices as L·D·Lᵀ.
//
// Such a matrix, [A Bᵀ; B −C] with A and C positive definite, has these factors
// under every symmetric permutation (Vanderbei 1995). So the order is chosen
// once, for sparsity alone, and new values are factorised without allocating.
package ldl

import (
	"errors"
	"slices"
)

// maxFill bounds the entries of L, to about 2 GB with their indices.
const maxFill = 150_000_000

// ErrTooDense is returned for a matrix whose factor would not fit in memory.
var ErrTooDense = errors.New("its sparse factor would have more than 150 million entries")

// Pair is the place of an entry off the diagonal, and of its mirror image.
type Pair struct{ Row, Column int32 }

// Pattern is the elimination order and the structure of L. It is immutable, so
// factors may share it.
type Pattern struct {
	order []int32 // order[k] is the kth row eliminated
	// Column j of L, below the diagonal, has the rows index[start[j]:start[j+1]].
	start, index []int32
	place        []int32 // where each Pair lies in index
	// Column j is updated by runs[firstRun[j]:firstRun[j+1]].
	firstRun []int32
	runs     []run
	work     float64
}

// run is a range of columns that end in the same rows, from the row of the
// column that they update: tail of them. It is applied as a dense block.
type run struct{ first, last, tail int32 }

// Analyze orders the n×n matrix with a full diagonal and the given distinct pairs.
func Analyze(n int, pairs []Pair) (*Pattern, error) {
	p := &Pattern{order: minimumDegree(n, pairs), start: make([]int32, n+1), place: make([]int32, len(pairs))}
	rows := permute(p.order, pairs)
	parent, err := p.count(rows)
	if err != nil {
		return nil, err
	}
	p.fill(rows, parent)
	return p, nil
}

// Entries returns the number of entries of L below its diagonal.
func (p *Pattern) Entries() int { return len(p.index) }

// Work returns the multiplications that one factorisation takes.
func (p *Pattern) Work() float64 { return p.work }

// triangle is the permuted lower triangle by rows, with each entry's Pair.
type triangle struct{ start, column, pair []int32 }

func permute(order []int32, pairs []Pair) triangle {
	n := len(order)
	rank := make([]int32, n)
	for k, i := range order {
		rank[i] = int32(k)
	}
	t := triangle{make([]int32, n+2), make([]int32, len(pairs)), make([]int32, len(pairs))}
	for _, p := range pairs {
		t.start[max(rank[p.Row], rank[p.Column])+2]++
	}
	for i := range n {
		t.start[i+2] += t.start[i+1]
	}
	for k, p := range pairs {
		a, b := rank[p.Row], rank[p.Column]
		next := &t.start[max(a, b)+1]
		t.column[*next], t.pair[*next] = min(a, b), int32(k)
		*next++
	}
	return t
}

// count sets start and returns the elimination tree. Row i of L has an entry
// in every column on the tree's paths from the matrix's own entries up to i.
func (p *Pattern) count(rows triangle) (parent []int32, err error) {
	n := int32(len(p.order))
	parent = make([]int32, n)
	visited, total := make([]int32, n), 0
	for i := range n {
		parent[i], visited[i] = none, i
		for _, j := range rows.column[rows.start[i]:rows.start[i+1]] {
			for ; visited[j] != i; j = parent[j] {
				if parent[j] == none {
					parent[j] = i
				}
				visited[j] = i
				p.start[j+1]++
				total++
			}
		}
		if total > maxFill {
			return nil, ErrTooDense
		}
	}
	for j := range n {
		length := float64(p.start[j+1])
		p.work += float64(length * (length + 3) / 2)
		p.start[j+1] += p.start[j]
	}
	return parent, nil
}

// fill sets index, place and the runs.
func (p *Pattern) fill(rows triangle, parent []int32) {
	n := int32(len(p.order))
	p.index, p.firstRun = make([]int32, p.start[n]), make([]int32, n+1)
	p.runs = make([]run, 0, min(len(p.index), len(p.place)+int(n)))
	next, visited := slices.Clone(p.start), make([]int32, n)
	for i := range n {
		visited[i] = i
		for k := rows.start[i]; k < rows.start[i+1]; k++ {
			for j := rows.column[k]; visited[j] != i; j = parent[j] {
				visited[j] = i
				tail := p.start[j+1] - next[j]
				p.index[next[j]] = i
				next[j]++
				// A column's rows are among its parent's, so equal counts mean equal rows.
				last := len(p.runs) - 1
				if last >= int(p.firstRun[i]) && p.runs[last].last == j-1 && parent[j-1] == j && p.runs[last].tail == tail {
					p.runs[last].last = j
				} else {
					p.runs = append(p.runs, run{j, j, tail})
				}
			}
			p.place[rows.pair[k]] = next[rows.column[k]] - 1
		}
		p.firstRun[i+1] = int32(len(p.runs))
	}
}
