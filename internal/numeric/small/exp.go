package small

import "math"

// ln 2 in two parts. The first has 32 bits, so that its multiples are exact.
const ln2High, ln2Low = 0x1.62e42feep-1, math.Ln2 - 0x1.62e42feep-1

// Exp returns eˣ to within an ulp or two. Unlike math.Exp, it gives the same
// bits on all processors.
func Exp(x float64) float64 {
	// Beyond ±800 the result is 0 or +Inf. Past the term of degree 13, Taylor's
	// series adds less than 5e-18 for |r| ≤ ½ ln 2.
	const limit = 800
	if x != x {
		return x
	}
	x = min(max(x, -limit), limit)
	k := math.Round(x / math.Ln2)
	r := x - float64(k*ln2High) - float64(k*ln2Low)
	sum := 0.0
	for _, c := range inverseFactorials {
		sum = float64(sum*r) + c
	}
	return math.Ldexp(1+float64(sum*r), int(k))
}

// inverseFactorials holds 1/13! to 1/1!.
var inverseFactorials = [...]float64{
	1.0 / 6227020800, 1.0 / 479001600, 1.0 / 39916800, 1.0 / 3628800, 1.0 / 362880, 1.0 / 40320, 1.0 / 5040, 1.0 / 720, 1.0 / 120, 1.0 / 24, 1.0 / 6, 0.5, 1,
}

// Log returns the natural logarithm of x, with the same bits on all processors.
func Log(x float64) float64 {
	if !(x > 0) || math.IsInf(x, 1) {
		return math.Log(x)
	}
	f, k := math.Frexp(x)
	if f < math.Sqrt2/2 {
		f, k = 2*f, k-1
	}
	// ln f = 2(s + s³/3 + s⁵/5 + …), and with |s| < 0.172 eleven terms are enough.
	s, sum := (f-1)/(f+1), 0.0
	for n := 21.0; n > 1; n -= 2 {
		sum = float64((sum + 1/n) * float64(s*s))
	}
	return float64(float64(k)*ln2High) + (float64(2*s) + (float64(2*s*sum) + float64(float64(k)*ln2Low)))
}

// Log1p returns ln(1 + x), accurately also for small x, and with the same bits on
// all processors.
func Log1p(x float64) float64 {
	u := 1 + x
	if u == 1 || math.IsInf(u, 1) {
		return x
	}
	return float64(Log(u) * (x / (u - 1)))
}
