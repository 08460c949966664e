package main

import (
	"cmp"
	"os"
	"path/filepath"
	"strings"

	"github.com/starling-consensus/starling/internal/runtime/supervisor"
	"github.com/starling-consensus/starling/internal/tools/deploy"
)

type deployCommand struct {
	scenarioFlags
	Hosts   string `required:"" placeholder:"FILE" help:"Which agents live on which host, and which hosts are brokers."`
	Out     string `required:"" placeholder:"DIR" help:"Where to write a folder for each host. The keys of an earlier deployment there are kept."`
	Name    string `name:"run" placeholder:"NAME" help:"The run's name (default: the scenario's)."`
	NewKeys bool   `help:"Replace every key. Every host then needs the new files."`
}

func (*deployCommand) Help() string {
	return `Examples:

    coordinator deploy lab.yaml --hosts hosts.yaml --out testbed
    coordinator deploy lab.yaml --hosts hosts.yaml --out testbed --new-keys

A hosts file:

    version: 1
    hosts:
      pi1: {address: 192.168.1.11, broker: true, coordinator: true, web: 8080, agents: [1, 2, 3]}
      pi2: {ssh: pi@192.168.1.12, agents: [4, 5, 6], follow: [/usr/local/bin/read-sensor], metrics: ":9464"}`
}

type deployment struct {
	Version  int            `json:"version"`
	Run      string         `json:"run"`
	NATS     string         `json:"nats"`
	Hosts    []deployedHost `json:"hosts"`
	NewKeys  int            `json:"new_keys"`
	KeptKeys int            `json:"kept_keys"`
}

type deployedHost struct {
	Name        string   `json:"name"`
	Folder      string   `json:"folder"`
	Broker      bool     `json:"broker"`
	Agents      []string `json:"agents"`
	Coordinator bool     `json:"coordinator,omitempty"`
}

func (cmd *deployCommand) Run(c *console) error {
	s, err := cmd.load(c)
	if err != nil {
		return err
	}
	testbed, err := deploy.Read(cmd.Hosts)
	if err != nil {
		return err
	}
	request := deploy.Request{
		Scenario: s, Testbed: testbed, Run: cmp.Or(cmd.Name, s.Name), Out: cmd.Out, NewKeys: cmd.NewKeys,
		Source: cmd.Scenario, Overrides: cmd.Set,
	}
	if request.Program, err = os.Executable(); err != nil {
		return err
	}
	if info, err := os.Stat(cmd.Scenario); err == nil && !info.IsDir() { // else it is an example
		if request.Source, err = filepath.Abs(cmd.Scenario); err != nil {
			return err
		}
	}
	receipt, err := deploy.Write(request)
	if err != nil {
		return err
	}
	for _, note := range append(testbed.Notes, receipt.Notes...) {
		c.log.Warn(note)
	}
	d := deployment{Version: 1, Run: request.Run, NATS: testbed.URL(), NewKeys: receipt.NewKeys, KeptKeys: receipt.KeptKeys}
	for _, h := range testbed.Hosts {
		d.Hosts = append(d.Hosts, deployedHost{h.Name, filepath.Join(cmd.Out, h.Name), h.Broker, append([]string{}, h.Agents...), h.Coordinator})
	}
	if c.json {
		return printJSON(c, d)
	}
	cmd.print(c, &d)
	return nil
}

func (cmd *deployCommand) print(c *console, d *deployment) {
	service := false
	for _, h := range d.Hosts {
		var roles []string
		if h.Broker {
			roles = append(roles, "broker")
		}
		if h.Coordinator {
			roles, service = append(roles, "coordinator"), true
		}
		if len(h.Agents) > 0 {
			roles = append(roles, count(len(h.Agents), "agent")+": "+supervisor.Names(h.Agents))
		}
		c.row(h.Name, "%s", strings.Join(roles, "; "))
	}
	c.row("keys", "%d new, %d kept", d.NewKeys, d.KeptKeys)
	script := func(path string) string { return deploy.Quote(filepath.ToSlash(filepath.Join(cmd.Out, path))) }
	programs, next := []string{"agent"}, "run.sh"
	if service {
		programs, next = append(programs, "coordinator"), "status.sh"
	}
	c.printf("\nBuild for the hosts' processor, install, and go on with %s:\n\n", next)
	for _, p := range programs {
		c.printf("    CGO_ENABLED=0 GOOS=linux GOARCH=arm64 go build -ldflags='-s -w' -o %s-arm64 ./cmd/%[1]s\n", p)
	}
	c.printf("    sh %s %s-arm64\n    sh %s\n", script("push.sh"), strings.Join(programs, "-arm64 "), script(deploy.CoordinatorFolder+"/"+next))
}
