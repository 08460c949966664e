package main

import (
	"cmp"
	"fmt"
	"text/tabwriter"
	"time"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/runtime/status"
	"github.com/starling-consensus/starling/internal/runtime/supervisor"
	"github.com/starling-consensus/starling/internal/tools/cli"
	"github.com/starling-consensus/starling/internal/tools/deploy"
)

type statusCommand struct {
	Scenario string        `arg:"" optional:"" help:"The run's scenario, which gives its name and its agents."`
	Set      []string      `sep:"none" placeholder:"KEY=VALUE" help:"Override a key of the scenario, as the run did. Repeatable."`
	Name     string        `name:"run" placeholder:"NAME" help:"The run's name (default: the scenario's)."`
	Hosts    string        `placeholder:"FILE" help:"The hosts file of deploy, which gives the hosts' names."`
	For      time.Duration `default:"1500ms" placeholder:"T" help:"How long to listen (default 1.5s). A host reports at least twice a second."`
	cli.NATS `group:"Reaching NATS, with the coordinator's credentials:"`
}

func (*statusCommand) Help() string {
	return `It only listens, so the run is not disturbed. It exits 1 if no host reports.

Examples:

    coordinator status --nats nats://127.0.0.1:4222 --run lab
    coordinator status lab.yaml --hosts hosts.yaml --nats nats://127.0.0.1:4222 --json`
}

func (cmd *statusCommand) Run(c *console) error {
	known, err := cmd.roster(c)
	if err != nil {
		return err
	}
	options := cmd.Options()
	switch {
	case known.Run == "":
		return input.Place{Key: "--run"}.Errorf("give the run's name, or its scenario")
	case options.URL == "":
		return input.Place{Key: "--nats"}.Errorf("a server is needed, as in --nats nats://127.0.0.1:4222, or in NATS_URL")
	case cmd.For <= 0:
		return input.Place{Key: "--for"}.Errorf("must be a positive time, such as 2s")
	}
	heard, err := status.Listen(c.ctx, options, known.Run, cmd.For)
	if err != nil {
		return err
	}
	if len(heard) == 0 {
		return fmt.Errorf("no host of the run %q reported to %v within %v", known.Run, options, cmd.For)
	}
	summary := known.Summarise(heard)
	if c.json {
		return printJSON(c, summary)
	}
	return printStatus(c, summary)
}

func (cmd *statusCommand) roster(c *console) (*status.Roster, error) {
	known := &status.Roster{Run: cmd.Name}
	if cmd.Scenario != "" {
		s, err := (&scenarioFlags{Scenario: cmd.Scenario, Set: cmd.Set}).load(c)
		if err != nil {
			return nil, err
		}
		known.Run, known.IDs = cmp.Or(cmd.Name, s.Name), s.Graph.IDs()
	}
	if cmd.Hosts != "" {
		testbed, err := deploy.Read(cmd.Hosts)
		if err != nil {
			return nil, err
		}
		for _, h := range testbed.Hosts {
			if len(h.Agents) > 0 {
				known.Machines = append(known.Machines, status.Machine{Name: h.Name, IDs: h.Agents})
			}
		}
	}
	return known, nil
}

func printStatus(c *console, s *status.Summary) error {
	agents := count(s.Agents, "agent")
	if s.Expected > 0 {
		agents = fmt.Sprintf("%d of %s", s.Agents, count(s.Expected, "agent"))
	}
	c.row("status", "%s: round %d, %s on %s", s.Status, s.Round, agents, count(len(s.Hosts), "host"))
	if len(s.Missing) > 0 {
		c.row("missing", "%s", supervisor.Names(s.Missing))
	}
	for _, h := range s.Hosts {
		for _, l := range h.SilentLinks {
			c.row("silent", "%s - %s, says %s", supervisor.Names(l[:1]), supervisor.Names(l[1:]), supervisor.Names([]string{h.Name}))
		}
		if h.Error != "" {
			c.row("failure", "%s: %q", supervisor.Names([]string{h.Name}), h.Error)
		}
	}
	table := tabwriter.NewWriter(c.stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "\nhost\tagents\tstate\tepoch\tround\tmessages\tresends\tdropped\tsilent links")
	for _, h := range s.Hosts {
		d := h.Dropped
		fmt.Fprintf(table, "%s\t%d\t%s\t%d\t%d\t%d\t%d\t%d\t%d\n", supervisor.Names([]string{h.Name}), h.Agents,
			supervisor.Names([]string{string(h.State)}), h.Epoch, h.Round, h.Messages, h.Resends,
			d.Stale+d.Repeated+d.Malformed+d.Oversized+d.NonFinite+d.Foreign, h.Silent)
	}
	return table.Flush()
}
