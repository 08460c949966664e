package newton

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"
)

func TestLassoMeetsItsOptimalityConditions(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		d := rapid.IntRange(1, 8).Draw(t, "dimension")
		vector := rapid.SliceOfN(rapid.Map(rapid.IntRange(-20, 20), func(n int) float64 { return float64(n) / 4 }), d, d)
		matrix, l1 := make([]float64, d*d), make([]float64, d)
		for j, v := range vector.Draw(t, "weights") {
			matrix[j*d+j], l1[j] = 1e-2, math.Abs(v)
		}
		for _, row := range rapid.SliceOfN(vector, 0, 10).Draw(t, "rows") {
			for i, v := range row {
				floats.AddScaled(matrix[i*d:(i+1)*d], v, row)
			}
		}
		lasso, x := NewLasso(l1), make([]float64, d)
		lasso.SetMatrix(matrix)
		for _, linear := range rapid.SliceOfN(vector, 1, 3).Draw(t, "linear terms") {
			gradient := func() []float64 {
				g := make([]float64, d)
				for i := range g {
					g[i] = linear[i] + floats.Dot(matrix[i*d:(i+1)*d], x)
				}
				return g
			}
			if err := lasso.Minimise(x, gradient()); err != nil {
				t.Fatal(err)
			}
			for j, g := range gradient() {
				miss := math.Abs(g + math.Copysign(l1[j], x[j]))
				if x[j] == 0 {
					miss = math.Abs(g) - l1[j]
				}
				if miss > 1e-9 {
					t.Fatalf("x[%d] = %v has slope %v against a weight of %v", j, x[j], g, l1[j])
				}
			}
		}
	})
}
