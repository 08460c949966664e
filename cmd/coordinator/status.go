package main

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/output"
	"github.com/starling-consensus/starling/internal/runtime/metrics"
	"github.com/starling-consensus/starling/internal/runtime/status"
	"github.com/starling-consensus/starling/internal/runtime/supervisor"
	"github.com/starling-consensus/starling/internal/runtime/wire"
	"github.com/starling-consensus/starling/internal/tools/cli"
	"github.com/starling-consensus/starling/internal/tools/deploy"
	"github.com/starling-consensus/starling/internal/tools/web"
	"github.com/starling-consensus/starling/scenarios"
)

// watchFlags are those that run and status share.
type watchFlags struct {
	Web     string `placeholder:"ADDR" help:"Serve a live page at this address. A bare port is for this machine alone; 0.0.0.0:PORT is for all."`
	Metrics string `placeholder:"ADDR" help:"Serve every host's Prometheus metrics at http://ADDR/metrics."`
	Hosts   string `placeholder:"FILE" help:"The hosts file of deploy, which gives the hosts' names."`
}

// roster returns what is known of a run. The scenario may be nil.
func (f *watchFlags) roster(run string, s *scenarios.Scenario) (*status.Roster, error) {
	known := &status.Roster{Run: run}
	if s != nil {
		known.Run, known.IDs, known.Timeout = cmp.Or(run, s.Name), s.Graph.IDs(), s.Network.Timeout
	}
	if f.Hosts == "" {
		return known, nil
	}
	testbed, err := deploy.Read(f.Hosts)
	if err != nil {
		return nil, err
	}
	for _, h := range testbed.Hosts {
		if len(h.Agents) > 0 {
			known.Machines = append(known.Machines, status.Machine{Name: h.Name, IDs: h.Agents})
		}
	}
	return known, nil
}

type statusCommand struct {
	Scenario string        `arg:"" optional:"" help:"The run's scenario, which gives its name and its graph."`
	Set      []string      `sep:"none" placeholder:"KEY=VALUE" help:"Override a key of the scenario, as the run did. Repeatable."`
	Name     string        `name:"run" placeholder:"NAME" help:"The run's name (default: the scenario's)."`
	For      time.Duration `default:"1500ms" placeholder:"T" help:"How long to listen (default 1.5s). A host reports at least twice a second."`
	watchFlags
	cli.NATS `group:"Reaching NATS, with the coordinator's credentials:"`
}

func (*statusCommand) Help() string {
	return `It only listens, so the run is not disturbed. It exits 1 if no host reports.
With --web or --metrics it listens until it is stopped.

Examples:

    coordinator status --nats nats://127.0.0.1:4222 --run lab
    coordinator status lab.yaml --hosts hosts.yaml --nats nats://127.0.0.1:4222 --json
    coordinator status lab.yaml --nats nats://127.0.0.1:4222 --web 8080`
}

func (cmd *statusCommand) Run(c *console) (err error) {
	var s *scenarios.Scenario
	var g *graph.Graph
	if cmd.Scenario != "" {
		if s, err = (&scenarioFlags{Scenario: cmd.Scenario, Set: cmd.Set}).load(c); err != nil {
			return err
		}
		g = s.Graph
	}
	known, err := cmd.roster(cmd.Name, s)
	if err != nil {
		return err
	}
	switch {
	case known.Run == "":
		return input.Place{Key: "--run"}.Errorf("give the run's name, or its scenario")
	case cmd.Options().URL == "":
		return input.Place{Key: "--nats"}.Errorf("a server is needed, as in --nats nats://127.0.0.1:4222, or in NATS_URL")
	case cmd.For <= 0:
		return input.Place{Key: "--for"}.Errorf("must be a positive time, such as 2s")
	}
	var heard []status.Host
	if cmd.Web != "" || cmd.Metrics != "" {
		heard, err = cmd.serve(c, known, g)
	} else if heard, err = status.Listen(c.ctx, cmd.Options(), known.Run, cmd.For); err == nil && len(heard) == 0 {
		err = fmt.Errorf("no host of the run %q reported to %v within %v", known.Run, cmd.Options(), cmd.For)
	}
	if err != nil {
		return err
	}
	summary := known.Summarise(heard)
	if c.json {
		return printJSON(c, summary)
	}
	return printStatus(c, summary)
}

// serve keeps the page and the metrics up to date until the program is stopped,
// and returns what it had heard by then.
func (cmd *statusCommand) serve(c *console, known *status.Roster, g *graph.Graph) ([]status.Host, error) {
	var board status.Board
	if cmd.Web != "" {
		stop, err := web.Serve(cmd.Web, g, func() *status.Summary { return known.Summarise(board.Hosts()) }, c.log)
		if err != nil {
			return nil, err
		}
		defer stop()
	}
	if cmd.Metrics != "" {
		stop, err := metrics.Serve(cmd.Metrics, known.Run, func() []metrics.Host { return known.Metrics(board.Hosts()) }, c.log)
		if err != nil {
			return nil, err
		}
		defer stop()
	}
	err := status.Watch(c.ctx, cmd.Options(), known.Run, &board, c.log)
	return board.Hosts(), err
}

// listedAgents is how many agents a person is shown, and listedRows how many parts or silent links.
const listedAgents, listedRows = 64, 8

func safeName(name string) string { return supervisor.Names([]string{name}) }

func printStatus(c *console, s *status.Summary) error {
	agents := count(s.Agents, "agent")
	if s.Expected > 0 {
		agents = fmt.Sprintf("%d of %s", s.Agents, count(s.Expected, "agent"))
	}
	c.row("status", "%s: round %d, %s on %s", s.Status, s.Round, agents, count(len(s.Hosts), "host"))
	if len(s.Missing) > 0 {
		c.row("missing", "%s", supervisor.Names(s.Missing))
	}
	for _, part := range s.Parts[:min(len(s.Parts), listedRows)] {
		c.row("part", "%s", supervisor.Names(part))
	}
	printSensors(c, s.States)
	printSilentLinks(c, s)
	for _, h := range s.Hosts {
		if h.Error != "" {
			c.row("failure", "%s: %q", safeName(h.Name), h.Error)
		}
	}
	table := tabwriter.NewWriter(c.stdout, 0, 0, 2, ' ', 0)
	printAgents(table, s.States)
	fmt.Fprintln(table, "\nhost\tagents\tstate\tepoch\tround\tmessages\tresends\tdropped\tsilent links")
	for _, h := range s.Hosts {
		d := h.Dropped
		fmt.Fprintf(table, "%s\t%d\t%s\t%d\t%d\t%d\t%d\t%d\t%d\n", safeName(h.Name), h.Agents, safeName(string(h.State)),
			h.Epoch, h.Round, h.Messages, h.Resends, d.Stale+d.Repeated+d.Malformed+d.Oversized+d.NonFinite+d.Foreign, h.Silent)
	}
	return table.Flush()
}

// printSilentLinks puts last the links to agents that are gone, which are no news.
func printSilentLinks(c *console, s *status.Summary) {
	up := map[string]bool{}
	for _, a := range s.States {
		up[a.ID] = a.Presence == status.Up
	}
	var rows, explained []string
	for _, h := range s.Hosts {
		for _, l := range h.SilentLinks {
			if row := fmt.Sprintf("%s - %s, says %s", safeName(l[0]), safeName(l[1]), safeName(h.Name)); up[l[0]] && up[l[1]] {
				rows = append(rows, row)
			} else {
				explained = append(explained, row)
			}
		}
	}
	if rows = append(rows, explained...); len(rows) > listedRows {
		rows = append(rows[:listedRows], fmt.Sprintf("and %d more", len(rows)-listedRows))
	}
	for _, row := range rows {
		c.row("silent", "%s", row)
	}
}

func printSensors(c *console, agents []status.Agent) {
	for _, fault := range []struct {
		sensor wire.Sensor
		words  string
	}{{wire.Unread, "no reading yet"}, {wire.Stale, "stale"}, {wire.Invalid, "invalid"}} {
		var ids []string
		for _, a := range agents {
			if a.Sensor == fault.sensor && a.Presence == status.Up {
				ids = append(ids, a.ID)
			}
		}
		if ids != nil {
			c.row("sensors", "%s: %s", fault.words, supervisor.Names(ids))
		}
	}
}

// printAgents lists the agents. If there are too many, those in trouble come first.
func printAgents(table *tabwriter.Writer, agents []status.Agent) {
	if len(agents) == 0 {
		return
	}
	shown := agents
	if len(agents) > listedAgents {
		well := func(a status.Agent) bool {
			return a.Presence == status.Up && (a.Sensor == "" || a.Sensor == wire.Counting)
		}
		troubled := slices.DeleteFunc(slices.Clone(agents), well)
		shown = append(troubled, slices.DeleteFunc(slices.Clone(agents), func(a status.Agent) bool { return !well(a) })...)[:listedAgents]
	}
	fmt.Fprintln(table, "\nagent\thost\tpresence\testimate\treading\tage\tsensor")
	for _, a := range shown {
		age := "-"
		if a.Age > 0 {
			age = time.Duration(a.Age * float64(time.Second)).Round(100 * time.Millisecond).String()
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\t%s\n", safeName(a.ID), safeName(cmp.Or(a.Host, "-")), a.Presence,
			briefly(a.Estimate), briefly(a.Reading), age, safeName(cmp.Or(string(a.Sensor), "-")))
	}
	if rest := len(agents) - len(shown); rest > 0 {
		fmt.Fprintf(table, "and %d more, which --json lists\n", rest)
	}
}

// briefly gives the first numbers of a vector.
func briefly(x []output.Number) string {
	const most = 3
	var words []string
	for _, value := range x[:min(len(x), most)] {
		words = append(words, strconv.FormatFloat(float64(value), 'g', 6, 64))
	}
	if len(x) > most {
		words = append(words, "...")
	}
	return cmp.Or(strings.Join(words, " "), "-")
}
