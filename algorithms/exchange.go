package algorithms

// broadcast makes message every neighbour's.
func broadcast(out, message []float64) {
	if len(message) == 1 {
		v := message[0]
		for k := range out {
			out[k] = v
		}
		return
	}
	for len(out) > 0 {
		out = out[copy(out, message):]
	}
}

// laplacian stores Σₖ wₖ(own − inₖ) in dst. Taking differences first makes the
// rounding error shrink with the disagreement.
func laplacian(dst, own, in, weights []float64) {
	d := len(own)
	if d == 1 {
		dst[0] = scalarLaplacian(own[0], in, weights)
		return
	}
	clear(dst)
	for k, w := range weights {
		for i, theirs := range in[k*d : (k+1)*d] {
			dst[i] += float64(w * (own[i] - theirs))
		}
	}
}

func scalarLaplacian(own float64, in, weights []float64) float64 {
	in = in[:len(weights)]
	sum := 0.0
	for k, w := range weights {
		sum += float64(w * (own - in[k]))
	}
	return sum
}

// twoSum returns a + b rounded, and exactly what the rounding left out.
func twoSum(a, b float64) (sum, rest float64) {
	sum = a + b
	part := sum - a
	return sum, (a - (sum - part)) + (b - part)
}

// carve cuts the first n numbers off a block, so that a node's vectors take one
// allocation and lie together.
func carve(block *[]float64, n int) []float64 {
	part := (*block)[:n:n]
	*block = (*block)[n:]
	return part
}
