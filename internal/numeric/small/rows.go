package small

// AddRows adds scales[r] times the start of each row to dst. The result is, bit for bit, that
// of AddScaled for one row after another, but dst is passed over only once for every four rows.
func AddRows(dst, scales []float64, row func(r int) []float64) {
	r := 0
	for ; r+4 <= len(scales); r += 4 {
		n := len(dst)
		addFour(dst, row(r)[:n], row(r + 1)[:n], row(r + 2)[:n], row(r + 3)[:n], (*[4]float64)(scales[r:]))
	}
	for ; r < len(scales); r++ {
		AddScaled(dst, scales[r], row(r)[:len(dst)])
	}
}

func addFourPlain(dst, a, b, c, d []float64, s *[4]float64) {
	a, b, c, d = a[:len(dst)], b[:len(dst)], c[:len(dst)], d[:len(dst)]
	for i, v := range dst {
		dst[i] = v + float64(s[0]*a[i]) + float64(s[1]*b[i]) + float64(s[2]*c[i]) + float64(s[3]*d[i])
	}
}
