package small

// Apply stores a·x in dst, which must not overlap x. A nil a is the identity.
func Apply(dst, a, x []float64) {
	if a == nil {
		copy(dst, x)
		return
	}
	for i := range dst {
		dst[i] = Dot(x, a[i*len(x):])
	}
}

// AddProduct adds scale·a·x to dst, which must not overlap x.
func AddProduct(dst []float64, scale float64, a, x []float64) {
	for i := range dst {
		dst[i] += float64(scale * Dot(x, a[i*len(x):]))
	}
}

// Affine returns a·x + b in a new slice, for a square a. A nil b is zero.
func Affine(a, x, b []float64) []float64 {
	y := make([]float64, len(x))
	copy(y, b)
	AddProduct(y, 1, a, x)
	return y
}

// Form returns the quadratic form xᵀa·x.
func Form(a, x []float64) (sum float64) {
	for i, v := range x {
		sum += float64(v * Dot(x, a[i*len(x):]))
	}
	return sum
}

// Diagonal returns the diagonal of the d×d matrix a.
func Diagonal(a []float64, d int) []float64 {
	v := make([]float64, d)
	for j := range v {
		v[j] = a[j*d+j]
	}
	return v
}

// Triangle returns the length of a packed d×d matrix. A symmetric matrix is
// packed for a message by ending each row at the diagonal.
func Triangle(d int) int { return d * (d + 1) / 2 }

// AddPacked adds scale times the symmetric d×d matrix a to a packed matrix.
func AddPacked(packed []float64, scale float64, a []float64, d int) {
	for i := range d {
		AddScaled(packed[Triangle(i):], scale, a[i*d:i*d+i+1])
	}
}

// AddOuter adds scale·vvᵀ to a packed matrix.
func AddOuter(packed []float64, scale float64, v []float64) {
	for i, vi := range v {
		if vi != 0 {
			AddScaled(packed[Triangle(i):], scale*vi, v[:i+1])
		}
	}
}

// Unpack returns the whole of a packed d×d matrix.
func Unpack(packed []float64, d int) []float64 {
	a := make([]float64, d*d)
	for i := range d {
		for j, v := range packed[Triangle(i):Triangle(i+1)] {
			a[i*d+j], a[j*d+i] = v, v
		}
	}
	return a
}

// Identity returns scale times the d×d identity.
func Identity(scale float64, d int) []float64 {
	a := make([]float64, d*d)
	for j := range d {
		a[j*d+j] = scale
	}
	return a
}

// Trace returns the sum of the diagonal of the d×d matrix a.
func Trace(a []float64, d int) (sum float64) {
	for j := range d {
		sum += a[j*d+j]
	}
	return sum
}

// ApplyT stores aᵀ·x in dst, which must not overlap x.
func ApplyT(dst, a, x []float64) {
	clear(dst)
	for i, v := range x {
		if v != 0 {
			AddScaled(dst, v, a[i*len(dst):][:len(dst)])
		}
	}
}
