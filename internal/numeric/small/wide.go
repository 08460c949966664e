package small

import "math"

// Wide is a sum held with twice the digits of a float64, as High + Low (Ogita,
// Rump and Oishi, "Accurate sum and dot product", 2005). Its zero value is 0.
type Wide struct{ High, Low float64 }

// Add adds x.
func (w *Wide) Add(x float64) {
	sum := w.High + x
	part := sum - w.High
	w.Low += (w.High - (sum - part)) + (x - part)
	w.High = sum
}

// AddProduct adds a·b.
func (w *Wide) AddProduct(a, b float64) {
	product := float64(a * b)
	w.Add(product)
	w.Low += math.FMA(a, b, -product)
}

// AddScaled adds a·b.
func (w *Wide) AddScaled(a float64, b Wide) {
	w.AddProduct(a, b.High)
	w.AddProduct(a, b.Low)
}

// AddDot adds the inner product of a with the start of b.
func (w *Wide) AddDot(a, b []float64) {
	for i, v := range a {
		w.AddProduct(v, b[i])
	}
}

// Value returns the sum, rounded to a float64.
func (w Wide) Value() float64 { return w.High + w.Low }

// Difference returns a − b exactly.
func Difference(a, b float64) Wide {
	w := Wide{High: a}
	w.Add(-b)
	return w
}

// Normal returns the same number with Low below an ulp of High. The methods
// below return such numbers, and Times and Over expect them.
func (w Wide) Normal() Wide { return Difference(w.High, -w.Low) }

// Plus returns w + v.
func (w Wide) Plus(v Wide) Wide {
	w.Add(v.High)
	w.Low += v.Low
	return w.Normal()
}

// Minus returns w − v.
func (w Wide) Minus(v Wide) Wide { return w.Plus(Wide{-v.High, -v.Low}) }

// Times returns w·v.
func (w Wide) Times(v Wide) Wide {
	product := float64(w.High * v.High)
	rest := math.FMA(w.High, v.High, -product) + (float64(w.High*v.Low) + float64(w.Low*v.High))
	sum := product + rest
	return Wide{sum, rest - (sum - product)}
}

// Over returns w/v.
func (w Wide) Over(v Wide) Wide {
	first := w.High / v.High
	rest := w.Minus(v.Times(Wide{High: first}))
	return Wide{first, rest.High / v.High}.Normal()
}

// WideDot returns the inner product of a with the start of b.
func WideDot(a, b []float64) Wide {
	var high, low float64
	b = b[:len(a)]
	for i, v := range a {
		product := float64(v * b[i])
		sum := high + product
		part := sum - high
		low += ((high - (sum - part)) + (product - part)) + math.FMA(v, b[i], -product)
		high = sum
	}
	return Wide{high, low}
}

// Combine returns Σ aⱼ·bⱼ.
func Combine(a []float64, b []Wide) (sum Wide) {
	for j, v := range a {
		if v != 0 {
			sum.AddProduct(v, b[j].High)
			sum.Low += float64(v * b[j].Low)
		}
	}
	return sum.Normal()
}

// Rounded returns the values of wide numbers.
func Rounded(wide []Wide) []float64 {
	v := make([]float64, len(wide))
	for i, w := range wide {
		v[i] = w.Value()
	}
	return v
}
