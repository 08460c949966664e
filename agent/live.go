package agent

import (
	"fmt"
	"slices"
	"time"

	"github.com/starling-consensus/starling/internal/runtime/host"
	"github.com/starling-consensus/starling/internal/runtime/realtime"
	"github.com/starling-consensus/starling/internal/runtime/throttle"
)

// An estimate is passed on at most every observeEvery, and one that stays the
// same only every repeatEvery.
const (
	observeEvery = 100 * time.Millisecond
	repeatEvery  = time.Second
)

// Reading is news for one agent: its value in an average, or a Change of its cost.
// In other kinds a Value stands for a state, a row, a demand or a linear term,
// whichever comes first among those that the agent has.
type Reading struct {
	ID     string
	Value  []float64
	Change *Change // in place of Value
}

// Estimate is an agent's answer after a round.
type Estimate struct {
	ID    string
	Round int64
	X     []float64
	// Agents is, in a live run, the size of the connected part of the network
	// that X is about, and otherwise 0. Part says that the scenario has more.
	Agents int
	Part   bool
}

// feed hands readings to the host until they or the run end.
func (c *Config) feed(driver *realtime.Driver, h *host.Host) {
	var skipped throttle.Warnings
	for {
		select {
		case <-driver.Done():
			return
		case r, open := <-c.Readings:
			if !open {
				return
			}
			var err error
			driver.Do(func(now time.Duration) {
				if r.Change != nil {
					err = h.Change(r.ID, r.Change.forHost())
				} else {
					err = h.SetValue(now, r.ID, r.Value)
				}
			})
			if err != nil {
				skipped.Warn(c.Log.With("agent", r.ID), fmt.Sprintf("a reading is skipped: %v", err))
			}
		}
	}
}

// observer passes estimates on from its own goroutine, so that a slow listener
// misses some instead of holding up the network.
type observer struct {
	observe func(Estimate)
	last    map[string]observation
}

type observation struct {
	Estimate
	at time.Time
}

func (o *observer) watch(driver *realtime.Driver, h *host.Host) {
	ticker := time.NewTicker(observeEvery)
	defer ticker.Stop()
	for {
		select {
		case <-driver.Done():
			return
		case <-ticker.C:
			var current []Estimate
			driver.Do(func(now time.Duration) { current = estimates(h, now) })
			o.publish(current, repeatEvery)
		}
	}
}

// publish passes on the estimates of new rounds that have changed or are due again.
func (o *observer) publish(current []Estimate, repeat time.Duration) {
	for _, e := range current {
		previous := o.last[e.ID]
		if e.Round != previous.Round && (!slices.Equal(e.X, previous.X) || time.Since(previous.at) >= repeat) {
			o.last[e.ID] = observation{Estimate{Round: e.Round, X: slices.Clone(e.X)}, time.Now()}
			o.observe(e)
		}
	}
}

func estimates(h *host.Host, now time.Duration) []Estimate {
	var all []Estimate
	round := h.Stats().Round
	for _, v := range h.Views(now) {
		if v.Estimate == nil {
			continue
		}
		e := Estimate{ID: v.ID, Round: round, X: v.Estimate}
		if v.Part != nil {
			e.Agents, e.Part = v.Part.Agents, v.Part.Agents < v.Part.Planned
		}
		all = append(all, e)
	}
	return all
}
