package testkit

import (
	"crypto/rand"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"testing"
)

// Tool returns the path of a program from a Debian package, or skips the test.
func Tool(t testing.TB, name, debian string) string {
	t.Helper()
	for _, candidate := range []string{name, filepath.Join("/usr/sbin", name)} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	t.Skipf("needs %s, from Debian's package %s", name, debian)
	return ""
}

// Machine is a network namespace with one interface.
type Machine struct {
	t             testing.TB
	ip, namespace string
}

// NewLAN returns a machine for each address, all on one bridge and in one /24.
// The bridge has a namespace too, so nothing reaches the real machine's network.
// It skips the test where namespaces cannot be made.
func NewLAN(t testing.TB, addresses ...string) []*Machine {
	t.Helper()
	if runtime.GOOS != "linux" || os.Geteuid() != 0 {
		t.Skip("needs root on Linux, to make network namespaces")
	}
	ip, prefix := Tool(t, "ip", "iproute2"), "starling-"+rand.Text()[:8]
	hub := newMachine(t, ip, prefix)
	hub.configure("link add hub type bridge", "link set hub up")
	machines := make([]*Machine, len(addresses))
	for k, address := range addresses {
		m := newMachine(t, ip, fmt.Sprint(prefix, "-", k))
		hub.configure(fmt.Sprintf("link add port%d type veth peer name eth0 netns %s", k, m.namespace),
			fmt.Sprintf("link set port%d master hub up", k))
		m.configure("address add "+address+"/24 dev eth0", "link set eth0 up", "link set lo up")
		machines[k] = m
	}
	return machines
}

func newMachine(t testing.TB, ip, namespace string) *Machine {
	t.Helper()
	if output, err := exec.Command(ip, "netns", "add", namespace).CombinedOutput(); err != nil {
		t.Skipf("may not make network namespaces here: %v: %s", err, output)
	}
	t.Cleanup(func() {
		if output, err := exec.Command(ip, "netns", "delete", namespace).CombinedOutput(); err != nil {
			t.Errorf("deleting the namespace %s: %v: %s", namespace, err, output)
		}
	})
	return &Machine{t, ip, namespace}
}

func (m *Machine) configure(commands ...string) {
	m.t.Helper()
	m.run(exec.Command(m.ip, "-netns", m.namespace, "-batch", "-"), strings.Join(commands, "\n"))
}

func (m *Machine) run(cmd *exec.Cmd, input string) string {
	m.t.Helper()
	cmd.Stdin = strings.NewReader(input + "\n")
	output, err := cmd.CombinedOutput()
	if err != nil {
		m.t.Fatalf("%v with %q: %v: %s", cmd, input, err, output)
	}
	return string(output)
}

// Command returns a call of a program on the machine.
func (m *Machine) Command(program string, args ...string) *exec.Cmd {
	return exec.Command(m.ip, append([]string{"netns", "exec", m.namespace, program}, args...)...)
}

// Plug connects the machine to the others, or pulls its cable.
func (m *Machine) Plug(in bool) {
	m.t.Helper()
	m.configure(map[bool]string{true: "link set eth0 up", false: "link set eth0 down"}[in])
}

// Drop makes the machine drop the packets from others that match an nftables
// expression, in place of those that it dropped before.
func (m *Machine) Drop(match string) {
	m.t.Helper()
	m.run(m.Command(Tool(m.t, "nft", "nftables"), "-f", "-"), `flush ruleset
table ip faults {
	chain input {
		type filter hook input priority 0;
		iifname "eth0" `+match+` counter drop
	}
}`)
}

var counter = regexp.MustCompile(`counter packets (\d+)`)

// Dropped returns how many packets the latest Drop has cost.
func (m *Machine) Dropped() int {
	m.t.Helper()
	rules := m.run(m.Command(Tool(m.t, "nft", "nftables"), "list", "ruleset"), "")
	found := counter.FindStringSubmatch(rules)
	if found == nil {
		m.t.Fatalf("no counter in %q", rules)
	}
	packets, _ := strconv.Atoi(found[1]) // they are digits
	return packets
}
