package e2e_test

import (
	"context"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/starling-consensus/starling/internal/testkit"
)

const reportScenario = `name: <i>lab</i>
graph: {edges: [["<b>x</b>", a], [a, "=1+1"], ["=1+1", "</svg><img src=y>"], ["</svg><img src=y>", "<b>x</b>"]]}
problem: {kind: average, values: [1, 2, 3, 4]}
network: {events: [{round: 1, crash: a}]}
`

func reportBrowser(t *testing.T) context.Context {
	t.Helper()
	var path string
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path == "" {
			path, _ = exec.LookPath(name)
		}
	}
	if path == "" {
		t.Skip("no chromium or google-chrome is on PATH")
	}
	ctx, cancel := context.WithTimeout(context.Background(), testkit.Patience)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(path), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-sandbox", os.Geteuid() == 0))...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	return ctx
}

func TestReportInABrowser(t *testing.T) {
	ctx, dir := reportBrowser(t), t.TempDir()
	experimentCall(t, 3, "simulate", write(t, "lab.yaml", reportScenario), "--out", dir)
	address := (&url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(filepath.Join(dir, "report.html")), "/")}).String()
	var mu sync.Mutex
	var requests, complaints []string
	err := chromedp.Listen(ctx, func(event any) {
		mu.Lock()
		defer mu.Unlock()
		switch e := event.(type) {
		case *network.EventRequestWillBeSent:
			if !strings.HasPrefix(e.Request.URL, "data:") {
				requests = append(requests, e.Request.URL)
			}
		case *log.EventEntryAdded:
			complaints = append(complaints, e.Entry.Text)
		case *runtime.EventExceptionThrown:
			complaints = append(complaints, e.ExceptionDetails.Text)
		}
	})
	if err == nil {
		err = chromedp.Do(ctx, chromedp.EmulateViewport(360, 700), chromedp.Navigate(address))
	}
	if err != nil {
		t.Fatal(err)
	}
	type seen struct {
		Figures, Names   []string
		Markup, Overflow int
	}
	page, err := chromedp.Run(ctx, chromedp.Evaluate[seen](`({
		Figures: [...document.querySelectorAll("figure")].filter(f => f.querySelector("svg path").getBBox().width > 0).map(f => f.id),
		Names: [...document.querySelectorAll("#network text")].map(e => e.textContent),
		Markup: document.querySelectorAll("b, i, img, script").length,
		Overflow: document.documentElement.scrollWidth - innerWidth,
	})`))
	if err != nil {
		t.Fatal(err)
	}
	mu.Lock()
	defer mu.Unlock()
	if !slices.Equal(requests, []string{address}) || len(complaints) > 0 {
		t.Errorf("requests %q; on the console %q", requests, complaints)
	}
	if !slices.Equal(page.Figures, []string{"error", "network", "spectrum"}) || page.Markup > 0 || page.Overflow > 0 ||
		!slices.Contains(page.Names, "<b>x</b>") || !slices.Contains(page.Names, "agent lost") {
		t.Errorf("%+v", page)
	}
	if sheet := string(experimentFile(t, dir, "solution.csv")); !strings.Contains(sheet, "\n'=1+1,") {
		t.Errorf("a formula stands in\n%s", sheet)
	}
}
