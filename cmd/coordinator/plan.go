package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"text/tabwriter"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/output"
)

type planCommand struct {
	scenarioFlags
	costFlags
	Out   string `placeholder:"DIR" help:"Save the plan there as plan.json, or under this name if it ends in .json."`
	Force bool   `help:"Replace a plan that was saved before."`
}

func (*planCommand) Help() string {
	return `Examples:

    coordinator plan ring
    coordinator plan lab.yaml --out plans && coordinator run lab.yaml --plan plans`
}

func (cmd *planCommand) Run(c *console) error {
	s, err := cmd.load(c)
	if err != nil {
		return err
	}
	path := cmd.Out
	if path != "" && !strings.EqualFold(filepath.Ext(path), ".json") {
		path = filepath.Join(path, planFile)
	}
	if _, err := os.Lstat(path); err == nil && !cmd.Force {
		return input.Place{File: path}.Errorf("this file exists; add --force to replace it, or choose another --out")
	}
	options := c.options()
	if _, err := cmd.usePrograms(c, "", &options); err != nil {
		return err
	}
	p, err := coordinator.MakePlan(c.ctx, s, options)
	if err != nil {
		return err
	}
	if path != "" {
		data, err := json.Marshal(p)
		if err != nil {
			return err
		}
		if err := output.WriteFile(path, append(data, '\n'), 0o644); err != nil {
			return err
		}
		defer c.notef("the plan is in %s", path)
	}
	if c.json {
		return printJSON(c, p)
	}
	c.printPlan(p)
	return nil
}

func (c *console) printPlan(p *coordinator.Plan) {
	c.row("graph", "%s, %s", count(p.Nodes, "node"), count(p.Edges, "edge"))
	c.printMethod(&p.Summary)
	if p.TreeRounds > 0 {
		c.row("tree", "would take %s and %s, stopping included", count(p.TreeRounds, "round"), count(2*(p.Nodes-1), "message"))
	}
	if s := p.Spectrum; s.Largest > 0 {
		c.row("spectrum", "non-zero eigenvalues from %.6g to %.6g, condition number %.6g", s.Smallest, s.Largest, p.ConditionNumber)
	}
	if s := p.Spectrum; s.Case != "" && s.Lowest != nil && s.SecondHighest != nil {
		c.row("tuning", "case %s of Theorem 6.4, from the lowest and second highest eigenvalues %.6g and %.6g",
			s.Case, *s.Lowest, *s.SecondHighest)
	}
	switch {
	case p.PredictedRounds != nil:
		c.row("predicted", "%s at a factor of %.6g an iteration, and then those for agreeing to stop",
			count(*p.PredictedRounds, "round"), p.PredictedFactor)
	case math.IsNaN(float64(p.PredictedFactor)):
		c.row("predicted", "nothing: the factor shows only as the run goes")
	default:
		c.row("predicted", "no convergence: the factor is %.6g", p.PredictedFactor)
	}
	if len(p.Candidates) < 2 {
		return
	}
	c.printf("\n")
	table := tabwriter.NewWriter(c.stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "candidate\tweights\tfactor\trounds")
	for _, candidate := range p.Candidates {
		fmt.Fprintf(table, "%s\t%s\t%.4f\t%d\n", candidate.Method, candidate.Weights, candidate.Factor, candidate.Rounds)
	}
	_ = table.Flush() // like printf, it has nowhere to report a broken standard output
}
