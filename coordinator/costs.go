package coordinator

import (
	"cmp"
	"fmt"
	"runtime"

	"golang.org/x/sync/errgroup"

	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/kinds"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// describeCosts finds the curvatures, where the costs are at hand.
func (j *job) describeCosts() error {
	brought := j.options.Cost != nil
	switch {
	case brought && (!j.Settings.Private || !kinds.Of(j.Settings.Kind).OwnCosts):
		return j.scenario.Place("problem.kind").Errorf("a program's own costs need the kind custom, or allocation or coupled with private: true")
	case j.Settings.Private && !brought:
		return nil
	}
	j.curvatures = make([]task.Curvature, j.Graph.Len())
	if j.Settings.IsRegression() {
		return j.describeRows()
	}
	for node := range j.curvatures {
		if err := j.describeCost(node); err != nil {
			return err
		}
	}
	return nil
}

func (j *job) describeCost(node int) (err error) {
	id := j.Graph.IDs()[node]
	var own cost.Cost
	if j.options.Cost != nil {
		if own = j.options.Cost(id); own == nil {
			return fmt.Errorf("no cost was given for agent %q", id)
		}
	}
	local := j.Local(node)
	j.curvatures[node], err = task.Describe(&j.Settings, &local, own)
	if fallible, ok := own.(interface{ Err() error }); ok && fallible.Err() != nil {
		err = fallible.Err()
	}
	if err != nil {
		return fmt.Errorf("agent %q: %w", id, err)
	}
	return nil
}

// describeRows takes the moments of a regression's rows, which is long work, on all cores.
func (j *job) describeRows() error {
	var workers errgroup.Group
	workers.SetLimit(runtime.GOMAXPROCS(0))
	failures := make([]error, len(j.curvatures))
	for node := 0; node < len(failures) && j.ctx.Err() == nil; node++ {
		workers.Go(func() error {
			failures[node] = j.describeCost(node)
			return nil
		})
		j.options.Progress("adding up the rows", float64(node)/float64(len(failures)))
	}
	return cmp.Or(workers.Wait(), j.ctx.Err(), cmp.Or(failures...))
}

// needCosts refuses a private problem where the agents will not be started by hand.
func (j *job) needCosts() error {
	switch {
	case j.curvatures != nil:
		return nil
	case j.Settings.Kind == problem.Custom:
		return j.scenario.Place("problem.kind").Errorf("custom costs come from a program; give --cost-program PROGRAM, or run the scenario from Python or Go")
	}
	return j.scenario.Place("problem.private").Errorf(
		"only the agents know private costs; use coordinator run --wait, and start each agent with --cost FILE")
}
