package control

import (
	"errors"
	"fmt"
	"slices"

	"github.com/starling-consensus/starling/internal/problem/coupled"
	"github.com/starling-consensus/starling/internal/problem/pricing"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// predictor is an agent's part in solving one step's problem after another.
type predictor struct {
	*pricing.Task
	local   *Local
	program *program
	scratch []float64
	step    int // of the closed loop, for messages
}

// program is the agent's QP. A closed loop's answer is all its inputs, so the tolerance is
// relative to the largest of its plans, and not to one that has nearly come to rest.
type program struct {
	*pricing.Program
	largest pricing.Iterate // over the plans that were applied
}

// Iterate is that of pricing.Estimable.
func (p *program) Iterate() pricing.Iterate {
	at := p.Program.Iterate()
	at.Size, at.Terms, at.GradientTerms = max(at.Size, p.largest.Size), max(at.Terms, p.largest.Terms), max(at.GradientTerms, p.largest.GradientTerms)
	return at
}

// New implements task.Builder.
func (s *Setup) New(spec task.Spec) (task.Task, error) {
	part, local := task.As[*Part](spec.Part.Own), task.As[*Local](spec.Local.Own)
	if spec.Cost != nil {
		return nil, pricing.ErrOwnCost
	}
	if part == nil || local == nil || part.Coupled == nil || s.Coupled == nil || s.Coupled.ADMM == nil || len(part.Neighbours) != spec.Degree {
		return nil, pricing.ErrPlan
	}
	p, err := newPredictor(spec, s.Coupled, part.Coupled, local)
	if err != nil {
		return nil, err
	}
	if spec.Setup.Tracking {
		return newController(p, spec.Local.State)
	}
	return newLoop(p, s, part.Neighbours, spec.Local.State)
}

func newPredictor(spec task.Spec, setup *coupled.Setup, part *coupled.Part, local *Local) (*predictor, error) {
	c, err := pricing.CostOf(spec)
	if err != nil {
		return nil, err
	}
	n, m := len(local.State), len(local.Input)
	if n == 0 || m == 0 || c.Len < m || len(c.Equalities.Bound) < n || len(spec.Local.State) != n || len(local.Lower) != m || len(local.Upper) != m || !shiftFits(local.Shift, part) {
		return nil, pricing.ErrPlan
	}
	c.Equalities.Bound = slices.Clone(c.Equalities.Bound)
	rows, w := make([]pricing.Row, len(part.Rows)), pricing.Wiring{Channels: part.Channels, Slots: setup.Slots, Keys: make([]uint64, len(part.Rows))}
	for r, row := range part.Rows {
		rows[r] = pricing.Row{Coefficients: row.Coefficients, Unit: row.Unit}
		if w.Units, w.Loops = append(w.Units, row.Unit), append(w.Loops, row.Weight); !row.Holds {
			continue
		}
		k := slices.IndexFunc(local.Sides, func(s coupled.Side) bool { return s.Constraint == row.Constraint })
		if k < 0 || row.Component < 0 || row.Component >= min(len(local.Sides[k].Lower), len(local.Sides[k].Upper)) {
			return nil, pricing.ErrPlan
		}
		rows[r].Lower, rows[r].Upper = local.Sides[k].Lower[row.Component], local.Sides[k].Upper[row.Component]
	}
	p := &predictor{local: local, program: &program{}, scratch: make([]float64, len(c.Equalities.Bound))}
	if p.program.Program, err = pricing.NewProgram(c, c.Len, rows); err != nil {
		return nil, err
	}
	inner, err := pricing.NewTask(spec, setup.ADMM, w, p.program)
	if err != nil {
		return nil, p.explain(err)
	}
	p.Task = inner.(*pricing.Task)
	return p, nil
}

// shiftFits reports whether each row takes over from a later one with as many channels.
func shiftFits(shift []int, part *coupled.Part) bool {
	channels := map[int]int{}
	for _, c := range part.Channels {
		channels[c.Row]++
	}
	for r, from := range shift {
		if from < r || from >= len(shift) || channels[from] != channels[r] {
			return false
		}
	}
	return len(shift) == len(part.Rows)
}

// input stores the first input of the present plan, which lies within the agent's own bounds.
func (p *predictor) input(dst []float64) {
	for i, v := range p.program.X()[:len(dst)] {
		dst[i] = min(max(v+p.local.Input[i], p.local.Lower[i]), p.local.Upper[i])
	}
}

// planFrom plans on from a state, measured from the operating point.
func (p *predictor) planFrom(state []float64) error {
	if err := p.program.SetEqualities(state, p.scratch); err != nil {
		return err
	}
	return p.explain(p.Resolve())
}

const softAdvice = "soft state bounds (the key soft) keep the loop going"

// explain puts an infeasible local problem in the user's terms.
func (p *predictor) explain(err error) error {
	if ending, ok := errors.AsType[*task.Ending](err); ok && ending.Status == task.Infeasible {
		return &task.Ending{Status: task.Infeasible, Reason: fmt.Sprintf(
			"at step %d no inputs within its own bounds keep its states within theirs, whatever its neighbours do; %s", p.step, softAdvice)}
	}
	return err
}
