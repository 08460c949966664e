package glm

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/internal/numeric/small"
)

func draw(random *rand.Rand, rows, features, classes int) (*Rows, Loss) {
	t, loss := &Rows{Features: features, Intercept: true}, Loss{Logistic: classes > 0, Outputs: 1}
	for range rows {
		row, y := make([]float64, features), random.NormFloat64()
		for j := range row {
			row[j] = float64(j) + random.NormFloat64()
		}
		if classes == 2 {
			y = math.Copysign(1, y)
		} else if classes > 2 {
			y, loss.Outputs = float64(random.IntN(classes)), classes
		}
		t.Dense, t.Targets, t.Weights = append(t.Dense, row), append(t.Targets, y), append(t.Weights, 0.1+random.Float64())
	}
	return t, loss
}

func poolOf(t *testing.T, rows *Rows, loss Loss, l2 float64) *Pool {
	p, err := NewPool([]*Moments{rows.Moments(true)}, rows.Features, true, loss, l2)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestTheGramMatrixIsWithinItsStatedError(t *testing.T) {
	rows, loss := draw(rand.New(rand.NewPCG(1, 1)), 20000, 3, 0)
	for _, row := range rows.Dense {
		row[1] += 1e12
	}
	p := poolOf(t, rows, loss, 0)
	exact := func(v float64) *big.Float { return new(big.Float).SetPrec(400).SetFloat64(v) }
	entry := func(r, j int) *big.Float { return new(big.Float).Sub(exact(rows.Dense[r][j]), exact(p.shift[j])) }
	for j := range rows.Features {
		for k := range j + 1 {
			got := p.gram[small.Triangle(j)+k]
			sum := new(big.Float).Sub(exact(-got.High), exact(got.Low))
			for r, w := range rows.Weights {
				term := new(big.Float).Mul(entry(r, j), entry(r, k))
				sum.Add(sum, term.Mul(term, exact(w)))
			}
			off, _ := sum.Float64()
			if share := math.Abs(off) / (gramError * p.lengths()[j] * p.lengths()[k]); share > 0.25 {
				t.Errorf("entry (%d, %d) is off by %.2g of the stated error", j, k, share)
			}
		}
	}
}

func TestDerivativesMatchDifferences(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for _, classes := range []int{0, 2, 4} {
		rows, loss := draw(random, 12, 3, classes)
		pool := poolOf(t, rows, loss, 0.5)
		whole, err := pool.Whiten(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		for _, c := range []cost.Cost{NewCost(rows, loss, &whole.Frame, 0.5, 0.25), NewScaled(rows, loss, pool.Scale(), 0, 0.5)} {
			d := c.Dimension()
			w, gradient, hessian := make([]float64, d), make([]float64, d), mat.NewDense(d, d, nil)
			for j := range w {
				w[j] = random.NormFloat64()
			}
			c.Gradient(gradient, w)
			c.Hessian(hessian.RawMatrix().Data, w)
			differences := mat.NewDense(d, d, nil)
			fd.Jacobian(differences, c.Gradient, w, &fd.JacobianSettings{Formula: fd.Central})
			if !floats.EqualApprox(gradient, fd.Gradient(nil, c.Value, w, &fd.Settings{Formula: fd.Central}), 1e-7) || !mat.EqualApprox(hessian, differences, 1e-7) {
				t.Errorf("%T with %d classes", c, classes)
			}
		}
	}
}

// Few rows use the stored kernel; many rows, or l1, use conjugate gradients.
func TestTheStepInTheRowsDimensionIsTheProximalStep(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for trial := range 24 {
		rows, loss := draw(random, []int{0, 5, 40, 5}[trial%4], 20, []int{0, 2, 3}[trial%3])
		all, _ := draw(random, 50, 20, 0)
		c := NewScaled(rows, loss, poolOf(t, all, loss, 1).Scale(), float64(trial/12), 0.1)
		step, err := c.Prox(0.01, nil)
		w, centre, slope := make([]float64, c.Dimension()), make([]float64, c.Dimension()), make([]float64, c.Dimension())
		for j := range centre {
			centre[j] = 10 * random.NormFloat64()
		}
		for repeat := 0; repeat < 8 && err == nil; repeat++ { // each gains two digits or more
			err = step(w, centre)
		}
		c.Gradient(slope, w)
		for j, v := range w {
			g, l1 := slope[j]+0.01*(v-centre[j]), c.l1[j%len(c.l1)]
			if v != 0 {
				g, l1 = g+math.Copysign(l1, v), 0
			}
			if err != nil || !(math.Abs(g) <= l1+1e-9) {
				t.Fatalf("trial %d: coordinate %d has the slope %g. %v", trial, j, g, err)
			}
		}
		if n := testing.AllocsPerRun(3, func() { _ = step(w, centre) }); n > 0 {
			t.Errorf("trial %d: %v allocations in a step", trial, n)
		}
	}
}
