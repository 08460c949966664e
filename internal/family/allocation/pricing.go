package allocation

import (
	"slices"

	"github.com/starling-consensus/starling/internal/family/market"
	"github.com/starling-consensus/starling/internal/task"
)

// pricing is ADMM on the price of one resource.
type pricing struct {
	*market.Exchange
	plant    *plant
	search   *search // nil if the plan has none
	referee  task.Referee
	steering market.Steering
	unstable bool
}

func newPricing(seat task.Seat) (task.Task, error) {
	setup := seat.Setup.Allocation
	wiring, err := wire(seat)
	if err != nil {
		return nil, err
	}
	if setup.Dimension > 1 {
		return newVectorPricing(seat, wiring)
	}
	p, err := newPlant(seat)
	if err != nil {
		return nil, err
	}
	t := &pricing{
		plant: p, referee: task.Referee{Stop: seat.Stop}, steering: market.NewSteering(seat, setup.Market),
		unstable: seat.Setup.Parameters.Relaxation > 2,
	}
	if setup.Search > 0 {
		t.search = newSearch(p, setup.Search)
	}
	t.Exchange, err = market.NewExchange(seat, wiring, p)
	return t, err
}

// wire gives every resource a channel on every edge.
func wire(seat task.Seat) (market.Wiring, error) {
	setup := seat.Setup.Allocation
	w := market.Wiring{Slots: setup.Dimension, Units: slices.Repeat([]float64{1}, setup.Dimension), Loops: setup.Scales}
	if len(setup.Scales) != setup.Dimension {
		return w, market.ErrPlan
	}
	for row, scale := range setup.Scales {
		for k, weight := range seat.Part.Weights {
			w.Channels = append(w.Channels, task.Channel{Row: row, Neighbour: k, Slot: row, Weight: weight * scale})
		}
	}
	return w, nil
}

func newVectorPricing(seat task.Seat, w market.Wiring) (task.Task, error) {
	c, shares, err := vectorCost(seat)
	if err != nil {
		return nil, err
	}
	rows := make([][]float64, c.Len)
	for r := range rows {
		rows[r] = make([]float64, c.Len)
		rows[r][r] = 1
	}
	program, err := market.NewProgram(c, c.Len, rows, shares, w.Units)
	if err != nil {
		return nil, err
	}
	return market.NewTrading(seat, seat.Setup.Allocation.Market, w, program, true)
}

// The evidence is the certificate's, then the steering's, then the search's.
const (
	steeringSums = certificateSums
	searchSums   = steeringSums + market.SteeringSums
)

func (t *pricing) Layout() task.Layout {
	l := task.Layout{Snapshot: len(t.plant.x) + 1, Sums: searchSums, Maxima: certificateMaxima, Advice: market.Advice}
	if t.search != nil {
		l.Sums, l.Maxima, l.Advice = l.Sums+probes, l.Maxima+1, l.Advice+searchAdvice
	}
	return l
}

func (t *pricing) Witness(snapshot, sums, maxima []float64) {
	x, price := t.plant.x, t.Prices()[0]
	if s := t.search; s != nil {
		s.witness(sums[searchSums:], maxima[certificateMaxima:])
		if s.adopted {
			x, price = s.x, s.price
		}
	}
	snapshot[copy(snapshot, x)] = price
	t.plant.witness(x, price, sums, maxima)
	t.Steer(sums[steeringSums:])
}

func (t *pricing) Answer(snapshot []float64) task.Answer {
	return t.plant.answer(snapshot, snapshot[len(snapshot)-1])
}

func (t *pricing) Judge(e task.Evidence) task.Verdict {
	v := judge(&t.referee, e.Round, e.Sums, e.Maxima)
	if v.Status == task.Diverged && !t.unstable {
		v.Status = task.Running
	}
	if t.search != nil && t.search.running(e.Round) {
		if advice := t.search.advise(e, v.Error); advice != nil {
			v.Advice = append(t.steering.Keep(), advice...)
		}
		return v
	}
	if v.Advice = t.steering.Advise(e, e.Sums[steeringSums:], market.Strain{}); v.Advice != nil && t.search != nil {
		v.Advice = append(v.Advice, make([]float64, searchAdvice)...)
	}
	return v
}

func (t *pricing) Retune(advice []float64) error {
	if len(advice) != t.Layout().Advice {
		return market.ErrPlan
	}
	if t.search != nil {
		t.search.follow(advice[market.Advice:])
	}
	return t.Exchange.Retune(advice)
}
