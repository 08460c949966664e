package host

import (
	"time"

	"github.com/starling-consensus/starling/internal/runtime/faults"
)

const (
	shortestWait = time.Millisecond
	firstWait    = 50 * time.Millisecond // before any round trip has been measured
	// However far it backs off, a host asks this often within a timeout, unless
	// the round trip itself is longer.
	asksPerTimeout = 200
	// The wait grows by slackGrowth after a round of needless asking, up to
	// mostSlack times, and falls by slackDecay once an Ask has repaired a loss.
	slackGrowth, slackDecay, mostSlack = 1.25, 4, 8
	// A host asks this often in a round before it backs off: a few times on a
	// sound link, and on a lossy one enough that all fail with a chance of e⁻³².
	soundAsks, lossyAsks, mostAsks = 4, 32, 1e4
	// timePerByte allows for large batches, whose round trip an Ask does not show.
	timePerByte = 10 * time.Nanosecond
)

// retryTimer decides how long to wait for a message before asking for it. It follows
// the measured round trip as TCP does, with the gains 1/8 and 1/4 of RFC 6298.
type retryTimer struct {
	trip, spread time.Duration // smoothed
	fastest      time.Duration
	echoed       int64 // the stamp of the latest Ask that was measured
	floor, limit time.Duration
	patience     int // asks in a round before it backs off

	// A neighbour that is merely late looks like a loss. slack lengthens the
	// wait while asking turns out to have been needless.
	slack    float64
	asks     int
	repaired bool
	backoff  time.Duration
}

func newRetryTimer(model *faults.Model, measuredLoss float64, timeout time.Duration, batchSize int) retryTimer {
	declared := 2*model.Delay + model.Jitter
	p := retryTimer{
		trip: declared, fastest: declared, spread: firstWait / 4, slack: 1, patience: soundAsks,
		floor: shortestWait + time.Duration(batchSize)*timePerByte, limit: timeout / asksPerTimeout,
	}
	// On links known to be lossy, silence is no sign of congestion.
	if delivery := (1 - model.Loss) * (1 - measuredLoss); delivery < 1 {
		p.patience = int(min(lossyAsks*max(model.Burst, 1)/(delivery*delivery), mostAsks))
	}
	return p
}

func stamp(now time.Duration) int64 { return now.Microseconds() + 1 }

func (p *retryTimer) measure(now time.Duration, echoed int64) {
	if echoed <= p.echoed || echoed > stamp(now) {
		return // a late copy says nothing of the way as it is now
	}
	sample := time.Duration(stamp(now)-echoed) * time.Microsecond
	if p.echoed == 0 {
		p.trip, p.spread, p.fastest = sample, sample/2, sample
	}
	p.echoed, p.fastest = echoed, min(p.fastest, sample)
	p.spread += ((p.trip - sample).Abs() - p.spread) / 4
	p.trip += (sample - p.trip) / 8
}

// base is the time after which an answer is overdue. One long stall must not
// stretch it so far that a few losses add up to a timeout.
func (p *retryTimer) base() time.Duration {
	return p.floor + min(p.trip+4*p.spread, max(2*p.fastest, 2*p.limit))
}

// longest returns the most that base can be while every round trip is the fastest.
func (p *retryTimer) longest() time.Duration { return p.floor + max(2*p.fastest, 2*p.limit) }

// wait returns the time from the start of a round to its first ask.
func (p *retryTimer) wait() time.Duration {
	return min(time.Duration(p.slack*float64(p.base())), max(p.base(), p.limit))
}

// asked counts an ask and returns the time until the next.
func (p *retryTimer) asked() time.Duration {
	if p.asks++; p.asks <= p.patience {
		p.backoff = p.base()
	} else {
		p.backoff = max(min(p.backoff*3/2, p.limit), p.base())
	}
	return p.backoff
}

func (p *retryTimer) roundEnded() {
	if p.repaired {
		p.slack = max(1, p.slack/slackDecay)
	} else if p.asks > 0 {
		p.slack = min(p.slack*slackGrowth, mostSlack)
	}
	p.asks, p.repaired = 0, false
}
