// Package deploy turns a scenario and a file of hosts into what each machine
// of a testbed needs: keys, certificates, a broker's configuration, systemd
// units and the scripts that install them.
package deploy

import (
	"cmp"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// Version is the newest version of the hosts file.
const Version = 1

const defaultPort, defaultClusterPort = 4222, 6222

// The folders that stand beside the hosts' own.
const (
	CoordinatorFolder = "coordinator"
	authorityFolder   = "authority"
	pushScript        = "push.sh"
)

// Testbed is a checked hosts file.
type Testbed struct {
	Hosts []*Host // as written
	Notes []string

	text []byte
	at   document.Cursor
}

// Host is one machine.
type Host struct {
	Name    string `json:"-"`
	Address string `json:"address,omitempty"` // at which the others reach it
	SSH     string `json:"ssh,omitempty"`     // at which files are copied to it

	Broker      bool `json:"broker,omitempty"`
	Port        *int `json:"port,omitempty"`
	ClusterPort *int `json:"cluster_port,omitempty"`

	Coordinator bool        `json:"coordinator,omitempty"` // runs here as a service
	Web         document.ID `json:"web,omitempty"`         // where that serves its page

	Agents      words             `json:"agents,omitempty"`
	Costs       map[string]string `json:"costs,omitempty"`        // by id, a path on the host
	Follow      words             `json:"follow,omitempty"`       // a program that prints readings, and its arguments
	CostProgram words             `json:"cost_program,omitempty"` // likewise, for custom costs
	Neighbours  words             `json:"neighbours,omitempty"`   // of an agent that the scenario lacks
	Metrics     string            `json:"metrics,omitempty"`

	at document.Cursor
}

// words is a list of texts, or one text.
type words []string

// DecodeAt implements document.Decoder.
func (w *words) DecodeAt(c document.Cursor) (err error) {
	ids := make([]document.ID, 1)
	if c.IsList() {
		err = c.Decode(&ids)
	} else {
		err = c.Decode(&ids[0])
	}
	for _, id := range ids {
		*w = append(*w, string(id))
	}
	return err
}

// checkCommand checks words that stand for a program and its arguments.
func (w words) checkCommand(at document.Cursor) error {
	if at.Given() && (len(w) == 0 || !strings.HasPrefix(w[0], "/") || !at.IsList() && strings.Contains(w[0], " ")) {
		return at.Errorf("expected a list of a program's full path on the host and its arguments, such as [/usr/local/bin/read-sensor, --celsius]")
	}
	return nil
}

// Command returns such words as a line for the shell, which the agent's flags take.
func (w words) Command() string {
	command := "exec"
	for _, word := range w {
		command += " " + Quote(word)
	}
	return command
}

// Party returns the name under which the host's agents appear in subjects.
func (h *Host) Party() string { return wire.HostName(h.Agents) }

func (h *Host) clientAddress() string { return net.JoinHostPort(h.Address, strconv.Itoa(*h.Port)) }
func (h *Host) routeAddress() string {
	return net.JoinHostPort(h.Address, strconv.Itoa(*h.ClusterPort))
}

// Read reads a hosts file and checks all that does not depend on the scenario.
func Read(path string) (*Testbed, error) {
	text, err := input.Load(path)
	if err != nil {
		return nil, err
	}
	doc, err := document.Parse(text)
	if err != nil {
		return nil, err
	}
	if err := doc.CheckVersion(Version); err != nil {
		return nil, err
	}
	var file struct {
		Version int              `json:"version,omitempty"`
		Hosts   map[string]*Host `json:"hosts"`
	}
	if err := doc.Decode(&file); err != nil {
		return nil, err
	}
	t := &Testbed{Notes: doc.Notes(), text: text.Data, at: doc.At("hosts")}
	for _, name := range t.at.Keys() {
		h := file.Hosts[name]
		h.Name, h.at = name, t.at.At(name)
		if err := cmp.Or(h.checkNames(), h.checkBroker(), h.checkCoordinator(), h.checkAgents()); err != nil {
			return nil, err
		}
		t.Hosts = append(t.Hosts, h)
	}
	return t, t.checkClashes()
}

var (
	hostName = regexp.MustCompile(`^[A-Za-z0-9]([A-Za-z0-9._-]{0,251}[A-Za-z0-9])?$`)
	// A destination must not look like one of ssh's options.
	destination = regexp.MustCompile(`^[\pL\pN_][\pL\pN_.@:%/\[\]\\-]*$`)
	almostIP    = regexp.MustCompile(`^[0-9.]+$`)
)

func (h *Host) checkNames() error {
	if !hostName.MatchString(h.Name) {
		return h.at.Errorf("a host's name becomes a folder's, so it takes only letters and digits, with . _ and - between them")
	}
	if slices.Contains([]string{CoordinatorFolder, authorityFolder, pushScript}, strings.ToLower(h.Name)) {
		return h.at.Errorf("deploy keeps this name for its own use; call the host something else")
	}
	h.Address = cmp.Or(h.Address, h.Name)
	if ip, err := netip.ParseAddr(strings.Trim(h.Address, "[]")); err == nil && ip.Zone() == "" && !ip.IsUnspecified() {
		h.Address = ip.String()
	} else if err == nil || !hostName.MatchString(h.Address) || almostIP.MatchString(h.Address) {
		return h.at.At("address").Errorf("%s is not a machine's address; expected a name or an IP address, without a user or a port", input.Quote(h.Address))
	}
	if h.SSH = cmp.Or(h.SSH, h.Address); !destination.MatchString(h.SSH) && h.SSH != h.Address {
		return h.at.At("ssh").Errorf("%s is not a destination such as pi@192.168.1.11 or ssh://pi@rack:2201; options go in ~/.ssh/config", input.Quote(h.SSH))
	}
	return nil
}

func (h *Host) checkBroker() error {
	h.Port, h.ClusterPort = cmp.Or(h.Port, new(defaultPort)), cmp.Or(h.ClusterPort, new(defaultClusterPort))
	for k, port := range []int{*h.Port, *h.ClusterPort} {
		switch at := h.at.At([]string{"port", "cluster_port"}[k]); {
		case at.Given() && !h.Broker:
			return at.Errorf("only a broker has this; add broker: true")
		case !unprivileged(port):
			return at.Errorf("expected a port from 1024 to 65535, found %d", port)
		}
	}
	return nil
}

func (h *Host) checkCoordinator() error {
	at := h.at.At("web")
	if !at.Given() {
		return nil
	}
	if !h.Coordinator {
		return at.Errorf("only the coordinator's host has this; add coordinator: true")
	}
	if !listenable(string(h.Web)) && !listenable(":"+string(h.Web)) {
		return at.Errorf("%s is not a port such as 8080, or an address such as 0.0.0.0:8080, with a port from 1024 on", input.Quote(string(h.Web)))
	}
	return nil
}

// listenable reports whether a service that is not root may listen at an address.
func listenable(address string) bool {
	_, digits, _ := net.SplitHostPort(address)
	port, _ := strconv.Atoi(digits) // 0 is refused
	return unprivileged(port)
}

// unprivileged reports whether a service that is not root may listen on a port.
func unprivileged(port int) bool { return 1024 <= port && port <= 65535 }

func (h *Host) checkAgents() error {
	for _, key := range []string{"costs", "follow", "cost_program", "neighbours", "metrics"} {
		if h.at.At(key).Given() && len(h.Agents) == 0 {
			return h.at.At(key).Errorf("only a host with agents has this")
		}
	}
	if len(h.Agents) == 0 && !h.Broker && !h.Coordinator {
		return h.at.Errorf("this host has nothing to do; give it agents, broker: true or coordinator: true")
	}
	if h.Metrics != "" && !listenable(h.Metrics) {
		return h.at.At("metrics").Errorf(`%s is not an address such as ":9464" or 127.0.0.1:9464, with a port from 1024 on`, input.Quote(h.Metrics))
	}
	if err := cmp.Or(h.Follow.checkCommand(h.at.At("follow")), h.CostProgram.checkCommand(h.at.At("cost_program"))); err != nil {
		return err
	}
	if at := h.at.At("neighbours"); at.Given() && (len(h.Neighbours) == 0 || len(h.Agents) > 1 || h.Follow == nil || slices.Contains(h.Neighbours, h.Agents[0])) {
		return at.Errorf("a newcomer's host has one agent, a sensor in follow, and here the ids of one or more other agents")
	}
	texts := slices.Concat(h.Agents, h.Follow, h.CostProgram, h.Neighbours, words{h.Metrics, string(h.Web)})
	for _, id := range h.at.At("costs").Keys() {
		switch at := h.at.At("costs", id); {
		case !slices.Contains(h.Agents, id):
			return at.Errorf("this agent is not on host %s", h.Name)
		case !strings.HasPrefix(h.Costs[id], "/"):
			return at.Errorf("a private cost stays on its host, so give its full path there, such as /var/lib/clinic/rows.csv")
		}
		texts = append(texts, h.Costs[id])
	}
	if slices.ContainsFunc(texts, func(text string) bool { return strings.ContainsRune(text, 0) }) {
		return h.at.Errorf("a NUL character cannot be a program's argument")
	}
	return nil
}

// checkClashes refuses what two hosts cannot both have.
func (t *Testbed) checkClashes() error {
	names, ports, agents, logins := map[string]*Host{}, map[string]*Host{}, map[string]*Host{}, map[string]*Host{}
	claim := func(taken map[string]*Host, what string, h *Host) (holder *Host) {
		holder, taken[what] = taken[what], h
		return holder
	}
	for _, h := range t.Hosts {
		if other := claim(names, strings.ToLower(h.Name), h); other != nil {
			return h.at.Errorf("on some systems this host would share a folder with %s; rename one", other.Name)
		}
		if first := t.Coordinator(); h.Coordinator && h != first {
			return h.at.At("coordinator").Errorf("a run has one coordinator, and that is already on host %s", first.Name)
		}
		if other := claim(logins, h.SSH, h); other != nil {
			t.Notes = append(t.Notes, "hosts "+other.Name+" and "+h.Name+" are one machine, on which push.sh can install only one of them")
		}
		for _, address := range []string{h.clientAddress(), h.routeAddress()} {
			if !h.Broker {
				break
			}
			if other := claim(ports, address, h); other != nil {
				return h.at.Errorf("%s is already used by host %s; set another port or cluster_port", address, other.Name)
			}
		}
		for k, id := range h.Agents {
			if other := claim(agents, id, h); other != nil {
				return h.at.At("agents").Index(k).Errorf("agent %s is already on host %s", input.Quote(id), other.Name)
			}
		}
	}
	if len(t.brokers()) == 0 {
		return t.at.Errorf("no host is a broker; give one of them broker: true, or three for a cluster")
	}
	return nil
}

func (t *Testbed) brokers() []*Host {
	return slices.DeleteFunc(slices.Clone(t.Hosts), func(h *Host) bool { return !h.Broker })
}

// Coordinator returns the host on which the coordinator is a service, or nil.
func (t *Testbed) Coordinator() *Host {
	if k := slices.IndexFunc(t.Hosts, func(h *Host) bool { return h.Coordinator }); k >= 0 {
		return t.Hosts[k]
	}
	return nil
}

// BrokersFirst returns the hosts in the order in which to install them: a new
// host is refused until the brokers know its key.
func (t *Testbed) BrokersFirst() []*Host {
	return append(t.brokers(), slices.DeleteFunc(slices.Clone(t.Hosts), func(h *Host) bool { return h.Broker })...)
}

// URL returns the brokers' addresses as --nats takes them.
func (t *Testbed) URL() string {
	var urls []string
	for _, h := range t.brokers() {
		urls = append(urls, "tls://"+h.clientAddress())
	}
	return strings.Join(urls, ",")
}
