package allocation

import (
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/problem/pricing"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// priceADMM is ADMM on the price of one resource.
type priceADMM struct {
	*pricing.Exchange
	spec       task.Spec
	supplier   *supplier
	search     *search // nil if the plan has none
	stopping   task.StoppingRule
	controller *pricing.Controller
	unstable   bool
}

func newADMM(spec task.Spec) (task.Task, error) {
	setup := setupOf(spec.Setup)
	wiring, err := wire(spec)
	if err != nil {
		return nil, err
	}
	if setup.Dimension > 1 || spec.Cost != nil {
		return newVectorADMM(spec, wiring)
	}
	p, err := newSupplier(spec)
	if err != nil {
		return nil, err
	}
	t := &priceADMM{
		spec: spec, supplier: p, stopping: task.StoppingRule{Stop: spec.Stop}, controller: pricing.NewController(spec, setup.ADMM),
		unstable: spec.Setup.Parameters.Relaxation > 2,
	}
	if setup.Search > 0 {
		t.search = newSearch(p, setup.Search)
	}
	t.Exchange, err = pricing.NewExchange(spec, setup.ADMM, wiring, p)
	return t, err
}

// wire gives every resource a channel on every edge.
func wire(spec task.Spec) (pricing.Wiring, error) {
	setup := setupOf(spec.Setup)
	w := pricing.Wiring{Slots: setup.Dimension, Units: setup.Units, Loops: setup.Scales}
	if w.Units == nil {
		w.Units = slices.Repeat([]float64{1}, setup.Dimension)
	}
	if len(setup.Scales) != setup.Dimension || len(w.Units) != setup.Dimension {
		return w, pricing.ErrPlan
	}
	for row, scale := range setup.Scales {
		w.Keys = append(w.Keys, uint64(row))
		for k, weight := range spec.Part.Weights {
			w.Channels = append(w.Channels, pricing.Channel{Row: row, Neighbour: k, Slot: row, Weight: weight * scale})
		}
	}
	return w, nil
}

func newVectorADMM(spec task.Spec, w pricing.Wiring) (task.Task, error) {
	d := setupOf(spec.Setup).Dimension
	if len(spec.Settings.Total) != d {
		return nil, pricing.ErrPlan
	}
	rows := make([]pricing.Row, d)
	for r, total := range spec.Settings.Total {
		share := total / float64(spec.Setup.Agents)
		rows[r] = pricing.Row{Coefficients: make([]float64, d), Lower: share, Upper: share, Unit: w.Units[r]}
		if rows[r].Coefficients[r] = 1; setupOf(spec.Setup).AtMost {
			rows[r].Lower = math.Inf(-1)
		}
	}
	if spec.Cost != nil {
		own, err := pricing.NewOwnCost(spec.Cost, d, rows)
		if err != nil {
			return nil, err
		}
		return pricing.NewTask(spec, setupOf(spec.Setup).ADMM, w, own)
	}
	c, err := pricing.CostOf(spec)
	if err != nil {
		return nil, err
	}
	program, err := pricing.NewProgram(c, d, rows)
	if err != nil {
		return nil, err
	}
	return pricing.NewTask(spec, setupOf(spec.Setup).ADMM, w, vectorShare{program, spec})
}

// vectorShare is the subproblem of an agent whose share is a vector.
type vectorShare struct {
	*pricing.Program
	spec task.Spec
}

// Follow implements task.Follower.
func (v vectorShare) Follow(local *task.Local) error {
	v.spec.Local = local
	shares := sharesOf(v.spec)
	if len(shares) != len(v.X()) {
		return pricing.ErrPlan
	}
	for r, share := range shares {
		v.Shift(r, share)
	}
	return v.Program.Follow(local)
}

// Follow implements task.Follower.
func (t *priceADMM) Follow(local *task.Local) error {
	t.spec.Local = local
	changed, err := newSupplier(t.spec)
	if err != nil {
		return err
	}
	if len(changed.x) != len(t.supplier.x) {
		return pricing.ErrPlan
	}
	*t.supplier = *changed
	return t.Changed()
}

// controlSums returns where the controller's evidence begins. It follows the
// certificate's and the search's.
func (t *priceADMM) controlSums() int {
	if t.search != nil {
		return certificateSums + probes
	}
	return certificateSums
}

func (t *priceADMM) Layout() task.Layout {
	l := t.Exchange.Layout()
	l.Snapshot, l.Sums, l.Maxima = len(t.supplier.x)+1, l.Sums+certificateSums, certificateMaxima
	if t.search != nil {
		l.Sums, l.Maxima, l.Advice = l.Sums+probes, l.Maxima+1, l.Advice+searchAdvice
	}
	return l
}

func (t *priceADMM) Snapshot(snapshot, sums, maxima []float64) {
	x, price := t.supplier.x, t.Prices()[0]
	if s := t.search; s != nil {
		s.evidence(sums[certificateSums:], maxima[certificateMaxima:])
		if s.adopted {
			x, price = s.x, s.price
		}
	}
	snapshot[copy(snapshot, x)] = price
	t.supplier.evidence(x, price, sums, maxima)
	t.AddControl(sums[t.controlSums():])
}

// BearsEcho implements task.Echoer. The certificate rests on sums over the tree alone.
func (t *priceADMM) BearsEcho() bool { return true }

func (t *priceADMM) Answer(snapshot []float64) task.Answer {
	return t.supplier.answer(snapshot, snapshot[len(snapshot)-1])
}

func (t *priceADMM) Judge(e task.Evidence) task.Verdict {
	v := t.supplier.judge(&t.stopping, e)
	if v.Status == task.Diverged && !t.unstable {
		v.Status = task.Running
	}
	if e.Final {
		return v
	}
	if t.search != nil && t.search.running(e.Round) {
		if advice := t.search.advise(e, v.Error); advice != nil {
			v.Advice, v.Help = append(t.controller.Keep(), advice...), task.PriceSearch
		}
		return v
	}
	if v.Advice, v.Help = t.controller.Advise(e, e.Sums[t.controlSums():], pricing.PriceGrowth{}); v.Advice != nil && t.search != nil {
		v.Advice = append(v.Advice, make([]float64, searchAdvice)...)
	}
	return v
}

func (t *priceADMM) Retune(advice []float64) error {
	if len(advice) != t.Layout().Advice {
		return pricing.ErrPlan
	}
	if t.search != nil {
		t.search.follow(advice[len(advice)-searchAdvice:])
	}
	return t.Exchange.Retune(advice)
}
