package averaging

// sweeps is the clock by which an async run's progress is judged. It counts how
// often an agent has heard from every neighbour. An error that stands still
// because a link is silent is then not mistaken for one that rounding holds up.
type sweeps struct {
	count   int
	heard   []bool // since the count last rose
	missing int
}

func newSweeps(degree int) *sweeps { return &sweeps{heard: make([]bool, degree), missing: degree} }

func (s *sweeps) add(heard []bool) {
	for k, news := range heard {
		if news && !s.heard[k] {
			s.heard[k] = true
			s.missing--
		}
	}
	if s.missing == 0 {
		clear(s.heard)
		s.count, s.missing = s.count+1, len(s.heard)
	}
}
