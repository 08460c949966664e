package report

import (
	"fmt"
	"slices"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/tools/figure"
	"github.com/starling-consensus/starling/scenarios"
)

// networkFigures draws the network as a run left it, and its spectrum.
func (r *Report) networkFigures(s *scenarios.Scenario, result *coordinator.Result, remark string) {
	g := s.Graph
	n := &figure.Network{Graph: g, Lost: make([]bool, g.Len()), Cut: make([]bool, len(g.Edges()))}
	for _, id := range slices.Concat(result.Lost, result.Missing) {
		if node, ok := g.Index(id); ok {
			n.Lost[node] = true
		}
	}
	if last := len(result.Epochs) - 1; last >= 0 {
		for _, link := range result.Epochs[last].Cut {
			if k, ok := edgeBetween(g, link[0], link[1]); ok {
				n.Cut[k] = true
			}
		}
	}
	caption := fmt.Sprintf("%s and %s, laid out so that distances resemble hops.", counted(g.Len(), "agent"), counted(len(g.Edges()), "link"))
	if n.Placed() {
		caption = fmt.Sprintf("%s at their positions, and %s.", counted(g.Len(), "agent"), counted(len(g.Edges()), "link"))
	}
	if p := result.Plan; p != nil && len(p.EdgeWeights) > 0 {
		n.Weights = r.weights(g, p)
		caption += " The widths show the " + p.Weights + " weights" + remark + "."
	}
	if len(g.Edges()) > figure.MostEdges || g.Len() > figure.MostNodes {
		caption += " An even sample of them is drawn."
	}
	r.figure("network", "The network", caption, n.Draw())
	r.spectrumFigure(n, result.Plan)
}

func edgeBetween(g *graph.Graph, a, b string) (int, bool) {
	from, hasFrom := g.Index(a)
	to, hasTo := g.Index(b)
	if !hasFrom || !hasTo {
		return 0, false
	}
	k, joined := slices.BinarySearch(g.Neighbours(from), to)
	if !joined {
		return 0, false
	}
	return g.Incident(from)[k], true
}

// weights adds a plan's weights as a sheet, and returns them by edge of g. An
// edge whose ends differ gets their harmonic mean, which is what it acts as.
func (r *Report) weights(g *graph.Graph, p *coordinator.Plan) []float64 {
	sheet, weights := newSheet("from", "to", "weight", "reverse"), make([]float64, len(g.Edges()))
	for _, e := range p.EdgeWeights {
		sheet.row(e.From, e.To, cell(e.Weight), optional(e.Reverse))
		if k, ok := edgeBetween(g, e.From, e.To); ok {
			if weights[k] = e.Weight; e.Reverse != nil && e.Weight+*e.Reverse != 0 {
				weights[k] = 2 * e.Weight * *e.Reverse / (e.Weight + *e.Reverse)
			}
		}
	}
	r.addSheet("weights.csv", sheet)
	return weights
}
