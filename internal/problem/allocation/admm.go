package allocation

import (
	"slices"

	"github.com/starling-consensus/starling/internal/problem/pricing"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// priceADMM is ADMM on the price of one resource.
type priceADMM struct {
	*pricing.Exchange
	supplier *supplier
	search   *search // nil if the plan has none
	stopping task.StoppingRule
	balancer pricing.Balancer
	unstable bool
}

func newADMM(spec task.Spec) (task.Task, error) {
	setup := setupOf(spec.Setup)
	wiring, err := wire(spec)
	if err != nil {
		return nil, err
	}
	if setup.Dimension > 1 {
		return newVectorADMM(spec, wiring)
	}
	p, err := newSupplier(spec)
	if err != nil {
		return nil, err
	}
	t := &priceADMM{
		supplier: p, stopping: task.StoppingRule{Stop: spec.Stop}, balancer: pricing.NewBalancer(spec, setup.ADMM),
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

func newVectorADMM(spec task.Spec, w pricing.Wiring) (task.Task, error) {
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
	program.Priced = true
	return pricing.NewTask(spec, setupOf(spec.Setup).ADMM, w, program)
}

// The evidence is the certificate's, then the balancer's, then the search's.
const (
	balancerSums = certificateSums
	searchSums   = balancerSums + pricing.BalancerSums
)

func (t *priceADMM) Layout() task.Layout {
	l := task.Layout{Snapshot: len(t.supplier.x) + 1, Sums: searchSums, Maxima: certificateMaxima, Advice: pricing.Advice}
	if t.search != nil {
		l.Sums, l.Maxima, l.Advice = l.Sums+probes, l.Maxima+1, l.Advice+searchAdvice
	}
	return l
}

func (t *priceADMM) Snapshot(snapshot, sums, maxima []float64) {
	x, price := t.supplier.x, t.Prices()[0]
	if s := t.search; s != nil {
		s.evidence(sums[searchSums:], maxima[certificateMaxima:])
		if s.adopted {
			x, price = s.x, s.price
		}
	}
	snapshot[copy(snapshot, x)] = price
	t.supplier.evidence(x, price, sums, maxima)
	t.AddBalance(sums[balancerSums:])
}

func (t *priceADMM) Answer(snapshot []float64) task.Answer {
	return t.supplier.answer(snapshot, snapshot[len(snapshot)-1])
}

func (t *priceADMM) Judge(e task.Evidence) task.Verdict {
	v := judge(&t.stopping, e.Round, e.Sums, e.Maxima)
	if v.Status == task.Diverged && !t.unstable {
		v.Status = task.Running
	}
	if t.search != nil && t.search.running(e.Round) {
		if advice := t.search.advise(e, v.Error); advice != nil {
			v.Advice = append(t.balancer.Keep(), advice...)
		}
		return v
	}
	if v.Advice = t.balancer.Advise(e, e.Sums[balancerSums:], pricing.PriceGrowth{}); v.Advice != nil && t.search != nil {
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
