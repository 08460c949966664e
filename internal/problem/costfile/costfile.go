// Package costfile reads one agent's own cost: a value, a QP, or rows of a
// table. Scenarios hold the same things for every agent, and share this code.
package costfile

import (
	"context"

	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/qpfile"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/regression/dataset"
)

// Settings are what an agent must know of the problem to read its cost.
type Settings struct {
	Kind problem.Kind
	// Variables is how many the value or the QP must have; 0 allows any number.
	Variables int

	// These are as in problem.Regression.
	Target    string
	Features  []string
	Node      string
	Intercept bool
	Levels    []problem.Factor
	Missing   string
	Width     int
}

// SettingsOf returns the settings for one node of p.
func SettingsOf(p *problem.Problem, node int) Settings {
	s := Settings{Kind: p.Kind, Variables: p.Dimension}
	if r := p.Regression; r != nil {
		s.Target, s.Features, s.Node, s.Intercept = r.Target, r.Features, r.Node, r.Intercept
		s.Levels, s.Missing, s.Width = r.Levels, r.Missing, r.Width
	}
	if p.Coupling != nil {
		s.Variables = p.Coupling.Covered(node)
	}
	return s
}

// Read reads the cost of the agent id, and returns notes for the user with it.
// If s names a Node column and the table has it, only that agent's rows count.
func Read(path, id string, s Settings) (own *problem.Own, notes []string, err error) {
	if s.Kind == problem.LeastSquares || s.Kind == problem.Logistic {
		return readRows(path, id, s)
	}
	text, err := input.Load(path)
	if err != nil {
		return nil, nil, err
	}
	doc, err := document.Parse(text)
	if err != nil {
		return nil, nil, err
	}
	if err := doc.CheckVersion(qpfile.Version); err != nil {
		return nil, nil, err
	}
	switch s.Kind {
	case problem.Average:
		own, err = readValue(doc, s)
	case problem.Quadratic, problem.Allocation, problem.Coupled:
		own, notes, err = readCost(doc, s)
	default:
		err = doc.At().Errorf("an agent of a %s problem has no cost file", s.Kind)
	}
	return own, append(doc.Notes(), notes...), err
}

func readValue(doc *document.Document, s Settings) (*problem.Own, error) {
	var written struct {
		Version int             `json:"version,omitempty"`
		Value   document.Vector `json:"value"`
	}
	if !doc.At().IsMap() {
		return nil, doc.At().Errorf("the cost of an average is written as {value: 20.5} or {value: [1, 2]}")
	}
	if err := doc.Decode(&written); err != nil {
		return nil, err
	}
	if n := len(written.Value); n == 0 || s.Variables > 0 && n != s.Variables {
		return nil, doc.At("value").Errorf("has length %d, but needs length %d", n, max(s.Variables, 1))
	}
	return &problem.Own{Value: written.Value}, nil
}

func readCost(doc *document.Document, s Settings) (*problem.Own, []string, error) {
	var written Cost
	if err := doc.Decode(&written); err != nil {
		return nil, nil, err
	}
	cost, notes, err := written.Check(doc.At(), s.Kind, s.Variables)
	if err != nil {
		return nil, nil, err
	}
	if n := len(cost.QP.Linear); s.Variables > 0 && n != s.Variables {
		return nil, nil, doc.At().Errorf("the cost has size %d, but the scenario needs size %d", n, s.Variables)
	}
	return &problem.Own{Cost: &cost}, notes, nil
}

// Dataset returns what s says of a regression's data.
func (s Settings) Dataset() dataset.Spec {
	return dataset.Spec{Logistic: s.Kind == problem.Logistic, Target: s.Target, Features: s.Features, Node: s.Node,
		Intercept: s.Intercept, Levels: s.Levels, Missing: s.Missing, Width: s.Width}
}

func readRows(path, id string, s Settings) (*problem.Own, []string, error) {
	source, err := input.Open(context.Background(), path)
	if err != nil {
		return nil, nil, err
	}
	data, err := dataset.Read(source, s.Dataset(), dataset.Owners{Count: 1, Private: true, Of: func(owner string, _ func() input.Place) (int, error) {
		if input.Composed(owner) == input.Composed(id) {
			return 0, nil
		}
		return -1, nil
	}})
	if err != nil {
		return nil, nil, err
	}
	own, notes := &problem.Own{Rows: &data.Rows[0], Features: data.Features, Classes: data.Classes, Factors: data.Factors}, data.Notes
	if len(own.Rows.Targets) == 0 {
		notes = append(notes, path+": the file has no rows for agent "+input.Quote(id))
	}
	return own, notes, nil
}
