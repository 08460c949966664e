package pricing_test

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/starling-consensus/starling/internal/numeric/small"
	. "github.com/starling-consensus/starling/internal/testkit/resourcetest" //nolint:revive // the tests' vocabulary
)

var infinity = math.Inf(1)

// recipe says what a planted problem may have.
type recipe struct {
	decades              float64 // of the curvatures
	flat                 float64 // the share of variables with linear costs
	bounds, inequalities bool
	repeated             int     // the digits to which a row is stated twice, or 0
	offset               float64 // the size of a constant in every variable
}

func (m *model) addVariables(r Random, sizes []int, with recipe) {
	m.agents = len(sizes)
	for i, d := range sizes {
		first, h := len(m.variables), r.Hessian(d, d, with.decades)
		flat := r.Float64() < with.flat
		for k := range d {
			v := variable{agent: i, hessian: make([]float64, sum(sizes)), lower: -infinity, upper: infinity}
			if v.at = r.Between(-1, 1) + with.offset*r.Between(0.5, 1); !flat {
				copy(v.hessian[first:], h[k])
			}
			if with.bounds || flat {
				v.lower, v.upper = v.at-r.Between(0.01, 3), v.at+r.Between(0.01, 3)
				if pressed := r.Float64(); pressed < 0.15 || flat && pressed < 0.3 {
					v.lower, v.linear = v.at, r.Between(0.01, 1)
				} else if pressed > 0.85 || flat && pressed > 0.7 {
					v.upper, v.linear = v.at, -r.Between(0.01, 1)
				}
			}
			m.variables = append(m.variables, v)
		}
	}
	for j := range m.variables {
		m.variables[j].linear -= m.planted(m.variables[j].hessian)
	}
}

func sum(sizes []int) (n int) {
	for _, d := range sizes {
		n += d
	}
	return n
}

func (m *model) planted(coefficients []float64) (total float64) {
	for j, a := range coefficients {
		total += a * m.variables[j].at
	}
	return total
}

// addRow adds an equation, or an upper limit that binds if its price is not 0, and gives
// the costs the linear terms that make the planted point optimal.
func (m *model) addRow(coefficients []float64, price float64, limit bool) {
	total := m.planted(coefficients)
	added := row{coefficients, total, total, total}
	if limit {
		if added.lower, price = -infinity, min(price, 0); price == 0 {
			added.upper, added.at = total+0.5, math.NaN()
		}
	}
	for j, a := range coefficients {
		m.variables[j].linear += price * a
	}
	m.rows = append(m.rows, added)
}

// plantCoupled draws constraints over stretches of a ring.
func plantCoupled(r Random, with recipe) *model {
	m, sizes := &model{}, make([]int, 4+r.IntN(6))
	for i := range sizes {
		sizes[i] = 1 + r.IntN(3)
	}
	m.addVariables(r, sizes, with)
	for range 2 + r.IntN(m.agents-2) + int(with.flat*float64(m.agents)/3) {
		first, length, coefficients := r.IntN(m.agents), OneOf(r, 1, 2, 2, 3, m.agents-1), make([]float64, len(m.variables))
		for j, v := range m.variables {
			if (v.agent-first+m.agents)%m.agents < length {
				coefficients[j] = r.Between(-1, 1)
			}
		}
		m.addRow(coefficients, r.Between(-1, 1), with.inequalities && r.IntN(2) == 0)
	}
	if with.repeated > 0 {
		again := slices.Clone(m.rows[0].coefficients)
		for j, a := range again {
			again[j], _ = strconv.ParseFloat(strconv.FormatFloat(a, 'g', with.repeated, 64), 64)
		}
		m.addRow(again, r.Between(-1, 1)*OneOf(r, 1, 1, math.Pow10(with.repeated-2)), m.rows[0].lower < m.rows[0].upper)
		if m.redundant() {
			return plantCoupled(r, with)
		}
	}
	return m
}

// redundant reports rows that are dependent to within a few hundred roundings. Starling takes
// those for dependent, as they were surely meant, and exact arithmetic does not.
func (m *model) redundant() bool {
	a := mat.NewDense(len(m.rows), len(m.variables), nil)
	for k, row := range m.rows {
		a.SetRow(k, row.coefficients)
	}
	var svd mat.SVD
	return svd.Factorize(a, mat.SVDNone) && svd.Cond() > 1e13
}

func plantAllocation(r Random, d int, with recipe) *model {
	m := &model{}
	m.addVariables(r, slices.Repeat([]int{d}, 4+r.IntN(8)), with)
	for k := range d {
		coefficients := make([]float64, len(m.variables))
		for j := k; j < len(coefficients); j += d {
			coefficients[j] = 1
		}
		m.addRow(coefficients, r.Between(-1, 0.5), with.inequalities)
	}
	return m
}

// plantUtility gives every link a flow of its own, and one to the next link.
func plantUtility(r Random, decades float64) *model {
	links, rate, price := 2+r.IntN(6), r.Decades(12), r.Decades(12)
	m := &model{agents: 2*links - 1}
	for s := range m.agents {
		m.variables = append(m.variables, variable{agent: s, upper: infinity, at: rate * r.Decades(decades)})
	}
	for l := range links {
		route, own := make([]float64, m.agents), price*r.Decades(decades)
		for _, s := range []int{l, links + min(l, links-2), links + max(0, l-1)} {
			if v := &m.variables[s]; route[s] == 0 {
				route[s], v.weight = 1, v.weight+own*v.at
			}
		}
		m.rows = append(m.rows, row{route, -infinity, m.planted(route), m.planted(route)})
	}
	return m
}

// rescaleVariable multiplies variable j by a factor, which changes its unit and nothing else.
func (m *model) rescaleVariable(j int, factor float64) {
	v := &m.variables[j]
	v.lower, v.upper, v.at, v.linear = v.lower*factor, v.upper*factor, v.at*factor, v.linear/factor
	for k := range m.variables {
		v.hessian[k] /= factor
		m.variables[k].hessian[j] /= factor
	}
	for _, r := range m.rows {
		r.coefficients[j] /= factor
	}
}

func (m *model) rescaleRow(k int, factor float64) {
	r := &m.rows[k]
	r.coefficients, r.lower, r.upper, r.at = small.Scaled(factor, r.coefficients), r.lower*factor, r.upper*factor, r.at*factor
}

// rescaleResource changes the unit of one resource of an allocation.
func (m *model) rescaleResource(k int, factor float64) {
	ones := slices.Clone(m.rows[k].coefficients)
	for j := k; j < len(m.variables); j += len(m.rows) {
		m.rescaleVariable(j, factor)
	}
	m.rescaleRow(k, factor)
	m.rows[k].coefficients = ones
}

// span returns the range of an agent's variables.
func (m *model) span(agent int) (from, to int) {
	from = slices.IndexFunc(m.variables, func(v variable) bool { return v.agent == agent })
	for to = from; to < len(m.variables) && m.variables[to].agent == agent; {
		to++
	}
	return from, to
}

func (m *model) costs() Map {
	agents := Map{}
	for i := range m.agents {
		var hessian [][]float64
		var linear, lower, upper []float64
		from, to := m.span(i)
		for _, v := range m.variables[from:to] {
			hessian, linear, lower, upper = append(hessian, v.hessian[from:to]), append(linear, v.linear), append(lower, v.lower), append(upper, v.upper)
		}
		cost := Map{"hessian": hessian, "linear": linear}
		if agents[ID(i)] = cost; lower[0] > -infinity {
			cost["lower"], cost["upper"] = lower, upper
		}
	}
	return agents
}

func (r row) key() string {
	if r.lower < r.upper {
		return "at_most"
	}
	return "equals"
}

func (m *model) coupled(t *testing.T) string {
	var constraints []Map
	for _, r := range m.rows {
		terms := Map{}
		for i := range m.agents {
			if from, to := m.span(i); small.MaxAbs(r.coefficients[from:to]) > 0 {
				terms[ID(i)] = [][]float64{r.coefficients[from:to]}
			}
		}
		constraints = append(constraints, Map{"terms": terms, r.key(): r.upper})
	}
	return Text(t, Map{"graph": Map{"kind": "ring", "nodes": m.agents}, "problem": Map{"kind": "coupled", "agents": m.costs(), "constraints": constraints}})
}

func (m *model) allocation(t *testing.T, graph Map) string {
	var total []float64
	for _, r := range m.rows {
		total = append(total, r.upper)
	}
	key := strings.Replace(m.rows[0].key(), "equals", "total", 1)
	return Text(t, Map{"graph": graph, "problem": Map{"kind": "allocation", "agents": m.costs(), key: total}})
}

func linkID(l int) string { return fmt.Sprint("link", l) }

func (m *model) utility(t *testing.T) string {
	links, flows := Map{}, Map{}
	for s, v := range m.variables {
		var route []string
		for l, r := range m.rows {
			if links[linkID(l)] = r.upper; r.coefficients[s] != 0 {
				route = append(route, linkID(l))
			}
		}
		flows[ID(s)] = Map{"route": route, "weight": v.weight}
	}
	return Text(t, Map{"problem": Map{"kind": "utility", "links": links, "flows": flows}})
}
