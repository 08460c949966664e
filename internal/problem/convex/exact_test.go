package convex_test

import (
	"math"
	"math/big"
	"slices"
)

// The optima that results are held to are found here with 512 bits, by methods
// that share nothing with the package.

const bits = 512

type number = *big.Float

func exact(v float64) number   { return new(big.Float).SetPrec(bits).SetFloat64(v) }
func add(a, b number) number   { return new(big.Float).Add(a, b) }
func sub(a, b number) number   { return new(big.Float).Sub(a, b) }
func mul(a, b number) number   { return new(big.Float).Mul(a, b) }
func quo(a, b number) number   { return new(big.Float).Quo(a, b) }
func rounded(a number) float64 { v, _ := a.Float64(); return v }

func exacts(v []float64) []number {
	x := make([]number, len(v))
	for j := range v {
		x[j] = exact(v[j])
	}
	return x
}

func dot(a, b []number) number {
	sum := exact(0)
	for j := range a {
		sum.Add(sum, mul(a[j], b[j]))
	}
	return sum
}

func zeros(rows, columns int) [][]number {
	m := make([][]number, rows)
	for i := range m {
		m[i] = exacts(make([]float64, columns))
	}
	return m
}

// exp is good to 200 bits for x ≤ 0.
func exp(x number) number {
	if rounded(x) < -1e4 {
		return exact(0)
	}
	halvings := max(x.MantExp(nil), 0) + 16
	r, sum := new(big.Float).SetMantExp(x, -halvings), exact(1)
	for n := 12.0; n > 0; n-- {
		sum = add(exact(1), quo(mul(sum, r), exact(n)))
	}
	for range halvings {
		sum.Mul(sum, sum)
	}
	return sum
}

// solve eliminates in a system whose last column is its right side. It returns nil if that is singular.
func solve(m [][]number) []number {
	n := len(m)
	for k := range n {
		pivot := k
		for i := k; i < n; i++ {
			if new(big.Float).Abs(m[i][k]).Cmp(new(big.Float).Abs(m[pivot][k])) > 0 {
				pivot = i
			}
		}
		if m[k], m[pivot] = m[pivot], m[k]; math.Abs(rounded(m[k][k])) < 1e-110 {
			return nil
		}
		for i := range n {
			if f := quo(m[i][k], m[k][k]); i != k && f.Sign() != 0 {
				for j := k; j <= n; j++ {
					m[i][j] = sub(m[i][j], mul(f, m[k][j]))
				}
			}
		}
	}
	x := make([]number, n)
	for k := range x {
		x[k] = quo(m[k][n], m[k][k])
	}
	return x
}

// exactDerivatives returns the Hessian of a table's smooth part, with the gradient as a last column.
func (p *table) exactDerivatives(x []number) [][]number {
	n, outputs := len(x), max(p.classes, 1)
	m, d := zeros(n, n+1), n/outputs
	for r, row := range p.rows {
		a, y := exacts(append(slices.Clone(row), 1)[:d]), p.targets[r]
		slope, bend := make([]number, outputs), zeros(outputs, outputs)
		for k := range slope {
			slope[k] = dot(a, x[k*d:])
		}
		if !p.logistic {
			slope[0], bend[0][0] = sub(slope[0], exact(y)), exact(1)
		} else {
			if outputs == 1 { // the other label has the prediction 0
				slope, y = append(slope, exact(0)), max(-y, 0)
			}
			top, total := slices.MaxFunc(slope, (*big.Float).Cmp), exact(0)
			for k := range slope {
				slope[k] = exp(sub(slope[k], top))
				total.Add(total, slope[k])
			}
			for k := range slope {
				slope[k].Quo(slope[k], total)
			}
			for k := range bend {
				for l := range bend {
					bend[k][l].Neg(mul(slope[k], slope[l]))
				}
				bend[k][k].Add(bend[k][k], slope[k])
			}
			slope[int(y)].Sub(slope[int(y)], exact(1))
		}
		for i := range n {
			m[i][n].Add(m[i][n], mul(slope[i/d], a[i%d]))
			for j := range i + 1 {
				m[i][j].Add(m[i][j], mul(bend[i/d][j/d], mul(a[i%d], a[j%d])))
				m[j][i] = m[i][j]
			}
		}
	}
	for j := range n {
		if j%d < len(p.rows[0]) {
			m[j][j], m[j][n] = add(m[j][j], exact(p.l2)), add(m[j][n], mul(exact(p.l2), x[j]))
		}
	}
	return m
}

// exactOptimum runs Newton's method from a guess, on the coefficients that l1 does
// not hold at 0. It returns a point that meets the optimality conditions, or nil.
// In flat directions it stays at the guess.
func (p *table) exactOptimum(guess []float64) []number {
	x, n := exacts(guess), len(guess)
	penalised := func(j int) bool { return p.l1 > 0 && j%(n/max(p.classes, 1)) < len(p.rows[0]) }
	signs := make([]float64, n)
	for j, v := range x {
		signs[j] = float64(v.Sign())
	}
	for range 60 {
		m := p.exactDerivatives(x)
		slopes := make([]float64, n)
		for j := range m {
			switch slopes[j] = rounded(sub(new(big.Float).Abs(m[j][n]), exact(p.l1))); {
			case !penalised(j):
			case signs[j] == 0:
				slopes[j] = math.Copysign(max(slopes[j], 0), rounded(m[j][n]))
				m[j] = zeros(1, n+1)[0]
			default:
				m[j][n] = add(m[j][n], exact(p.l1*signs[j]))
			}
			if m[j][j] = mul(m[j][j], add(exact(1), exact(1e-55))); m[j][j].Sign() == 0 {
				m[j][j] = exact(1)
			}
		}
		step := solve(m)
		if step == nil {
			return nil
		}
		length, blocker, size, moved := exact(1), -1, 0.0, 0.0
		for j, s := range step {
			if penalised(j) && signs[j]*float64(sub(x[j], mul(length, s)).Sign()) < 0 {
				length, blocker = quo(x[j], s), j
			}
		}
		for j, s := range step {
			x[j] = sub(x[j], mul(length, s))
			size, moved = max(size, math.Abs(rounded(x[j]))), max(moved, math.Abs(rounded(s)))
		}
		if blocker >= 0 {
			x[blocker], signs[blocker] = exact(0), 0
			continue
		}
		if moved > 1e-22*size+1e-40 {
			continue
		}
		released := -1
		for j, slope := range slopes {
			if penalised(j) && signs[j] == 0 && math.Abs(slope) > 1e-18*p.l1 {
				released = j
			}
		}
		if released < 0 {
			return p.nearest(x, guess)
		}
		signs[released] = -math.Copysign(1, slopes[released])
	}
	return nil
}

// nearest moves a multinomial optimum towards a guess, by adding the same to every
// class wherever no penalty forbids it.
func (p *table) nearest(x []number, guess []float64) []number {
	d := len(x) / max(p.classes, 1)
	for j := 0; j < d && p.classes > 0; j++ {
		var gaps []float64
		for at := j; at < len(x); at += d {
			gaps = append(gaps, rounded(sub(exact(guess[at]), x[at])))
		}
		for at := j; at < len(x) && (j == len(p.rows[0]) || p.l1+p.l2 == 0); at += d {
			x[at] = add(x[at], exact((slices.Min(gaps)+slices.Max(gaps))/2))
		}
	}
	return x
}

// exactQP tries every set of active inequalities of the pooled problem. It returns
// the point that meets the optimality conditions, or nil.
func exactQP(agents []program) []number {
	d := len(agents[0].Linear)
	cost := zeros(d, d+1)
	var equalities, inequalities [][]number
	rows := func(b *block) (list [][]number) {
		for k := 0; b != nil && k < len(b.Bound); k++ {
			list = append(list, exacts(append(slices.Clone(b.Matrix[k]), b.Bound[k])))
		}
		return list
	}
	for _, p := range agents {
		for i := range d {
			cost[i][d] = sub(cost[i][d], exact(p.Linear[i]))
			for j := 0; j < d && p.Hessian != nil; j++ {
				cost[i][j] = add(cost[i][j], exact(p.Hessian[i][j]))
			}
		}
		equalities, inequalities = append(equalities, rows(p.Equalities)...), append(inequalities, rows(p.Inequalities)...)
	}
	for set := range 1 << len(inequalities) {
		active := slices.Clone(equalities)
		for k, row := range inequalities {
			if set>>k&1 == 1 {
				active = append(active, row)
			}
		}
		n := d + len(active)
		if n > 2*d {
			continue
		}
		m := zeros(n, n+1)
		for i := range d {
			copy(m[i], cost[i][:d])
			m[i][n] = cost[i][d]
			for k, row := range active {
				m[i][d+k], m[d+k][i], m[d+k][n] = row[i], row[i], row[d]
			}
		}
		x := solve(m)
		if x != nil && !slices.ContainsFunc(x[d+len(equalities):], func(y number) bool { return rounded(y) < -1e-80 }) &&
			!slices.ContainsFunc(inequalities, func(row []number) bool { return rounded(sub(dot(row[:d], x), row[d])) > 1e-80 }) {
			return x[:d]
		}
	}
	return nil
}
