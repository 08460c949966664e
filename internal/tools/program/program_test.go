//go:build unix

package program

import (
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/testkit"
	"github.com/starling-consensus/starling/scenarios"
)

// script returns a shell program with the cost |x − id| or (x − id)²/2 for whole
// ids. It runs mischief, if any, at the twentieth request for agent 3.
func script(part, mischief string) string {
	if mischief != "" {
		mischief = `[ "$a" = 3 ] && n=$((n+1)) && [ $n = 20 ] && { ` + mischief + `; continue; }`
	}
	return `n=0; while read -r verb h x; do
	eval "a=\$a$h m=\$m$h"
	` + mischief + `
	case $verb in
	hello) echo ok ;;
	cost) eval "a$h=$x"; echo ok 1 ` + part + ` ;;
	metric) eval "m$h=$x"; echo ok ;;
	value) awk "BEGIN { d = $x - $a; printf \"ok %.17g\\n\", d < 0 ? -d : d }" ;;
	prox) awk "BEGIN { l = $x - 1/$m; h = $x + 1/$m; printf \"ok %.17g\\n\", ($a < l ? l : $a > h ? h : $a) }" ;;
	gradient) awk "BEGIN { d = $x - $a; printf \"ok %.17g %.17g\\n\", d*d/2, d }" ;;
	esac
done`
}

func simulate(t testing.TB, command string, timeout time.Duration, overrides ...string) (*coordinator.Result, error) {
	t.Helper()
	s, err := scenarios.Parse("own.yaml", []byte("graph: {edges: [[1, 3], [3, 8]]}\nproblem: {kind: custom}"), overrides...)
	if err != nil {
		t.Fatal(err)
	}
	p, err := Start(t.Context(), "cost", command, timeout)
	if err != nil {
		return nil, err
	}
	defer p.Close()
	session := NewSession(p, nil)
	defer session.Close()
	return coordinator.Simulate(t.Context(), s, coordinator.Options{Cost: session.Cost, Batch: session.Batch})
}

func TestAShellScriptIsACost(t *testing.T) {
	for part, want := range map[string]float64{"gradient": 4, "prox": 3} {
		r, err := simulate(t, script(part, ""), time.Minute)
		if err != nil || r.Status != coordinator.Converged || math.Abs(float64(r.Solution["8"][0])-want) > 1e-7 {
			t.Errorf("%s: %+v, %v", part, r, err)
		}
	}
}

func TestABrokenProgramFailsTheRunAndLeavesNothing(t *testing.T) {
	for mischief, want := range map[string]string{
		"echo 'out of memory' >&2; exit 7": "(exit status 7); its last words: out of memory",
		"echo 'waiting' >&2; sleep 600":    "within 2s",
		"echo 'step 19 done'":              `"step 19 done"`,
		"echo ok 1 two":                    `"two" is not a number`,
		"echo ok 1 2 3":                    "3 numbers, and 2 are needed",
		`printf 'error no \033[1mdata\n'`:  "failed in gradient: no [1mdata",
	} {
		t.Run("", func(t *testing.T) {
			t.Parallel()
			file, timeout := filepath.Join(t.TempDir(), "pid"), time.Minute
			if strings.Contains(mischief, "sleep") {
				timeout = 2 * time.Second
			}
			r, err := simulate(t, "sleep 600 >/dev/null 2>&1 & echo $! >'"+file+"'\n"+script("gradient", mischief), timeout)
			if err != nil || r.Status != coordinator.Failed || !strings.Contains(r.Error, want) || !strings.Contains(r.Error[:12], "3") {
				t.Fatalf("%v; want a failure of agent 3 with %q, and got %+v", err, want, r)
			}
			text, _ := os.ReadFile(file)
			pid, err := strconv.Atoi(strings.TrimSpace(string(text)))
			if err != nil {
				t.Fatal(err)
			}
			testkit.Eventually(t, "the program's own child has ended", func() bool {
				stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
				return syscall.Kill(pid, 0) != nil || strings.Contains(string(stat), ") Z")
			})
		})
	}
}

func TestAProgramThatCannotStartIsRefused(t *testing.T) {
	for command, want := range map[string]string{
		"no-such-program":                       "--cost-program",
		"echo 'no module' >&2; exit 1":          `agent "1": the cost program ended during hello (exit status 1); its last words: no module`,
		"yes":                                   `answered hello with "y"`,
		"yes ok":                                "give the dimension",
		"echo ok; echo ok 0 gradient; sleep 10": "the dimension 0",
	} {
		if _, err := simulate(t, command, time.Minute); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", command, err, want)
		}
	}
}

func TestAnInterruptEndsACallThatHangs(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	interrupt()
	p, err := Start(ctx, "cost", "sleep 600", 0)
	if err != nil {
		t.Fatal(err)
	}
	defer p.Close()
	s := NewSession(p, nil)
	if s.Cost("a"); s.Err() == nil || !strings.Contains(s.Err().Error(), "interrupted") {
		t.Error(s.Err())
	}
}

func TestNumbersCrossExactly(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := codec{base64: rapid.Bool().Draw(t, "base64")}
		numbers := append(rapid.SliceOf(rapid.Float64()).Draw(t, "numbers"), math.Inf(-1))
		_, text := cutWord(c.appendRequest(nil, &call{verb: "ok", handle: -1, numbers: numbers}))
		if got, err := c.parse(nil, text); err != nil || !slices.Equal(got, numbers) {
			t.Fatalf("%s gives %v, %v", text, got, err)
		}
	})
}

// writeCounter counts the writes to a program.
type writeCounter struct {
	*os.File
	writes int
}

func (w *writeCounter) Write(data []byte) (int, error) { w.writes++; return w.File.Write(data) }

// The agents are more than a batch holds, and their requests more than a pipe does.
func TestAHostsCallsTravelTogether(t *testing.T) {
	const agents, d = largestBatch + 44, 40
	p, err := Start(t.Context(), "cost", `while read -r verb h x; do
		case $verb in hello) echo ok ;; cost) echo ok 40 gradient ;; gradient) echo ok $h $x ;; esac
	done`, time.Minute)
	if err != nil {
		t.Fatal(err)
	}
	defer p.Close()
	s := NewSession(p, nil)
	defer s.Close()
	costs := make([]cost.Cost, agents)
	for k := range costs {
		costs[k] = s.Cost(fmt.Sprint(k))
	}
	counter := &writeCounter{File: p.process.stdin}
	p.to = counter
	updated := 0
	s.Batch(agents, func(k int) {
		x, gradient := slices.Repeat([]float64{1 / float64(k+3)}, d), make([]float64, d)
		if costs[k].Gradient(gradient, x); slices.Equal(gradient, x) && costs[k].Value(x) == float64(k) {
			updated++
		}
	})
	if updated != agents || counter.writes != 2 {
		t.Errorf("%d agents got their own replies, in %d writes", updated, counter.writes)
	}
}
