package coordinator

import (
	"fmt"
	"math"
	"strings"

	"github.com/starling-consensus/starling/internal/runtime/supervisor"
)

// explain says in r why a run has no optimum to show, and who is to blame.
func (j *job) explain(r *Result, o *supervisor.Outcome) {
	if r.Error == "" {
		r.Error = j.meaning(r.Status)
	}
	if noise := j.Channel.Noise; noise > 0 && (r.Status == MaxRounds || r.Status == Stalled) {
		r.Error = fmt.Sprintf("network.noise of %g keeps the agents from the tolerance: %s", noise, r.Error)
	}
	if r.Status == Infeasible || r.Status == Unbounded {
		r.Objective, r.Price = Number(math.NaN()), nil
	}
	if r.Status != Infeasible && r.Status != Stalled {
		return
	}
	if o.Blamed != nil { // the reason names that agent
		r.Conflict = j.ids(o.Blamed)
		return
	}
	var rows []string
	for node, result := range o.Results {
		if result == nil || !(result.Answer.Conflict > 0) {
			continue
		}
		id := j.Graph.IDs()[node]
		r.Conflict = append(r.Conflict, id)
		if own := result.Answer.Rows; len(own) > 0 {
			rows = append(rows, strings.Join(own, " and ")+" of "+supervisor.Names([]string{id}))
		}
	}
	const mostRows = 6
	switch {
	case len(rows) > mostRows:
		r.Error += fmt.Sprintf("; to blame are %s, and rows of %d more agents", strings.Join(rows[:mostRows], ", "), len(rows)-mostRows)
	case len(rows) > 0:
		r.Error += "; to blame are " + strings.Join(rows, ", ")
	case len(r.Conflict) > 0 && o.Reason == "":
		r.Error += "; in conflict are the constraints of " + supervisor.Names(r.Conflict)
	}
}

// meaning says what a status means where the agents gave no cause.
func (j *job) meaning(status string) string {
	switch status {
	case MaxRounds:
		return fmt.Sprintf("the agents had not agreed to stop after stop.max_rounds, %d", j.MaxRounds)
	case Stalled:
		return "the error stopped falling before it reached the tolerance"
	case Diverged:
		return "the error grew without bound; leave the parameters out to have them tuned"
	case Infeasible:
		return "no point meets all the constraints"
	case Unbounded:
		return "the total cost has no minimum"
	}
	return ""
}
