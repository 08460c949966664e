//go:build linux

package e2e_test

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"net/http"
	"os"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/starling-consensus/starling/internal/runtime/status"
	"github.com/starling-consensus/starling/internal/testkit"
)

// liveAwait waits for an agent with --follow to print a new estimate near a number.
func liveAwait(t *testing.T, p *testkit.Process, id string, want float64) {
	t.Helper()
	from := strings.LastIndexByte(p.Output(), '\n') + 1
	testkit.Eventually(t, fmt.Sprintf("agent %s to estimate %v", id, want), func() bool {
		for line := range strings.Lines(p.Output()[from:]) {
			var e struct {
				ID       string
				Estimate []float64
			}
			if !strings.HasSuffix(line, "\n") {
				break
			} else if err := json.Unmarshal([]byte(line), &e); err != nil {
				t.Fatalf("%q is not JSON: %v", line, err)
			}
			if from += len(line); e.ID == id && math.Abs(e.Estimate[0]-want) < 1e-6 {
				return true
			}
		}
		if !p.Running() {
			t.Fatalf("agent %s has ended", id)
		}
		return false
	})
}

// liveURL returns the address that a program's log gives for a scheme.
func liveURL(p *testkit.Process, scheme string) string {
	p.AwaitLog("url=" + scheme)
	return regexp.MustCompile(`url=(` + scheme + `\S+)`).FindStringSubmatch(p.Log())[1]
}

// liveMetric returns the first sample of a metric that a program serves.
func liveMetric(t *testing.T, p *testkit.Process, name string) float64 {
	t.Helper()
	response, err := http.Get(liveURL(p, "http"))
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	page, err := io.ReadAll(response.Body)
	found := regexp.MustCompile(`(?m)^` + name + `\{.*\} (\S+)$`).FindSubmatch(page)
	if err != nil || found == nil {
		t.Fatalf("no %s in %s (%v)", name, page, err)
	}
	value, err := strconv.ParseFloat(string(found[1]), 64)
	if err != nil {
		t.Fatal(err)
	}
	return value
}

// liveWantSmall checks the most memory that a process has held.
func liveWantSmall(t *testing.T, p *testkit.Process) {
	t.Helper()
	found := regexp.MustCompile(`VmHWM:\s*(\d+) kB`).FindStringSubmatch(bedRead(t, fmt.Sprintf("/proc/%d/status", p.Process.Pid)))
	kibibytes, _ := strconv.Atoi(found[1])
	if t.Logf("resident memory: %.1f MB", float64(kibibytes)*1024/1e6); kibibytes*1024 > 20e6 {
		t.Error("that is more than 20 MB")
	}
}

func TestAgentsFollowReadingsAndCanBeWatched(t *testing.T) {
	const secret = "correct-horse-battery"
	launch := func(stdin io.Reader, program string, args ...string) *testkit.Process {
		cmd := command(program, args...)
		cmd.Stdin, cmd.Env = stdin, append(testkit.Environment(), "NATS_TOKEN="+secret)
		return testkit.Start(t, cmd)
	}
	// No timeout can pass here, so only a goodbye can start an epoch without an agent.
	scenario := write(t, "lab.yaml", `{graph: {kind: complete, nodes: 4}, problem: {kind: average, values: [1, 2, 3, 6]}, network: {timeout: 1h, loss: 0.2}}`)
	chief := launch(nil, "coordinator", "run", scenario, "--listen", "127.0.0.1:0", "--wait", "--metrics", "127.0.0.1:0", "--json")
	url := liveURL(chief, "nats")
	sensor, readings, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = sensor.Close(), readings.Close() })
	pair := launch(sensor, "agent", "--nats", url, "--run", "lab", "--id", "1", "--id", "2", "--follow", "--metrics", "127.0.0.1:0")
	third := launch(strings.NewReader("7\r\n"), "agent", "--nats", url, "--run", "lab", "--id", "3", "--follow", "--log", "json")
	fixed := launch(nil, "agent", "--nats", url, "--run", "lab", "--id", "4")

	liveAwait(t, third, "3", (1+2+7+6)/4.0)
	fmt.Fprint(readings, "1 11\n2 oops\n1 5 5\n"+`{"id": 2, "value": 16}`+"\n")
	liveAwait(t, third, "3", (11+16+7+6)/4.0)
	pair.AwaitLog(`line 2 of standard input is skipped: "oops"`)
	pair.AwaitLog("a reading has 2 numbers, and 1 are needed")

	ask := func() *testkit.Process {
		return launch(nil, "coordinator", "status", scenario, "--nats", url, "--json")
	}
	bedAwaitStatus(t, "the status to show a run", ask, func(s *status.Summary) bool {
		return s.Status == "running" && s.Agents == 4 && len(s.Hosts) == 3 && s.Hosts[0].Epoch == 1 && s.Hosts[0].Messages > 0
	})
	for _, name := range []string{"starling_rounds_total", "starling_messages_total", "starling_resends_total"} {
		if liveMetric(t, pair, name) <= 0 || liveMetric(t, chief, name) <= 0 {
			t.Errorf("%s has not moved", name)
		}
	}
	testkit.Eventually(t, "the residual to fall", func() bool { return liveMetric(t, pair, "starling_residual") < 1e-6 })
	liveWantSmall(t, pair)

	third.Signal(syscall.SIGTERM)
	bedSucceed(t, third)
	liveAwait(t, pair, "2", (11+16+6)/3.0)
	for line := range strings.Lines(third.Log()) {
		if !json.Valid([]byte(line)) {
			t.Errorf("the log's line %q is not JSON", line)
		}
	}
	chief.Signal(os.Interrupt)
	resultOf(t, chief, 1, "interrupted")
	for _, p := range []*testkit.Process{chief, pair, third, fixed} {
		if p.Exit(); strings.Contains(p.Output()+p.Log(), secret) {
			t.Errorf("%v printed the secret", p.Args)
		}
	}
}

func TestTrackingTheIntelLab(t *testing.T) {
	scenario := write(t, "lab.yaml", fmt.Sprintf("graph: {positions: %q, radius: 7.5}\nproblem: {kind: average, stream: %q, rounds_per_sample: 5}",
		testkit.Shared(t, "cases/intel-lab/motes.txt"), testkit.Shared(t, "cases/intel-lab/stream.csv")))
	for network, limit := range map[string]float64{"{mode: sync}": 0.03, "{mode: async, loss: 0.3}": 0.05} {
		r := resultOf(t, start(t, "coordinator", "simulate", scenario, "--json", "--set", "network="+network), 0, "completed")
		if t.Logf("%s: %.4f", network, *r.TrackingError); !(float64(*r.TrackingError) <= limit) {
			t.Errorf("that is more than %v", limit)
		}
	}
}

// The values jump about for a million rounds, with 30% of the messages lost,
// and then rest. Whatever a method had accumulated would show as an offset.
func TestTrackingDoesNotDrift(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var table strings.Builder
	table.WriteString("1,2,3,4\n")
	for range 50_000 {
		fmt.Fprintf(&table, "%.3f,%.3f,%.3f,%.3f\n", 1e3*random.Float64(), 1e3*random.Float64(), 1e3*random.Float64(), 1e3*random.Float64())
	}
	table.WriteString(strings.Repeat("1,2,3,6\n", 100))
	scenario := write(t, "drift.yaml", fmt.Sprintf(`graph: {kind: path, nodes: 4}
problem: {kind: average, stream: %q, rounds_per_sample: 20}
network: {mode: async, loss: 0.3}`, write(t, "stream.csv", table.String())))
	r := resultOf(t, start(t, "coordinator", "simulate", scenario, "--json"), 0, "completed")
	if r.Rounds != 1_002_000 || len(r.Solution) != 4 {
		t.Fatalf("%d agents did %d rounds", len(r.Solution), r.Rounds)
	}
	for id, x := range r.Solution {
		if t.Logf("agent %s is off by %g", id, x[0]-3); !(math.Abs(float64(x[0])-3) <= 1e-13) {
			t.Error("that is more than rounding")
		}
	}
}
