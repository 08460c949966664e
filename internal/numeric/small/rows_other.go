//go:build !amd64 || purego

package small

func addFour(dst, a, b, c, d []float64, s *[4]float64) { addFourPlain(dst, a, b, c, d, s) }
