package coordinator

import (
	"maps"
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/output"
	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/supervisor"
)

// gather collects the agents' answers.
func (j *job) gather(r *Result, o *supervisor.Outcome) {
	r.Solution = make(map[string][]Number, len(o.Results))
	var prices priceMeans
	for node, result := range o.Results {
		if result == nil {
			continue
		}
		a := &result.Answer
		r.Solution[j.Graph.IDs()[node]] = output.Numbers(a.X)
		r.Objective += Number(a.Objective)
		prices.add(a)
	}
	r.Price = prices.means
	if len(r.Solution) == 0 || len(r.Solution)+len(r.Lost) < j.Graph.Len() {
		r.Objective = Number(math.NaN())
	}
	for _, id := range slices.Sorted(maps.Keys(o.Newcomers)) {
		a := &o.Newcomers[id].Answer
		r.Solution[id], r.Objective, r.Newcomers = output.Numbers(a.X), r.Objective+Number(a.Objective), append(r.Newcomers, id)
	}
}

// priceMeans holds each price as the mean over the agents that report it, or NaN if none does.
type priceMeans struct {
	means  Price
	counts []int
}

func (p *priceMeans) add(a *task.Answer) {
	for k, price := range a.Price {
		at := k
		if k < len(a.PriceAt) {
			at = a.PriceAt[k]
		}
		if at < 0 || at >= input.MaxCells {
			continue
		}
		for len(p.means) <= at {
			p.means, p.counts = append(p.means, Number(math.NaN())), append(p.counts, 0)
		}
		if p.counts[at]++; p.counts[at] == 1 {
			p.means[at] = Number(price)
		} else {
			p.means[at] += (Number(price) - p.means[at]) / Number(p.counts[at])
		}
	}
}
