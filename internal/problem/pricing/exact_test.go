package pricing_test

import (
	"math"
	"math/big"
	"slices"
)

// model is a problem of any of the three kinds, written as one program.
type model struct {
	agents    int
	variables []variable
	rows      []row
}

type variable struct {
	agent        int
	hessian      []float64 // its row, over all variables
	linear       float64
	weight       float64 // of a term −weight·log x
	lower, upper float64
	at           float64 // where it was planted
}

type row struct {
	coefficients []float64
	lower, upper float64
	at           float64 // the limit that was planted as active, or NaN
}

const precision = 640 // bits

func wide(v float64) *big.Float          { return new(big.Float).SetPrec(precision).SetFloat64(v) }
func times(a, b *big.Float) *big.Float   { return new(big.Float).Mul(a, b) }
func divided(a, b *big.Float) *big.Float { return new(big.Float).Quo(a, b) }

func narrow(v *big.Float) float64 {
	f, _ := v.Float64()
	return f
}

func product(a []float64, x []*big.Float) *big.Float {
	sum := wide(0)
	for j, v := range a {
		sum.Add(sum, times(wide(v), x[j]))
	}
	return sum
}

// eliminate solves the system whose rows end in their right-hand sides, or returns nil
// if it is singular.
func eliminate(a [][]*big.Float) []*big.Float {
	n := len(a)
	for k := range n {
		best := k
		for i := k; i < n; i++ {
			if math.Abs(narrow(a[i][k])) > math.Abs(narrow(a[best][k])) {
				best = i
			}
		}
		if a[k], a[best] = a[best], a[k]; math.Abs(narrow(a[k][k])) < 1e-120 {
			return nil
		}
		for i := range n {
			if i == k || a[i][k].Sign() == 0 {
				continue
			}
			factor := divided(a[i][k], a[k][k])
			for j := k; j <= n; j++ {
				a[i][j].Sub(a[i][j], times(factor, a[k][j]))
			}
		}
	}
	x := make([]*big.Float, n)
	for k := range x {
		x[k] = divided(a[k][n], a[k][k])
	}
	return x
}

// newton returns x and then the prices of the active rows, after one Newton step from x.
func (m *model) newton(x []*big.Float, active []row) []*big.Float {
	n := len(m.variables)
	a := make([][]*big.Float, n+len(active))
	for i := range a {
		for range len(a) + 1 {
			a[i] = append(a[i], wide(0))
		}
	}
	for j, v := range m.variables {
		for k, h := range v.hessian {
			a[j][k] = wide(h)
		}
		if a[j][len(a)] = wide(-v.linear); v.weight > 0 {
			a[j][j], a[j][len(a)] = divided(wide(v.weight), times(x[j], x[j])), divided(wide(2*v.weight), x[j])
		}
	}
	for r, row := range active {
		for j, c := range row.coefficients {
			a[n+r][j], a[j][n+r] = wide(c), wide(-c)
		}
		a[n+r][len(a)] = wide(row.at)
	}
	return eliminate(a)
}

// optimum solves the optimality conditions with math/big, correcting the planted active
// set where rounding the data has changed it. It returns x and the rows' prices, or nil
// if it finds no point that is proved to be the only optimum.
func (m *model) optimum() (x, prices []*big.Float) {
	limits, steps := slices.Clone(m.rows), 1
	for j, v := range m.variables {
		bound := row{make([]float64, len(m.variables)), v.lower, v.upper, math.NaN()}
		if bound.coefficients[j] = 1; v.at == v.lower || v.at == v.upper {
			bound.at = v.at
		}
		if limits, x = append(limits, bound), append(x, wide(v.at)); v.weight > 0 {
			steps = 4
		}
	}
	for range 10 {
		active := slices.DeleteFunc(slices.Clone(limits), func(r row) bool { return math.IsNaN(r.at) })
		for range steps {
			if x = m.newton(x, active); x == nil {
				return nil, nil
			}
		}
		forces, right := x[len(m.variables):], true
		prices = nil
		for k := range limits {
			l, price := &limits[k], wide(0)
			if !math.IsNaN(l.at) {
				price, forces = forces[0], forces[1:]
			}
			switch sum := product(l.coefficients, x); {
			case l.lower == l.upper:
			case l.at == l.lower && price.Sign() <= 0, l.at == l.upper && price.Sign() >= 0:
				l.at, right = math.NaN(), false
			case math.IsNaN(l.at) && sum.Cmp(wide(l.lower)) < 0:
				l.at, right = l.lower, false
			case math.IsNaN(l.at) && sum.Cmp(wide(l.upper)) > 0:
				l.at, right = l.upper, false
			}
			prices = append(prices, price)
		}
		if right {
			return x[:len(m.variables)], prices[:len(m.rows)]
		}
	}
	return nil, nil
}
