package design

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/weights"
)

const (
	// An experiment on a model of the network may send this many messages, which
	// takes some tens of milliseconds, but runs for no fewer than leastRounds.
	modelMessages, leastRounds = 2e6, 50
	// decided is the logarithm of the fall of an error, about 10⁶, that shows its rate.
	decided = 14
	// The search for push-pull's step starts from 2, the bound for a lone agent, and
	// halves it at most this often.
	mostHalvings = 40
)

// EqualShares returns the weights of push-sum and push-pull, and the spectrum that
// tunes them. An agent holds the weight 1 for each neighbour that it hears, and 0
// for one that only hears it.
//
// On one-way links the eigenvalues are complex, and Smallest is 1 less the
// modulus of the slowest. name is the weights that the user asked for.
func EqualShares(g *graph.Graph, name string) (weights.Design, algorithms.Spectrum, error) {
	w := weights.Unit(g)
	if name != Unit && name != Local {
		return w, algorithms.Spectrum{}, refuse("this method gives every neighbour an equal share, so it cannot use %s weights; use unit, local or auto", name)
	}
	if !g.Directed() {
		low, high, err := weights.Design{Edge: w.Edge, Mass: w.WithLoops(g).Mass}.Spectrum(g)
		return w, algorithms.Spectrum{Smallest: low, Largest: high}, err
	}
	w.Ends = make([][2]float64, len(w.Edge))
	for k, e := range g.Edges() {
		if g.Sends(e.To, e.From) {
			w.Ends[k][0] = 1
		}
		if g.Sends(e.From, e.To) {
			w.Ends[k][1] = 1
		}
	}
	return w, algorithms.Spectrum{Smallest: mixingGap(g), Largest: 1}, nil
}

// modelRounds returns the most rounds that an experiment on g may take.
func modelRounds(g *graph.Graph) int {
	return max(leastRounds, modelMessages/(g.Len()+2*len(g.Edges())))
}

// mixingGap measures by the power method how fast sharing out evens a vector
// that adds up to 0, and returns 1 less that factor.
func mixingGap(g *graph.Graph) float64 {
	n, random := g.Len(), rand.New(rand.NewPCG(1, 2))
	x, next, receivers := make([]float64, n), make([]float64, n), make([][]int, n)
	for i := range x {
		x[i], receivers[i] = random.NormFloat64(), append(g.Successors(i), i)
	}
	falls := []float64{0} // the logarithm of the norm's, by round
	for rounds := modelRounds(g); len(falls) <= rounds && falls[len(falls)-1] < 4*decided; {
		mean := small.Sum(x) / float64(n)
		clear(next)
		for i, to := range receivers {
			for _, j := range to {
				next[j] += (x[i] - mean) / float64(len(to))
			}
		}
		norm := small.SumAbs(next)
		if norm == 0 {
			return 1
		}
		small.Scale(1/norm, next)
		x, next, falls = next, x, append(falls, falls[len(falls)-1]-small.Log(norm))
	}
	last := len(falls) - 1
	rate := (falls[last] - falls[last/2]) / float64(last-last/2) // the faster modes have died by half time
	return max(1-small.Exp(-rate), small.Epsilon)
}

// Links says how messages fare where nobody waits for them.
type Links struct {
	Loss float64 // the share that is lost for good
	Lag  int     // the rounds by which the rest are late
}

// StableStep returns Spectrum.StableStep for the weights w of EqualShares.
//
// The known bounds are too small by orders of magnitude on one-way links. So it
// runs push-pull on costs ½h·x², once with every h at 1 and once with h at 0 for
// about half the agents, and finds the longest step under which both settle.
func StableStep(ctx context.Context, g *graph.Graph, w weights.Design, links Links) (float64, error) {
	stable := func(step float64) bool { return settles(g, w, step, links, false) && settles(g, w, step, links, true) }
	step := 2.0
	for range mostHalvings {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		if step /= 2; stable(step) {
			if longer := math.Sqrt2 * step; stable(longer) {
				return longer, nil
			}
			break
		}
	}
	return step, nil
}

// settles reports whether the model's distance from its optimum, 0, falls: to
// nothing, or else from the third quarter of the rounds to the fourth.
func settles(g *graph.Graph, w weights.Design, step float64, links Links, uneven bool) bool {
	start, _ := algorithms.Lookup(method.PushPull) // it is in the table
	random := rand.New(rand.NewPCG(3, 4))
	nodes := make([]algorithms.Node, g.Len())
	locals := make([]algorithms.Local, g.Len())
	for i := range nodes {
		model, l := &cost.Distance{Curvature: 1, Centre: []float64{0}}, &locals[i]
		if uneven && i > 0 {
			model.Curvature = float64(random.IntN(2))
		}
		*l = algorithms.Local{Cost: model, Start: []float64{random.Float64()}, Parameters: algorithms.Parameters{Step: step}}
		for k, edge := range g.Incident(i) {
			l.Weights, l.Far = append(l.Weights, w.Held(g, i, edge)), append(l.Far, w.Held(g, g.Neighbours(i)[k], edge))
		}
		nodes[i], _ = start(*l) // its lengths agree
	}
	width, rounds := nodes[0].Width(), modelRounds(g)
	// The messages of the last rounds. One of zeros has the serial number 0, and does nothing.
	kept := min(links.Lag, rounds/leastRounds) + 1
	history := slices.Collect(slices.Chunk(make([]float64, kept*width*len(nodes)), width*len(nodes)))
	var in []float64
	var heard []bool
	var peaks [4]float64
	for round := range rounds {
		worst, sent, arriving := 0.0, history[round%kept], history[(round+1)%kept]
		for i, node := range nodes {
			node.Send(sent[i*width:][:width]) // every neighbour gets the same
			worst = max(worst, math.Abs(node.Estimate()[0]))
		}
		if fall := -small.Log(worst); !(math.Abs(fall) < decided) {
			return fall > 0
		}
		peaks[4*round/rounds] = max(peaks[4*round/rounds], worst)
		for i, node := range nodes {
			in, heard = in[:0], heard[:0]
			for k, j := range g.Neighbours(i) {
				in, heard = append(in, arriving[j*width:][:width]...), append(heard, locals[i].Weights[k] > 0 && random.Float64() >= links.Loss)
			}
			_ = node.Update(in, heard) // it takes no step that can fail
		}
	}
	return peaks[3] < peaks[2]
}
