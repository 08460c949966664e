package allocation

import (
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// search finishes a run that ADMM is slow to finish, as it is where few agents
// are off their bounds or linear costs nearly tie.
//
// The root names a bracket of prices, and the agents' evidence adds up their
// supply at points across it. The root then names the part in which supply meets
// demand, and a blend of the responses at its ends that meets it exactly. That
// blend is optimal once no unit reaches a bound inside the bracket, and the usual
// certificate judges it. ADMM runs on meanwhile, in case the search fails.
type search struct {
	supplier *supplier
	bracket  bracket
	supplies [probes]float64 // the agent's excess at each probe
	tie      float64         // the highest marginal cost of its linear units in the bracket

	adopted bool // the answer is x and price, not ADMM's
	x       []float64
	price   float64

	// The root's.
	start, stages int
	named         bracket
	over          bool
}

// bracket is the advice: prices above low, up to high.
type bracket struct {
	stage     stage
	low, high float64
	pivot     float64 // the marginal cost of a linear unit, probed on both sides
	blend     float64 // from 0 at low to 1 at high
	reach     float64 // stands in for an infinite bound
}

type stage int

const (
	idle stage = iota
	looking
	found
)

const (
	parts        = 12        // into which a stage cuts the bracket
	probes       = parts + 3 // their ends, and both sides of the pivot
	searchAdvice = 6
	mostStages   = 24 // enough to widen the bracket a few times, and then narrow it to a rounding
	// The first bracket reaches beyond the agents' prices by at least these shares of the
	// price and of the marginal costs.
	ofPrice, ofMarginal = 1.0 / 16, 1e-6
	// A bracket that misses the price grows by a factor that doubles with each stage, up to this.
	widest = 1024
	// An infinite bound stands at this multiple of all the finite ones.
	beyond = 16
	// After the last stage, a blend within this share of the demand is kept.
	goodEnough = 1e-12
)

func newSearch(p *supplier, start int) *search {
	return &search{supplier: p, x: make([]float64, len(p.x)), start: start}
}

func (b *bracket) advice() []float64 {
	return []float64{float64(b.stage), b.low, b.high, b.pivot, b.blend, b.reach}
}

func (b *bracket) prices() (at [probes]float64) {
	for k := range parts {
		at[k] = b.low + (b.high-b.low)*float64(k)/parts
	}
	pivot := min(max(b.pivot, b.low), b.high)
	at[parts], at[parts+1], at[parts+2] = b.high, pivot, math.Nextafter(pivot, b.low)
	slices.Sort(at[:])
	return at
}

func (b *bracket) supply(u *unit, price float64) float64 {
	return u.clamp(min(max(u.supply(price), -b.reach), b.reach))
}

func (s *search) follow(advice []float64) {
	b := bracket{stage(advice[0]), advice[1], advice[2], advice[3], advice[4], advice[5]}
	s.bracket, s.adopted, s.supplies, s.tie = b, b.stage == found, [probes]float64{}, -far
	if b.stage == idle {
		return
	}
	for k := range s.supplies {
		s.supplies[k] = -s.supplier.demand
	}
	for i := range s.supplier.units {
		u := &s.supplier.units[i]
		for k, price := range b.prices() {
			s.supplies[k] += b.supply(u, price)
		}
		if u.linear() && u.lower < u.upper && b.low < u.from && u.from <= b.high {
			s.tie = max(s.tie, u.from)
		}
		low, high := b.supply(u, b.low), b.supply(u, b.high)
		if s.x[i] = u.clamp(low + float64(b.blend*(high-low))); b.blend == 1 {
			s.x[i] = high
		}
	}
	s.price = b.low + float64(b.blend*(b.high-b.low))
}

func (s *search) evidence(sums, maxima []float64) {
	copy(sums, s.supplies[:])
	maxima[0] = s.tie
}

// running reports whether the root's advice is the search's to give.
func (s *search) running(round int) bool {
	return round >= s.start && (!s.over || s.named.stage == found)
}

// advise returns the next bracket, or nil. distance is the certificate's.
func (s *search) advise(e task.Evidence, distance float64) []float64 {
	if !e.Fresh || s.over {
		return nil
	}
	b := &s.named
	switch s.stages++; {
	case b.stage == idle:
		low, high := -e.Maxima[maxNegatedPrice], e.Maxima[maxPrice]
		pad := max(high-low, ofPrice*math.Abs(high), ofMarginal*e.Maxima[maxGradientTerms], 1e-300)
		*b = bracket{stage: looking, low: low - pad, high: high + pad, reach: beyond * (e.Sums[sumTerms] + e.Sums[sumBounds])}
	case s.stages > mostStages:
		s.over = true
		if b.stage == found && distance <= goodEnough*e.Sums[sumTerms] {
			return nil
		}
		*b = bracket{}
	default:
		b.narrow(e.Sums[certificateSums:][:probes], e.Maxima[certificateMaxima], 8*small.Epsilon*e.Sums[sumTerms], min(math.Ldexp(1, s.stages), widest))
	}
	return b.advice()
}

// narrow moves to where the excess changes sign, or looks farther out.
func (b *bracket) narrow(excess []float64, tie, rounding, widening float64) {
	at, width := b.prices(), b.high-b.low
	k := slices.IndexFunc(excess, func(v float64) bool { return v >= -rounding })
	b.pivot = tie
	switch {
	case k < 0:
		b.stage, b.low, b.high = looking, b.high, b.high+float64(widening*width)
	case k == 0 && excess[0] > rounding:
		b.stage, b.low, b.high = looking, b.low-float64(widening*width), b.low
	case k == 0:
		b.stage, b.blend = found, 0
	default:
		b.stage, b.low, b.high, b.blend = found, at[k-1], at[k], 1
		if excess[k] > rounding {
			b.blend = excess[k-1] / (excess[k-1] - excess[k])
		}
	}
}
