package experiment

import (
	"context"
	"slices"

	"github.com/starling-consensus/starling/coordinator"
)

// Tuned is the value that Starling would itself give to a swept parameter.
type Tuned struct {
	Label    string   `json:"label"`
	Key      string   `json:"key"`
	Value    float64  `json:"value"`
	Settings Settings `json:"settings,omitempty"` // of the other swept keys
	Variant  int      `json:"-"`
}

// Axis returns the place among the swept keys of the one that figures put on
// their x axis: a method's parameter if there is one, and otherwise the first.
func (e *Experiment) Axis() int {
	return max(0, slices.IndexFunc(e.Keys(), func(key string) bool { _, is := parameter(key, coordinator.Parameters{}); return is }))
}

// Others returns the settings of a group but for that of the Axis.
func (e *Experiment) Others(g *Group) Settings {
	return slices.Delete(slices.Clone(g.Settings), e.Axis(), e.Axis()+1)
}

func parameter(key string, p coordinator.Parameters) (value *float64, is bool) {
	k := slices.Index([]string{"algorithm.step", "algorithm.momentum", "algorithm.penalty", "algorithm.relaxation"}, key)
	return []*float64{nil, p.Step, p.Momentum, p.Penalty, p.Relaxation}[k+1], k >= 0
}

// tuned plans each curve of a sweep over a parameter with that parameter left
// free. Where auto chose, it keeps the method and weights of the curve's best run.
func (e *Experiment) tuned(ctx context.Context, o *Outcome) (list []Tuned) {
	keys := e.Keys()
	if len(keys) == 0 {
		return nil
	}
	key := keys[e.Axis()]
	if _, is := parameter(key, coordinator.Parameters{}); !is {
		return nil
	}
	type curve struct {
		variant int
		others  string
	}
	seen := map[curve]bool{}
	for _, g := range slices.SortedStableFunc(slices.Values(o.Summary), Compare) {
		c, first := curve{g.Trial.Variant, e.Others(g).String()}, g.Runs[0]
		if seen[c] || !first.Started() || e.Variants[c.variant].method != "" || ctx.Err() != nil {
			continue
		}
		seen[c] = true
		s, err := e.Scenario.With(append(e.overrides(g.Trial), key+"=null", "algorithm.name="+first.Algorithm, "algorithm.weights="+first.Weights)...)
		if err != nil {
			continue
		}
		var options coordinator.Options
		detach := e.own.attach(&options, "")
		p, err := coordinator.MakePlan(ctx, s, options)
		if detach(); err == nil {
			if value, _ := parameter(key, p.Parameters); value != nil {
				list = append(list, Tuned{g.Label, key, *value, e.Others(g), c.variant})
			}
		}
	}
	return list
}
