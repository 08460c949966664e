package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/graphfile"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/output"
	"github.com/starling-consensus/starling/internal/numeric/spectrum"
)

type graphCommand struct {
	File         string             `arg:"" help:"An edge list, GML, GraphML, DOT, Matrix Market, node-link JSON, MATPOWER or k7 file, or a table of positions."`
	Radius       *document.Distance `placeholder:"R" help:"Read the file as positions, and join the nodes that are at most R apart. For latitude and longitude, give a unit: 600m, 2km."`
	MinQuality   *float64           `placeholder:"Q" help:"Keep the measured links that deliver this share of packets both ways (default for a k7 trace: 0.5)."`
	Directed     bool               `help:"Take each edge to be one-way, and count the arcs and the strongly connected parts too."`
	SpectrumTime time.Duration      `default:"10s" placeholder:"T" help:"Leave out the spectral gap if it takes longer than this (default 10s; 0 waits for it)."`
}

func (*graphCommand) Help() string {
	return `Examples:

    coordinator graph backbone.graphml
    coordinator graph motes.txt --radius 7.5
    coordinator graph stops.txt --radius 600m
    coordinator graph site.k7.gz --min-quality 0.7 --json`
}

type graphSize struct {
	Nodes int `json:"nodes"`
	Edges int `json:"edges"`
}

// graphSummary is the command's result. The diameter and the spectrum are those
// of the largest component.
type graphSummary struct {
	Version int `json:"version"`
	graphSize
	Components int       `json:"components"`
	Largest    graphSize `json:"largest"`
	Degree     struct {
		Min  int     `json:"min"`
		Mean float64 `json:"mean"`
		Max  int     `json:"max"`
	} `json:"degree"`
	Diameter          output.Number `json:"diameter"` // null unless the bounds meet
	DiameterBounds    [2]int        `json:"diameter_bounds"`
	SpectralGap       output.Number `json:"spectral_gap"`
	LargestEigenvalue output.Number `json:"largest_eigenvalue"`
	SpectrumExact     bool          `json:"spectrum_exact"` // else both are within 1%
	Bipartite         bool          `json:"bipartite"`
	Weighted          bool          `json:"weighted"`
	Radius            *float64      `json:"radius,omitempty"`
	ConnectingRadius  *float64      `json:"connecting_radius,omitempty"`
	RadiusUnit        string        `json:"radius_unit,omitempty"`       // of those two: m or degrees, if it is known
	ConnectingMetres  *float64      `json:"connecting_metres,omitempty"` // on the globe
	Arcs              int           `json:"arcs,omitempty"`
	StrongComponents  int           `json:"strong_components,omitempty"`
	Notes             []string      `json:"notes"`
}

func (cmd *graphCommand) Run(c *console) error {
	summary, err := awaitOrAbandon(c.ctx, cmd.summarise)
	if err != nil {
		return err
	}
	for _, note := range summary.Notes {
		c.notef("%s", note)
	}
	if c.json {
		return printJSON(c, summary)
	}
	summary.print(c)
	return nil
}

// awaitOrAbandon waits for work that cannot be interrupted. If ctx ends first,
// the work is left to end with the process.
func awaitOrAbandon[T any](ctx context.Context, work func() (T, error)) (T, error) {
	var result, none T
	done := make(chan error, 1)
	go func() {
		var err error
		result, err = work()
		done <- err
	}()
	select {
	case <-ctx.Done():
		return none, context.Cause(ctx)
	case err := <-done:
		return result, err
	}
}

func (cmd *graphCommand) summarise() (graphSummary, error) {
	s := graphSummary{Version: 1, Notes: []string{}}
	g, err := cmd.read(&s)
	if invalid, ok := errors.AsType[*input.Error](err); ok && (invalid.Key == "radius" || invalid.Key == "min_quality") {
		invalid.Key = "--" + strings.ReplaceAll(invalid.Key, "_", "-")
	}
	if err != nil {
		return s, err
	}
	parts := g.Components()
	largest := g
	if len(parts) > 1 {
		largest = g.Subgraph(parts[0])
	}
	s.graphSize, s.Largest = graphSize{g.Len(), len(g.Edges())}, graphSize{largest.Len(), len(largest.Edges())}
	s.Components, s.Bipartite, s.Weighted = len(parts), g.Bipartite(), g.Weights() != nil
	s.Degree.Min, s.Degree.Mean = g.Len(), 2*float64(s.Edges)/float64(s.Nodes)
	for i := range g.Len() {
		s.Degree.Min, s.Degree.Max = min(s.Degree.Min, len(g.Neighbours(i))), max(s.Degree.Max, len(g.Neighbours(i)))
	}
	if g.Directed() {
		s.StrongComponents = len(g.StrongComponents())
		for i := range g.Len() {
			s.Arcs += len(g.Successors(i))
		}
	}
	lower, upper := largest.DiameterBounds()
	if s.Diameter, s.DiameterBounds = output.Number(lower), [2]int{lower, upper}; lower != upper {
		s.Diameter = output.Number(math.NaN())
	}
	s.measureSpectrum(largest, cmd.SpectrumTime)
	return s, nil
}

// measureSpectrum finds the extreme non-zero eigenvalues of the Laplacian with
// unit weights. The rest of the summary stands without them.
func (s *graphSummary) measureSpectrum(connected *graph.Graph, limit time.Duration) {
	s.SpectralGap, s.LargestEigenvalue = output.Number(math.NaN()), output.Number(math.NaN())
	if connected.Len() < 2 {
		return
	}
	ctx := context.Background()
	if limit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, limit, fmt.Errorf("it takes more than %v on this graph; --spectrum-time allows longer", limit))
		defer cancel()
	}
	extremes, err := awaitOrAbandon(ctx, func() (spectrum.Interval, error) {
		return spectrum.Extremes(connected, slices.Repeat([]float64{1}, len(connected.Edges())), nil)
	})
	if err != nil {
		s.Notes = append(s.Notes, "no spectral gap: "+err.Error())
		return
	}
	s.SpectralGap, s.LargestEigenvalue, s.SpectrumExact = output.Number(extremes.Low), output.Number(extremes.High), extremes.Exact
}

// read joins positions that come without a radius by the least that connects them.
func (cmd *graphCommand) read(s *graphSummary) (*graph.Graph, error) {
	if cmd.Radius == nil {
		g, notes, err := graph.Read(cmd.File, graph.ReadOptions{MinQuality: cmd.MinQuality, Directed: cmd.Directed})
		if !errors.Is(err, graph.ErrPositions) {
			s.Notes = append(s.Notes, notes...)
			return g, err
		}
		s.Notes = append(s.Notes, cmd.File+": read as positions, with the smallest radius that connects them; --radius sets another")
	}
	if cmd.MinQuality != nil {
		return nil, input.Place{File: cmd.File, Key: "--min-quality"}.Errorf("this is for measured links, and cannot go with positions")
	}
	if cmd.Directed {
		return nil, input.Place{File: cmd.File, Key: "--directed"}.Errorf("nodes within a radius hear each other, so this cannot go with positions")
	}
	layout, notes, err := graph.ReadPositions(cmd.File)
	if err != nil {
		return nil, err
	}
	s.Notes = append(s.Notes, notes...)
	globe, err := layout.OnGlobe()
	if err == nil {
		s.ConnectingMetres = new(globe.ConnectingRadius())
	}
	switch inMetres := cmd.Radius != nil && cmd.Radius.Metres; {
	case inMetres && err != nil:
		return nil, err
	case inMetres:
		layout, s.RadiusUnit = globe, "m"
	case layout.InDegrees():
		s.Notes, s.RadiusUnit = append(s.Notes, cmd.File+": "+graphfile.DegreesNote), "degrees"
	}
	s.ConnectingRadius = new(tidyRadius(layout))
	if s.Radius = s.ConnectingRadius; cmd.Radius != nil {
		s.Radius = &cmd.Radius.Value
	}
	return layout.Connect(*s.Radius)
}

// tidyRadius is the connecting radius without the noise of binary arithmetic:
// 0.1, not 0.10000000000000009.
func tidyRadius(layout *graph.Layout) float64 {
	radius := layout.ConnectingRadius()
	tidy := toDigits(radius, 9)
	if tidy == radius || tidy != toDigits(radius, 6) {
		return radius
	}
	if g, err := layout.Connect(tidy); err == nil && len(g.Components()) == 1 {
		return tidy
	}
	return radius
}

func toDigits(x float64, digits int) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', digits, 64), 64)
	return rounded
}

// roundedUp keeps six digits of a radius, such that typing them still connects the nodes.
func roundedUp(radius float64) float64 {
	rounded := toDigits(radius, 6)
	if rounded < radius {
		return toDigits(rounded+math.Pow(10, math.Floor(math.Log10(radius))-5), 6)
	}
	return rounded
}

func (s graphSummary) print(c *console) {
	line := func(name, text string) { c.printf("%-18s %s\n", name, text) }
	line("nodes", strconv.Itoa(s.Nodes))
	edges := strconv.Itoa(s.Edges)
	if s.Weighted {
		edges += ", with weights"
	}
	line("edges", edges)
	components, scope := strconv.Itoa(s.Components), ""
	if s.Components > 1 {
		components += fmt.Sprintf("; the largest has %d of the nodes and %d of the edges", s.Largest.Nodes, s.Largest.Edges)
		scope = " in the largest component"
	}
	line("components", components)
	if s.StrongComponents > 0 {
		line("arcs", strconv.Itoa(s.Arcs))
		line("strong components", strconv.Itoa(s.StrongComponents))
	}
	line("degree", fmt.Sprintf("%d to %d, mean %.2f", s.Degree.Min, s.Degree.Max, s.Degree.Mean))
	if lower, upper := s.DiameterBounds[0], s.DiameterBounds[1]; lower == upper {
		line("diameter", strconv.Itoa(lower)+scope)
	} else {
		line("diameter", fmt.Sprintf("from %d to %d%s", lower, upper, scope))
	}
	if !math.IsNaN(float64(s.SpectralGap)) {
		show := func(x output.Number) string {
			if s.SpectrumExact {
				return fmt.Sprintf("%.6g", x)
			}
			return fmt.Sprintf("about %.3g", x)
		}
		line("spectral gap", show(s.SpectralGap)+scope+" (the Laplacian's largest eigenvalue is "+show(s.LargestEigenvalue)+")")
	}
	if s.ConnectingRadius != nil && s.RadiusUnit != "m" {
		line("connecting radius", fmt.Sprintf("%g", roundedUp(*s.ConnectingRadius)))
	}
	if s.ConnectingMetres != nil {
		line("connecting radius", strconv.FormatFloat(roundedUp(*s.ConnectingMetres), 'f', -1, 64)+"m on the globe")
	}
}
