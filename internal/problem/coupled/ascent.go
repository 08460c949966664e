package coupled

import (
	"math"
	"slices"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/internal/numeric/ascent"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/pricing"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// dualAscent is dual ascent with momentum, (4.12) and (4.13), for definite
// quadratic costs.
//
// An iteration adds up each row of Ax − b: in one round where the row's agents
// are all neighbours, and otherwise up and down a tree of them. All of a row's
// agents then take the same step of its price. x moves by
// Q⁻¹Aᵀ times it.
type dualAscent struct {
	cost        *pricing.Cost
	own         int
	held        []heldRow
	rows        []row
	width       int
	period      int
	smallest    float64
	parameters  algorithms.Parameters
	checkpoints *pricing.Checkpoints
	stopping    task.StoppingRule

	round, iteration int
	x, work          []float64
	exact            []ascent.Sum // x with what rounding has kept out of it
	compliance       float64      // the largest diagonal entry of Q⁻¹
}

type row struct {
	Row
	side     float64
	response []float64 // Q⁻¹ times the coefficients
	channels []pricing.Channel
	// term is the agent's own, branch that of its subtree, and total the row's.
	term, branch, total float64
	price               ascent.Multiplier
}

// With r the weighted residual, the evidence of a checkpoint is:
const (
	sumResidual = iota // ‖r‖²
	sumPush            // ‖Q^-½ Aᵀ r‖²
	sumTerms           // ‖r‖² if nothing in it cancelled
	sumGradient        // ‖Q^-½ (Qx + q − Aᵀ·price)‖², which only rounding keeps from 0
	allSums
)

const (
	maxCompliance = iota
	maxSize
	allMaxima
)

func newAscent(spec task.Spec, c *pricing.Cost, rows []pricing.Row, held []heldRow) (task.Task, error) {
	setup, part := setupOf(spec.Setup), partOf(spec.Part)
	factor, err := small.Factorise(c.Dense, c.Len)
	if err != nil || c.Constrained() || setup.Period < 1 || !(setup.Smallest > 0) {
		return nil, pricing.ErrPlan
	}
	t := &dualAscent{
		cost: c, own: part.Own, held: held, width: setup.Slots, period: setup.Period, smallest: setup.Smallest,
		parameters: spec.Setup.Parameters, stopping: task.StoppingRule{Stop: spec.Stop},
		checkpoints: pricing.NewCheckpoints(spec.Height, setup.Period, task.Layout{Snapshot: c.Len, Sums: allSums, Maxima: allMaxima}),
		x:           make([]float64, c.Len), exact: make([]ascent.Sum, c.Len), work: make([]float64, c.Len),
	}
	for j, q := range c.Linear {
		t.x[j], t.compliance = 0-q, max(t.compliance, c.Inverse[j*c.Len+j])
	}
	factor.Solve(t.x)
	for j, x := range t.x {
		t.exact[j].Value = x
	}
	for r, given := range part.Rows {
		t.rows = append(t.rows, row{Row: given, side: rows[r].Lower, response: slices.Clone(given.Coefficients)})
		factor.Solve(t.rows[r].response)
	}
	for _, channel := range part.Channels {
		if !pricing.Fits(channel, len(t.rows), spec.Degree, t.width) {
			return nil, pricing.ErrPlan
		}
		t.rows[channel.Row].channels = append(t.rows[channel.Row].channels, channel)
	}
	t.begin()
	return t, nil
}

func (t *dualAscent) begin() {
	t.round = 0
	for r := range t.rows {
		row := &t.rows[r]
		row.term = small.Dot(row.Coefficients, t.x) - row.side
		row.branch, row.total = row.term, row.term
	}
}

func (t *dualAscent) Width() int { return t.width }

// Layout has room for the prices after x.
func (t *dualAscent) Layout() task.Layout {
	l := t.checkpoints.Layout()
	l.Snapshot += len(t.rows)
	return l
}

func (t *dualAscent) Send(out []float64) {
	clear(out)
	for r := range t.rows {
		row := &t.rows[r]
		for _, c := range row.channels {
			switch at := c.Neighbour*t.width + c.Slot; c.Role {
			case pricing.Parent:
				out[at] = row.branch
			case pricing.Child:
				out[at] = row.total
			default:
				out[at] = row.term
			}
		}
	}
}

func (t *dualAscent) Update(in []float64, _ []bool) error {
	for r := range t.rows {
		t.rows[r].gather(in, t.width)
	}
	if t.round++; t.round < t.period {
		return nil
	}
	t.record()
	t.iteration++
	clear(t.work)
	for r := range t.rows {
		row := &t.rows[r]
		row.price.Accelerate(t.parameters.Step*row.Weight, t.parameters.Momentum, -row.total)
		row.price.Advance()
		small.AddScaled(t.work, row.price.Stride, row.response)
	}
	for j, move := range t.work {
		t.exact[j].Add(move)
		t.x[j] = t.exact[j].Value
	}
	t.begin()
	return nil
}

// gather adds in node order, so that peers get the same sum to the last bit.
func (r *row) gather(in []float64, width int) {
	sum, above, rooted := 0.0, 0.0, true
	for k := range len(r.channels) + 1 {
		if k == min(r.Rank, len(r.channels)) {
			sum += r.term
		}
		if k == len(r.channels) {
			break
		}
		if c := &r.channels[k]; c.Role == pricing.Parent {
			above, rooted = in[c.Neighbour*width+c.Slot], false
		} else {
			sum += in[c.Neighbour*width+c.Slot]
		}
	}
	if r.branch, r.total = sum, above; rooted {
		r.total = sum
	}
}

func (t *dualAscent) record() {
	sums, maxima, due := t.checkpoints.Record(t.iteration, t.x)
	if !due {
		return
	}
	clear(t.work)
	for r := range t.rows {
		row := &t.rows[r]
		if row.Rank == 0 {
			sums[sumResidual] += float64(row.Weight * row.total * row.total)
		}
		terms := small.DotAbs(row.Coefficients, t.x) + math.Abs(row.side)
		sums[sumTerms] += float64(row.Weight * terms * terms)
		small.AddScaled(t.work, row.Weight*row.total, row.Coefficients)
	}
	sums[sumPush] = small.Form(t.cost.Inverse, t.work)
	t.cost.Gradient(t.work, t.x)
	for r := range t.rows {
		small.AddScaled(t.work, -t.rows[r].price.Value, t.rows[r].Coefficients)
	}
	for j, q := range t.cost.Linear {
		terms := small.DotAbs(t.cost.Dense[j*len(t.x):][:len(t.x)], t.x) + math.Abs(q)
		t.work[j] = math.Abs(t.work[j]) + float64(small.Epsilon*terms)
	}
	for j, v := range t.work {
		sums[sumGradient] += float64(v * small.DotAbs(t.work, t.cost.Inverse[j*len(t.work):]))
	}
	maxima[maxCompliance], maxima[maxSize] = t.compliance, small.MaxAbs(t.x[:t.own])
}

func (t *dualAscent) Snapshot(snapshot, sums, maxima []float64) {
	copy(snapshot, t.x)
	for r := range t.rows {
		snapshot[len(t.x)+r] = t.rows[r].price.Value
	}
	t.checkpoints.Snapshot(0, snapshot, sums, maxima)
}

// Judge certifies ‖x − x*‖_Q ≤ ‖r‖/√λ + ‖Qx + q − Aᵀ·price‖_Q⁻¹, where λ is the least
// eigenvalue that is not zero. A residual that some x could remove also has ‖Q^-½ Aᵀ r‖² ≥ λ‖r‖², so
// one that has not proves the constraints inconsistent.
func (t *dualAscent) Judge(e task.Evidence) task.Verdict {
	const (
		roundings = 1 << 10 // a residual of this many proves nothing
		margin    = 100     // allows for an estimated λ
	)
	c, ok := t.checkpoints.Common(e)
	if !ok {
		return task.Verdict{Error: math.Inf(1)}
	}
	s, m := c.Sums, c.Maxima
	gain := math.Sqrt(m[maxCompliance] / t.smallest)
	magnitude := gain * math.Sqrt(s[sumTerms])
	floor := float64(small.Epsilon*magnitude) + math.Sqrt(m[maxCompliance]*s[sumGradient])
	distance := float64(gain*math.Sqrt(s[sumResidual])) + c.Drift[0] + floor
	v := t.stopping.Judge(task.Check{
		Round: e.Round, Error: distance, Size: max(0, m[maxSize]-distance), Floor: floor, Noise: task.RoundingNoise(magnitude),
	})
	rounding := roundings * small.Epsilon
	if v.Status != task.Converged && s[sumPush] < t.smallest*s[sumResidual]/margin && s[sumResidual] > rounding*rounding*s[sumTerms] {
		v = task.Verdict{Status: task.Infeasible, Error: math.Inf(1), Reason: "the equations contradict each other"}
	}
	return v
}

func (t *dualAscent) Answer(snapshot []float64) task.Answer {
	x, prices := snapshot[:len(t.x)], snapshot[len(t.x):]
	return withPrices(task.Answer{X: append([]float64{}, x[:t.own]...), Objective: t.cost.Objective(x), Price: prices}, t.held)
}
