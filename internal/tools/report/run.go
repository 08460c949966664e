package report

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/kinds"
	"github.com/starling-consensus/starling/internal/runtime/supervisor"
	"github.com/starling-consensus/starling/internal/tools/experiment"
	"github.com/starling-consensus/starling/scenarios"
)

// Run describes the one run that a command, run or simulate, made.
func (r *Report) Run(command string, s *scenarios.Scenario, result *coordinator.Result, trace experiment.Trace) {
	run := &experiment.Run{Result: *result, Number: 1, Label: result.Algorithm, Seed: s.Seed, Trace: trace}
	r.head(s.Name, result.Status)
	r.scenario(s, command)
	r.answer(s, result)
	r.runFacts(s, result)
	r.addSheet("trace.csv", traceSheet(nil, []*experiment.Run{run}))
	r.solution(s, result)
	r.grid(s, result)
	r.loop(s, result)
	r.stream(result)
	if result.Track == nil && result.MPC == nil {
		r.errorFigure([]curve{{run.Label + ", " + run.Weights + " weights", 0, run}}, "")
	}
	r.networkFigures(s, result, "")
	r.changes(result)
}

// ownAnswers reports whether each agent has an x of its own.
func ownAnswers(s *scenarios.Scenario) bool {
	return kinds.Of(s.Problem.Kind).OwnAnswers
}

func vectorText(x []coordinator.Number, digits, most int) string {
	var texts []string
	for _, v := range x[:min(len(x), most)] {
		texts = append(texts, fmt.Sprintf("%.*g", digits, v))
	}
	if len(x) > most {
		texts = append(texts, "…")
	}
	if len(x) == 1 {
		return texts[0]
	}
	return "(" + strings.Join(texts, ", ") + ")"
}

// firstAnswer returns that of the first agent that has one.
func firstAnswer(s *scenarios.Scenario, result *coordinator.Result) (id string, x []coordinator.Number) {
	for _, id := range s.Graph.IDs() {
		if x := result.Solution[id]; len(x) > 0 {
			return id, x
		}
	}
	return "", nil
}

func (r *Report) answer(s *scenarios.Scenario, result *coordinator.Result) {
	p, digits := &r.page, Digits(s, result)
	id, x := firstAnswer(s, result)
	settled := result.Status == coordinator.Converged || result.Status == coordinator.Partial
	switch {
	case !settled && result.Status != coordinator.Completed:
		p.Answer, p.Detail = "No answer after "+whole(result.Rounds)+" rounds", sentence(result.Error)+" "+sentence(Accuracy(result))
		return
	case result.TrackingError != nil && math.IsNaN(float64(*result.TrackingError)):
		p.Answer, p.Detail = "No tracking error", sentence("it is "+Tracking(result))
		return
	case result.TrackingError != nil:
		p.Answer = fmt.Sprintf("Tracking error %.3g", *result.TrackingError)
		p.Detail = "The RMS distance of the estimates from each moment's optimum, at the end of each sample."
		return
	case !ownAnswers(s) && len(x) > 0 && len(x) <= 4:
		if p.Answer = "x = " + vectorText(x, digits, 4); s.Problem.Kind == problem.Average {
			p.Answer = "Mean " + vectorText(x, digits, 4)
		}
	case s.Problem.Kind == problem.Average:
		p.Answer = "Mean " + vectorText(x, digits, 3)
	default:
		if p.Answer = fmt.Sprintf("Objective %.*g", digits, result.Objective); len(result.Price) > 0 {
			p.Answer += " at the price " + vectorText(result.Price, digits, 3)
		}
	}
	p.Detail = sentence(Accuracy(result))
	if !settled {
		p.Detail = fmt.Sprintf("What was reached after the %s rounds asked for. %s", whole(result.Rounds), p.Detail)
		if !ownAnswers(s) {
			p.Detail += " The estimate is that of agent " + id + "."
		}
	}
	if len(result.Lost) > 0 {
		p.Detail += " The costs of those that were lost are left out: " + supervisor.Names(result.Lost) + "."
	}
}

func sentence(text string) string {
	if text == "" {
		return text
	}
	first, size := utf8.DecodeRuneInString(text)
	return string(unicode.ToUpper(first)) + text[size:] + "."
}

func parametersText(p coordinator.Parameters) string {
	var texts []string
	for k, value := range []*float64{p.Step, p.Momentum, p.Penalty, p.Relaxation} {
		if value != nil {
			texts = append(texts, fmt.Sprintf("%s %.4g", parameterNames[k], *value))
		}
	}
	return strings.Join(texts, ", ")
}

var parameterNames = []string{"step", "momentum", "penalty", "relaxation"}

func (r *Report) runFacts(s *scenarios.Scenario, result *coordinator.Result) {
	r.fact("Network", counted(s.Graph.Len(), "agent"), counted(len(s.Graph.Edges()), "link")+", "+s.Network.Mode)
	if result.Plan == nil {
		return
	}
	r.fact("Method", result.Algorithm+", "+result.Weights+" weights", parametersText(result.Parameters))
	if len(result.RootHelp) > 0 {
		r.fact("Root's help", strings.Join(result.RootHelp, ", "), "from sums over the spanning tree")
	}
	predicted := ""
	if result.PredictedRounds != nil && result.Status != coordinator.Completed {
		predicted = whole(int64(*result.PredictedRounds)) + " predicted, plus stopping"
	}
	r.fact("Rounds", whole(result.Rounds), predicted)
	if !math.IsNaN(float64(result.MeasuredFactor)) && result.TrackingError == nil {
		if predicted = "none predicted"; !math.IsNaN(float64(result.PredictedFactor)) {
			predicted = factorText(result.PredictedFactor) + " predicted"
		}
		r.fact("Factor", factorText(result.MeasuredFactor), predicted)
	}
	r.fact("Messages", whole(result.Messages), whole(result.Bytes)+" bytes")
	r.fact("Time", fmt.Sprintf("%.2f s", result.Seconds.Total), fmt.Sprintf("%.2f s planning", result.Seconds.Plan))
}

func variableName(names []string, i, n int) string {
	if len(names) == n {
		return names[i]
	}
	return integer(i + 1)
}

// solution adds every agent's answer. Where the headline cannot hold the answer, a table follows it.
func (r *Report) solution(s *scenarios.Scenario, result *coordinator.Result) {
	sheet, digits := newSheet("node", "variable", "value"), Digits(s, result)
	agents := &Table{Columns: []Column{{"agent", word}, {"answer", numeric}}}
	for _, id := range s.Graph.IDs() {
		x := result.Solution[id]
		for i, v := range x {
			sheet.row(id, variableName(result.Features, i, len(x)), cell(v))
		}
		if len(x) > 0 {
			agents.row(id, vectorText(x, digits, 6))
		}
	}
	r.addSheet("solution.csv", sheet)
	_, x := firstAnswer(s, result)
	switch {
	case x == nil:
		return
	case r.page.Mood == "bad":
		r.page.Sections = append(r.page.Sections, tabled("What each agent had reached", agents, "solution.csv"))
		return
	case ownAnswers(s):
		r.page.Lead = append(r.page.Lead, tabled("Each agent's answer", agents, "solution.csv"))
		return
	case len(x) > 4 || len(result.Features) == len(x):
		shared := &Table{Columns: []Column{{"variable", word}, {"value", numeric}}}
		for i := range x {
			shared.row(variableName(result.Features, i, len(x)), vectorText(x[i:i+1], digits, 1))
		}
		r.page.Lead = append(r.page.Lead, tabled("The shared answer", shared, "solution.csv"))
	}
	folded := tabled("Each agent's answer", agents, "solution.csv")
	folded.Folded = true
	r.page.Sections = append(r.page.Sections, folded)
}

// change is what set an epoch apart from the one before.
type change struct {
	round int64
	text  string
}

func changesOf(result *coordinator.Result) []change {
	if t := result.Track; t != nil && len(result.Epochs) == 0 {
		return trackChanges(t.Changes)
	}
	links := func(e coordinator.Epoch) (names []string) {
		for _, link := range e.Cut {
			names = append(names, link[0]+"–"+link[1])
		}
		return names
	}
	var list []change
	var before coordinator.Epoch
	for k, e := range result.Epochs {
		var texts []string
		note := func(verb string, these, butNot []string) {
			if ids := slices.DeleteFunc(slices.Clone(these), func(id string) bool { return slices.Contains(butNot, id) }); len(ids) > 0 {
				texts = append(texts, verb+" "+supervisor.Names(ids))
			}
		}
		gone := "lost"
		if k == 0 {
			gone = "without"
		}
		note(gone, e.Absent, before.Absent)
		note("joined by", before.Absent, e.Absent)
		note("cut", links(e), links(before))
		note("restored", links(before), links(e))
		if before = e; texts != nil {
			list = append(list, change{e.Round, strings.Join(texts, "; ")})
		}
	}
	return list
}

func (r *Report) changes(result *coordinator.Result) {
	t := &Table{Columns: []Column{{"after round", word}, {"what happened", prose}}}
	for _, c := range changesOf(result) {
		t.row(whole(c.round), c.text)
	}
	for _, part := range result.Parts {
		t.row(whole(result.Rounds), "a part on its own: "+supervisor.Names(part))
	}
	if len(result.Missing) > 0 {
		t.row(missing, "never came: "+supervisor.Names(result.Missing))
	}
	if len(t.Rows) > 0 {
		r.page.Sections = slices.Insert(r.page.Sections, 0, tabled("Changes of the network", t, resultFile))
	}
}
