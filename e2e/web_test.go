//go:build linux

package e2e_test

import (
	"context"
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/starling-consensus/starling/internal/testkit"
)

var screenshots = flag.String("screenshots", "", "a folder in which the tests of the live page save pictures of it")

// livePage is a browser that shows the live page.
type livePage struct {
	t   *testing.T
	ctx context.Context
}

// shown is what a person could see on the page.
type shown struct {
	Status, Estimate, Up, Notice string
	Troubles                     map[string]string // by kind
	Rows                         map[string]string // by id
	Names                        []string          // in the drawing
	Marks                        []string          // the kinds of path that are drawn
	Markup, Overflow             int
}

func openLivePage(t *testing.T, address string) *livePage {
	t.Helper()
	ctx := reportBrowser(t)
	var mu sync.Mutex
	var complaints []string
	err := chromedp.Listen(ctx, func(event any) {
		mu.Lock()
		defer mu.Unlock()
		switch e := event.(type) {
		case *network.EventRequestWillBeSent:
			if !strings.HasPrefix(e.Request.URL, address) && !strings.HasPrefix(e.Request.URL, "data:") {
				complaints = append(complaints, "a request for "+e.Request.URL)
			}
		case *log.EventEntryAdded:
			if e.Entry.Source != "network" { // as when the server has ended
				complaints = append(complaints, e.Entry.Text)
			}
		case *runtime.EventExceptionThrown:
			complaints = append(complaints, e.ExceptionDetails.Text+" "+e.ExceptionDetails.URL)
		}
	})
	if err == nil {
		err = chromedp.Do(ctx, chromedp.EmulateViewport(1280, 900), chromedp.Navigate(address))
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		mu.Lock()
		defer mu.Unlock()
		if complaints != nil {
			t.Errorf("the browser complains of %q", complaints)
		}
	})
	return &livePage{t, ctx}
}

func (p *livePage) await(what string, holds func(*shown) bool) (s shown) {
	p.t.Helper()
	testkit.Eventually(p.t, "the page to show "+what, func() bool {
		// The pause is in the browser, so that looking costs little.
		next, err := chromedp.Run(p.ctx, chromedp.Evaluate[shown](`new Promise(done => setTimeout(done, 200)).then(() => {
			const all = selector => [...document.querySelectorAll(selector)], text = id => document.getElementById(id).textContent;
			return {
				Status: text("status"), Estimate: text("estimate"), Up: text("up"), Notice: text("notice"),
				Troubles: Object.fromEntries(all("[data-trouble]").map(e => [e.dataset.trouble, e.textContent])),
				Rows: Object.fromEntries(all("#agents tr").map(e => [e.dataset.id, [...e.cells].map(c => c.textContent).join("|")])),
				Names: all("#network text").map(e => e.textContent),
				Marks: all("#network path, #chart path").filter(e => e.getTotalLength() > 0).map(e => e.classList[0]),
				Markup: all("b, i, img, body script").length, Overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
			};
		})`, chromedp.EvalAwaitPromise))
		if err != nil {
			p.t.Fatalf("waiting for %s: %v; the page showed %+v", what, err, s)
		}
		s = next
		return holds(&s)
	})
	return s
}

func (s *shown) estimates(want float64) bool {
	got, err := strconv.ParseFloat(s.Estimate, 64)
	return err == nil && math.Abs(got-want) < 1e-3
}

func (p *livePage) do(script string) {
	p.t.Helper()
	if _, err := chromedp.Run(p.ctx, chromedp.Evaluate[bool](script+"; true")); err != nil {
		p.t.Fatal(err)
	}
}

// fits checks that the page fits a desk's screen and a phone's.
func (p *livePage) fits(name string) {
	p.t.Helper()
	for _, width := range []int64{360, 1280} {
		if err := chromedp.Do(p.ctx, chromedp.EmulateViewport(width, 800)); err != nil {
			p.t.Fatal(err)
		}
		if s := p.await("anything", func(*shown) bool { return true }); s.Overflow > 0 || s.Markup > 0 {
			p.t.Errorf("at a width of %d, %d pixels overflow, and %d names became markup", width, s.Overflow, s.Markup)
		}
		if *screenshots == "" {
			continue
		}
		picture, err := chromedp.Run(p.ctx, chromedp.FullScreenshot(100))
		if err == nil {
			err = os.WriteFile(filepath.Join(*screenshots, fmt.Sprintf("%s-%d.png", name, width)), picture, 0o644)
		}
		if err != nil {
			p.t.Fatal(err)
		}
	}
}

// fileSensor returns a command that prints a file over and over, and the file.
func fileSensor(t *testing.T, text string) (command, path string) {
	path = write(t, "reading", text)
	return "while :; do cat " + path + "; sleep 0.25; done", path
}

func TestThePageShowsAKilledAgentAndAStalledSensor(t *testing.T) {
	t.Parallel()
	const odd = "<img src=x>"
	url, ids := startServer(t, "-1").url(), []string{"attic", "cellar", odd, "hall", "porch"}
	scenario := `name: <b>house</b>
graph: {edges: [[attic, cellar], [cellar, "<img src=x>"], ["<img src=x>", hall], [hall, porch], [porch, attic], [attic, hall]]}
problem: {kind: average, values: [0, 0, 0, 0, 0], valid: {low: -40, high: 60}, max_age: 4s}
network: {timeout: 4s, period: 50ms}`
	hosts := write(t, "hosts.yaml", `hosts: {pi1: {broker: true, agents: attic}, pi2: {agents: cellar}, pi3: {agents: "<img src=x>"}, pi4: {agents: hall}, pi5: {agents: porch}}`)
	chief := startWaiting(t, url, scenario, "--hosts", hosts, "--web", "0")
	page := openLivePage(t, liveURL(chief, "http://127.0.0.1"))
	page.await("who is missing", func(s *shown) bool { return s.Up == "0 of 5" && strings.Contains(s.Troubles["missing"], "attic (pi1)") })

	agents, files := map[string]*testkit.Process{}, map[string]string{}
	for k, id := range ids {
		var sensor string
		sensor, files[id] = fileSensor(t, fmt.Sprintln(10*k+10))
		agents[id] = startSensing(t, url, "<b>house</b>", id, sensor)
	}
	s := page.await("a healthy network", func(s *shown) bool { return s.Status == "running" && s.estimates(30) && len(s.Troubles) == 0 })
	if !slices.Contains(s.Names, odd) || !strings.HasPrefix(s.Rows[odd], odd+"|pi3|ok|") || !strings.Contains(s.Rows[odd], "|30|") {
		t.Errorf("the page shows %+v", s)
	}

	agents["porch"].Kill()
	page.await("the lost agent", func(s *shown) bool {
		return s.Troubles["lost"] == "Lost: porch (pi5)" && s.Up == "4 of 5" && s.estimates(25)
	})
	linkRewrite(t, files["attic"], "")
	page.await("the stalled sensor", func(s *shown) bool { return s.Troubles["stale"] == "Reading too old: attic (pi1)" && s.estimates(30) })
	agents["attic"].AwaitLog("older than problem.max_age")
	linkRewrite(t, files["cellar"], "122\n")
	page.do(`document.querySelector("tr[data-id=hall]").click()`)
	s = page.await("the dying sensor", func(s *shown) bool {
		return strings.Contains(s.Rows["cellar"], "|invalid|35|122|") && slices.Contains(s.Marks, "ring")
	})
	for _, mark := range []string{"edges", "well", "sensor", "lost", "median", "readings"} {
		if !slices.Contains(s.Marks, mark) {
			t.Errorf("nothing of the kind %q is drawn", mark)
		}
	}
	page.fits("house")

	linkRewrite(t, files["attic"], "14\n")
	page.await("the sensor's return", func(s *shown) bool { return s.Troubles["stale"] == "" && s.estimates(28) })
	agents["attic"].AwaitLog("count again")
	chief.Kill()
	page.await("that it is out of date", func(s *shown) bool { return s.Status == "unknown" && strings.Contains(s.Notice, "does not answer") })
}

func TestThePageOfAThousandAgents(t *testing.T) {
	t.Parallel()
	url := startServer(t, "-1").url()
	scenario := write(t, "field.yaml", `graph: {kind: grid, rows: 25, columns: 40}
problem: {kind: average, random: {low: 15, high: 25}, valid: {low: -40, high: 60}}
algorithm: {weights: metropolis}
network: {timeout: 5s, period: 200ms, events: [{round: 5, cut: [500, 501]}]}`)
	start(t, "coordinator", "run", scenario, "--wait", "--nats", url)
	watcher := start(t, "coordinator", "status", scenario, "--nats", url, "--web", "0")
	var hosts []*testkit.Process
	for k, span := range [][2]int{{1, 3}, {4, 335}, {336, 668}, {669, 1000}} {
		args := []string{"--nats", url, "--run", "field", "--sensor", fmt.Sprintf("echo %d 122; seq -f '%%g 2%d' %d %d; exec sleep 600", span[0], k, span[0]+1, span[1])}
		for id := span[0]; id <= span[1]; id++ {
			args = append(args, "--id", strconv.Itoa(id))
		}
		hosts = append(hosts, start(t, "agent", args...))
	}
	page := openLivePage(t, liveURL(watcher, "http://127.0.0.1"))
	page.await("every agent", func(s *shown) bool {
		return s.Up == "1,000 of 1,000" && s.Troubles["invalid"] == "Reading not valid: 1, 4, 336, 669"
	})
	hosts[0].Kill()
	s := page.await("the lost host and the silent link", func(s *shown) bool {
		return s.Troubles["lost"] == "Lost: 1, 2, 3" && s.Troubles["links"] == "Silent links: 500 – 501"
	})
	if len(s.Rows) > 50 || s.Rows["2"] == "" || s.Rows["669"] == "" || !slices.Contains(s.Names, "2") || len(s.Names) > 24 || !slices.Contains(s.Marks, "silent-edges") {
		t.Errorf("those in trouble should come first, and alone be named: %+v", s)
	}
	page.fits("field")
	page.do(`Object.assign(document.getElementById("search"), {value: "987"}).dispatchEvent(new Event("input"))`)
	page.await("the agent that was asked for", func(s *shown) bool { return s.Rows["987"] != "" })
	watcher.Signal(syscall.SIGINT)
	bedSucceed(t, watcher)
}
