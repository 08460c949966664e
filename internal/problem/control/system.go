package control

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/starling-consensus/starling/internal/problem/control/plant"
	"github.com/starling-consensus/starling/internal/problem/load"
)

// System is a scenario's subsystems and what ties them together.
type System struct {
	Subsystems     []*Subsystem // in node order
	Horizon, Steps int
	Budget         int // the rounds of a step, or 0 if each is solved to the tolerance

	limits []limit
	// pooled, if not nil, weighs the last predicted states of all agents together. The node holder has that cost.
	pooled *mat.Dense
	holder int
	// shifts gives, for each node and each row of the coupled problem in which it has
	// a term, the row that it takes over from at the next step.
	shifts [][]int
}

// Subsystem is one agent's part of the plant.
type Subsystem struct {
	*plant.Plant
	Soft float64 // the weight of a broken state bound, or 0 if they are hard

	signals      []signal
	disturbances []float64 // step after step; nil if there are none
}

// signal is how a neighbour acts on a subsystem: its value is reading·(x, u) for the
// neighbour's state and input, and it adds effect times that to the next state. Both are
// measured from the operating points. Two neighbours need agree only about such signals.
type signal struct {
	from            int
	reading, effect *mat.Dense
}

func (s signal) size() int {
	rows, _ := s.reading.Dims()
	return rows
}

// limit keeps a sum over its terms within bounds, for each input and the state that it leads to.
type limit struct {
	terms        []limitTerm
	lower, upper []float64
}

type limitTerm struct {
	node   int
	matrix *mat.Dense // multiplies (x, u)
}

// Describe implements problem.Detail.
func (s *System) Describe() string {
	return fmt.Sprintf("%s, planned %s ahead", load.Counted(len(s.Subsystems), "subsystem"), load.Counted(s.Horizon, "step"))
}

// States returns the length of the state.
func (s *Subsystem) States() int { return len(s.Operating.State) }

// Inputs returns the length of the input.
func (s *Subsystem) Inputs() int { return len(s.Operating.Input) }

// softStates lists the states that have a bound, if the bounds are soft.
func (s *Subsystem) softStates() (states []int) {
	for i, lower := range s.Lower.State {
		if s.Soft > 0 && !(math.IsInf(lower, -1) && math.IsInf(s.Upper.State[i], 1)) {
			states = append(states, i)
		}
	}
	return states
}

// penalty returns what a state costs for breaking soft bounds.
func (s *Subsystem) penalty(state []float64) (cost float64) {
	for i, x := range state {
		broken := max(0, s.Lower.State[i]-x, x-s.Upper.State[i])
		cost += s.Soft * broken * (1 + broken)
	}
	return cost
}

// addSignal takes the matrix through which a neighbour's (x, u) enters the model. The signal is
// its rows or its columns that are not zero, whichever are fewer. It reports whether the effect is finite.
func (s *Subsystem) addSignal(from int, m *mat.Dense) bool {
	reading, effect := withoutZeroRows(m)
	if reading == nil {
		return true
	}
	if columns, picked := withoutZeroRows(mat.DenseCopyOf(m.T())); columns.RawMatrix().Rows <= reading.RawMatrix().Rows {
		reading, effect = mat.DenseCopyOf(picked.T()), mat.DenseCopyOf(columns.T())
	}
	effect, ok := s.Held(effect)
	s.signals = append(s.signals, signal{from, reading, effect})
	return ok
}

// withoutZeroRows returns the other rows of m, and the matrix of zeros and ones with m = spread·rows.
func withoutZeroRows(m *mat.Dense) (rows, spread *mat.Dense) {
	height, width := m.Dims()
	var kept []int
	for i := range height {
		if mat.Norm(m.RowView(i), math.Inf(1)) > 0 {
			kept = append(kept, i)
		}
	}
	if kept == nil {
		return nil, nil
	}
	rows, spread = mat.NewDense(len(kept), width, nil), mat.NewDense(height, len(kept), nil)
	for k, i := range kept {
		rows.SetRow(k, m.RawRowView(i))
		spread.Set(i, k, 1)
	}
	return rows, spread
}

// pool returns A, B, Q and R of all subsystems together.
func (s *System) pool() (a, b, q, r *mat.Dense) {
	firstState, firstInput := []int{0}, []int{0}
	for i, sub := range s.Subsystems {
		firstState, firstInput = append(firstState, firstState[i]+sub.States()), append(firstInput, firstInput[i]+sub.Inputs())
	}
	n, m := firstState[len(s.Subsystems)], firstInput[len(s.Subsystems)]
	a, b, q, r = mat.NewDense(n, n, nil), mat.NewDense(n, m, nil), mat.NewDense(n, n, nil), mat.NewDense(m, m, nil)
	for i, sub := range s.Subsystems {
		x, u := firstState[i], firstInput[i]
		setBlock(a, x, x, sub.A)
		setBlock(b, x, u, sub.B)
		setBlock(q, x, x, sub.Q)
		setBlock(r, u, u, sub.R)
		for _, signal := range sub.signals {
			state, input := s.Subsystems[signal.from].split(plant.Product(signal.effect, signal.reading))
			setBlock(a, x, firstState[signal.from], state)
			setBlock(b, x, firstInput[signal.from], input)
		}
	}
	return a, b, q, r
}

// split returns the columns of a matrix that multiply the state, and those that multiply the input.
func (s *Subsystem) split(m *mat.Dense) (state, input mat.Matrix) {
	rows, columns := m.Dims()
	return m.Slice(0, rows, 0, s.States()), m.Slice(0, rows, s.States(), columns)
}

func setBlock(dst *mat.Dense, row, column int, block mat.Matrix) {
	rows, columns := block.Dims()
	dst.Slice(row, row+rows, column, column+columns).(*mat.Dense).Copy(block)
}
