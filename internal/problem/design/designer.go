package design

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/weights"
)

// Designer makes designs for one graph, and solves each optimisation once.
// Only Graph must be set.
type Designer struct {
	Graph *graph.Graph
	// Curvature bounds each agent's curvature from above, for the rules of
	// Appendix 4.B, and Mass holds the masses of FixedMass. Nil means all 1.
	Curvature, Mass []float64
	// Vector makes the optimal weights of edge ADMM those for vector variables.
	Vector bool
	// Progress is told of long work. done runs from 0 to 1.
	Progress func(stage string, done float64)

	optimised map[optimisation]weights.Design
}

type optimisation struct {
	goal     weights.Goal
	withMass bool
}

// Goal returns the optimisation that a design needs for a use, if any. Its
// Seconds say whether auto can afford it.
func (d *Designer) Goal(name string, use Use) (goal weights.Goal, needed bool) {
	goal, needed = find(name).goals[use]
	if needed && goal == weights.EdgeADMM && d.Vector {
		goal = weights.VectorADMM
	}
	return goal, needed
}

// Seconds estimates the time that Make has yet to spend on optimising a design.
func (d *Designer) Seconds(name string, use Use) float64 {
	goal, needed := d.Goal(name, use)
	if _, known := d.optimised[optimisation{goal, d.Mass != nil && !find(name).ignoresMass}]; known || !needed {
		return 0
	}
	return goal.Seconds(d.Graph.Len(), len(d.Graph.Edges()))
}

// Make returns the named design, complete with the masses and self-loops that
// the use needs. Its refusals name the key algorithm.weights.
func (d *Designer) Make(ctx context.Context, name string, use Use) (w weights.Design, err error) {
	g, r := d.Graph, find(name)
	switch {
	case r.name == "":
		return w, refuse("there are no weights called %q", name)
	case !r.serves(use):
		return w, refuse("this method has no %s weights for this problem, because they need masses of their own; use auto, %s", name, method.Either(For(use)))
	case r.rule != nil:
		w, err = r.rule(d)
	default:
		w, err = d.optimise(ctx, r, use)
	}
	if err != nil {
		return w, err
	}
	if use == FixedMass || use == FreeMass {
		w.Ends = nil
		return w, nil
	}
	if k := slices.IndexFunc(w.Edge, func(v float64) bool { return v < 0 }); k >= 0 {
		e := g.Edges()[k]
		return w, refuse("ADMM's weights must not be negative, but %s weights give the edge from %s to %s %.3g; use auto, optimal or joint weights",
			name, g.IDs()[e.From], g.IDs()[e.To], w.Edge[k])
	}
	if use == NodeADMM && w.Self == nil {
		return w.WithLoops(g), nil
	}
	return w.WithDegreeMass(g), nil
}

func (d *Designer) optimise(ctx context.Context, r row, use Use) (weights.Design, error) {
	goal, _ := d.Goal(r.name, use)
	key := optimisation{goal, d.Mass != nil && !r.ignoresMass}
	if known, ok := d.optimised[key]; ok {
		return known, nil
	}
	stage := fmt.Sprintf("designing %s weights", r.name)
	var options weights.Options
	if key.withMass {
		options.Mass = d.Mass
	}
	if d.Progress != nil {
		options.Progress = func(done float64) { d.Progress(stage, done) }
	}
	w, err := weights.Optimise(ctx, d.Graph, goal, options)
	switch {
	case errors.Is(err, weights.ErrTooLarge):
		return w, refuse("%s: %v", r.name, err)
	case err != nil:
		return w, fmt.Errorf("%s: %w", stage, err)
	}
	if d.optimised == nil {
		d.optimised = map[optimisation]weights.Design{}
	}
	d.optimised[key] = w
	return w, nil
}

func given(d *Designer) (weights.Design, error) {
	if len(d.Graph.Weights()) != len(d.Graph.Edges()) {
		return weights.Design{}, refuse("the graph gives no weights; name a file with a weight for each edge, or use auto")
	}
	return weights.Design{Edge: d.Graph.Weights()}, nil
}

func refuse(format string, args ...any) error {
	return input.Place{Key: "algorithm.weights"}.Errorf(format, args...)
}
