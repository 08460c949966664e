package scenariofile

import (
	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/problem/costfile"
)

// Problem is the problem section, with the keys of every kind.
type Problem struct {
	Kind    string `json:"kind" help:"The family of the problem."`
	Private bool   `json:"private,omitempty" help:"Each agent reads its own cost with --cost."`
	File    string `json:"file,omitempty" help:"average: a table of ids and values. least-squares, logistic: a table of rows. allocation: a MATPOWER case."`

	Values          Values `json:"values,omitzero" help:"average: a number or vector for each node, by id or in node order."`
	Columns         Names  `json:"columns,omitempty" help:"average: the file's columns that hold values. Default: all but the first."`
	Random          Random `json:"random,omitzero" help:"average: values drawn uniformly."`
	Stream          string `json:"stream,omitempty" help:"average: a table with a column for each id and a row for each sample."`
	RoundsPerSample int    `json:"rounds_per_sample,omitempty" help:"average: the rounds between a stream's samples." jsonschema:"minimum=1"`

	Target    document.ID `json:"target,omitempty" help:"least-squares, logistic: the column to predict."`
	Features  Names       `json:"features,omitempty" help:"least-squares, logistic: the columns to predict from. Default: all others."`
	Node      string      `json:"node,omitempty" help:"least-squares, logistic: the column that names each row's node. Default: rows are dealt out in turn."`
	Intercept bool        `json:"intercept,omitempty" help:"least-squares, logistic: fit a constant too, never penalised."`
	L2        float64     `json:"l2,omitempty" help:"least-squares, logistic: adds l2/2 times the squared norm of the coefficients." jsonschema:"minimum=0"`
	L1        float64     `json:"l1,omitempty" help:"least-squares, logistic: adds l1 times the sum of the coefficients' sizes." jsonschema:"minimum=0"`

	Agents      map[string]Agent   `json:"agents,omitempty" help:"quadratic, allocation, coupled: each agent's cost, by id."`
	Total       document.Vector    `json:"total,omitempty" help:"allocation: what the shares add up to."`
	Constraints []Constraint       `json:"constraints,omitempty" help:"coupled: linear equations across agents."`
	Links       map[string]float64 `json:"links,omitempty" help:"utility: each link's capacity, by id."`
	Flows       map[string]Flow    `json:"flows,omitempty" help:"utility: the flows, by id."`
}

// Random is problem.random.
type Random struct {
	Low       float64 `json:"low,omitempty" help:"The least value."`
	High      float64 `json:"high,omitempty" help:"The greatest value."`
	Dimension int     `json:"dimension,omitempty" help:"The length of each node's vector." jsonschema:"minimum=1"`
}

// Agent is one of problem.agents.
type Agent struct {
	costfile.Cost
	Uses      Names `json:"uses,omitempty" help:"coupled: the neighbours whose variables follow the agent's own in its cost."`
	Variables int   `json:"variables,omitempty" help:"coupled: the length of the agent's own x, where the other sizes leave it open." jsonschema:"minimum=1"`
}

// Constraint is one of problem.constraints.
type Constraint struct {
	Terms  map[string]document.Matrix `json:"terms" help:"Each agent's coefficient: a number, a row or a matrix."`
	Equals document.Vector            `json:"equals" help:"What the terms add up to."`
}

// Flow is one of problem.flows.
type Flow struct {
	Route   Names    `json:"route" help:"The links that the flow crosses."`
	Utility string   `json:"utility,omitempty" help:"log (default): weight log x. quadratic: -weight (upper - x)^2 / 2."`
	Weight  *float64 `json:"weight,omitempty" help:"Scales the utility. Default: 1." jsonschema:"exclusiveMinimum=0"`
	Lower   float64  `json:"lower,omitempty" help:"The least rate. Default: 0." jsonschema:"minimum=0"`
	Upper   *float64 `json:"upper,omitempty" help:"The greatest rate. A quadratic utility needs it." jsonschema:"exclusiveMinimum=0"`
}

// Names is a list of ids or column names, or one alone.
type Names []string

// DecodeAt implements document.Decoder.
func (n *Names) DecodeAt(c document.Cursor) error {
	if c.IsList() || c.IsMap() {
		return c.Decode((*[]string)(n))
	}
	*n = make(Names, 1)
	return c.Decode(&(*n)[0])
}

// Values is problem.values in one of its two forms.
type Values struct {
	ByID    map[string]document.Vector
	InOrder []document.Vector
}

// DecodeAt implements document.Decoder.
func (v *Values) DecodeAt(c document.Cursor) error {
	switch {
	case c.IsList():
		return c.Decode(&v.InOrder)
	case c.IsMap():
		return c.Decode(&v.ByID)
	}
	return c.Errorf("expected a map such as {a: 1, b: 2} or a list in node order; name a table with the key file")
}
