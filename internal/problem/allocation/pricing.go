package allocation

import (
	"slices"

	"github.com/starling-consensus/starling/internal/problem/pricing"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// priceADMM is ADMM on the price of one resource.
type priceADMM struct {
	*pricing.Exchange
	plant    *plant
	search   *search // nil if the plan has none
	stopping task.StoppingRule
	steering pricing.Steering
	unstable bool
}

func newPricing(spec task.Spec) (task.Task, error) {
	setup := setupOf(spec.Setup)
	wiring, err := wire(spec)
	if err != nil {
		return nil, err
	}
	if setup.Dimension > 1 {
		return newVectorPricing(spec, wiring)
	}
	p, err := newPlant(spec)
	if err != nil {
		return nil, err
	}
	t := &priceADMM{
		plant: p, stopping: task.StoppingRule{Stop: spec.Stop}, steering: pricing.NewSteering(spec, setup.Market),
		unstable: spec.Setup.Parameters.Relaxation > 2,
	}
	if setup.Search > 0 {
		t.search = newSearch(p, setup.Search)
	}
	t.Exchange, err = pricing.NewExchange(spec, wiring, p)
	return t, err
}

// wire gives every resource a channel on every edge.
func wire(spec task.Spec) (pricing.Wiring, error) {
	setup := setupOf(spec.Setup)
	w := pricing.Wiring{Slots: setup.Dimension, Units: slices.Repeat([]float64{1}, setup.Dimension), Loops: setup.Scales}
	if len(setup.Scales) != setup.Dimension {
		return w, pricing.ErrPlan
	}
	for row, scale := range setup.Scales {
		for k, weight := range spec.Part.Weights {
			w.Channels = append(w.Channels, pricing.Channel{Row: row, Neighbour: k, Slot: row, Weight: weight * scale})
		}
	}
	return w, nil
}

func newVectorPricing(spec task.Spec, w pricing.Wiring) (task.Task, error) {
	c, shares, err := vectorCost(spec)
	if err != nil {
		return nil, err
	}
	rows := make([][]float64, c.Len)
	for r := range rows {
		rows[r] = make([]float64, c.Len)
		rows[r][r] = 1
	}
	program, err := pricing.NewProgram(c, c.Len, rows, shares, w.Units)
	if err != nil {
		return nil, err
	}
	return pricing.NewTrading(spec, setupOf(spec.Setup).Market, w, program, true)
}

// The evidence is the certificate's, then the steering's, then the search's.
const (
	steeringSums = certificateSums
	searchSums   = steeringSums + pricing.SteeringSums
)

func (t *priceADMM) Layout() task.Layout {
	l := task.Layout{Snapshot: len(t.plant.x) + 1, Sums: searchSums, Maxima: certificateMaxima, Advice: pricing.Advice}
	if t.search != nil {
		l.Sums, l.Maxima, l.Advice = l.Sums+probes, l.Maxima+1, l.Advice+searchAdvice
	}
	return l
}

func (t *priceADMM) Snapshot(snapshot, sums, maxima []float64) {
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

func (t *priceADMM) Answer(snapshot []float64) task.Answer {
	return t.plant.answer(snapshot, snapshot[len(snapshot)-1])
}

func (t *priceADMM) Judge(e task.Evidence) task.Verdict {
	v := judge(&t.stopping, e.Round, e.Sums, e.Maxima)
	if v.Status == task.Diverged && !t.unstable {
		v.Status = task.Running
	}
	if t.search != nil && t.search.running(e.Round) {
		if advice := t.search.advise(e, v.Error); advice != nil {
			v.Advice = append(t.steering.Keep(), advice...)
		}
		return v
	}
	if v.Advice = t.steering.Advise(e, e.Sums[steeringSums:], pricing.Strain{}); v.Advice != nil && t.search != nil {
		v.Advice = append(v.Advice, make([]float64, searchAdvice)...)
	}
	return v
}

func (t *priceADMM) Retune(advice []float64) error {
	if len(advice) != t.Layout().Advice {
		return pricing.ErrPlan
	}
	if t.search != nil {
		t.search.follow(advice[pricing.Advice:])
	}
	return t.Exchange.Retune(advice)
}
