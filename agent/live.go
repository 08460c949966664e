package agent

import (
	"fmt"
	"slices"
	"time"

	"github.com/starling-consensus/starling/internal/runtime/host"
	"github.com/starling-consensus/starling/internal/runtime/realtime"
)

// An estimate is passed on at most every observeEvery, and one that stays the
// same only every repeatEvery.
const (
	observeEvery = 100 * time.Millisecond
	repeatEvery  = time.Second
)

// Reading is an agent's new value in an average.
type Reading struct {
	ID    string
	Value []float64
}

// Estimate is an agent's answer after a round.
type Estimate struct {
	ID    string
	Round int64
	X     []float64
}

// feed hands readings to the host until they or the run end.
func (c *Config) feed(p *realtime.Driver, h *host.Host) {
	for {
		select {
		case <-p.Done():
			return
		case r, open := <-c.Readings:
			if !open {
				return
			}
			var err error
			p.Do(func(now time.Duration) { err = h.SetValue(now, r.ID, r.Value) })
			if err != nil {
				c.Log.Warn(fmt.Sprintf("a reading is skipped: %v", err), "agent", r.ID)
			}
		}
	}
}

// observer passes estimates on from its own goroutine, so that a slow listener
// misses some instead of holding up the network.
type observer struct {
	observe func(Estimate)
	told    map[string]telling
}

type telling struct {
	Estimate
	at time.Time
}

func (o *observer) watch(p *realtime.Driver, h *host.Host) {
	ticker := time.NewTicker(observeEvery)
	defer ticker.Stop()
	for {
		select {
		case <-p.Done():
			return
		case <-ticker.C:
			var current []Estimate
			p.Do(func(time.Duration) { current = estimates(h) })
			o.tell(current, repeatEvery)
		}
	}
}

// tell passes on the estimates of new rounds that have changed or are due again.
func (o *observer) tell(current []Estimate, repeat time.Duration) {
	for _, e := range current {
		last := o.told[e.ID]
		if e.Round != last.Round && (!slices.Equal(e.X, last.X) || time.Since(last.at) >= repeat) {
			o.told[e.ID] = telling{Estimate{e.ID, e.Round, slices.Clone(e.X)}, time.Now()}
			o.observe(e)
		}
	}
}

func estimates(h *host.Host) []Estimate {
	var all []Estimate
	round := h.Stats().Round
	for e := range h.Estimates() {
		all = append(all, Estimate{e.ID, round, slices.Clone(e.X)})
	}
	return all
}
