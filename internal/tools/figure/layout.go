package figure

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/starling-consensus/starling/graph"
)

const (
	// layoutWork bounds the pairs of a node and a pivot that a layout visits.
	layoutWork = 30_000_000
	mostPivots = 150
	mostPasses = 80
)

// layout places the nodes of a connected graph so that distances resemble hops.
// It starts from classical scaling on a few pivots, and then lowers the stress
// towards neighbours and pivots alone.
func layout(g *graph.Graph) []Point {
	n := g.Len()
	if n < 3 {
		return []Point{{0, 0}, {1, 0}}[:n]
	}
	count := min(n, mostPivots, max(8, layoutWork/mostPasses/n))
	pivots, hops := choosePivots(g, count)
	points := scaled(hops)
	length := 0.0
	for _, e := range g.Edges() {
		length += distance(points[e.From], points[e.To]) / float64(len(g.Edges()))
	}
	random := rand.New(rand.NewPCG(1, 1))
	for i, p := range points { // nodes that the pivots cannot tell apart must not coincide
		points[i] = Point{p.X/(length+1e-300) + 0.2*random.Float64(), p.Y/(length+1e-300) + 0.2*random.Float64()}
	}
	for range min(mostPasses, layoutWork/(n*count+2*len(g.Edges()))) {
		relax(g, points, pivots, hops)
	}
	return points
}

func distance(p, q Point) float64 { return math.Sqrt((p.X-q.X)*(p.X-q.X) + (p.Y-q.Y)*(p.Y-q.Y)) }

// choosePivots takes each pivot as far as can be from the others, and returns
// every node's hops from each.
func choosePivots(g *graph.Graph, count int) (pivots []int, hops [][]int) {
	nearest := slices.Repeat([]int{math.MaxInt}, g.Len())
	for range count {
		pivot := slices.Index(nearest, slices.Max(nearest))
		from := g.Hops(pivot)
		for i, h := range from {
			nearest[i] = min(nearest[i], h)
		}
		pivots, hops = append(pivots, pivot), append(hops, from)
	}
	return pivots, hops
}

// scaled projects the doubly centred squared hops on their two main directions.
func scaled(hops [][]int) []Point {
	k, n := len(hops), len(hops[0])
	c, byNode := mat.NewDense(k, n, nil), make([]float64, n)
	for p, from := range hops {
		row, mean := c.RawRowView(p), 0.0
		for i, h := range from {
			row[i] = float64(h) * float64(h)
			mean += row[i] / float64(n)
		}
		for i := range row {
			row[i] -= mean
			byNode[i] += row[i] / float64(k)
		}
	}
	c.Apply(func(_, i int, v float64) float64 { return v - byNode[i] }, c)
	var gram mat.SymDense
	var eigen mat.EigenSym
	var vectors mat.Dense
	points := make([]Point, n)
	if gram.SymOuterK(1, c); !eigen.Factorize(&gram, true) {
		return points
	}
	eigen.VectorsTo(&vectors)
	values := eigen.Values(nil)
	// The projection squares the ratio of width to height.
	stretch := min(math.Pow(values[k-1]/math.Abs(values[k-2]), 0.25), 100)
	for p := range k {
		for i, v := range c.RawRowView(p) {
			points[i].X += v * vectors.At(p, k-1)
			points[i].Y += v * vectors.At(p, k-2) * stretch
		}
	}
	return points
}

// relax moves each node to where its neighbours and the pivots would have it.
func relax(g *graph.Graph, points []Point, pivots []int, hops [][]int) {
	standsFor := math.Sqrt(float64(len(points)) / float64(len(pivots)))
	for i, p := range points {
		var sum Point
		total := 0.0
		pull := func(q Point, wanted, weight float64) {
			stretch := wanted / max(distance(p, q), 1e-9)
			sum.X, sum.Y = sum.X+weight*(q.X+stretch*(p.X-q.X)), sum.Y+weight*(q.Y+stretch*(p.Y-q.Y))
			total += weight
		}
		for _, j := range g.Neighbours(i) {
			pull(points[j], 1, 1)
		}
		for k, pivot := range pivots {
			if h := float64(hops[k][i]); h > 1 {
				pull(points[pivot], h, standsFor/(h*h))
			}
		}
		points[i] = Point{sum.X / total, sum.Y / total}
	}
}
