package averaging

import "math"

// wide is a sum held with twice the digits of a float64.
type wide struct{ high, low float64 }

func (w *wide) add(x float64) {
	sum := w.high + x
	part := sum - w.high
	w.low += (w.high - (sum - part)) + (x - part)
	w.high = sum
}

func (w *wide) addProduct(a, b float64) {
	product := float64(a * b)
	w.add(product)
	w.low += math.FMA(a, b, -product)
}

func (w *wide) addScaled(a float64, b wide) {
	w.addProduct(a, b.high)
	w.addProduct(a, b.low)
}

func (w *wide) addDot(a, b []float64) {
	for i, v := range a {
		w.addProduct(v, b[i])
	}
}

func (w wide) value() float64 { return w.high + w.low }
