// Package throttle keeps a fault that repeats from filling a board's disk with
// warnings.
package throttle

import (
	"log/slog"
	"time"

	"golang.org/x/time/rate"
)

// burst warnings pass at once, which is room for a Python traceback. After
// those, one passes in each interval.
const (
	burst    = 40
	interval = 30 * time.Second
)

// Warnings logs warnings of one kind. The zero value is ready. It is not safe
// for concurrent use.
type Warnings struct {
	limiter *rate.Limiter
	omitted int
}

// Warn logs a warning, with the number of those omitted before it, or omits it.
func (w *Warnings) Warn(log *slog.Logger, text string) (logged bool) {
	if w.limiter == nil {
		w.limiter = rate.NewLimiter(rate.Every(interval), burst)
	}
	if !w.limiter.Allow() {
		w.omitted++
		return false
	}
	if w.omitted > 0 {
		log = log.With("omitted", w.omitted)
	}
	w.omitted = 0
	log.Warn(text)
	return true
}
