package pricing

import (
	"math"
	"slices"
	"testing"

	"github.com/starling-consensus/starling/internal/problem/task"
)

// With the cost ½‖x‖² + qᵀx and a gain so large that the row hardly counts, a step is the
// projection of −q on the agent's own constraints.
func TestAProgramFollowsItsVectors(t *testing.T) {
	identity, sum := [][]float64{{1, 0}, {0, 1}}, [][]float64{{1e3, 1e3}}
	equation := func(side float64) task.Block { return task.Block{Matrix: sum, Vector: []float64{1e3 * side}} }
	type moment struct {
		qp   task.QP
		want []float64
	}
	for name, moments := range map[string][]moment{
		"a bound appears": {
			{task.QP{Linear: []float64{-1, -2}}, []float64{1, 2}},
			{task.QP{Linear: []float64{-3, -2}}, []float64{3, 2}},
			{task.QP{Linear: []float64{-3, -2}, Upper: []float64{1, 5}}, []float64{1, 2}},
			{task.QP{Linear: []float64{-3, -2}, Upper: []float64{4, 1}}, []float64{3, 1}},
		},
		"an equation moves": {
			{task.QP{Linear: []float64{0, 0}, Equalities: equation(2)}, []float64{1, 1}},
			{task.QP{Linear: []float64{-2, 0}, Equalities: equation(8)}, []float64{5, 3}},
		},
	} {
		var p *Program
		step := Step{Centre: []float64{0}, Target: []float64{0}, Gain: []float64{1e15}, Excess: []float64{0}, Price: []float64{0}}
		for k, m := range moments {
			m.qp.Hessian = identity
			local := &task.Local{QP: &m.qp}
			c, err := CostOf(task.Spec{Local: local})
			switch {
			case err != nil:
			case k == 0:
				p, err = NewProgram(c, 2, []Row{{Coefficients: []float64{1, 0}, Unit: 1}})
			default:
				err = p.Follow(local)
			}
			if err != nil || p.Solve(&step) != nil {
				t.Fatalf("%s, moment %d: %v", name, k, err)
			}
			if !slices.EqualFunc(p.X(), m.want, func(a, b float64) bool { return math.Abs(a-b) < 1e-9 }) {
				t.Errorf("%s, moment %d: x is %v, want %v", name, k, p.X(), m.want)
			}
		}
	}
}
