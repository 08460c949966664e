package convex

import "github.com/starling-consensus/starling/algorithms"

// admm is what both kinds of ADMM offer.
type admm interface {
	algorithms.Node
	algorithms.Retuner
	algorithms.Splitting
}

// stamped lets ADMM's metric change in async mode, where neighbours hear of it
// at different times. A message only has meaning in the metric that it was made
// in, so it carries the count of changes, and one with another count is as good
// as lost.
type stamped struct {
	admm
	changes  float64
	messages []float64 // without their stamps
	heard    []bool
}

func newStamped(node admm, degree int) *stamped {
	return &stamped{admm: node, messages: make([]float64, degree*node.Width()), heard: make([]bool, degree)}
}

func (s *stamped) Width() int { return s.admm.Width() + 1 }

func (s *stamped) Send(out []float64) {
	d := s.admm.Width()
	s.admm.Send(s.messages)
	for k := range s.heard {
		copy(out[k*(d+1):], s.messages[k*d:(k+1)*d])
		out[k*(d+1)+d] = s.changes
	}
}

func (s *stamped) Update(in []float64, heard []bool) error {
	d := s.admm.Width()
	for k := range s.heard {
		copy(s.messages[k*d:(k+1)*d], in[k*(d+1):])
		s.heard[k] = heard[k] && in[k*(d+1)+d] == s.changes
	}
	return s.admm.Update(s.messages, s.heard)
}

func (s *stamped) Retune(p algorithms.Parameters, metric []float64) error {
	s.changes++
	return s.admm.Retune(p, metric)
}
