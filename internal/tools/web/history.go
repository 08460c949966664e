package web

import (
	"math"
	"slices"
	"sync"
	"time"

	"github.com/starling-consensus/starling/internal/format/output"
	"github.com/starling-consensus/starling/internal/runtime/status"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// A sample is taken each sampleEvery, and those of the last quarter of an hour are kept.
const (
	sampleEvery = time.Second
	keptSamples = 900
)

// history is the latest summary, and what the estimates were before it.
type history struct {
	summarise func() *status.Summary

	mu      sync.Mutex
	began   time.Time
	latest  *status.Summary
	samples []sample
}

// sample describes the agents that were up at one time.
type sample struct {
	Time       int64    `json:"time"` // milliseconds since the server began, from 1
	Components []spread `json:"components"`
}

// spread describes one component of their estimates.
type spread struct {
	Low    output.Number `json:"low"`
	Median output.Number `json:"median"`
	High   output.Number `json:"high"`
	// Readings is the mean of the readings that count, if all of them are known.
	Readings output.Number `json:"readings"`
}

// state is what the page asks for each second.
type state struct {
	*status.Summary
	Server  int64    `json:"server"` // when it began, which tells it from an earlier one
	History []sample `json:"history"`
}

func (h *history) run(done <-chan struct{}) {
	ticker := time.NewTicker(sampleEvery)
	defer ticker.Stop()
	for {
		select {
		case <-done:
			return
		case now := <-ticker.C:
			h.record(now)
		}
	}
}

func (h *history) record(now time.Time) {
	summary := h.summarise()
	components := []spread{}
	for i := range wire.ViewedNumbers {
		if s, ok := spreadOf(summary.States, i); ok {
			components = append(components, s)
		} else {
			break
		}
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.latest == nil {
		h.began = now
	}
	if len(h.samples) == keptSamples {
		h.samples = slices.Delete(h.samples, 0, 1)
	}
	h.latest, h.samples = summary, append(h.samples, sample{now.Sub(h.began).Milliseconds() + 1, components})
}

func spreadOf(agents []status.Agent, component int) (_ spread, ok bool) {
	var estimates []output.Number
	var sum, count float64
	for _, a := range agents {
		if a.Presence != status.Up {
			continue
		}
		if component < len(a.Estimate) && !math.IsNaN(float64(a.Estimate[component])) {
			estimates = append(estimates, a.Estimate[component])
		}
		switch {
		case a.Sensor == wire.Stale || a.Sensor == wire.Invalid:
		case component < len(a.Reading): // before its first, that is the scenario's value
			sum, count = sum+float64(a.Reading[component]), count+1
		case a.Sensor != wire.Unread:
			sum = math.NaN()
		}
	}
	n := len(estimates)
	if n == 0 {
		return spread{}, false
	}
	slices.Sort(estimates)
	return spread{estimates[0], estimates[(n-1)/2]/2 + estimates[n/2]/2, estimates[n-1], output.Number(sum / count)}, true
}

// state returns the latest summary, with the samples that are later than a time.
func (h *history) state(since int64) *state {
	h.mu.Lock()
	defer h.mu.Unlock()
	first := len(h.samples)
	for first > 0 && h.samples[first-1].Time > since {
		first--
	}
	return &state{h.latest, h.began.UnixMilli(), append([]sample{}, h.samples[first:]...)}
}
