//go:build linux

package e2e_test

import (
	"bufio"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/starling-consensus/starling/internal/runtime/status"
	"github.com/starling-consensus/starling/internal/testkit"
)

func startSensing(t *testing.T, url, run, id, sensor string, args ...string) *testkit.Process {
	t.Helper()
	return start(t, "agent", append([]string{"--nats", url, "--run", run, "--id", id, "--sensor", sensor}, args...)...)
}

// sensorPID waits for a sensor to write a process's id to a file.
func sensorPID(t *testing.T, path string) (pid int) {
	t.Helper()
	testkit.Eventually(t, "the sensor to start", func() bool {
		text, _ := os.ReadFile(path)
		pid, _ = strconv.Atoi(strings.TrimSpace(string(text)))
		return pid > 0
	})
	return pid
}

func TestASensorIsStartedAgainWhenItEnds(t *testing.T) {
	t.Parallel()
	url, mark := startServer(t, "-1").url(), filepath.Join(t.TempDir(), "ran")
	startWaiting(t, url, linkPair)
	// The first time it dies in the middle of 1000, which must not be read as 10.
	a := startSensing(t, url, "pair", "a", "[ ! -e "+mark+" ] || exec echo 7; touch "+mark+"; echo no such bus >&2; printf 10; exit 3")
	startAgent(t, url, "pair", "b")
	liveAwait(t, a, "a", (7+3)/2.0)
	for _, text := range []string{"the sensor says: no such bus", "the sensor has ended (exit status 3); starting it again"} {
		a.AwaitLog(text)
	}
	if strings.Contains(a.Output(), "[6.5]") {
		t.Error("half a line was taken for a reading")
	}
}

func TestAQuietSensorIsReportedAndEndsWithItsAgent(t *testing.T) {
	t.Parallel()
	url, dir := startServer(t, "-1").url(), t.TempDir()
	chief := startWaiting(t, url, linkPair)
	a := startSensing(t, url, "pair", "a", "(trap '' TERM; exec sleep 600) & echo $! >"+dir+"/a; wait")
	b := startSensing(t, url, "pair", "b", "echo $$ >"+dir+"/b; exec sleep 600")
	a.AwaitLog("the sensor has printed nothing yet")
	a.AwaitLog("flush=True")
	b.Kill()
	chief.Signal(syscall.SIGTERM)
	a.Exit()
	for _, id := range []string{"a", "b"} {
		pid := sensorPID(t, filepath.Join(dir, id))
		testkit.Eventually(t, "the sensor of "+id+" to end", func() bool { return !alive(pid) })
	}
}

func TestAPythonSensorNeedNotFlush(t *testing.T) {
	t.Parallel()
	python, url := testkit.Tool(t, "python3", "python3"), startServer(t, "-1").url()
	startWaiting(t, url, linkPair)
	startAgent(t, url, "pair", "b")
	liveAwait(t, startSensing(t, url, "pair", "a", python+` -c 'import time; print(9); time.sleep(600)'`), "a", (9+3)/2.0)
}

func TestASensorThatDoesNotExistIsRefused(t *testing.T) {
	t.Parallel()
	wantRefusal(t, startSensing(t, startServer(t, "-1").url(), "pair", "a", "./no-such-sensor"), "--sensor")
}

func TestStatusAndMetricsShowEachSensorUnderItsHostsName(t *testing.T) {
	t.Parallel()
	good, _ := fileSensor(t, "a 10\nb 122\n")
	port := strconv.Itoa(bedPort(t))
	b := &linkBroker{t, bedDeploy(t, "{graph: {edges: [[a, b], [b, c], [c, d]]}, problem: {kind: average, values: [0, 0, 0, 0], valid: {low: -40, high: 60}, max_age: 5s}, network: {start_within: 3s}}",
		"hosts: {roof: {address: 127.0.0.1, port: "+port+", broker: true, agents: [a, b], follow: [/bin/sh, -c, '"+good+"']},"+
			" shed: {agents: c, follow: [/bin/sh, -c, 'echo 20; exec sleep 600']}, well: {agents: d}}"), port}
	b.script("roof/broker.sh").AwaitLog("Server is ready")
	roof, chief := b.script("roof/agent.sh", "--metrics", "127.0.0.1:0"), b.script("coordinator/run.sh", "--metrics", "127.0.0.1:0")
	b.script("shed/agent.sh")
	want := regexp.MustCompile(`(?s)missing +well\n.*stale: c\n.*invalid: b\n.*\na +roof +up +10 +10 +\S+ +ok\nb +roof +up +10 +122 +\S+ +invalid\n` +
		`c +shed +up +10 +20 +\S+s +stale\nd +well +missing `)
	testkit.Eventually(t, "status to show the sensors", func() bool {
		p := b.script("coordinator/status.sh")
		return p.Exit() == 0 && want.MatchString(p.Output())
	})
	for _, c := range []struct {
		from      *testkit.Process
		series    string
		low, high float64
	}{
		{roof, `estimate{run="lab",host="roof",agent="b",component="0"}`, 9.999, 10.001},
		{roof, `reading{run="lab",host="roof",agent="b",component="0"}`, 122, 122},
		{chief, `sensor{run="lab",host="roof",agent="b",state="invalid"}`, 1, 1},
		{chief, `reading_age_seconds{run="lab",host="shed",agent="c"}`, 5, 600},
		{chief, `up{run="lab",host="well"}`, 0, 0},
	} {
		testkit.Eventually(t, c.series, func() bool {
			value, served := sensorMetric(t, c.from, "starling_"+c.series)
			return served && c.low <= value && value <= c.high
		})
	}
}

// sensorMetric returns one series of those that a program serves.
func sensorMetric(t *testing.T, p *testkit.Process, series string) (value float64, served bool) {
	t.Helper()
	response, err := http.Get(liveURL(p, "http"))
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	for lines := bufio.NewScanner(response.Body); lines.Scan(); {
		if text, ok := strings.CutPrefix(lines.Text(), series+" "); ok {
			value, err = strconv.ParseFloat(text, 64)
			return value, err == nil
		}
	}
	return 0, false
}

func TestAJunkFirstLineOfARestartedAgentHarmsNobody(t *testing.T) {
	t.Parallel()
	url := startServer(t, "-1").url()
	chief := startWaiting(t, url, linkPair, "--set", "problem={kind: average, private: true}")
	a, b := startSensing(t, url, "pair", "a", "echo 1"), startSensing(t, url, "pair", "b", "echo 3")
	liveAwait(t, a, "a", 2)
	b.Kill()
	sensor, file := fileSensor(t, "0 0\n")
	b = startSensing(t, url, "pair", "b", sensor)
	liveAwait(t, b, "b", 1)
	linkRewrite(t, file, "5\n")
	if liveAwait(t, a, "a", 3); !chief.Running() {
		t.Error("the run has ended")
	}
}

func TestANewcomerJoinsNextToItsNeighbour(t *testing.T) {
	t.Parallel()
	url := startServer(t, "-1").url()
	startWaiting(t, url, linkPair, "--set", "network.open=true")
	a := startSensing(t, url, "pair", "a", "echo 1")
	startAgent(t, url, "pair", "b")
	liveAwait(t, a, "a", 2)
	startSensing(t, url, "pair", "new", "echo 8", "--neighbour", "b")
	liveAwait(t, a, "a", 4)
	ask := func() *testkit.Process {
		return start(t, "coordinator", "status", "--nats", url, "--run", "pair", "--json")
	}
	bedAwaitStatus(t, "status to show the newcomer", ask, func(s *status.Summary) bool {
		return len(s.States) == 3 && s.States[2].ID == "new" && slices.Equal(s.States[2].Neighbours, []string{"b"})
	})
	wantRefusal(t, start(t, "agent", "--nats", url, "--run", "pair", "--id", "other", "--neighbour", "b"), "--sensor or --follow")
}
