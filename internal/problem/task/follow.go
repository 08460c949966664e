package task

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem"
)

// Follower is a Task whose cost may change while it runs. A plan with
// Setup.Tracking builds one for every kind but an average.
type Follower interface {
	// Follow is called between an Update and the next Send, at one agent and in any
	// round. local differs from the last one in what a problem.Change can change,
	// and has been checked. The method goes on from its present state.
	Follow(local *Local) error
}

// Changed returns l with a change applied, or says why that is not possible.
func (l *Local) Changed(c *problem.Change, s *Settings) (*Local, error) {
	if c.Numbers != nil {
		c = l.meaning(c.Numbers, s)
	}
	next := *l
	err := errors.Join(next.changeDemand(c, s), next.changeQP(c), next.addRows(c, s))
	if !small.Finite(c.Demand) || !small.Finite(c.State) {
		err = errors.Join(err, errors.New("every number must be finite"))
	}
	if c.State != nil {
		if next.State = c.State; len(l.State) == 0 {
			err = errors.Join(err, errors.New("only an agent of kind mpc has a state"))
		} else if len(c.State) != len(l.State) {
			err = errors.Join(err, fmt.Errorf("state has %d numbers, and %d are needed", len(c.State), len(l.State)))
		}
	}
	return &next, err
}

func (l *Local) meaning(numbers []float64, s *Settings) *problem.Change {
	switch {
	case len(l.State) > 0:
		return &problem.Change{State: numbers}
	case s.Kind == problem.LeastSquares || s.Kind == problem.Logistic:
		return &problem.Change{Forget: true, Rows: [][]float64{numbers}}
	case s.Kind == problem.Allocation || len(l.Demands) > 0:
		return &problem.Change{Demand: numbers}
	}
	return &problem.Change{Linear: numbers}
}

func (l *Local) changeDemand(c *problem.Change, s *Settings) error {
	buses := c.Buses
	switch {
	case c.Demand == nil:
		return nil
	case s.Kind == problem.Allocation && buses == nil:
		if l.Demand = c.Demand; len(c.Demand) != max(len(s.Total), 1) {
			return fmt.Errorf("demand has %d numbers, and %d are needed", len(c.Demand), max(len(s.Total), 1))
		}
		return nil
	case len(l.Demands) == 0:
		return errors.New("demand is a number or a list in an allocation, or a map by bus in a power flow")
	case buses == nil && len(l.Demands) == 1 && len(c.Demand) == 1:
		buses = []string{l.Demands[0].Name}
	case len(buses) != len(c.Demand):
		return fmt.Errorf(`this area has %d buses, so write the demand by bus, as in {"demand": {%q: 20}}`, len(l.Demands), l.Demands[0].Name)
	}
	changed := *l.QP
	changed.Equalities.Vector, l.QP = slices.Clone(changed.Equalities.Vector), &changed
	for i, bus := range buses {
		k := slices.IndexFunc(l.Demands, func(d problem.Demand) bool { return d.Name == bus })
		if k < 0 || l.Demands[k].Equation < 0 || l.Demands[k].Equation >= len(changed.Equalities.Vector) {
			return fmt.Errorf("bus %s is not in this area", input.Quote(bus))
		}
		changed.Equalities.Vector[l.Demands[k].Equation] = c.Demand[i] + l.Demands[k].Offset
	}
	return nil
}

func (l *Local) changeQP(c *problem.Change) error {
	constraints := c.Lower != nil || c.Upper != nil || c.Equalities != nil || c.Inequalities != nil
	switch {
	case !constraints && c.Linear == nil:
		return nil
	case l.QP == nil || len(l.Demands)+len(l.State) > 0:
		return errors.New("this agent's cost was not given as a QP, so it has no linear term, bounds or right-hand sides to change")
	}
	changed := *l.QP
	var failure error
	replace := func(name string, old *[]float64, values []float64, length int) {
		if values != nil && len(values) != length {
			failure = errors.Join(failure, fmt.Errorf("%s has %d numbers, and %d are needed", name, len(values), length))
		} else if values != nil {
			*old = values
		}
	}
	d := len(changed.Linear)
	replace("linear", &changed.Linear, c.Linear, d)
	replace("lower", &changed.Lower, c.Lower, d)
	replace("upper", &changed.Upper, c.Upper, d)
	replace("equalities.bound", &changed.Equalities.Vector, c.Equalities, len(changed.Equalities.Vector))
	replace("inequalities.bound", &changed.Inequalities.Vector, c.Inequalities, len(changed.Inequalities.Vector))
	p, err := changed.Problem()
	if l.QP = &changed; failure != nil || err != nil || !constraints {
		return cmp.Or(failure, err)
	}
	// An empty set would end everybody's run. The cost plays no part in that.
	p.Hessian, p.Linear = qp.Matrix{}, make([]float64, d)
	solver, err := qp.NewSolver(p, qp.Options{})
	if err == nil && solver.Solve(context.Background()).Status == qp.Infeasible {
		err = errors.New("no point would meet this agent's own constraints")
	}
	return err
}
