//go:build !purego

package small

import "golang.org/x/sys/cpu"

// addFourAVX is addFourPlain for n numbers, a positive multiple of 4. It rounds each product, as that does.
//
//go:noescape
func addFourAVX(dst, a, b, c, d *float64, s *[4]float64, n int)

func addFour(dst, a, b, c, d []float64, s *[4]float64) {
	n := len(dst) &^ 3
	if n == 0 || !cpu.X86.HasAVX {
		addFourPlain(dst, a, b, c, d, s)
		return
	}
	addFourAVX(&dst[0], &a[0], &b[0], &c[0], &d[0], s, n)
	addFourPlain(dst[n:], a[n:], b[n:], c[n:], d[n:], s)
}
