package host

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// readings are the values of an agent that follows them.
type readings struct {
	reading []float64 // the latest from its sensor
	readAt  time.Duration
	misread bool      // a later one had the wrong length
	fixed   []float64 // from the scenario or a file, until the sensor has given one
	samples []float64 // of a stream, one after another
	tracked []float64 // its estimate at the end of each

	changing *changingCost // in place of all that, for any kind but an average

	counted []float64 // what the agent has been given: empty if nothing counts
}

// SetValue gives an agent a new reading, which counts from its next round.
func (h *Host) SetValue(now time.Duration, id string, value []float64) error {
	m := h.members[id]
	if m == nil {
		return fmt.Errorf("agent %q is not on this host", id)
	}
	if h.followsCosts() {
		return h.Change(id, &problem.Change{Numbers: slices.Clone(value)})
	}
	if h.settings == nil { // the kind is not known yet
		_ = h.Change(id, &problem.Change{Numbers: slices.Clone(value)}) // an average needs only the latest
	}
	want := h.dimension
	if h.epoch != nil {
		want = h.epoch.dimension
	}
	if len(value) == 0 || want > 0 && len(value) != want {
		m.misread = true
		return fmt.Errorf("a reading has %d numbers, and %d are needed", len(value), max(want, 1))
	}
	if !wire.Finite(value) {
		return errors.New("a reading must be finite")
	}
	resized := len(value) != len(m.reading)
	m.reading, m.readAt, m.misread = append(m.reading[:0], value...), now, false
	if h.settings != nil && (h.hello == nil || resized && !h.admitted) && !h.left {
		h.sayHello(now)
	}
	return nil
}

// firstValue notes what a plan holds of a member's readings, and returns the value
// to build its task with.
func (e *epoch) firstValue(m *member, local *task.Local) []float64 {
	if m.fixed, m.samples, m.changing = local.Value, local.Samples, nil; m.reading == nil {
		m.readAt = e.now
	}
	if !e.isLive() {
		if e.dimension = len(m.fixed); m.fixed == nil {
			e.dimension = len(m.reading)
		}
	}
	if len(m.tracked) != len(m.samples) {
		m.tracked = slices.Repeat([]float64{math.NaN()}, len(m.samples))
	}
	value := make([]float64, e.dimension)
	if !e.isLive() {
		copy(value, e.takeReading(m))
	}
	return value
}

// reading returns a member's value for the coming round, and whether it counts.
func (e *epoch) reading(m *member) ([]float64, wire.Sensor) {
	value, d := m.fixed, e.dimension
	switch samples := int64(len(m.samples) / max(d, 1)); {
	case len(m.reading) == d && d > 0:
		value = m.reading
	case samples > 0 && e.plan.RoundsPerSample > 0:
		value = m.samples[int(min(e.total()/e.plan.RoundsPerSample, samples-1))*d:][:d]
	}
	switch {
	case value == nil && (m.misread || m.reading != nil), value != nil && len(value) != d:
		return m.reading, wire.Invalid
	case value == nil || !wire.Finite(value):
		return nil, wire.Unread
	case !e.isLive():
		return value, wire.Counting
	}
	switch live := e.healing.Live; {
	case live.MaxAge > 0 && e.host.config.Follow && e.now-m.readAt > live.MaxAge:
		return value, wire.Stale
	case !live.Admits(value):
		return value, wire.Invalid
	}
	return value, wire.Counting
}

// takeReading returns a member's value for the coming round, or nil if none counts.
func (e *epoch) takeReading(m *member) []float64 {
	value, sensor := e.reading(m)
	if sensor != wire.Counting {
		value = nil
	}
	m.counted = append(m.counted[:0], value...)
	return value
}

// feed gives an agent its value for the coming round, if that is a new one.
func (e *epoch) feed(a *agent) {
	m := a.member
	value, sensor := e.reading(m)
	newSample := e.plan.RoundsPerSample > 0 && e.total()%e.plan.RoundsPerSample == 0 && e.round > 0
	if sensor == wire.Counting && slices.Equal(value, m.counted) && !newSample || sensor != wire.Counting && len(m.counted) == 0 {
		return
	}
	if value = e.takeReading(m); a.live != nil {
		a.live.SetValue(value)
	} else if value != nil {
		a.task.(task.Tracker).SetValue(value) // build has checked
	}
}

// record keeps an agent's estimate if the round just ended a sample.
func (e *epoch) record(a *agent) {
	if e.host.followsCosts() {
		e.recordAnswer(a)
		return
	}
	tracked, d := a.member.tracked, int64(e.dimension)
	sample := e.total()/e.plan.RoundsPerSample - 1
	if e.total()%e.plan.RoundsPerSample != 0 || sample >= int64(len(tracked))/d {
		return
	}
	if a.live != nil {
		copy(tracked[sample*d:], a.live.Estimate())
	} else if tracker, ok := a.task.(task.Tracker); ok {
		copy(tracked[sample*d:], tracker.Estimate())
	}
}
