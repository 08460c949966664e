package pricing

import (
	"cmp"
	"errors"

	"github.com/starling-consensus/starling/internal/problem/task"
)

// Follow is that of task.Follower, for a subproblem that is one.
func (t *Task) Follow(local *task.Local) error {
	if err := Follow(t.own, local); err != nil {
		return err
	}
	return t.Changed()
}

// Follow hands a changed cost to a subproblem.
func Follow(own Subproblem, local *task.Local) error {
	follower, ok := own.(task.Follower)
	if !ok {
		return errors.New("its cost cannot be changed while it runs")
	}
	return follower.Follow(local)
}

// Changed takes the local step again after the subproblem has changed.
func (x *Exchange) Changed() error {
	x.changes++
	if x.cycle != nil {
		x.cycle.outdated = true
	}
	return x.solve()
}

// Follow is that of task.Follower. It takes the vectors of local's QP, whose matrices
// must be as before.
func (p *Program) Follow(local *task.Local) (err error) {
	c, q := p.cost, local.QP
	fits := func(v []float64) bool { return len(v) == c.Len || len(v) == 0 }
	if q == nil || len(q.Linear) != c.Len || !fits(q.Lower) || !fits(q.Upper) ||
		len(q.Equalities.Vector) != len(c.Equalities.Bound) || len(q.Inequalities.Vector) != len(c.Inequalities.Bound) {
		return ErrPlan
	}
	c.Linear, c.Constant, c.Lower, c.Upper = q.Linear, q.Constant, q.Lower, q.Upper
	c.Equalities.Bound, c.Inequalities.Bound = q.Equalities.Vector, q.Inequalities.Vector
	p.describe()
	if c.Len == 1 {
		p.lower, p.upper, err = c.Interval()
	}
	switch {
	case p.direct && c.Len > 1 && c.Constrained():
		p.direct, p.gain = false, nil
	case p.solver != nil:
		return cmp.Or(err, p.solver.setLimits(p))
	}
	return err
}

// Shift moves both limits of a row so that the upper one is as given. Follow must come next.
func (p *Program) Shift(row int, upper float64) {
	r := &p.rows[row]
	r.Lower, r.Upper = upper+(r.Lower-r.Upper), upper
}

// The constants with which a Controller tunes a run whose optimum moves.
const (
	// A window lasts this many of the shortest, and does not grow with the run.
	trackingWindows = 2
	// The prices and flows count as having travelled at least this share of their energy. An
	// optimum at which only one of the two moves would otherwise drive the penalty away.
	leastTravel = 1e-4
	// The penalty stays within this factor of its first value.
	trackingRange = 1e4
	// The channels balance their weights in this many reviews, and then keep them.
	reweightings = 20
)

func (c *Controller) trackingDue(round int) bool {
	return c.adaptive && round-c.since >= trackingWindows*max(leastWindow, 2*c.height)
}

// track returns the advice at the end of a window, for a run whose optimum moves.
func (c *Controller) track(sums []float64) []float64 {
	flows, prices := sums[sumFlowTravel], sums[sumPriceTravel]
	leastFlows, leastPrices := float64(leastTravel*sums[sumFlowEnergy]), float64(leastTravel*sums[sumPriceEnergy])
	move := stay
	if sums[sumAverageEnergy] < worthRestarting*sums[sumEnergy] && sums[sumChanges] == c.changes {
		move = restart
	}
	if c.changes = sums[sumChanges]; flows <= leastFlows && prices <= leastPrices {
		return c.advice(move, nil) // too little has happened to learn from
	}
	factor := balance((flows+leastFlows)/(prices+leastPrices), balanced*balanced, balancing)
	c.penalty = min(max(c.penalty*factor, c.first/trackingRange), c.first*trackingRange)
	if c.reviews++; c.reviews > reweightings {
		sums = nil
	}
	return c.advice(move, sums)
}
