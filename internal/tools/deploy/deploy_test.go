package deploy

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/testkit"
	"github.com/starling-consensus/starling/scenarios"
)

const (
	public  = "{graph: {kind: ring, nodes: 3}, problem: {kind: average, values: [1, 2, 3]}}"
	private = "{graph: {kind: ring, nodes: 3}, problem: {kind: average, private: true}}"
	cluster = "hosts:\n  a: {broker: true, agents: [1, 2]}\n  b: {address: '2001:db8::1', broker: true, port: 5000, agents: 3}\n"
)

func put(t *testing.T, path, text string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o700); err != nil {
		t.Fatal(err)
	}
	return path
}

func deployed(t *testing.T, scenario, hosts string, r Request) (receipt *Receipt, err error) {
	t.Helper()
	dir := t.TempDir()
	if r.Scenario, err = scenarios.Load(put(t, dir+"/lab.yaml", scenario)); err != nil {
		t.Fatal(err)
	}
	if r.Testbed, err = Read(put(t, dir+"/hosts.yaml", hosts)); err != nil {
		return nil, err
	}
	r.Run = cmp.Or(r.Run, "lab")
	return Write(r)
}

func mustDeploy(t *testing.T, scenario, hosts string, r Request) *Receipt {
	t.Helper()
	receipt, err := deployed(t, scenario, hosts, r)
	if err != nil {
		t.Fatal(err)
	}
	return receipt
}

func TestBadHostsFiles(t *testing.T) {
	const a = "hosts:\n  a: {broker: true, agents: [1, 2, 3]"
	for hosts, want := range map[string]string{
		"version: 2\n" + a + "}":                             ":1: version: the file is of version 2",
		"hosts: {}":                                          "no host is a broker",
		"hosts: {a: }":                                       "hosts.a: expected a map",
		a + ", addresses: x}":                                `:2: hosts.a.addresses: unknown key; did you mean "address"?`,
		a + ", address: 'a:4222'}":                           "without a user or a port",
		a + ", address: 10.0.0.256}":                         "not a machine's address",
		a + ", address: 0.0.0.0}":                            "not a machine's address",
		a + `, address: 'x"y'}`:                              "not a machine's address",
		a + ", ssh: -v}":                                     "not a destination",
		a + ", port: 80}":                                    "from 1024 to 65535",
		a + ", port: 6222}":                                  "a:6222 is already used",
		a + ", metrics: 9464}":                               "hosts.a.metrics",
		a + ", follow: /bin/cat x}":                          "expected a list",
		a + ", follow: []}":                                  "expected a list",
		a + `, follow: [/a, "\0"]}`:                          "NUL",
		a + ", costs: {1: /a}}":                              "holds every cost",
		a + ", costs: {1: a.csv}}":                           "full path",
		a + ", costs: {4: /a}}":                              "not on host a",
		a + "}\n  b: {agents: [3]}":                          `:3: hosts.b.agents[0]: agent "3" is already on host a`,
		a + "}\n  b: {agents: [4]}":                          `agent "4" is not in the scenario's graph`,
		a + ", cost_program: /a}":                            "needs problem.kind: custom",
		a + ", neighbours: 1}":                               "has one agent",
		a + "}\n  b: {agents: 4, follow: /a, neighbours: 1}": "network.open",
		a + ", web: 8080}":                                   "add coordinator: true",
		a + ", coordinator: true, web: 80}":                  "from 1024 on",
		a + ", coordinator: true}\n  b: {coordinator: true}": "already on host a",
		a + "}\n  b: {}":                                     "nothing to do",
		a + "}\n  b: {port: 5000, agents: 4}":                "only a broker",
		a + "}\n  b: {broker: true, address: a}":             "a:4222 is already used",
		a + "}\n  A: {broker: true}":                         "share a folder",
		a + "}\n  ../b: {broker: true}":                      "only letters and digits",
		a + "}\n  Coordinator: {broker: true}":               "for its own use",
		"hosts: {a: {broker: true, agents: [2]}}":            "none has 1, 3",
		"hosts: {a: {broker: true, agents: [1, 1, 2]}}":      "already on host a",
	} {
		out := filepath.Join(t.TempDir(), "out")
		if _, err := deployed(t, public, hosts, Request{Out: out}); !input.IsInvalid(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngot %v, want %q", hosts, err, want)
		}
		if _, err := os.Stat(out); err == nil {
			t.Errorf("%s\nfiles were written", hosts)
		}
	}
	if _, err := deployed(t, private, a+", costs: {2: /a}}", Request{Out: t.TempDir()}); !strings.Contains(fmt.Sprint(err), "none is given for 1, 3") {
		t.Errorf("private costs without files: %v", err)
	}
}

// keysIn returns the content of each key below a folder, and checks its mode.
func keysIn(t *testing.T, dir string) map[string]string {
	t.Helper()
	keys, files := map[string]string{}, os.DirFS(dir)
	err := fs.WalkDir(files, ".", func(path string, entry fs.DirEntry, err error) error {
		data, _ := fs.ReadFile(files, path) // nothing, for a folder
		if text := string(data); strings.HasPrefix(text, "SU") || strings.Contains(text, "PRIVATE KEY") {
			keys[path] = text
			if info, _ := entry.Info(); info.Mode() != 0o600 && runtime.GOOS != "windows" {
				t.Errorf("%s has mode %v", path, info.Mode())
			}
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return keys
}

func TestKeysAreKeptUnlessNewOnesAreAskedFor(t *testing.T) {
	r := Request{Out: t.TempDir()}
	mustDeploy(t, public, cluster, r)
	first := keysIn(t, r.Out)
	oldAuthority, _ := os.ReadFile(r.Out + "/b/ca.pem")
	want := []string{"a/broker.key", "a/host.nk", "authority/ca.key", "b/broker.key", "b/host.nk", "coordinator/coordinator.nk"}
	if got := slices.Sorted(maps.Keys(first)); !slices.Equal(got, want) {
		t.Fatalf("the keys are %v", got)
	}

	const moved = "hosts: {a: {address: 192.0.2.1, broker: true, agents: [1, 2]}, c: {agents: 3}}"
	receipt := mustDeploy(t, public, moved, r)
	second := keysIn(t, r.Out)
	if delete(second, "c/host.nk"); !maps.Equal(first, second) || receipt.NewKeys != 1 || len(receipt.Notes) != 2 {
		t.Errorf("deploying again changed keys, or gave %+v", receipt)
	}
	if conf, _ := os.ReadFile(r.Out + "/a/nats.conf"); strings.Count(string(conf), "nkey:") != 3 || strings.Contains(string(conf), "cluster") {
		t.Errorf("the broker still knows host b:\n%s", conf)
	}
	trusted := func() error {
		pair, err := tls.LoadX509KeyPair(r.Out+"/a/broker.pem", r.Out+"/a/broker.key")
		if err != nil {
			t.Fatal(err)
		}
		roots := x509.NewCertPool()
		roots.AppendCertsFromPEM(oldAuthority)
		_, err = pair.Leaf.Verify(x509.VerifyOptions{Roots: roots, DNSName: "192.0.2.1", CurrentTime: time.Unix(60, 0)})
		return err
	}
	if err := trusted(); err != nil {
		t.Errorf("a host with the earlier files and no clock: %v", err)
	}

	put(t, r.Out+"/a/host.nk", "damaged")
	if _, err := deployed(t, public, moved, r); !input.IsInvalid(err) || !strings.Contains(err.Error(), "--new-keys") {
		t.Errorf("a damaged key: %v", err)
	}
	r.NewKeys = true
	mustDeploy(t, public, cluster, r)
	for path, key := range keysIn(t, r.Out) {
		if key == first[path] {
			t.Errorf("%s was not replaced", path)
		}
	}
	if mustDeploy(t, public, moved, Request{Out: r.Out}); trusted() == nil {
		t.Error("the old authority still vouches for the broker")
	}
}

func TestAFolderOfOtherFilesIsLeftAlone(t *testing.T) {
	out := t.TempDir()
	put(t, out+"/push.sh", "mine")
	if _, err := deployed(t, public, cluster, Request{Out: out, NewKeys: true}); !input.IsInvalid(err) {
		t.Errorf("got %v", err)
	}
}

func TestRoutesNeedACertificateOfTheTestbed(t *testing.T) {
	out := t.TempDir()
	mustDeploy(t, public, cluster, Request{Out: out, Run: "\"}\n$a"})
	t.Chdir(out + "/a")
	o, err := server.ProcessConfigFile("nats.conf")
	if err != nil {
		t.Fatal(err)
	}
	authority, _ := os.ReadFile("ca.pem")
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(authority)
	if c := o.Cluster.TLSConfig; c.ClientAuth != tls.RequireAndVerifyClientCert || !c.ClientCAs.Equal(roots) || !c.RootCAs.Equal(roots) {
		t.Errorf("routes have %+v", c)
	}
	if got := fmt.Sprint(o.Routes, len(o.Nkeys), o.TLSConfig != nil); got != "[nats-route://[2001:db8::1]:6222] 3 true" {
		t.Errorf("got %s", got)
	}
}

func TestTextReachesTheProgramsUnchanged(t *testing.T) {
	shell, dir := testkit.Tool(t, "sh", "dash"), t.TempDir()
	const odd = "-a 'b' \"c\" $d `e` \\ %f *;\n#ü"
	quoted := func(text string) []byte { data, _ := json.Marshal(text); return data }
	const echo = "#!/bin/sh\nprintf '<%s>' \"$@\"\n"
	program := put(t, filepath.Join(dir, odd), echo)
	r := Request{Out: filepath.Join(dir, odd+"out"), Run: odd, Program: program, Source: "/" + odd, Overrides: []string{"name=" + odd}}
	mustDeploy(t, fmt.Sprintf("{graph: {edges: [[%s, 2]]}, problem: {kind: average, private: true}}", quoted(odd)),
		fmt.Sprintf("hosts: {a: {broker: true, agents: [%s, 2], costs: {2: /two, %[1]s: %s}, follow: [%s, %[1]s]}}",
			quoted(odd), quoted("/"+odd), quoted(program)), r)
	put(t, r.Out+"/a/agent", echo+`while [ "$1" != --sensor ]; do shift; done; sh -c "$2"`)
	for script, want := range map[string][]string{
		"a/agent.sh":         {"<--run=ODD><--id=ODD><--cost=/ODD><--id=2><--cost=/two><--follow><--sensor>", "<OUT/a/host.nk>", "<more><ODD>"},
		"coordinator/run.sh": {"<run></ODD><--wait><--run=ODD><--set=name=ODD>", "<more>"},
	} {
		got, err := exec.Command(shell, filepath.Join(r.Out, script), "more").CombinedOutput()
		for _, part := range want {
			if part = strings.NewReplacer("ODD", odd, "OUT", r.Out).Replace(part); err != nil || !strings.Contains(string(got), part) {
				t.Errorf("%s passed %s (%v), without %s", script, got, err, part)
			}
		}
	}
}

func TestRunsGetDistinctPlainNames(t *testing.T) {
	seen := map[string]bool{}
	for _, run := range []string{"lab-1", "lab 1", "lab/1", "..", "-", "é", strings.Repeat("a", 300), strings.Repeat("a", 301)} {
		name := slug(run)
		if seen[name] || !hostName.MatchString(name) || len(name) > 50 {
			t.Errorf("%q became %q", run, name)
		}
		seen[name] = true
	}
}

// The scenario's files lie apart, and the coordinator's host has none of them.
func TestTheCoordinatorsHostGetsAllThatTheScenarioNames(t *testing.T) {
	shell, dir, out := testkit.Tool(t, "sh", "dash"), t.TempDir(), t.TempDir()
	put(t, dir+"/my net.edges", "1 2\n2 3\n")
	values := put(t, t.TempDir()+"/values.csv", "id,value\n1,5\n2,6\n3,7\n")
	r := Request{Out: out, Run: "lab", Overrides: []string{"problem.file=" + values}}
	r.Source = put(t, dir+"/lab.yaml", "{graph: {file: my net.edges}, problem: {kind: average, file: absent.csv}}")
	deploy := func(hosts string) {
		var err error
		if r.Scenario, err = scenarios.Load(r.Source, r.Overrides...); err == nil {
			r.Testbed, err = Read(put(t, dir+"/hosts.yaml", hosts))
		}
		if err == nil {
			_, err = Write(r)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	deploy("hosts: {a: {broker: true, agents: [1, 2, 3]}, b: {coordinator: true, web: 8080}}")
	put(t, out+"/b/coordinator", "#!/bin/sh\nprintf '%s\\n' \"$@\"\n")
	printed, err := exec.Command(shell, out+"/b/coordinator.sh").Output()
	args := strings.Split(string(printed), "\n")
	if err != nil || !slices.Contains(args, "--web=8080") {
		t.Fatalf("the coordinator got %q (%v)", args, err)
	}
	var overrides []string
	for _, arg := range args {
		if override, ok := strings.CutPrefix(arg, "--set="); ok {
			overrides = append(overrides, override)
		}
	}
	for _, path := range []string{values, dir + "/my net.edges"} {
		if err := os.Rename(path, path+".away"); err != nil {
			t.Fatal(err)
		}
	}
	t.Chdir(out + "/b")
	if s, err := scenarios.Load(args[1], overrides...); err != nil || s.Graph.Len() != 3 {
		t.Errorf("with %q: %v", args, err)
	}

	r.Overrides = []string{"graph={kind: ring, nodes: 3}", "problem={kind: average, values: [1, 2, 3]}"}
	deploy("hosts: {a: {broker: true, agents: [1, 2]}, b: {agents: 3}}")
	for _, pattern := range []string{"input-*", "*coordinator.*"} {
		if left, _ := filepath.Glob(pattern); left != nil {
			t.Errorf("a host that no longer coordinates keeps %v", left)
		}
	}
}

func TestNewcomersAndCostProgramsReachTheAgent(t *testing.T) {
	for _, c := range []struct{ scenario, hosts, want string }{
		{
			"{graph: {kind: ring, nodes: 3}, problem: {kind: average, values: [1, 2, 3]}, network: {open: true}}",
			"hosts: {a: {broker: true, agents: [1, 2, 3]}, b: {agents: 4, follow: /a, neighbours: [1, 3]}}", "--neighbour=3",
		},
		{
			"{graph: {kind: ring, nodes: 3}, problem: {kind: custom}}",
			"hosts: {a: {broker: true}, b: {agents: [1, 2, 3], cost_program: [/bin/python3, /a.py]}}", "--cost-program 'exec /bin/python3 /a.py'",
		},
	} {
		out := t.TempDir()
		mustDeploy(t, c.scenario, c.hosts, Request{Out: out})
		if script, _ := os.ReadFile(out + "/b/agent.sh"); !strings.Contains(string(script), c.want) {
			t.Errorf("%s gave\n%s", c.hosts, script)
		}
	}
}

func TestDeployingAgainWritesTheSameFiles(t *testing.T) {
	r, files := Request{Out: t.TempDir()}, []string{"/a/ca.pem", "/a/broker.pem", "/a/nats.conf", "/b/agent.sh"}
	var first []string
	for range 2 {
		mustDeploy(t, public, cluster, r)
		for k, name := range files {
			text, err := os.ReadFile(r.Out + name)
			if first = append(first, string(text)); err != nil || string(text) != first[k] {
				t.Errorf("%s has changed (%v)", name, err)
			}
		}
	}
}
