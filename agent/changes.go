package agent

import (
	"fmt"
	"log/slog"
	"time"

	"github.com/starling-consensus/starling/internal/runtime/host"
	"github.com/starling-consensus/starling/internal/runtime/realtime"
	"github.com/starling-consensus/starling/internal/runtime/throttle"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

const (
	changesEvery = 250 * time.Millisecond
	// settledLooks is how many looks in a row must find a part of the same size
	// before it is logged. Agents take some rounds to count their part.
	settledLooks = 8
)

// logChanges tells the log, until the run ends, when a reading stops or starts
// counting, and when the network falls apart or is whole again.
func (c *Config) logChanges(driver *realtime.Driver, h *host.Host) {
	ticker := time.NewTicker(changesEvery)
	defer ticker.Stop()
	changes := changeLog{log: c.Log, faulty: map[string]wire.Sensor{}}
	for {
		select {
		case <-driver.Done():
			return
		case <-ticker.C:
		}
		var views []wire.View
		driver.Do(func(now time.Duration) { views = h.Views(now) })
		var smallest *wire.Part
		for k := range views {
			v := &views[k]
			changes.sensor(v)
			if v.Part != nil && (smallest == nil || v.Part.Agents < smallest.Agents) {
				smallest = v.Part
			}
		}
		changes.part(smallest)
	}
}

// changeLog remembers what the log was last told.
type changeLog struct {
	log      *slog.Logger
	warnings throttle.Warnings
	faulty   map[string]wire.Sensor // by id

	size, looks int // of the host's smallest part, and how long it has been so
	logged      int // the size, if it was logged as less than the whole
}

func (c *changeLog) sensor(v *wire.View) {
	log := func() *slog.Logger { return c.log.With("agent", v.ID) }
	switch before, faulty := c.faulty[v.ID]; {
	case v.Sensor == before:
	case v.Sensor == wire.Counting && faulty:
		delete(c.faulty, v.ID)
		log().Info("the sensor's readings count again")
	case v.Sensor == wire.Stale:
		if c.warnings.Warn(log(), "the last reading is older than problem.max_age, so the agent only relays until the next") {
			c.faulty[v.ID] = v.Sensor
		}
	case v.Sensor == wire.Invalid:
		if c.warnings.Warn(log(), fmt.Sprintf("the reading %v is not valid, so the agent only relays until the next good one", v.Reading)) {
			c.faulty[v.ID] = v.Sensor
		}
	}
}

func (c *changeLog) part(p *wire.Part) {
	if p == nil {
		return
	}
	if c.looks++; p.Agents != c.size {
		c.size, c.looks = p.Agents, 1
	}
	switch {
	case c.looks != settledLooks:
	case p.Agents < p.Planned && p.Agents != c.logged:
		if c.warnings.Warn(c.log, fmt.Sprintf("the estimate is that of a part of the network: %d of %d agents", p.Agents, p.Planned)) {
			c.logged = p.Agents
		}
	case p.Agents >= p.Planned && c.logged != 0:
		c.logged = 0
		c.log.Info("the network is whole again")
	}
}
