package task

import "github.com/starling-consensus/starling/internal/problem"

// Settings are the facts about a problem that every agent is told, whether or
// not costs are private.
type Settings struct {
	Kind    problem.Kind `json:"kind"`
	Private bool         `json:"private,omitempty"`

	Target     string   `json:"target,omitempty"`
	Features   []string `json:"features,omitempty"`
	NodeName   string   `json:"node,omitempty"`
	Intercept  bool     `json:"intercept,omitempty"`
	L1         float64  `json:"l1,omitempty"` // for the whole network
	L2         float64  `json:"l2,omitempty"`
	Forgetting float64  `json:"forgetting,omitempty"` // as in problem.Regression
	// How a private agent reads its table, as in problem.Regression.
	Levels  []problem.Factor `json:"levels,omitempty"`
	Missing string           `json:"missing,omitempty"`
	Width   int              `json:"width,omitempty"`

	Total []float64 `json:"total,omitempty"` // of an allocation; nil when buses bring their own demand
}

// Local is one agent's own cost, in the form in which it travels.
type Local struct {
	Value    []float64        `json:"value,omitempty"`
	Samples  []float64        `json:"samples,omitempty"` // the agent's column of a stream
	QP       *QP              `json:"qp,omitempty"`
	Softplus *Softplus        `json:"softplus,omitempty"`
	Columns  []string         `json:"columns,omitempty"` // the features of a regression, even with no rows
	Rows     [][]float64      `json:"rows,omitempty"`
	Targets  []float64        `json:"targets,omitempty"`
	Sparse   *problem.Sparse  `json:"sparse,omitempty"` // in place of Rows
	Classes  []string         `json:"classes,omitempty"`
	Factors  []problem.Factor `json:"factors,omitempty"`

	// The rest is for live runs.
	Changes []problem.Change `json:"changes,omitempty"` // of a replay, by sample
	Weights []float64        `json:"weights,omitempty"` // of Rows; nil if all are 1
	// Demand is the agent's own part of an allocation's total, in place of an equal
	// share or its bus's demand.
	Demand  []float64        `json:"demand,omitempty"`
	Demands []problem.Demand `json:"demands,omitempty"` // that stand in QP
	State   []float64        `json:"state,omitempty"`   // of a controlled plant: at the start, or as last measured

	// Own is what the family adds. It only ever travels as MessagePack, so it may
	// hold infinite bounds.
	Own Section `json:"-"`
}

// Softplus is the term log(1 + exp(Slope·(x − Shift))).
type Softplus struct {
	Slope float64 `json:"slope"`
	Shift float64 `json:"shift"`
}

// SettingsOf returns what every agent is told about p.
func SettingsOf(p *problem.Problem) Settings {
	s := Settings{Kind: p.Kind, Private: p.Private}
	if r := p.Regression; r != nil {
		s.Target, s.Features, s.NodeName = r.Target, r.Features, r.Node
		s.Intercept, s.L1, s.L2 = r.Intercept, r.L1, r.L2
		s.Levels, s.Missing, s.Width, s.Forgetting = r.Levels, r.Missing, r.Width, r.Forgetting
	}
	if p.Buses == nil {
		s.Total = p.Total
	}
	return s
}

// LocalOf returns what the scenario holds of one node's cost, without Local.Own.
func LocalOf(p *problem.Problem, node int) Local {
	var own problem.Own
	if p.Values != nil {
		own.Value = p.Values[node]
	}
	if p.Costs != nil {
		own.Cost = &p.Costs[node]
	}
	if r := p.Regression; r != nil && r.Data != nil {
		own.Rows, own.Features, own.Classes, own.Factors = &r.Data[node], r.Features, r.Classes, r.Factors
	}
	local := Local{}.With(&own)
	if p.Replay != nil {
		local.Changes = p.Replay.Changes[node]
	}
	if p.Stream != nil {
		for _, sample := range p.Stream.Samples {
			local.Samples = append(local.Samples, sample[node*p.Dimension:(node+1)*p.Dimension]...)
		}
	}
	return local
}

// With returns l with the cost that an agent read for itself.
func (l Local) With(own *problem.Own) Local {
	l.Value = own.Value
	if c := own.Cost; c != nil {
		l.QP, l.Demands, l.State = packQP(&c.QP), c.Demands, c.State
		if c.Softplus != nil {
			l.Softplus = &Softplus{c.Softplus.Slope, c.Softplus.Shift}
		}
	}
	if own.Rows != nil {
		l.Columns, l.Rows, l.Targets = own.Features, own.Rows.Features, own.Rows.Targets
		l.Sparse, l.Classes, l.Factors = own.Rows.Sparse, own.Classes, own.Factors
	}
	return l
}
