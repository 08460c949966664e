//go:build !purego

package dense

import "golang.org/x/sys/cpu"

func tile(depth int, a []float64, down, across int, b, c []float64, stride int) {
	if cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		vectorTile(depth, &a[0], down, across, &b[0], &c[0], stride)
		return
	}
	portableTile(depth, a, down, across, b, c, stride)
}

// vectorTile is portableTile in AVX2. depth must be positive.
//
//go:noescape
func vectorTile(depth int, a *float64, down, across int, b, c *float64, stride int)
