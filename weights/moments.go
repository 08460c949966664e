package weights

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/numeric/dense"
	"github.com/starling-consensus/starling/internal/numeric/spectrum"
)

// moments is the smooth bound on log(high/low)
// (1/p) log Σλᵖ + (1/q) log Σλ^-q, over the non-zero
// eigenvalues of A = M^-½ L M^-½, with p − 1 = q + 1 = 2^sharpness.
//
// With B = A^(p−1) or (A⁺)^(q+1), each sum is tr(BA) and the derivative of its
// term is ±tr(B dA)/tr(BA). So a few squarings, which run at the speed of a
// matrix product, take the place of an eigendecomposition.
type moments struct {
	g            *graph.Graph
	power, spare dense.Matrix
}

func newMoments(g *graph.Graph) *moments {
	return &moments{g: g, power: dense.New(g.Len(), g.Len()), spare: dense.New(g.Len(), g.Len())}
}

// evaluate returns the bound at d, or +Inf, and writes its derivatives by the
// logarithms of d's entries to slope.
func (m *moments) evaluate(slope, d Design, sharpness int) float64 {
	a, err := spectrum.Normalised(m.g, d.Edge, d.Mass)
	if err != nil {
		return math.Inf(1)
	}
	clear(slope.Edge)
	clear(slope.Mass)
	root := make([]float64, len(d.Mass))
	for i, mass := range d.Mass {
		root[i] = math.Sqrt(mass)
	}
	exponent := float64(int(1) << sharpness)
	copy(m.power.Data, a.Data)
	value := (m.raise(sharpness) + m.logTrace(slope, d, root, 1)) / (exponent + 1)
	if !m.invert(a, scaled(root, 1/floats.Norm(root, 2)), math.Exp(value)) {
		return math.Inf(1)
	}
	return value + (m.raise(sharpness)+m.logTrace(slope, d, root, -1))/(exponent-1)
}

// invert sets power to the pseudo-inverse of a, which it spoils, by way of
// a + lift·null nullᵀ.
func (m *moments) invert(a dense.Matrix, null []float64, lift float64) bool {
	for i, v := range null {
		floats.AddScaled(a.Row(i), lift*v, null)
	}
	if !dense.Cholesky(a) {
		return false
	}
	dense.InverseRoot(m.spare, a)
	dense.MulSymmetric(m.power, m.spare, m.spare.T())
	for i, v := range null {
		floats.AddScaled(m.power.Row(i), -v/lift, null)
	}
	return true
}

// raise squares power again and again, and returns the logarithm of the factor
// that it divided out to stay in range.
func (m *moments) raise(times int) (logScale float64) {
	for range times {
		trace := 0.0
		for i := range m.power.Rows {
			trace += m.power.At(i, i)
		}
		floats.Scale(1/trace, m.power.Data)
		dense.MulSymmetric(m.spare, m.power, m.power)
		m.power, m.spare = m.spare, m.power
		logScale = 2 * (logScale + math.Log(trace))
	}
	return logScale
}

// logTrace returns log tr(BA) for B = power, and adds sign·tr(B dA)/tr(BA) to slope.
func (m *moments) logTrace(slope, d Design, root []float64, sign float64) float64 {
	edges := m.g.Edges()
	shares := make([]float64, 2*len(edges)) // of each end in the diagonal of BA
	for k, e := range edges {
		i, j := e.From, e.To
		cross := m.power.At(i, j) / (root[i] * root[j])
		shares[2*k] = d.Edge[k] * (m.power.At(i, i)/d.Mass[i] - cross)
		shares[2*k+1] = d.Edge[k] * (m.power.At(j, j)/d.Mass[j] - cross)
	}
	trace := floats.Sum(shares)
	floats.Scale(sign/trace, shares)
	for k, e := range edges {
		slope.Edge[k] += shares[2*k] + shares[2*k+1]
		slope.Mass[e.From] -= shares[2*k]
		slope.Mass[e.To] -= shares[2*k+1]
	}
	return math.Log(trace)
}
