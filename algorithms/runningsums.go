package algorithms

// runningSums shares a vector out among neighbours so that its total over the
// network stays the same, whatever messages are lost (Hadjicostis, Vaidya and
// Domínguez-García, 2016). Each push gives an equal share to every agent that
// this one sends to, and keeps one.
//
// A message is the total of all shares so far, so the next one makes up for any
// that was lost, and a serial number, so repeats and late ones do nothing. Totals
// are pairs of float64, and lose no accuracy as they grow.
type runningSums struct {
	held, carry []float64
	totals      []float64 // the serial number, then the high and low part of each total
	last        []float64 // each neighbour's newest totals
	receivers   int
	hears       []float64 // above 0 for each neighbour that sends to this agent, or nil for all
}

// newRunningSums returns them for a vector of n zeros.
func newRunningSums(n int, l *Local) runningSums {
	width := 2*n + 1
	block := make([]float64, 2*n+(1+len(l.Weights))*width)
	r := runningSums{held: carve(&block, n), carry: carve(&block, n), totals: carve(&block, width), last: block, receivers: len(l.Weights)}
	if l.Far != nil {
		r.receivers, r.hears = positives(l.Far), l.Weights
	}
	return r
}

func positives(weights []float64) (count int) {
	for _, w := range weights {
		if w > 0 {
			count++
		}
	}
	return count
}

func (r *runningSums) add(i int, amount float64) {
	sum, rest := twoSum(r.held[i], amount)
	r.held[i], r.carry[i] = twoSum(sum, rest+r.carry[i])
}

// receive takes what neighbour k's totals have gained, and reports whether they are new.
func (r *runningSums) receive(k int, now []float64) bool {
	before := r.last[k*len(r.totals):][:len(r.totals)]
	if now[0] <= before[0] || r.hears != nil && !(r.hears[k] > 0) {
		return false
	}
	for i := range r.held {
		gain, rest := twoSum(now[1+2*i], -before[1+2*i])
		r.carry[i] += rest + (now[2+2*i] - before[2+2*i])
		r.add(i, gain)
	}
	copy(before, now)
	return true
}

// push moves the neighbours' shares into the totals.
func (r *runningSums) push() {
	r.totals[0]++
	for i, held := range r.held {
		share := held / float64(r.receivers+1)
		for range r.receivers {
			r.add(i, -share)
		}
		high, low := twoSum(r.totals[1+2*i], share)
		r.totals[1+2*i], r.totals[2+2*i] = twoSum(high, low+r.totals[2+2*i])
	}
}
