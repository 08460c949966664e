package algorithms

import "github.com/starling-consensus/starling/internal/numeric/method"

func init() { register(method.PushSum, newPushSum, tunePushSum) }

// An agent whose weight has fallen to this keeps what it has until it hears
// from a neighbour, so that silence cannot make its ratio underflow.
const lightestPush = 0x1p-20

// pushSum is ratio consensus with running sums.
// An agent holds a value and a weight, whose ratio
// tends to the mean of Start, and in each round gives every neighbour an equal
// share of both. A message is the total of all shares so far, so the next one
// makes up for any that was lost, and a serial number, so repeats and late ones
// do nothing. Totals are pairs of float64, and lose no accuracy as they grow.
// Of Local.Weights only the length counts.
type pushSum struct {
	held, carry []float64 // the value, then the weight
	ratio       []float64
	message     []float64 // the serial number, then the high and low part of each total
	last        []float64 // each neighbour's newest message
	shares      float64
}

func newPushSum(l Local) (Node, error) {
	if err := l.check(false); err != nil {
		return nil, err
	}
	d := len(l.Start)
	width := 2*(d+1) + 1
	block := make([]float64, 3*d+2+(1+len(l.Weights))*width)
	p := &pushSum{
		held: carve(&block, d+1), carry: carve(&block, d+1), ratio: carve(&block, d),
		message: carve(&block, width), last: block, shares: float64(len(l.Weights) + 1),
	}
	p.held[copy(p.held, l.Start)] = 1
	p.push()
	return p, nil
}

func (p *pushSum) Width() int          { return len(p.message) }
func (p *pushSum) Estimate() []float64 { return p.ratio }
func (p *pushSum) Send(out []float64)  { broadcast(out, p.message) }

func (p *pushSum) Update(in []float64, heard []bool) error {
	width := len(p.message)
	for k, news := range heard {
		now, before := in[k*width:(k+1)*width], p.last[k*width:(k+1)*width]
		if !news || now[0] <= before[0] {
			continue
		}
		for i := range p.held {
			gain, rest := twoSum(now[1+2*i], -before[1+2*i])
			p.carry[i] += rest + (now[2+2*i] - before[2+2*i])
			p.add(i, gain)
		}
		copy(before, now)
	}
	p.push()
	return nil
}

func (p *pushSum) add(i int, amount float64) {
	sum, rest := twoSum(p.held[i], amount)
	p.held[i], p.carry[i] = twoSum(sum, rest+p.carry[i])
}

// push takes the estimate, then moves the neighbours' shares into the totals.
func (p *pushSum) push() {
	weight := p.held[len(p.ratio)]
	for i := range p.ratio {
		p.ratio[i] = p.held[i] / weight
	}
	if weight <= lightestPush {
		return
	}
	p.message[0]++
	for i, held := range p.held {
		share := held / p.shares
		for range int(p.shares) - 1 {
			p.add(i, -share)
		}
		high, low := twoSum(p.message[1+2*i], share)
		p.message[1+2*i], p.message[2+2*i] = twoSum(high, low+p.message[2+2*i])
	}
}

// tunePushSum has nothing to choose. The factor is that of a run without loss.
func tunePushSum(s Spectrum, _ Fixed) Tuning { return Tuning{Factor: s.contraction(1)} }
