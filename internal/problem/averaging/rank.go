package averaging

import (
	"math"
	"math/bits"
	"slices"
	"strconv"
	"strings"

	"github.com/starling-consensus/starling/internal/problem/plan"
)

// modulus is the prime 2⁶¹ − 1. A matrix of fractions keeps its rank modulo a
// prime, unless that prime happens to divide a determinant.
const modulus = 1<<61 - 1

// exactNullity returns the number of directions in which the sum of the Hessians
// has no curvature at all, as opposed to too little for float64 to show. An entry
// such as 0.1 may stand for the binary number that holds it or for the decimal
// that was written, so the answer is the larger of the two readings'.
func exactNullity(r *plan.Request, d int) (nullity int) {
	for _, residue := range []func(float64) uint64{binaryResidue, decimalResidue} {
		h := make([]uint64, d*d)
		for _, c := range r.Curvatures {
			for at, v := range c.Hessian {
				h[at] = (h[at] + residue(v)) % modulus
			}
		}
		for j := range penalised(&r.Settings, d) {
			h[j*d+j] = (h[j*d+j] + residue(r.Settings.L2)) % modulus
		}
		nullity = max(nullity, d-rank(slices.Collect(slices.Chunk(h, d))))
	}
	return nullity
}

func binaryResidue(v float64) uint64 {
	fraction, exponent := math.Frexp(v)
	return residueOf(int64(fraction*(1<<53)), 2, exponent-53)
}

func decimalResidue(v float64) uint64 {
	mantissa, power, _ := strings.Cut(strconv.FormatFloat(v, 'e', -1, 64), "e")
	whole, fraction, _ := strings.Cut(mantissa, ".")
	digits, _ := strconv.ParseInt(whole+fraction, 10, 64) // a finite number has at most 17
	exponent, _ := strconv.Atoi(power)
	return residueOf(digits, 10, exponent-len(fraction))
}

// residueOf returns digits·base^exponent. By Fermat's little theorem, exponents
// count modulo modulus − 1.
func residueOf(digits int64, base uint64, exponent int) uint64 {
	result := uint64(digits+modulus) % modulus
	for e := uint64(int64(exponent)+modulus-1) % (modulus - 1); e > 0 && result != 0; e /= 2 {
		if e%2 == 1 {
			result = times(result, base)
		}
		base = times(base, base)
	}
	return result
}

func times(a, b uint64) uint64 {
	high, low := bits.Mul64(a, b)
	return bits.Rem64(high, low, modulus)
}

// rank eliminates without division, and overwrites the rows.
func rank(rows [][]uint64) (found int) {
	for column := range rows {
		at := slices.IndexFunc(rows[found:], func(row []uint64) bool { return row[column] != 0 })
		if at < 0 {
			continue
		}
		rows[found], rows[found+at] = rows[found+at], rows[found]
		pivot := rows[found]
		found++
		for _, row := range rows[found:] {
			factor := modulus - row[column]
			for k := column; k < len(row); k++ {
				row[k] = (times(row[k], pivot[column]) + times(factor, pivot[k])) % modulus
			}
		}
	}
	return found
}
