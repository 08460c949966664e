package convex_test

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/coordinator"
)

// These tests draw ill-conditioned problems, and hold every error_bound to the exact
// optimum. For a long run: STARLING_SEEDS=5000 go test -v -run BoundHolds

// digits returns v rounded to a number of significant digits.
func digits(v float64, n int) float64 {
	r, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'e', n-1, 64), 64)
	return r
}

func (d dice) decades(low, high float64) float64 { return math.Pow(10, low+(high-low)*d.Float64()) }

// drawUglyTable returns columns with offsets up to 1e12, units over twelve decades,
// powers of each other, and copies to 4 to 12 digits.
func drawUglyTable(d dice, logistic bool, classes int) *table {
	columns := 1 + d.IntN(5-classes/2)
	p := &table{logistic: logistic, classes: classes, intercept: d.IntN(4) > 0, l2: pick(d, 0, 0, 1e-3, 1)}
	if d.IntN(4) == 0 {
		p.l1 = pick(d, 0.1, 1, 5)
	}
	truth := d.vector(columns*max(classes, 1), 0.6)
	for range pick(d, 30, 60) + 15*classes {
		row := d.vector(columns, 1)
		y := floats.Dot(row, truth[:columns]) + 1.5*d.NormFloat64()
		if logistic {
			best, label := y, 0.0
			for k := 1; k < classes; k++ {
				if z := floats.Dot(row, truth[k*columns:][:columns]) + 1.5*d.NormFloat64(); z > best {
					best, label = z, float64(k)
				}
			}
			if y = math.Copysign(1, y); classes > 0 {
				y = label
			}
		}
		p.rows, p.targets = append(p.rows, row), append(p.targets, y)
	}
	for k := range classes {
		p.targets[k] = float64(k)
	}
	for j := range columns {
		how, unit, n := pick(d, "plain", "offset", "offset", "copy", "power", "constant"), d.decades(-6, 6), 4+d.IntN(9)
		offset := min(unit*d.decades(0, 12), 1e12)
		for _, row := range p.rows {
			switch {
			case how == "copy" && j > 0:
				row[j] = digits(row[j-1]/3, n)
			case how == "power" && j > 0 && math.Abs(row[j-1]) < 1e9:
				row[j] = row[j-1] * row[0]
			case how == "constant" && p.l2 > 0:
				row[j] = offset
			case how == "offset":
				row[j] = offset + unit*row[j]
			default:
				row[j] *= unit
			}
		}
	}
	if level := pick(d, 0, 0, d.decades(0, 12)); !logistic {
		floats.AddConst(level, p.targets)
	}
	return p
}

// tally counts how the runs of one kind ended.
type tally struct {
	statuses                map[string]int
	runs, accurate, bounded int
	rounds                  []int
	tightest                float64
}

func (c *tally) add(status string, rounds int) {
	if c.statuses == nil {
		c.statuses = map[string]int{}
	}
	c.runs, c.rounds = c.runs+1, append(c.rounds, rounds)
	c.statuses[status]++
}

// hold compares a result with the optimum nearest each answer.
func (c *tally) hold(t *testing.T, r *coordinator.Result, tolerance float64, optimum func(answer []float64) []number) {
	t.Helper()
	c.add(r.Status, int(r.Rounds))
	t.Log(r.Status, r.Rounds, r.Algorithm, r.ErrorBound, r.Error)
	bound := float64(r.ErrorBound)
	if !(bound < math.Inf(1)) {
		if r.Status == "converged" || r.Status == "failed" || r.Status == "diverged" {
			t.Errorf("%s with no bound. %s", r.Status, r.Error)
		}
		return
	}
	var x []number
	distance, size := 0.0, 0.0
	for _, id := range slices.Sorted(maps.Keys(r.Solution)) {
		answer := make([]float64, len(r.Solution[id]))
		for j, v := range r.Solution[id] {
			answer[j] = float64(v)
		}
		// There may be many optima, and another may be nearer to this answer.
		if x == nil || apart(answer, x) > bound {
			if x = optimum(answer); x == nil {
				t.Errorf("%s with the bound %g, but no optimum was found near %v", r.Status, bound, answer)
				return
			}
		}
		distance, size = max(distance, apart(answer, x)), max(size, apart(make([]float64, len(x)), x))
	}
	if distance > bound && slices.ContainsFunc(r.Plan.Design.Plan.Notes, func(note string) bool { return strings.Contains(note, "have rank") }) {
		// The run has said that rounding the columns could make them dependent.
		c.statuses["of them flat only to within rounding"]++
		return
	}
	if c.bounded++; distance <= max(tolerance, 1e-6)*size+1e-12 {
		c.accurate++
	}
	if c.tightest = max(c.tightest, distance/(bound+1e-300)); distance > bound {
		t.Errorf("%s with the bound %g, and %g from an optimum of size %g", r.Status, bound, distance, size)
	}
}

func apart(answer []float64, x []number) (distance float64) {
	for j, v := range answer {
		distance = max(distance, math.Abs(rounded(sub(exact(v), x[j]))))
	}
	return max(distance-1e-100, 0) // x is itself rounded
}

func (c *tally) String() string {
	slices.Sort(c.rounds)
	return fmt.Sprintf("%d runs: %v; %d with a bound, of which the error was at most %.2g; %d reached 1e-6; median %d rounds",
		c.runs, c.statuses, c.bounded, c.tightest, c.accurate, c.rounds[len(c.rounds)/2])
}

// variation returns one of the ways to run a problem, and its tolerance.
func (d dice) variation(rounds int) (overrides []string, tolerance float64) {
	tolerance = pick(d, 1e-8, 1e-8, 1e-8, 1e-3, 1e-12)
	return append(d.network(), fmt.Sprint("stop.tolerance=", tolerance), fmt.Sprint("stop.max_rounds=", rounds),
		"algorithm.name="+pick(d, "auto", "auto", "auto", "admm-edge")), tolerance
}

func TestTheBoundHoldsForRegressions(t *testing.T) {
	for _, kind := range []struct {
		name           string
		logistic       bool
		classes, seeds int
		rare           []int
	}{
		{"squares", false, 0, 60, []int{2864}}, // a lasso on a frame whose inverse loses digits
		{"logistic", true, 0, 30, nil}, {"multinomial", true, 3, 10, nil},
	} {
		t.Run(kind.name, func(t *testing.T) {
			var whole, cut tally
			eachSeed(t, kind.seeds, func(t *testing.T, d dice) {
				p := drawUglyTable(d, kind.logistic, kind.classes)
				graph, n := d.graph()
				count, rounds := &whole, 3000
				if d.IntN(8) == 0 {
					count, rounds = &cut, 1+d.IntN(40)
				}
				overrides, tolerance := d.variation(rounds)
				t.Log(p.rows[0], p.rows[1], p.targets[0], p.intercept, p.l1, p.l2, graph, n, overrides)
				r, err := try(t, p.scenario(t, fmt.Sprintf("{kind: %s, nodes: %d}", graph, n)), coordinator.Options{}, overrides...)
				if err != nil && strings.Contains(err.Error(), "depend on each other") {
					count.add("refused", 0)
					return
				} else if err != nil {
					t.Fatal(err)
				}
				count.hold(t, r, tolerance, p.exactOptimum)
			}, kind.rare...)
			t.Log(&whole)
			if solvable := whole.runs - whole.statuses["unbounded"]; 100*whole.accurate < 95*solvable-100 {
				t.Errorf("only %d of %d reached 1e-6", whole.accurate, solvable)
			}
			if cut.runs > 0 {
				t.Log("cut short:", &cut)
			}
		})
	}
}

// drawRepeatedRows returns a QP or an LP in which other agents hold some of the
// active constraints again, rescaled and rounded to 4 to 12 digits.
func drawRepeatedRows(d dice, agents int) []program {
	size := 2 + d.IntN(3)
	p := &planted{dice: d, agents: make([]program, agents), x: d.vector(size, 1), scale: 1, gradient: make([]float64, size)}
	if d.IntN(6) == 0 {
		clear(p.x)
	}
	rank, active := size, 1+d.IntN(size-1)
	if d.IntN(4) == 0 {
		rank, active = 0, size
	}
	p.curve(rank, d.IntN(4) == 0)
	for k := range active {
		normal, kind := d.vector(size, 1), pick(d, "inequality", "equality")
		floats.AddScaled(p.gradient, 0.2+d.Float64(), normal)
		if p.constrain(kind, normal, 0); k > 0 && d.IntN(2) == 0 {
			continue
		}
		factor, n, other := pick(d, 1.0/3, -1.0/3, 7), 4+d.IntN(9), &p.agents[d.IntN(agents)]
		bound := digits(factor*floats.Dot(normal, p.x), n)
		repeated := make([]float64, size)
		for j, a := range normal {
			repeated[j] = digits(factor*a, n)
		}
		other.Inequalities = other.Inequalities.with(repeated, bound)
	}
	for range d.IntN(3) {
		p.constrain("inequality", d.vector(size, 1), pick(d, 1, 1e-3))
	}
	for i := range p.agents {
		if p.agents[i].Linear = d.vector(size, 1); i == agents-1 {
			floats.ScaleTo(p.agents[i].Linear, -1, p.gradient)
		}
		floats.Add(p.gradient, p.agents[i].Linear)
	}
	return p.agents
}

// rescale gives each variable a unit, and multiplies each row by a factor.
func rescale(agents []program, units []float64, factor func() float64) {
	for i := range agents {
		p := &agents[i]
		floats.Mul(p.Linear, units)
		for j, row := range p.Hessian {
			for k := range row {
				row[k] *= units[j] * units[k]
			}
		}
		for _, b := range []*block{p.Equalities, p.Inequalities} {
			for k := 0; b != nil && k < len(b.Bound); k++ {
				f := factor()
				b.Matrix[k], b.Bound[k] = floats.MulTo(make([]float64, len(units)), b.Matrix[k], units), f*b.Bound[k]
				floats.Scale(f, b.Matrix[k])
			}
		}
		for j, unit := range units {
			for _, bounds := range [][]*float64{p.Lower, p.Upper} {
				if bounds != nil && bounds[j] != nil {
					bounds[j] = new(*bounds[j] / unit)
				}
			}
			for _, e := range p.Ellipsoids {
				e.Offset[j] /= unit
				for k := range units {
					e.Matrix[j][k] *= unit * units[k]
				}
			}
		}
	}
}

// loosened moves every inequality out by 1e-13 of the size of the rows' numbers.
func loosened(agents []program) []program {
	for _, p := range agents {
		for k := 0; p.Inequalities != nil && k < len(p.Inequalities.Bound); k++ {
			p.Inequalities.Bound[k] += 1e-13 * (math.Abs(p.Inequalities.Bound[k]) + floats.Norm(p.Inequalities.Matrix[k], 1))
		}
	}
	return agents
}

func TestTheBoundHoldsForRepeatedConstraints(t *testing.T) {
	var whole, cut tally
	eachSeed(t, 40, func(t *testing.T, d dice) {
		graph, n := d.graph()
		agents := drawRepeatedRows(d, n)
		if units := d.vector(len(agents[0].Linear), 1); d.IntN(3) == 0 {
			for j := range units {
				units[j] = d.decades(-6, 6)
			}
			rescale(agents, units, func() float64 { return d.decades(-6, 6) })
		}
		count, rounds := &whole, 5000
		if d.IntN(8) == 0 {
			count, rounds = &cut, 1+d.IntN(40)
		}
		overrides, tolerance := d.variation(rounds)
		text, x := quadraticScenario(graph, agents), exactQP(agents)
		t.Log(text, overrides, x != nil)
		r := simulate(t, text, overrides...)
		if x == nil && !(r.ErrorBound < math.MaxFloat64) {
			count.add(r.Status+" with no optimum", int(r.Rounds))
			return
		}
		if x == nil && exactQP(loosened(agents)) != nil {
			count.add(r.Status+" with a gap below the 13th digit", int(r.Rounds))
			return
		}
		if r.Status == "infeasible" || r.Status == "unbounded" {
			t.Errorf("%s, but the optimum is %.17g", r.Status, x)
		}
		count.hold(t, r, tolerance, func([]float64) []number { return x })
	}, 1666, 1777, 1839) // in mixed units, the optimum slides far along two constraints that nearly coincide
	t.Log(&whole)
	if cut.runs > 0 {
		t.Log("cut short:", &cut)
	}
}
