//go:build linux

package e2e_test

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/runtime/status"
	"github.com/starling-consensus/starling/internal/testkit"
)

// bedAddresses are those of the guide's three hosts, and then the laptop's.
var bedAddresses = []string{"192.0.2.11", "192.0.2.12", "192.0.2.13", "192.0.2.10"}

// bedGuide returns the first match of a pattern in docs/testbed.md.
func bedGuide(t *testing.T, pattern string) string {
	t.Helper()
	found := regexp.MustCompile("(?m)" + pattern).FindString(bedRead(t, filepath.Join(testkit.Root(t), "docs", "testbed.md")))
	if found == "" {
		t.Fatalf("docs/testbed.md has nothing like %s", pattern)
	}
	return found
}

func bedRead(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// bedFolder returns a new folder of files, which other users may enter.
func bedFolder(t *testing.T, files map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for name, text := range files {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o755); err != nil {
			t.Fatal(err)
		}
	}
	if err := os.Chmod(filepath.Dir(dir), 0o755); err != nil {
		t.Fatal(err)
	}
	return dir
}

// bedStart starts a command in a folder, with some folders first on its path.
func bedStart(t *testing.T, cmd *exec.Cmd, dir string, path ...string) *testkit.Process {
	t.Helper()
	cmd.Dir = dir
	cmd.Env = append(testkit.Environment(), "PATH="+strings.Join(append(path, os.Getenv("PATH")), ":"))
	return testkit.Start(t, cmd)
}

func bedSucceed(t *testing.T, p *testkit.Process) {
	t.Helper()
	if code := p.Exit(); code != 0 {
		t.Fatalf("%v exited %d", p.Args, code)
	}
}

// bedDeploy deploys a scenario into testbed/ of a new folder, which it returns.
func bedDeploy(t *testing.T, scenario, hosts string) string {
	t.Helper()
	dir := bedFolder(t, map[string]string{"lab.yaml": scenario, "hosts.yaml": hosts})
	bedSucceed(t, bedStart(t, command("coordinator", "deploy", "lab.yaml", "--hosts", "hosts.yaml", "--out", "testbed"), dir))
	return dir
}

// bedAwaitStatus asks for a run's status until it passes a check.
func bedAwaitStatus(t *testing.T, what string, ask func() *testkit.Process, holds func(*status.Summary) bool) {
	t.Helper()
	testkit.Eventually(t, what, func() bool {
		var s status.Summary
		p := ask()
		return p.Exit() == 0 && json.Unmarshal([]byte(p.Output()), &s) == nil && holds(&s)
	})
}

// bedWantSimulated checks that a run gave the very bits of a simulation.
func bedWantSimulated(t *testing.T, r *coordinator.Result, dir string) {
	t.Helper()
	want := resultOf(t, start(t, "coordinator", "simulate", filepath.Join(dir, "lab.yaml"), "--json"), 0, "converged")
	if r.Rounds != want.Rounds || !reflect.DeepEqual(r.Solution, want.Solution) {
		t.Errorf("got %v after %d rounds, but the simulation gives %v after %d", r.Solution, r.Rounds, want.Solution, want.Rounds)
	}
}

// bedStandIns replace what would change the real machine. Each host's files go
// below a folder named after its login, and its user starling is nobody.
var bedStandIns = map[string]string{
	"stand-ins/ssh": `#!/bin/sh
while [ "$1" != -- ]; do shift; done
export STARLING_ROOT="$PWD/$2"
mkdir -p "$STARLING_ROOT/home" && cd "$STARLING_ROOT/home" && exec sh -c "$3"`,
	"stand-ins/systemctl": "#!/bin/sh\n" + `echo "$*" >>"$STARLING_ROOT/systemctl.log"`,
	"stand-ins/sync":      "#!/bin/sh\n",
	"stand-ins/useradd":   "#!/bin/sh\n",
	"stand-ins/chown":     "#!/bin/sh\n" + `[ "$1" != starling ] || { shift; set -- 65534 "$@"; }; exec /bin/chown "$@"`,
}

// bedBoot does for a host what systemd would: it runs the units that were
// enabled, without privileges. It returns the last, which is the agents'.
func bedBoot(t *testing.T, m *testkit.Machine, root string) (agents *testkit.Process) {
	t.Helper()
	for _, unit := range regexp.MustCompile(`(?m)^enable --now .*?(\S+)$`).FindAllStringSubmatch(bedRead(t, root+"/systemctl.log"), -1) {
		line := regexp.MustCompile(`(?m)^ExecStart=(\S+) (\S+)$`).FindStringSubmatch(bedRead(t, root+"/etc/systemd/system/"+unit[1]))
		agents = bedStart(t, m.Command("setpriv", "--reuid=65534", "--regid=65534", "--clear-groups", line[1], root+line[2]), "/")
	}
	return agents
}

func TestTheTestbedGuideInThreeNamespaces(t *testing.T) {
	testkit.Tool(t, "nats-server", "nats-server")
	testkit.Tool(t, "setpriv", "util-linux")
	lan := testkit.NewLAN(t, bedAddresses...)
	standIns := bedFolder(t, bedStandIns) + "/stand-ins"
	dir := bedFolder(t, map[string]string{
		"lab.yaml": bedGuide(t, "^# lab.yaml[^`]*"), "hosts.yaml": bedGuide(t, "^# hosts.yaml[^`]*"),
		"agent-arm": bedRead(t, filepath.Join(bin, "agent")),
	})
	laptop := func(line string) *testkit.Process {
		return bedStart(t, lan[3].Command("sh", "-c", "exec "+line), dir, standIns, filepath.Dir(bedLink(t, "coordinator")))
	}
	bedSucceed(t, laptop(bedGuide(t, "^coordinator deploy .*")))
	bedSucceed(t, laptop(bedGuide(t, "^sh testbed/push.sh .*")))
	var agents []*testkit.Process
	for k, address := range bedAddresses[:3] {
		root := filepath.Join(dir, "pi@"+address)
		agents = append(agents, bedBoot(t, lan[k], root))
		if left, _ := os.ReadDir(root + "/home"); len(left) > 0 {
			t.Errorf("the keys in %s were left behind", left[0].Name())
		}
	}

	ask := func() *testkit.Process { return laptop(bedGuide(t, "^sh testbed/coordinator/status.sh.*") + " --json") }
	bedAwaitStatus(t, "every host to report", ask, func(s *status.Summary) bool {
		return s.Status == "waiting" && s.Agents == 6 && s.Missing == nil && s.Hosts[2].Name == "pi3"
	})
	bedSucceed(t, laptop(bedGuide(t, "^sh testbed/coordinator/run.sh .*")))
	r := resultOf(t, laptop("cat result.json"), 0, "converged")
	wantAll(t, r, 6, 20)
	for _, p := range agents {
		bedSucceed(t, p)
	}

	root := filepath.Join(dir, "pi@"+bedAddresses[0])
	bedSucceed(t, laptop(fmt.Sprintf("ssh -- pi@%s 'sh %s/opt/starling/lab/install.sh --remove'", bedAddresses[0], root)))
	units, _ := filepath.Glob(root + "/etc/systemd/system/*")
	folders, _ := filepath.Glob(root + "/opt/starling/*")
	if left := append(units, folders...); left != nil {
		t.Errorf("--remove left %v", left)
	}
}

func TestListeningBeyondLoopback(t *testing.T) {
	lan := testkit.NewLAN(t, bedAddresses[:2]...)
	scenario := write(t, "lab.yaml", "{graph: {edges: [[a, b]]}, problem: {kind: average, values: [1, 3]}}")
	on := func(m *testkit.Machine, variable, program string, args ...string) *testkit.Process {
		return testkit.Start(t, m.Command("env", append([]string{variable, filepath.Join(bin, program)}, args...)...))
	}
	serve := []string{"run", scenario, "--listen", ":4222", "--wait", "--json"}
	join := []string{"--nats", bedAddresses[0], "--run", "lab", "--id", "a", "--id", "b"}
	const token, none = "NATS_TOKEN=shared", "NATS_TOKEN="

	resultOf(t, on(lan[0], none, "coordinator", serve...), 2, "invalid")

	chief := on(lan[0], token, "coordinator", serve...)
	bedWantRefused(t, on(lan[1], none, "agent", join...), "uthorization")
	bedSucceed(t, on(lan[1], token, "agent", join...))
	wantAll(t, resultOf(t, chief, 0, "converged"), 2, 2)

	chief = on(lan[0], none, "coordinator", append(serve, "--insecure")...)
	bedSucceed(t, on(lan[1], none, "agent", join...))
	wantAll(t, resultOf(t, chief, 0, "converged"), 2, 2)
}

// bedLink returns a built program in a folder of its own, so that putting it on
// the path does not hide Debian's nats-server.
func bedLink(t *testing.T, program string) string {
	t.Helper()
	link := filepath.Join(t.TempDir(), program)
	if err := os.Symlink(filepath.Join(bin, program), link); err != nil {
		t.Fatal(err)
	}
	return link
}

func TestSystemdAcceptsTheUnits(t *testing.T) {
	analyze := testkit.Tool(t, "systemd-analyze", "systemd")
	dir := bedDeploy(t, "name: 100% $HOME\n"+bedGuide(t, "^# lab.yaml[^`]*"), bedGuide(t, "^# hosts.yaml[^`]*"))
	units, _ := filepath.Glob(dir + "/testbed/pi1/*.service")
	p := testkit.Start(t, exec.Command(analyze, append([]string{"verify"}, units...)...))
	if bedSucceed(t, p); len(units) != 2 || strings.Contains(p.Log(), "starling-") {
		t.Errorf("of the units %v, systemd says %s", units, p.Log())
	}
}
