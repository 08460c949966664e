package bench_test

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/testkit"
)

func buildCoordinator(b *testing.B) string {
	program := filepath.Join(b.TempDir(), "coordinator")
	if output, err := exec.Command("go", "build", "-o", program, "../cmd/coordinator").CombinedOutput(); err != nil {
		b.Fatalf("%v\n%s", err, output)
	}
	return program
}

// BenchmarkStartToAnswer times the built coordinator on an average.
func BenchmarkStartToAnswer(b *testing.B) {
	const values = "problem={kind: average, random: {low: 15, high: 25}}"
	program := buildCoordinator(b)
	for _, c := range []struct {
		name string
		args []string
	}{
		{"ring16", []string{"run", "ring"}},
		{"grid100-on-4-processes", []string{"run", "ring", "--processes", "4", "--set", values, "--set", "graph=" + grid(100)}},
		{"grid316-simulated", []string{"simulate", "ring", "--set", values, "--set", "graph=" + grid(316)}},
		{"grid1000-simulated", []string{"simulate", "ring", "--set", values, "--set", "graph=" + grid(1000)}},
	} {
		b.Run(c.name, func(b *testing.B) { measureProgram(b, program, c.args...) })
	}
}

// measureProgram times the coordinator from its start to its exit, and returns its result.
func measureProgram(b *testing.B, program string, args ...string) (r coordinator.Result) {
	peaks := map[string]float64{}
	for b.Loop() {
		clear(peaks)
		p := testkit.Start(b, exec.Command(program, append(args, "--json")...))
		for p.Running() {
			notePeaks(fmt.Sprint(p.Process.Pid), peaks)
			time.Sleep(10 * time.Millisecond)
		}
		b.StopTimer()
		if err := json.Unmarshal([]byte(p.Output()), &r); err != nil || r.Status != "converged" {
			b.Fatal(r.Status, err)
		}
		b.StartTimer()
	}
	total := 0.0
	for _, peak := range peaks {
		total += peak
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(b.Elapsed().Seconds()/float64(b.N), "s")
	b.ReportMetric(r.Seconds.Plan, "s-planning")
	b.ReportMetric(float64(r.Rounds), "rounds")
	b.ReportMetric(total/1024, "MiB-in-all")
	return r
}

// notePeaks records the highest resident memory so far, in KiB, of a process and its children.
func notePeaks(pid string, peaks map[string]float64) {
	status, _ := os.ReadFile("/proc/" + pid + "/status") // it may have ended
	if _, rest, found := strings.Cut(string(status), "VmHWM:"); found {
		var peak float64
		_, _ = fmt.Sscan(rest, &peak)
		peaks[pid] = peak
	}
	lists, _ := filepath.Glob("/proc/" + pid + "/task/*/children")
	for _, list := range lists {
		children, _ := os.ReadFile(list)
		for _, child := range strings.Fields(string(children)) {
			notePeaks(child, peaks)
		}
	}
}
