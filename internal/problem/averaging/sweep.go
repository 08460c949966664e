package averaging

import "math"

// sweeps is the clock by which an async run's progress is judged. It counts how
// often an agent has heard from every neighbour. An error that stands still
// because a link is silent is then not mistaken for one that rounding holds up.
type sweeps struct {
	sweepCount
	swept []bool // the links heard since the count last rose
}

type sweepCount struct{ count, missing int32 }

func newSweeps(degree int) *sweeps {
	return &sweeps{sweepCount{missing: int32(degree)}, make([]bool, degree)}
}

func (s *sweepCount) add(swept, heard []bool) {
	for k, news := range heard {
		if news && !swept[k] {
			swept[k] = true
			s.missing--
		}
	}
	if s.missing == 0 {
		clear(swept)
		s.count, s.missing = min(s.count, math.MaxInt32-1)+1, int32(len(swept))
	}
}
