// Package live is an agent of a live average on a network that changes. It
// opens and closes its own links, and needs no plan after the first.
//
// The method is edge ADMM, which converges from any state, so a link can be
// dropped or added at any time. An agent of mass m minimises ½m·x² − M·v·x, for
// its reading v and the plan's mean mass M. The limit, M·Σv/Σm, is the mean only
// while Σm = nM, that is on the planned network. So the same iteration also runs
// on a weight y, whose reading is 1, or 0 at an agent that only relays. The
// ratio x/y tends to the mean of the readings that count in any connected part,
// whatever the masses. Since x and y are disturbed alike, what a change costs
// depends on the spread of the readings and not on their size.
//
// Until an agent hears of a change it is calm: it keeps the planned weights, and x
// is exactly the planned iterate. After that its mass is M and all open links have
// the same weight, which needs no agreement.
package live

import (
	"math"
	"slices"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/internal/numeric/admm"
	"github.com/starling-consensus/starling/internal/problem/task"
)

const (
	// The iteration works on readings times shrink, as every average does.
	shrink = 0x1p-32
	// The weight passes near 0 when it overshoots, and the ratio then means
	// nothing. The estimate is kept while the weight is below leastWeight times its
	// usual size, a mean over about weightMemory rounds.
	leastWeight, weightMemory = 0.25, 4
	// The weight is steady while it is within this share of its usual size.
	steadyWeight = 0.02
)

// Config describes an Agent.
type Config struct {
	task.Weighting
	Parameters algorithms.Parameters
	Dimension  int
	Node       int
	Agents     int     // in the scenario
	MeanDegree float64 // of its graph, at least 1
	Patience   int     // the rounds of silence after which a link is closed
	Calm       bool    // the whole planned network starts now, with every link open
	// Replay has a calm agent answer x itself, so that an experiment shows the planned
	// method. The ratio is better in the first rounds, in which x rises from 0.
	Replay bool
}

// linkWeight returns the weight of an open link once the calm has ended. A network
// that has lost links mixes more slowly than planned, which calls for more weight,
// and the more so the sparser it is. A ring that becomes a path needs twice as
// much. At a mean degree of 5, as in the Intel lab, 1.4 times tracked best.
func (c *Config) linkWeight() float64 {
	return min(1+2/c.MeanDegree, 2) * c.MeanMass / c.MeanDegree
}

// Agent exchanges messages as an algorithms.Node does, but over slots that the
// caller may fill with other links as time goes on.
type Agent struct {
	config    Config
	dimension int
	calm      bool

	edge    admm.Edge // on x and y side by side
	mass    float64
	reading []float64 // shrunk, then 1; all 0 if it does not count

	links    []link
	messages []float64 // ADMM's part of them
	usable   []bool

	estimate    []float64 // NaN until there is one
	settled     []float64 // the latest at which the weight was steady
	movement    float64
	usualWeight float64
	census      census
}

// link is what an agent knows of the neighbour in one slot.
type link struct {
	open    bool
	silence int // rounds since anything came
	tally   tally
}

// New returns an agent with a reading, or with nil one that only relays.
func New(config Config, value []float64) *Agent {
	d := config.Dimension
	a := &Agent{
		config: config, dimension: d, calm: config.Calm, mass: config.MeanMass,
		edge:    admm.Edge{X: make([]float64, d+1), Centre: make([]float64, d+1)},
		reading: make([]float64, d+1), estimate: slices.Repeat([]float64{math.NaN()}, d), census: newCensus(&config),
	}
	if a.calm {
		a.Grow(len(config.Weights))
		for k := range a.links {
			a.links[k].open, a.links[k].silence = true, 0
		}
		a.mass, a.edge.Far = config.Mass, slices.Clone(config.Far)
		a.edge.Reweigh(slices.Clone(config.Weights))
	}
	a.settled = make([]float64, 0, d)
	a.SetValue(value)
	return a
}

// Grow gives the agent at least this many slots.
func (a *Agent) Grow(slots int) {
	for e := &a.edge; len(a.links) < slots; {
		zeros := make([]float64, a.dimension+1)
		a.links = append(a.links, link{silence: a.config.Patience, tally: newTally(a.dimension)})
		a.messages, a.usable = append(a.messages, zeros...), append(a.usable, false)
		if e.State, e.Weights = append(e.State, zeros...), append(e.Weights, 0); e.Far != nil {
			e.Far = append(e.Far, 0)
		}
	}
}

// Close gives up on the neighbour in a slot, which may then be used for another.
func (a *Agent) Close(slot int) {
	a.links[slot].silence = a.config.Patience
	a.setOpen(slot, false)
}

// IsOpen reports whether the link in a slot is in use.
func (a *Agent) IsOpen(slot int) bool { return a.links[slot].open }

// setOpen opens or closes a link. Either way it starts with no multiplier.
func (a *Agent) setOpen(slot int, open bool) {
	if l := &a.links[slot]; l.open != open {
		l.open, l.tally.known = open, false
		copy(a.edge.Link(slot), a.edge.X)
		a.reweigh()
	}
}

// reweigh ends the calm, and gives weight to the open links alone.
func (a *Agent) reweigh() {
	e := &a.edge
	for k := range a.links {
		if e.Weights[k] = 0; a.links[k].open {
			e.Weights[k] = a.config.linkWeight()
		}
	}
	e.Reweigh(e.Weights)
	a.calm, e.Far, a.mass = false, nil, a.config.MeanMass
}

// step is ADMM's local step, in closed form.
func (a *Agent) step() {
	e := &a.edge
	e.Recentre()
	pull := float64(a.config.Parameters.Penalty * e.Degree)
	share, scale := pull/(pull+a.mass), a.config.MeanMass/a.mass
	for i, v := range a.reading {
		own := float64(scale * v)
		e.X[i] = own + float64(share*(e.Centre[i]-own))
	}
}

// SetValue gives the agent a reading, or with nil lets it only relay. It is
// called between an Update and the next Send.
func (a *Agent) SetValue(value []float64) {
	if clear(a.reading); value != nil {
		for i, v := range value {
			a.reading[i] = shrink * v
		}
		a.reading[a.dimension] = 1
	} else if a.calm {
		a.reweigh()
	}
	if a.step(); math.IsNaN(a.estimate[0]) {
		copy(a.estimate, value)
	}
}

func (a *Agent) counts() bool { return a.reading[a.dimension] != 0 }

// A message is ADMM's for x and y, then its flags, then the census. All that
// follows y is a whole number.
const (
	hearsYou  = 1 << iota // something has come over this link within the patience
	disturbed             // the sender is no longer calm
	toParent              // in the census's tree
)

// Width is the count of numbers in a message.
func (a *Agent) Width() int { return a.dimension + 1 + a.Whole() }

// Whole is how many of them, the last ones, are whole and not negative.
func (a *Agent) Whole() int { return 1 + a.census.width() }

// Send fills out with a message for every slot.
func (a *Agent) Send(out []float64) {
	d, width := a.dimension+1, a.Width()
	a.edge.Reflect(a.messages)
	for k := range a.links {
		l, message, flags := &a.links[k], out[k*width:][:width], 0
		if l.open {
			copy(message, a.messages[k*d:][:d])
		} else {
			copy(message, a.edge.X)
		}
		if l.silence < a.config.Patience {
			flags |= hearsYou
		}
		if !a.calm {
			flags |= disturbed
		}
		if k == a.census.parent {
			flags |= toParent
		}
		message[d] = float64(flags)
		a.census.write(message[d+1:], k == a.census.parent)
	}
}

// Update ends a round. A link is open while each end hears the other: one that
// worked one way only would move its receiver and not its sender, and so shift
// the mean.
func (a *Agent) Update(round int64, in []float64, heard []bool) {
	d, width, generation := a.dimension+1, a.Width(), a.census.generation
	for k := range a.links {
		l, message := &a.links[k], in[k*width:][:width]
		if a.usable[k] = false; !heard[k] {
			if l.silence++; l.silence >= a.config.Patience {
				a.Close(k)
			}
			continue
		}
		flags := int(message[d])
		l.silence = 0
		if a.setOpen(k, flags&hearsYou != 0); a.calm && flags&disturbed != 0 {
			a.reweigh()
		}
		if l.open {
			a.census.read(&l.tally, message[d+1:], flags&toParent != 0)
			copy(a.messages[k*d:], message[:d])
			a.usable[k] = true
		}
	}
	if a.census.update(a, round); a.census.generation != generation {
		clear(a.edge.State)
		clear(a.edge.X)
		clear(a.edge.Centre)
		a.reweigh()
	}
	for k := range a.links {
		a.usable[k] = a.usable[k] && a.links[k].tally.generation == a.census.generation
	}
	a.edge.Update(a.messages, a.usable, a.config.Parameters.Relaxation)
	a.step()
	a.updateEstimate()
}

func (a *Agent) updateEstimate() {
	x := a.edge.X
	weight := x[a.dimension]
	a.movement = 0
	a.usualWeight += (math.Abs(weight) - a.usualWeight) / weightMemory
	steady := math.Abs(weight-a.usualWeight) < steadyWeight*a.usualWeight
	switch {
	case a.calm && a.config.Replay:
		weight = 1
	case !a.counts() && a.census.total.counting == 0:
		// x and y have been dying away since the last reading stopped counting.
		copy(a.estimate, a.settled)
		return
	case !(weight > leastWeight*a.usualWeight):
		return
	}
	for i := range a.estimate {
		next := max(-math.MaxFloat64, min(x[i]/weight/shrink, math.MaxFloat64))
		if change := math.Abs(next - a.estimate[i]); change > a.movement {
			a.movement = change
		}
		a.estimate[i] = next
	}
	if steady {
		a.settled = append(a.settled[:0], a.estimate...)
	}
}

// Estimate returns the agent's estimate of its part's mean, valid until the next
// call. It is NaN if no reading has ever reached the agent, and stays as it was
// while none in the part counts.
func (a *Agent) Estimate() []float64 { return a.estimate }

// Movement returns the largest change of the estimate in the last round.
func (a *Agent) Movement() float64 { return a.movement }
