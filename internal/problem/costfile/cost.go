package costfile

import (
	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/qpfile"
	"github.com/starling-consensus/starling/internal/problem"
)

// Cost is an agent's cost as written, in a file of its own or in a scenario.
type Cost struct {
	qpfile.QP
	Softplus *Softplus `json:"softplus,omitempty" help:"allocation: adds log(1 + exp(slope (x - shift)))."`
}

// Softplus is the term log(1 + exp(Slope·(x − Shift))) as written.
type Softplus struct {
	Slope float64 `json:"slope" help:"How sharply the term bends."`
	Shift float64 `json:"shift,omitempty" help:"Where it bends. Default: 0."`
}

// Check returns the cost, which was decoded from at. A cost in which nothing has
// a size gets the given number of variables; the caller checks that of any other.
func (c *Cost) Check(at document.Cursor, kind problem.Kind, variables int) (cost problem.Cost, notes []string, err error) {
	written := c.QP
	if written.Empty() {
		written.Linear = make([]float64, variables)
	}
	p, notes, err := written.Problem(at)
	if err != nil {
		return cost, nil, err
	}
	if len(p.Linear) == 0 {
		p.Linear = make([]float64, p.Variables())
	}
	for j := range min(len(p.Lower), len(p.Upper)) {
		if p.Lower[j] > p.Upper[j] {
			return cost, nil, at.At("lower").Errorf("the lower bound %v lies above the upper bound %v", p.Lower[j], p.Upper[j])
		}
	}
	cost.QP = *p
	switch {
	case c.Softplus == nil:
	case kind != problem.Allocation:
		return cost, nil, at.At("softplus").Errorf("only a cost of an allocation may have this term")
	case len(p.Linear) != 1:
		return cost, nil, at.At("softplus").Errorf("needs a cost of one variable, but this one has %d", len(p.Linear))
	default:
		cost.Softplus = &problem.Softplus{Slope: c.Softplus.Slope, Shift: c.Softplus.Shift}
	}
	return cost, notes, nil
}
