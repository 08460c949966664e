package coordinator

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/starling-consensus/starling/internal/runtime/supervisor"
)

// measuredFactor fits the factor by which the error falls in a round. It leaves
// out the first third of the run, which belongs to the faster modes, and
// whatever follows once rounding has taken over.
func measuredFactor(checks []Check) float64 {
	lowest, highest := math.Inf(1), 0.0
	for _, c := range checks {
		lowest, highest = min(lowest, c.Error), max(highest, c.Error)
	}
	if lowest < 1e-12*highest {
		floor := max(100*lowest, 1e-14*highest)
		peak := slices.IndexFunc(checks, func(c Check) bool { return c.Error == highest })
		if end := slices.IndexFunc(checks[peak:], func(c Check) bool { return c.Error <= floor }); end >= 0 {
			checks = checks[:peak+end+1]
		}
	}
	if len(checks) < 2 {
		return math.NaN()
	}
	var rounds, logs []float64
	for _, c := range checks[min(len(checks)/3, len(checks)-2):] {
		if c.Error > 0 {
			rounds, logs = append(rounds, float64(c.Round)), append(logs, math.Log(c.Error))
		}
	}
	if len(rounds) < 2 {
		return 0
	}
	_, slope := stat.LinearRegression(rounds, logs, nil, false)
	return math.Exp(slope)
}

// settlingSamples are left out of the tracking error, unless the stream has no others.
const settlingSamples = 20

// trackingError returns the RMS distance of the estimates from the mean of the
// agents that were there, at the end of each sample.
func (j *job) trackingError(o *supervisor.Outcome) float64 {
	samples := j.scenario.Problem.Stream.Samples
	first := settlingSamples
	if o.Rounds/j.RoundsPerSample <= settlingSamples {
		first = 0
	}
	var squares, count float64
	for k := first; k < len(samples); k++ {
		var absent []int
		for _, e := range o.Epochs {
			if e.Round < int64(k+1)*j.RoundsPerSample {
				absent = e.Absent
			}
		}
		mean := 0.0
		for node, v := range samples[k] {
			if _, gone := slices.BinarySearch(absent, node); !gone {
				mean += v / float64(len(samples[k])-len(absent))
			}
		}
		for _, r := range o.Results {
			if r != nil && k < len(r.Tracked) && !math.IsNaN(r.Tracked[k]) {
				squares, count = squares+(r.Tracked[k]-mean)*(r.Tracked[k]-mean), count+1
			}
		}
	}
	return math.Sqrt(squares / count)
}
