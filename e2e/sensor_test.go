//go:build linux

package e2e_test

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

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
