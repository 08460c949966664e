package algorithms

import "github.com/starling-consensus/starling/internal/numeric/method"

func init() { register(method.PushSum, newPushSum, tunePushSum) }

// An agent whose weight has fallen to this keeps what it has until it hears
// from a neighbour, so that silence cannot make its ratio underflow.
const lightestPush = 0x1p-20

// pushSum is ratio consensus (Kempe, Dobra and Gehrke, 2003). An agent holds a
// value and a weight, and shares both out in each round. Their ratio tends to the
// mean of Start on any strongly connected graph.
type pushSum struct {
	runningSums // of the value, then the weight
	ratio       []float64
}

func newPushSum(l Local) (Node, error) {
	if err := l.check(false); err != nil {
		return nil, err
	}
	p := &pushSum{runningSums: newRunningSums(len(l.Start)+1, &l), ratio: make([]float64, len(l.Start))}
	p.held[copy(p.held, l.Start)] = 1
	p.compose()
	return p, nil
}

func (p *pushSum) Width() int          { return len(p.totals) }
func (p *pushSum) Estimate() []float64 { return p.ratio }
func (p *pushSum) Send(out []float64)  { broadcast(out, p.totals) }

func (p *pushSum) Update(in []float64, heard []bool) error {
	for k, news := range heard {
		if news {
			p.receive(k, in[k*len(p.totals):])
		}
	}
	p.compose()
	return nil
}

// compose takes the estimate, then shares out.
func (p *pushSum) compose() {
	weight := p.held[len(p.ratio)]
	for i := range p.ratio {
		p.ratio[i] = p.held[i] / weight
	}
	if weight > lightestPush {
		p.push()
	}
}

// tunePushSum has nothing to choose. The factor is that of a run without loss.
func tunePushSum(s Spectrum, _ Fixed) Tuning { return Tuning{Factor: s.contraction(1)} }
