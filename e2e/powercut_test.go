//go:build linux

package e2e_test

import (
	"context"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/starling-consensus/starling/internal/runtime/status"
	"github.com/starling-consensus/starling/internal/testkit"
)

var powerSeed = flag.Uint64("power-seed", 1, "draws the order in which hosts return from the power cut, and the one that does not")

// board does for one host what systemd would: it runs the enabled units without
// privileges, each in its working directory, and starts them again when they end.
type board struct {
	t       *testing.T
	machine *testkit.Machine
	root    string

	cutPower context.CancelFunc
	running  sync.WaitGroup
	mu       sync.Mutex
	services map[string]*testkit.Process
	obeyed   int // bytes of systemctl.log
}

// calls returns what install.sh has asked of systemctl since the last call, as
// pairs of an action and a service.
func (b *board) calls(actions string) (calls [][]string) {
	log := bedRead(b.t, b.root+"/systemctl.log")
	for _, call := range regexp.MustCompile(`(?m)^(`+actions+`) .*-(\w+)\.service$`).FindAllStringSubmatch(log[b.obeyed:], -1) {
		calls = append(calls, call[1:])
	}
	b.obeyed = len(log)
	return calls
}

func (b *board) boot() {
	b.machine.Plug(true)
	ctx, cancel := context.WithCancel(context.Background())
	b.cutPower, b.services, b.obeyed = cancel, map[string]*testkit.Process{}, 0
	for _, call := range b.calls("enable") {
		service := call[1]
		if b.service(service) != nil { // each push enables it again
			continue
		}
		unit := bedRead(b.t, b.root+"/etc/systemd/system/starling-live-"+service+".service")
		line, dir := regexp.MustCompile(`(?m)^ExecStart=(\S+) (\S+)$`).FindStringSubmatch(unit), "/"
		if found := regexp.MustCompile(`(?m)^WorkingDirectory=(\S+)$`).FindStringSubmatch(unit); found != nil {
			dir = b.root + found[1]
		}
		start := func() *testkit.Process {
			b.mu.Lock()
			defer b.mu.Unlock()
			b.services[service] = bedStart(b.t, b.machine.Command("setpriv", "--reuid=65534", "--regid=65534", "--clear-groups", line[1], b.root+line[2]), dir)
			return b.services[service]
		}
		p := start()
		b.running.Go(func() {
			for ; ctx.Err() == nil; time.Sleep(100 * time.Millisecond) {
				if !p.Running() {
					p = start()
				}
			}
			p.Kill()
		})
	}
}

func (b *board) service(name string) *testkit.Process {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.services[name]
}

// off pulls the cable first, so that no other host sees a socket close.
func (b *board) off() {
	if b.cutPower != nil {
		b.machine.Plug(false)
		b.cutPower()
		b.running.Wait()
		b.cutPower = nil
	}
}

// obey carries out the reloads and restarts of the latest push, and lists them.
// Each is over before the next begins, as when hosts are pushed to in turn.
func (b *board) obey() string {
	calls := b.calls("reload|restart|disable")
	for _, call := range calls {
		if p := b.service(call[1]); call[0] == "reload" {
			p.Signal(syscall.SIGHUP)
			p.AwaitLog("Reloaded server configuration")
		} else {
			p.Kill()
			testkit.Eventually(b.t, "the service to start again", func() bool { return b.service(call[1]) != p })
			if call[1] == "coordinator" {
				b.service(call[1]).AwaitLog(" agents")
			}
		}
	}
	return fmt.Sprint(calls)
}

// Agent k reads 10 k, and only if it can write where it runs, as a GPIO library does.
const powerSensor = `#!/bin/sh -e
touch .lgd-nfy0
while :; do for id; do echo "$id ${id}0"; done; sleep 0.5; done`

func TestALiveTestbedTakesANewHostAndComesBackFromAPowerCut(t *testing.T) {
	t.Parallel()
	testkit.Tool(t, "nats-server", "nats-server")
	testkit.Tool(t, "setpriv", "util-linux")
	addresses := append(bedAddresses[:3:3], "192.0.2.14", bedAddresses[3])
	lan, standIns := testkit.NewLAN(t, addresses...), bedFolder(t, bedStandIns)+"/stand-ins"
	sensor := bedFolder(t, map[string]string{"sensor": powerSensor}) + "/sensor"
	hosts := strings.ReplaceAll(bedGuide(t, "^# live-hosts.yaml[^`]*"), "/usr/local/bin/read-sensors", sensor)
	dir := bedFolder(t, map[string]string{"live.yaml": bedGuide(t, "^# live.yaml[^`]*"), "live-hosts.yaml": hosts})
	path := filepath.Dir(bedLink(t, "coordinator"))
	laptop := func(line string) *testkit.Process {
		return bedStart(t, lan[4].Command("sh", "-c", "exec "+line), dir, standIns, path)
	}
	push := func(overrides string) {
		bedSucceed(t, laptop(bedGuide(t, "^coordinator deploy live.yaml .*")+" --set network.start_within=8s --set network.timeout=5s"+overrides))
		bedSucceed(t, laptop("sh live/push.sh "+bin+"/agent "+bin+"/coordinator"))
	}
	await := func(what string, agents int, mean float64) {
		t.Helper()
		var last []status.Agent
		defer func(began time.Time) {
			if t.Logf("waited %.0f s for %s", time.Since(began).Seconds(), what); t.Failed() {
				t.Logf("status last showed %+v", last)
			}
		}(time.Now())
		ask := func() *testkit.Process { return laptop("sh live/coordinator/status.sh --json") }
		bedAwaitStatus(t, what, ask, func(s *status.Summary) bool {
			last = slices.Clone(s.States)
			return agents == len(slices.DeleteFunc(s.States, func(a status.Agent) bool {
				return a.Presence != status.Up || len(a.Estimate) != 1 || !(math.Abs(float64(a.Estimate[0])-mean) < 1e-4)
			}))
		})
	}
	var boards []*board
	for k, address := range addresses[:4] {
		boards = append(boards, &board{t: t, machine: lan[k], root: filepath.Join(dir, "pi@"+address)})
		defer boards[k].off()
	}

	push("")
	var agents []*testkit.Process
	for _, b := range boards[:3] {
		b.boot()
		agents = append(agents, b.service("agent"))
	}
	await("the first estimates", 6, 35)

	linkRewrite(t, dir+"/live-hosts.yaml", hosts+"  pi4: {ssh: pi@192.0.2.14, agents: [7, 8], follow: ["+sensor+", 7, 8]}\n")
	push(" --set graph.nodes=8")
	for k, want := range []string{"[[reload broker] [restart coordinator]]", "[[reload broker]]", "[[reload broker]]"} {
		if got := boards[k].obey(); got != want {
			t.Errorf("for a new host, pi%d did %s, want %s", k+1, got, want)
		}
	}
	boards[3].boot()
	await("estimates with the new host", 8, 45)
	for k, p := range agents {
		if !p.Running() || strings.Contains(p.Log(), "lost the connection") {
			t.Errorf("the agents of pi%d were disturbed", k+1)
		}
	}

	// Any host but the coordinator's may stay off. Host k has the readings 20 k + 10 and 20 k + 20.
	random := rand.New(rand.NewPCG(*powerSeed, 0))
	order, absent := random.Perm(len(boards)), 1+random.IntN(len(boards)-1)
	t.Logf("the hosts return in the order %v, but for %d", order, absent)
	for _, b := range boards {
		b.off()
	}
	for _, k := range order {
		if k != absent {
			boards[k].boot()
			time.Sleep(time.Duration(random.Int64N(int64(2 * time.Second)))) // boards take different times to boot
		}
	}
	await("estimates after the power cut", 6, float64(360-40*absent-30)/6)
	boards[absent].boot()
	await("estimates with the late host", 8, 45)
}
