package main

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/kinds"
	"github.com/starling-consensus/starling/internal/problem/powerflow"
	"github.com/starling-consensus/starling/internal/runtime/supervisor"
	"github.com/starling-consensus/starling/internal/tools/cli"
	"github.com/starling-consensus/starling/internal/tools/report"
	"github.com/starling-consensus/starling/scenarios"
)

// A person is shown this many numbers or agents; --json has them all.
const shown = 12

// conclude prints a result and sets the exit code that goes with it.
func (c *console) conclude(s *scenarios.Scenario, r *coordinator.Result) error {
	switch r.Status {
	case coordinator.Converged, coordinator.Completed:
	case coordinator.Partial:
		c.exit = cli.Partial
	default:
		c.exit = cli.Failure
	}
	if c.json {
		if r.Error != "" {
			c.log.Error(r.Status + ": " + r.Error)
		}
		return printJSON(c, r)
	}
	c.printResult(s, r)
	return nil
}

func (c *console) row(label, format string, args ...any) {
	c.printf("%-10s %s\n", label, fmt.Sprintf(format, args...))
}

func (c *console) printResult(s *scenarios.Scenario, r *coordinator.Result) {
	settled := r.Status == coordinator.Converged || r.Status == coordinator.Partial
	said := slices.DeleteFunc([]string{r.Error, report.Accuracy(r)}, func(text string) bool { return text == "" })
	c.row("status", "%s", strings.TrimSuffix(r.Status+": "+strings.Join(said, "; "), ": "))
	if len(r.Lost) > 0 {
		c.row("lost", "%s", supervisor.Names(r.Lost))
	}
	if len(r.Newcomers) > 0 {
		c.row("newcomers", "%s", supervisor.Names(r.Newcomers))
	}
	if r.Status != coordinator.Failed { // whose error lists them
		for _, part := range r.Parts[:min(len(r.Parts), shown)] {
			c.row("part", "%s", supervisor.Names(part))
		}
	}
	if r.Plan == nil {
		return
	}
	if r.Status != coordinator.Diverged && r.Status != coordinator.Infeasible && r.Status != coordinator.Unbounded {
		c.printAnswer(s, r, settled)
	}
	c.printMethod(&r.Summary)
	if len(r.RootHelp) > 0 {
		c.row("root help", "%s", strings.Join(r.RootHelp, ", "))
	}
	rounds := strconv.FormatInt(r.Rounds, 10)
	if r.PredictedRounds != nil && r.Status != coordinator.Completed {
		rounds += fmt.Sprintf(" with agreeing to stop; %d predicted without", *r.PredictedRounds)
	}
	if len(r.Epochs) > 1 {
		rounds += fmt.Sprintf("; %d epochs", len(r.Epochs))
	}
	c.row("rounds", "%s", rounds)
	messages := count(int(min(r.Messages, math.MaxInt)), "message")
	if r.Resends > 0 {
		messages += fmt.Sprintf(" (%d sent again)", r.Resends)
	}
	c.row("time", "%.2f s, of which %.2f s planning; %s; %s", r.Seconds.Total, r.Seconds.Plan, messages, count(r.Processes, "process"))
}

func (c *console) printMethod(s *coordinator.Summary) {
	var parameters string
	p := s.Parameters
	for k, value := range []*float64{p.Step, p.Momentum, p.Penalty, p.Relaxation} {
		if value != nil {
			parameters += fmt.Sprintf(", %s %.6g", []string{"step", "momentum", "penalty", "relaxation"}[k], *value)
		}
	}
	c.row("method", "%s with %s weights%s", s.Algorithm, s.Weights, parameters)
	c.row("why", "%s", s.Reason)
}

func (c *console) printAnswer(s *scenarios.Scenario, r *coordinator.Result, settled bool) {
	var ids []string
	for _, id := range s.Graph.IDs() {
		if x := r.Solution[id]; len(x) > 0 && (r.TrackingError == nil || !math.IsNaN(float64(x[0]))) { // no reading may have reached it
			ids = append(ids, id)
		}
	}
	if len(ids) == 0 {
		if r.TrackingError != nil && len(r.Solution) > 0 {
			c.row("reached", "nothing, because no agent has a valid reading")
		}
		return
	}
	label, digits := "reached", report.Digits(s, r)
	if settled {
		label = "answer"
	}
	if kinds.Of(s.Problem.Kind).OwnAnswers {
		for _, id := range ids[:min(len(ids), shown)] {
			c.row(label, "%s: %s", supervisor.Names([]string{id}), vector(r.Solution[id], nil, digits))
			label = ""
		}
		if len(ids) > shown {
			c.row("", "and %d more; --json lists them all", len(ids)-shown)
		}
	} else {
		text := vector(r.Solution[ids[0]], r.Features, digits)
		if !settled {
			text += fmt.Sprintf(" at agent %s; the others are up to %.2g away", supervisor.Names(ids[:1]), spread(r, ids))
		}
		c.row(label, "%s", text)
	}
	if len(r.Price) > 0 {
		c.row("price", "%s", vector(r.Price, nil, digits))
	}
	if grid, ok := s.Problem.Detail.(*powerflow.Grid); ok && r.Prices != nil {
		c.printGrid(grid, r)
	}
	if r.MPC != nil {
		c.row("loop", "%s", report.LoopRounds(r.MPC))
	}
	if r.TrackingError != nil {
		c.row("tracking", "%s", report.Tracking(r))
	}
	if s.Problem.Kind != problem.Average && !math.IsNaN(float64(r.Objective)) {
		c.row("objective", "%.*g", digits, r.Objective)
	}
}

func (c *console) printGrid(grid *powerflow.Grid, r *coordinator.Result) {
	prices := slices.DeleteFunc(slices.Collect(maps.Values(r.Prices)), func(p coordinator.Number) bool { return math.IsNaN(float64(p)) })
	if len(prices) > 0 {
		c.row("prices", "from %.6g to %.6g per MWh; --json lists them with the flows", slices.Min(prices), slices.Max(prices))
	}
	var full []string
	for _, k := range report.LinesAtLimit(grid, r) {
		full = append(full, grid.Branches[k].From+"–"+grid.Branches[k].To)
	}
	if full != nil {
		c.row("full lines", "%s", supervisor.Names(full))
	}
}

// spread returns how far any agent is from the first.
func spread(r *coordinator.Result, ids []string) float64 {
	most, first := 0.0, r.Solution[ids[0]]
	for _, id := range ids {
		for i, v := range r.Solution[id][:min(len(first), len(r.Solution[id]))] {
			most = max(most, math.Abs(float64(v-first[i])))
		}
	}
	return most
}

func vector(x []coordinator.Number, names []string, digits int) string {
	texts := make([]string, min(len(x), shown))
	for i := range texts {
		if texts[i] = fmt.Sprintf("%.*g", digits, x[i]); len(names) == len(x) {
			texts[i] = supervisor.Names(names[i:i+1]) + " " + texts[i]
		}
	}
	if len(x) > shown {
		texts = append(texts, fmt.Sprintf("and %d more", len(x)-shown))
	}
	return strings.Join(texts, ", ")
}

func count(n int, noun string) string {
	switch {
	case n == 1:
	case strings.HasSuffix(noun, "s"):
		noun += "es"
	default:
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
