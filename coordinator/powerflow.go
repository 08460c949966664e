package coordinator

import (
	"cmp"

	"github.com/starling-consensus/starling/internal/format/output"
	"github.com/starling-consensus/starling/internal/problem/powerflow"
	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/supervisor"
)

// describeGrid puts the result of a power flow in the terms of its case.
func (j *job) describeGrid(r *Result, o *supervisor.Outcome) {
	grid, ok := j.scenario.Problem.Detail.(*powerflow.Grid)
	if !ok || o.Results == nil {
		return
	}
	answers := make([]*task.Answer, len(o.Results))
	for node, result := range o.Results {
		if result != nil {
			answers[node] = &result.Answer
		}
	}
	d := grid.Read(answers)
	r.Price = nil // those of the tie lines' equations
	if r.Status == Infeasible && len(r.Lost) == 0 {
		r.Error = cmp.Or(grid.WhyInfeasible(j.ctx), r.Error)
	}
	if r.Status == Infeasible || r.Status == Unbounded {
		return
	}
	r.Generation, r.Flows, r.Prices = output.Numbers(d.Generation), output.Numbers(d.Flows), make(map[string]Number, len(d.Prices))
	for bus, price := range d.Prices {
		r.Prices[bus] = Number(price)
	}
}
