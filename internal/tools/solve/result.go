package solve

import (
	"math"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/format/output"
	"github.com/starling-consensus/starling/internal/tools/mpc"
)

// Version is that of Result's JSON.
const Version = 1

// Result is what solve prints with --json; docs/solvers.md explains its fields.
type Result struct {
	Version            int             `json:"version"`
	Status             qp.Status       `json:"status"`
	Error              string          `json:"error,omitempty"`
	Objective          output.Number   `json:"objective"`
	ErrorBound         output.Number   `json:"error_bound"`
	Guarantee          string          `json:"guarantee,omitempty"`
	Accuracy           string          `json:"accuracy,omitempty"`
	X                  []output.Number `json:"x"`
	Iterations         int             `json:"iterations"`
	InteriorIterations int             `json:"interior_iterations"`
	PolishSteps        int             `json:"polish_steps"`
	Polished           bool            `json:"polished"`
	Method             qp.Method       `json:"method"`
	Parameters         Parameters      `json:"parameters"`
	PredictedFactor    output.Number   `json:"predicted_factor"`
	Residuals          Residuals       `json:"residuals"`
	Seconds            Seconds         `json:"seconds"`
	Multipliers        *Multipliers    `json:"multipliers,omitempty"`
	Distance           *output.Number  `json:"distance,omitempty"`
	Nearest            []Nearest       `json:"nearest,omitempty"`
	Conflict           []Culprit       `json:"conflict,omitempty"`
	Direction          []output.Number `json:"direction,omitempty"`
	Names              *Names          `json:"names,omitempty"`
	MPC                *Loop           `json:"mpc,omitempty"`
	Notes              []string        `json:"notes,omitempty"`
	Trace              []Iteration     `json:"-"`
}

// Parameters are qp.Parameters.
type Parameters struct {
	Penalty      output.Number `json:"penalty"`
	StartPenalty output.Number `json:"start_penalty"`
	Relaxation   output.Number `json:"relaxation"`
}

// Residuals are qp.Residuals.
type Residuals struct {
	Primal output.Number `json:"primal"`
	Dual   output.Number `json:"dual"`
	Gap    output.Number `json:"gap"`
}

// Seconds leaves out the reading of the file.
type Seconds struct {
	Setup  float64 `json:"setup"`
	Solve  float64 `json:"solve"`
	Refine float64 `json:"refine"` // and to bound the error
}

// Multipliers are qp.Multipliers.
type Multipliers struct {
	Equalities   []output.Number `json:"equalities,omitempty"`
	Inequalities []output.Number `json:"inequalities,omitempty"`
	Bounds       []output.Number `json:"bounds"`
	Ellipsoids   []output.Number `json:"ellipsoids,omitempty"`
}

// Nearest is one of two sets with no common point, and its point nearest the other.
type Nearest struct {
	Set   string          `json:"set"`
	Point []output.Number `json:"point,omitempty"`
}

// Names are an MPS file's, for x and for the multipliers.
type Names struct {
	Variables    []string `json:"variables"`
	Equalities   []string `json:"equalities,omitempty"`
	Inequalities []string `json:"inequalities,omitempty"`
	Ellipsoids   []string `json:"ellipsoids,omitempty"`
}

// Loop is the closed loop of an MPC file, step by step.
type Loop struct {
	Terminal   [][]output.Number `json:"terminal_weight"`
	SampleTime float64           `json:"sample_time,omitempty"`
	States     [][]output.Number `json:"states"`
	Inputs     [][]output.Number `json:"inputs"`
	Iterations []int             `json:"iterations"`
	Obstacle   *mpc.Obstacle     `json:"obstacle,omitempty"`
}

// Iteration is one line of the trace.
type Iteration struct {
	Step int // of the closed loop, from 0; Number starts again at each
	qp.Iteration
}

func (r *Result) record(i qp.Iteration) { r.Trace = append(r.Trace, Iteration{Iteration: i}) }

// describe takes over how a solve went.
func (r *Result) describe(answer *qp.Result) {
	p, miss := answer.Parameters, answer.Residuals
	r.Status, r.Method, r.Polished = answer.Status, answer.Method, answer.Polished
	r.Iterations, r.InteriorIterations, r.PolishSteps = answer.Iterations, answer.InteriorIterations, answer.PolishSteps
	r.Parameters = Parameters{output.Number(p.Penalty), output.Number(p.StartPenalty), output.Number(p.Relaxation)}
	r.PredictedFactor = output.Number(p.Factor)
	r.Residuals = Residuals{output.Number(miss.Primal), output.Number(miss.Dual), output.Number(miss.Gap)}
	if answer.Status != qp.Infeasible {
		return
	}
	r.Distance = new(output.Number(math.NaN()))
	if s := answer.Separation; s != nil {
		*r.Distance = output.Number(s.Distance)
		r.Nearest = []Nearest{{s.Sets[0], output.Numbers(s.Points[0])}, {s.Sets[1], output.Numbers(s.Points[1])}}
	}
}

// setPoint takes over the answer itself. A problem with no optimum has no objective.
func (r *Result) setPoint(answer *qp.Result) {
	r.Objective, r.X, r.Direction = output.Number(answer.Objective), output.Numbers(answer.X), output.Numbers(answer.Direction)
	switch m := answer.Multipliers; answer.Status {
	case qp.Infeasible, qp.Unbounded, qp.Diverged:
		r.Objective = output.Number(math.NaN())
	default:
		r.Multipliers = &Multipliers{output.Numbers(m.Equalities), output.Numbers(m.Inequalities), output.Numbers(m.Bounds), output.Numbers(m.Ellipsoids)}
	}
}

func rows(matrix [][]float64) [][]output.Number {
	out := make([][]output.Number, len(matrix))
	for i, row := range matrix {
		out[i] = output.Numbers(row)
	}
	return out
}
