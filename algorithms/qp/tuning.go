package qp

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/starling-consensus/starling/internal/numeric/sdp"
	"github.com/starling-consensus/starling/internal/numeric/small"
)

// The papers' tuning takes dense decompositions, and Theorem 5.8 a semidefinite program.
const (
	maxDenseVariables = 2000
	maxDenseEntries   = 20_000_000
	maxScaledRows     = 1000
)

const (
	// dependentRelaxation is used where the rows are dependent: there 2 may not converge.
	dependentRelaxation = 1.8
	// A singular value below this share of the largest counts as 0. The margin over ε is for the whitening before it.
	rankThreshold = 1e-11
)

// objection says what in p's form the method cannot take, if anything.
func (m Method) objection(p *Problem) string {
	nguyen := m == Nguyen || m == NguyenAdaptive
	switch {
	case m == Auto:
	case p.Variables() > maxDenseVariables:
		return "takes at most 2000 variables"
	case m == Ridge && p.Constrained():
		return "takes no constraints"
	case m != Raghunathan && p.Equalities.Matrix.rows > 0:
		return "takes no equalities"
	case !nguyen && len(p.Ellipsoids) > 0:
		return "takes no ellipsoids"
	case m == NguyenAdaptive && len(p.Ellipsoids) == 0:
		return "needs an ellipsoid"
	case m != Ridge && m != Raghunathan && !p.Constrained():
		return "needs a constraint"
	}
	return ""
}

func (m Method) accepts(p *Problem) error {
	if objection := m.objection(p); objection != "" {
		others := slices.DeleteFunc(Methods(), func(other Method) bool { return other.objection(p) != "" })
		return fieldErrorf("method", "%s %s; for a problem of this form use %s", m, objection, joinMethods(others))
	}
	return nil
}

func (m *published) refuse(why string) error {
	return fieldErrorf("method", "%s %s; use auto", m.options.Method, why)
}

// tune sets the parameters from the extreme non-zero eigenvalues of
// C·Z(ZᵀHZ)⁻¹Zᵀ·Cᵀ, as estimatePenalty explains. For Ridge and Raghunathan's
// C = I they are the inverses of the reduced Hessian's.
func (m *published) tune() error {
	var rows []int
	for i := range m.rowWeight {
		if m.rowWeight[i] = 1; m.splits(i) {
			rows = append(rows, i)
		}
	}
	if max(len(rows), m.c.rows-2*m.n)*m.n > maxDenseEntries {
		return m.refuse("is tuned with dense matrices, and this problem is too large for that")
	}
	b, err := m.whitenedRows(rows)
	if err == nil && b != nil && m.options.Method == GhadimiScaled {
		err = m.scaleRows(b, rows)
	}
	if err != nil {
		return err
	}
	low, high, rank := 1.0, 1.0, 0
	if b != nil {
		if values, _ := decompose(b, mat.SVDNone); len(values) > 0 {
			rank = len(values)
			low, high = values[rank-1]*values[rank-1], values[0]*values[0]
		}
	}
	if m.options.Method == Ridge {
		return m.tuneRidge(1/high, 1/low)
	}
	m.tuneProjection(low, high, rank == len(rows))
	return nil
}

func (m *published) tuneProjection(low, high float64, independent bool) {
	t, method := &m.tuning, m.options.Method
	t.Penalty, t.Relaxation = cmp.Or(m.options.Penalty, 1/math.Sqrt(low*high)), 1
	if method == Ghadimi || method == GhadimiScaled {
		if t.Relaxation = dependentRelaxation; independent {
			t.Relaxation = 2
		}
	}
	t.Relaxation, t.StartPenalty, t.Factor = cmp.Or(m.options.Relaxation, t.Relaxation), t.Penalty, nan
	if !independent {
		return
	}
	reflection := max(math.Abs(1-t.Penalty*low)/(1+t.Penalty*low), math.Abs(1-t.Penalty*high)/(1+t.Penalty*high))
	switch {
	case method == Ghadimi || method == GhadimiScaled:
		t.Factor = 1 - t.Relaxation/2*(1-reflection)
	case method == Nguyen && t.Relaxation == 1:
		t.Factor = math.Sqrt((1 + reflection) / 2)
	}
}

// tuneRidge takes the extreme eigenvalues of the Hessian Q + δI.
func (m *published) tuneRidge(low, high float64) error {
	m.ridge = cmp.Or(m.options.Ridge, low/2)
	if m.ridge >= low {
		return fieldErrorf("ridge", "is %v; it must be below the hessian's smallest eigenvalue, %v", m.ridge, low)
	}
	low, high = low-m.ridge, high-m.ridge
	t := &m.tuning
	t.Penalty, t.Relaxation = m.ridge, cmp.Or(m.options.Relaxation, 2)
	if t.Relaxation == 1 {
		t.Penalty = math.Sqrt(m.ridge * clamp(m.ridge, low, high))
	}
	t.Penalty = cmp.Or(m.options.Penalty, t.Penalty)
	t.StartPenalty = t.Penalty
	for _, eigenvalue := range [...]float64{low, high} {
		shrink := t.Penalty * (eigenvalue + m.ridge) / ((t.Penalty + eigenvalue) * (t.Penalty + m.ridge))
		t.Factor = max(t.Factor, math.Abs(1-t.Relaxation*shrink))
	}
	return nil
}

// decompose returns the singular values that are not zero, largest first.
func decompose(a mat.Matrix, kind mat.SVDKind) ([]float64, *mat.SVD) {
	var svd mat.SVD
	if !svd.Factorize(a, kind) {
		return nil, nil
	}
	return svd.Values(nil)[:svd.Rank(rankThreshold)], &svd
}

func denseRows(f *form, rows []int) *mat.Dense {
	dense := mat.NewDense(len(rows), f.n, nil)
	for k, i := range rows {
		if i >= f.c.rows {
			dense.Set(k, i-f.c.rows, 1)
			continue
		}
		index, value := f.c.row(i)
		for at, j := range index {
			dense.Set(k, j, value[at])
		}
	}
	return dense
}

// nullSpace returns an orthonormal basis of the equalities' null space, or nil
// if they leave no freedom.
func (m *published) nullSpace() mat.Matrix {
	rows := make([]int, len(m.problem.Equalities.Bound))
	for i := range rows {
		rows[i] = i
	}
	if len(rows) == 0 {
		return mat.NewDiagDense(m.n, slices.Repeat([]float64{1}, m.n))
	}
	values, svd := decompose(denseRows(m.form, rows), mat.SVDFullV)
	if svd == nil || len(values) == m.n {
		return nil
	}
	var v mat.Dense
	svd.VTo(&v)
	return v.Slice(0, m.n, len(values), m.n)
}

// whitenedRows returns a B with BBᵀ = C·Z(ZᵀHZ)⁻¹Zᵀ·Cᵀ, or nil if that is empty.
func (m *published) whitenedRows(rows []int) (*mat.Dense, error) {
	z := m.nullSpace()
	if z == nil {
		return nil, nil
	}
	hessian := mat.NewDense(m.n, m.n, nil)
	for e := range m.p.Entries() {
		hessian.Set(e.Row, e.Column, e.Value)
	}
	var reduced, basis, b mat.Dense
	reduced.Product(z.T(), hessian, z)
	size, _ := reduced.Dims()
	var eigen mat.EigenSym
	ok := eigen.Factorize(mat.NewSymDense(size, mat.DenseCopyOf(&reduced).RawMatrix().Data), true)
	if !ok || !(eigen.Values(nil)[0] > noise*largest(m.p.value)) {
		return nil, m.refuse("needs a hessian that is positive definite where the equalities leave freedom")
	}
	if len(rows) == 0 {
		return nil, nil
	}
	values := eigen.Values(nil)
	eigen.VectorsTo(&basis)
	basis.Apply(func(_, j int, v float64) float64 { return v / math.Sqrt(values[j]) }, &basis)
	b.Product(denseRows(m.form, rows), z, &basis)
	return &b, nil
}

// scaleRows solves Theorem 5.8's program, the least t with I ⪯ Σ wᵢbᵢbᵢᵀ ⪯ tI on
// the span of the rows bᵢ, and multiplies row i by √wᵢ.
func (m *published) scaleRows(b *mat.Dense, rows []int) error {
	if len(rows) > maxScaledRows {
		return m.refuse("takes at most 1000 inequalities and bounds")
	}
	// Rows of length 1 leave the optimum as it is and make it easier to find.
	for k, i := range rows {
		if row := b.RawRowView(k); small.Norm(row) > 0 {
			m.rowWeight[i] = 1 / small.Dot(row, row)
			setScaled(row, 1/small.Norm(row), row)
		}
	}
	values, svd := decompose(b, mat.SVDThinV)
	if len(values) == 0 {
		return nil
	}
	var basis, inSpan mat.Dense
	svd.VTo(&basis)
	inSpan.Mul(b, basis.Slice(0, basis.RawMatrix().Rows, 0, len(values)))
	weights, ok := leastCondition(&inSpan, values[len(values)-1], values[0])
	if !ok {
		return m.refuse("found no optimal scaling, as the rows are too nearly dependent")
	}
	for k, i := range rows {
		m.rowWeight[i] *= weights[k]
		setScaled(b.RawRowView(k), math.Sqrt(weights[k]), b.RawRowView(k))
	}
	return nil
}

// leastCondition takes b's extreme singular values, to start from equal weights.
func leastCondition(b *mat.Dense, low, high float64) (weights []float64, ok bool) {
	rows, size := b.Dims()
	// The optimum may give a row no weight, which would drop its constraint.
	const floor = 1e-2
	above, below := sdp.Block{Size: size}, sdp.Block{Size: size}
	program := sdp.Problem{Cost: make([]float64, rows+1)}
	program.Cost[rows] = 1
	above.AddIdentity(sdp.Constant, -1)
	below.AddIdentity(rows, 1)
	for k := range rows {
		above.Add(k, 1, sdp.Vector{Value: b.RawRowView(k)})
		below.Add(k, -1, sdp.Vector{Value: b.RawRowView(k)})
		program.Inequalities = append(program.Inequalities, sdp.AtLeast(k, floor/(high*high)))
		if largest(b.RawRowView(k)) == 0 { // nothing else bounds this weight
			program.Inequalities = append(program.Inequalities, sdp.Inequality{Constant: 4 / (low * low), Coefficients: sdp.Vector{Index: []int{k}, Value: []float64{-1}}})
		}
	}
	program.Blocks = []sdp.Block{above, below}
	start := append(slices.Repeat([]float64{2 / (low * low)}, rows), 4*high*high/(low*low))
	// Every iterate is feasible, so one that stalls near the optimum will do.
	solution, err := sdp.Solve(context.Background(), &program, sdp.Options{Start: start})
	if len(solution.Y) == 0 || err != nil && !(solution.Error < 1e-2) {
		return nil, false
	}
	return solution.Y[:rows], true
}
