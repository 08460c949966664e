package graph

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
)

// Spec describes a graph of a known family. Its nodes are named 1 to n. A
// parameter left at zero takes its default.
type Spec struct {
	Kind  string // one of Kinds
	Nodes int
	Seed  uint64 // the same seed gives the same graph

	// Rows and Columns shape a grid, numbered row by row. With Nodes, either
	// gives the other; Nodes alone gives the squarest grid.
	Rows, Columns int
	// Radius is the reach in a geometric graph on the unit square.
	// Default √(2 ln n / n).
	Radius float64
	// Probability is that of each edge in an erdos-renyi graph. Default 2 ln n / n.
	Probability float64
	// Degree is the even number of neighbours on a small-world graph's ring
	// (default 4), or the edges that each new node brings to a scale-free graph
	// (default 2).
	Degree int
	// Rewire is the probability that an edge of a small-world graph is moved.
	// Default, when nil, 0.1.
	Rewire *float64
}

// family is one kind of graph.
type family struct {
	kind     string
	fewest   int                           // nodes
	keys     []string                      // the parameters that it takes
	edges    func(Spec) float64            // how many, or about
	draw     func(Spec, *rand.Rand) []Edge // nil for the geometric graph
	complete func(Spec) (Spec, error)      // checks parameters and fills in defaults
}

func perNode(edges float64) func(Spec) float64 {
	return func(s Spec) float64 { return edges * float64(s.Nodes) }
}

func pairs(n int) float64 { return float64(n) * float64(n-1) / 2 }

func families() []family {
	return []family{
		{kind: "path", fewest: 1, edges: perNode(1), draw: path},
		{kind: "ring", fewest: 1, edges: perNode(1), draw: ring},
		{kind: "star", fewest: 1, edges: perNode(1), draw: star},
		{kind: "wheel", fewest: 1, edges: perNode(2), draw: wheel},
		{kind: "complete", fewest: 1, edges: func(s Spec) float64 { return pairs(s.Nodes) }, draw: complete},
		{kind: "bipartite", fewest: 2, edges: func(s Spec) float64 { return float64(s.Nodes/2) * float64(s.Nodes-s.Nodes/2) }, draw: bipartite},
		{kind: "dumbbell", fewest: 2, edges: func(s Spec) float64 { return pairs(s.Nodes/2) + pairs(s.Nodes-s.Nodes/2) + 1 }, draw: dumbbell},
		{kind: "grid", fewest: 1, keys: []string{"rows", "columns"}, edges: perNode(2), draw: grid, complete: shapeGrid},
		{kind: "geometric", fewest: 1, keys: []string{"radius"}, edges: geometricEdges, complete: chooseRadius},
		{kind: "erdos-renyi", fewest: 1, keys: []string{"probability"}, draw: erdosRenyi, complete: chooseProbability,
			edges: func(s Spec) float64 { return s.Probability * pairs(s.Nodes) }},
		{kind: "small-world", fewest: 3, keys: []string{"degree", "rewire"}, draw: smallWorld, complete: chooseRing,
			edges: func(s Spec) float64 { return float64(s.Degree) * float64(s.Nodes) / 2 }},
		{kind: "scale-free", fewest: 2, keys: []string{"degree"}, draw: scaleFree, complete: chooseAttachment,
			edges: func(s Spec) float64 { return float64(s.Degree) * float64(s.Nodes-s.Degree) }},
	}
}

// Kinds returns the families that Generate knows.
func Kinds() []string {
	var kinds []string
	for _, f := range families() {
		kinds = append(kinds, f.kind)
	}
	return kinds
}

func badKey(key, format string, args ...any) error {
	return input.Place{Key: key}.Errorf(format, args...)
}

// Generate builds the graph that spec describes. Node 1 is the hub of a star or
// a wheel; the first n/2 nodes are one side of the complete bipartite graph, or
// one of the dumbbell's two cliques.
//
// A random graph is drawn again until it is connected, unless Radius or
// Probability is given: then the first draw stands. An error names the field at
// fault, in small letters.
func Generate(spec Spec) (*Graph, error) {
	redraw := spec.Radius == 0 && spec.Probability == 0
	f, spec, err := spec.resolve()
	if err != nil {
		return nil, err
	}
	ids := make([]string, spec.Nodes)
	for i := range ids {
		ids[i] = strconv.Itoa(i + 1)
	}
	random := rand.New(rand.NewPCG(spec.Seed, 0x6772617068))
	for attempt := 1; ; attempt++ {
		g := &Graph{ids: ids, numeric: true}
		if f.draw != nil {
			g.setEdges(f.draw(spec, random))
		} else if g, err = scatter(g, random).Connect(spec.Radius); err != nil {
			return nil, err
		}
		if spec.Kind == "grid" {
			g.positions = gridPositions(spec)
		}
		if !redraw || attempt >= min(200, 2+10_000_000/spec.Nodes) || !slices.Contains(g.Hops(0), -1) {
			return g, nil
		}
	}
}

// resolve checks s and fills in its defaults, before any memory is spent.
func (s Spec) resolve() (family, Spec, error) {
	at := slices.Index(Kinds(), s.Kind)
	if at < 0 {
		if near, ok := input.Nearest(s.Kind, Kinds()); ok {
			return family{}, s, badKey("kind", "there is no kind of graph %s; did you mean %q?", input.Quote(s.Kind), near)
		}
		return family{}, s, badKey("kind", "there is no kind of graph %s; choose from %s", input.Quote(s.Kind), strings.Join(Kinds(), ", "))
	}
	f := families()[at]
	given := []bool{s.Rows != 0, s.Columns != 0, s.Radius != 0, s.Probability != 0, s.Degree != 0, s.Rewire != nil}
	for i, key := range []string{"rows", "columns", "radius", "probability", "degree", "rewire"} {
		if given[i] && !slices.Contains(f.keys, key) {
			return f, s, badKey(key, "a graph of kind %s has no %s; it takes %s", s.Kind, key, strings.Join(append([]string{"nodes"}, f.keys...), ", "))
		}
	}
	if s.Nodes > input.MaxNodes {
		return f, s, badKey("nodes", "%d nodes are more than the limit of %d", s.Nodes, input.MaxNodes)
	}
	if s.Nodes < f.fewest && (s.Nodes < 0 || s.Rows == 0 || s.Columns == 0) {
		if s.Kind == "grid" {
			return f, s, badKey("nodes", "a grid needs rows and columns, or a number of nodes from 1 up")
		}
		return f, s, badKey("nodes", "a graph of kind %s needs a number of nodes from %d up", s.Kind, f.fewest)
	}
	if f.complete != nil {
		var err error
		if s, err = f.complete(s); err != nil {
			return f, s, err
		}
	}
	if edges := f.edges(s); edges > input.MaxEdges {
		return f, s, badKey("nodes", "this %s graph of %d nodes would have about %.0f edges, more than the limit of %d; take fewer nodes or a sparser graph",
			s.Kind, s.Nodes, edges, input.MaxEdges)
	}
	return f, s, nil
}

func shapeGrid(s Spec) (Spec, error) {
	switch {
	case s.Rows < 0:
		return s, badKey("rows", "must be 1 or more, not %d", s.Rows)
	case s.Columns < 0:
		return s, badKey("columns", "must be 1 or more, not %d", s.Columns)
	case s.Rows == 0 && s.Columns == 0:
		for s.Rows = int(math.Sqrt(float64(s.Nodes))); s.Nodes%s.Rows != 0; {
			s.Rows--
		}
	case s.Rows == 0:
		s.Rows = max(1, s.Nodes/s.Columns)
	}
	if s.Columns == 0 {
		s.Columns = max(1, s.Nodes/s.Rows)
	}
	if s.Rows > input.MaxNodes/s.Columns {
		return s, badKey("rows", "%d rows of %d columns are more than the limit of %d nodes", s.Rows, s.Columns, input.MaxNodes)
	}
	if s.Nodes != 0 && s.Nodes != s.Rows*s.Columns {
		return s, badKey("nodes", "%d nodes do not fill a grid of %d rows and %d columns; give rows and columns alone", s.Nodes, s.Rows, s.Columns)
	}
	s.Nodes = s.Rows * s.Columns
	return s, nil
}

// connectingDensity is twice the edge probability at which a random graph becomes connected.
func connectingDensity(n int) float64 { return 2 * math.Log(float64(max(n, 2))) / float64(max(n, 2)) }

func chooseRadius(s Spec) (Spec, error) {
	if s.Radius == 0 {
		s.Radius = math.Sqrt(connectingDensity(s.Nodes))
	}
	return s, checkRadius(s.Radius)
}

// geometricEdges uses the chance that two points of the unit square are within the radius.
func geometricEdges(s Spec) float64 {
	r := min(s.Radius, 1)
	return pairs(s.Nodes) * r * r * (math.Pi - 8*r/3 + r*r/2)
}

func chooseProbability(s Spec) (Spec, error) {
	if s.Probability == 0 {
		s.Probability = connectingDensity(s.Nodes)
	}
	if !(s.Probability > 0 && s.Probability <= 1) {
		return s, badKey("probability", "must be above 0 and at most 1, not %g", s.Probability)
	}
	return s, nil
}

func chooseRing(s Spec) (Spec, error) {
	if s.Degree == 0 {
		s.Degree = min(4, (s.Nodes-1)&^1)
	}
	if s.Rewire == nil {
		s.Rewire = new(0.1)
	}
	if s.Degree < 2 || s.Degree%2 != 0 || s.Degree >= s.Nodes {
		return s, badKey("degree", "must be an even number from 2 to %d, not %d", (s.Nodes-1)&^1, s.Degree)
	}
	if !(*s.Rewire >= 0 && *s.Rewire <= 1) {
		return s, badKey("rewire", "must be from 0 to 1, not %g", *s.Rewire)
	}
	return s, nil
}

func chooseAttachment(s Spec) (Spec, error) {
	if s.Degree == 0 {
		s.Degree = min(2, s.Nodes-1)
	}
	if s.Degree < 1 || s.Degree >= s.Nodes {
		return s, badKey("degree", "must be from 1 to %d, not %d", s.Nodes-1, s.Degree)
	}
	return s, nil
}
