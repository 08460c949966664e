package e2e_test

// These tests open what version 1 stored, in every format and for every kind of
// problem. testdata/v1/README.md lists the files.

import (
	"bytes"
	"encoding/json"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/testkit"
	"github.com/starling-consensus/starling/internal/tools/experiment"
	"github.com/starling-consensus/starling/internal/tools/solve"
)

// Two answers that are each within 1e-8 of the optimum, relative to its largest entry, agree to this in every entry here.
const v1Agreement = 1e-6

// eachKept runs a subtest for each file that matches a pattern under testdata/v1. Its stem is its name without the extension.
func eachKept(t *testing.T, pattern string, test func(t *testing.T, path, stem string)) {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join("testdata", "v1", pattern))
	if len(paths) == 0 {
		t.Fatalf("no file matches %s", pattern)
	}
	for _, path := range paths {
		stem := strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
		t.Run(stem, func(t *testing.T) { test(t, path, stem) })
	}
}

// agrees reports whether two decoded JSON values have the same shape, and numbers within v1Agreement.
func agrees(now, old any) bool {
	switch old := old.(type) {
	case map[string]any:
		now, _ := now.(map[string]any)
		for key, value := range old {
			if !agrees(now[key], value) {
				return false
			}
		}
		return len(now) == len(old)
	case []any:
		now, _ := now.([]any)
		return slices.EqualFunc(now, old, agrees)
	case float64:
		now, ok := now.(float64)
		return ok && math.Abs(now-old) <= v1Agreement*(1+math.Abs(old))
	}
	return now == old
}

// wantKeptAnswer waits for a coordinator with --json, whose result must have all the fields of a kept one, and its answer.
func wantKeptAnswer(t *testing.T, p *testkit.Process, name string) {
	t.Helper()
	_, text := kept(t, name)
	var now, old map[string]any
	code := p.Exit()
	if json.Unmarshal([]byte(p.Output()), &now) != nil || json.Unmarshal(text, &old) != nil || code != 0 {
		t.Fatalf("exit %d with %s", code, p.Output())
	}
	for key, value := range old {
		_, has := now[key]
		switch key {
		case "status", "solution", "objective", "price", "features", "x", "names":
			if !agrees(now[key], value) {
				t.Errorf("%s is %v, and was %v", key, now[key], value)
			}
		case "epochs": // These depend on how the run went.
		default:
			if !has {
				t.Errorf("the result has lost its field %q", key)
			}
		}
	}
}

// wantNothingLost checks that a value read from a JSON file still holds all of the file.
func wantNothingLost(t *testing.T, path string, value any, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	text, _ := os.ReadFile(path)
	again, _ := json.Marshal(value)
	opensWhole(t, json.Unmarshal, text, again)
}

func TestVersion1ScenariosGiveTheirAnswers(t *testing.T) {
	t.Parallel()
	for _, pattern := range []string{"kinds/*.yaml", "kinds/*.json"} {
		eachKept(t, pattern, func(t *testing.T, path, stem string) {
			wantKeptAnswer(t, start(t, "coordinator", "simulate", path, "--json"), "kinds/results/"+stem+".json")
		})
	}
}

func TestVersion1ResultsOpenWhole(t *testing.T) {
	for _, pattern := range []string{"kinds/results/*.json", "private/*/result.json"} {
		eachKept(t, pattern, func(t *testing.T, path, _ string) {
			result, err := coordinator.LoadResult(path)
			wantNothingLost(t, path, result, err)
		})
	}
	eachKept(t, "solve/results/*.json", func(t *testing.T, path, _ string) {
		var result solve.Result
		text, _ := os.ReadFile(path)
		wantNothingLost(t, path, &result, json.Unmarshal(text, &result))
	})
}

func TestVersion1PlansStillRun(t *testing.T) {
	t.Parallel()
	eachKept(t, "kinds/plans/*.json", func(t *testing.T, path, stem string) {
		plan, err := coordinator.LoadPlan(path)
		wantNothingLost(t, path, plan, err)
		name, variant, _ := strings.Cut(stem, ".")
		setting := "algorithm.name=" + variant
		switch variant {
		case "async":
			setting = "network.mode=async"
		case "distributed":
			setting = "algorithm.tuning=distributed"
		}
		scenario, _ := kept(t, "kinds/"+name+".yaml")
		p := start(t, "coordinator", "simulate", scenario, "--plan", path, "--set", setting, "--json")
		wantKeptAnswer(t, p, "kinds/results/"+name+".json")
		var ran coordinator.Summary
		if err := json.Unmarshal([]byte(p.Output()), &ran); err != nil || ran.Algorithm != plan.Algorithm || ran.Weights != plan.Weights {
			t.Errorf("%s ran with %s weights (%v), but the plan has %s with %s", ran.Algorithm, ran.Weights, err, plan.Algorithm, plan.Weights)
		}
	})
}

func TestVersion1CostFilesGiveTheirAnswers(t *testing.T) {
	t.Parallel()
	url := startServer(t, "-1").url()
	eachKept(t, "private/*", func(t *testing.T, folder, kind string) {
		p := start(t, "coordinator", "run", filepath.Join(folder, "scenario.yaml"), "--nats", url, "--run", kind, "--wait", "--json")
		for _, id := range []string{"a", "b"} {
			files, _ := filepath.Glob(filepath.Join(folder, id+".*"))
			start(t, "agent", "--nats", url, "--run", kind, "--id", id, "--cost", files[0])
		}
		wantKeptAnswer(t, p, "private/"+kind+"/result.json")
	})
}

func TestVersion1ProblemsForSolveGiveTheirAnswers(t *testing.T) {
	t.Parallel()
	eachKept(t, "solve/*.*", func(t *testing.T, path, stem string) {
		wantKeptAnswer(t, start(t, "coordinator", "solve", path, "--json"), "solve/results/"+stem+".json")
	})
	path, _ := kept(t, "solve/qp.yaml")
	if p := start(t, "coordinator", "compare", path, "--json"); p.Exit() != 0 {
		t.Errorf("the QP file's experiment gave %s", p.Output())
	}
}

// copyKept copies a folder of testdata/v1, and returns the copy with the contents of its files.
func copyKept(t *testing.T, name string) (folder string, files map[string][]byte) {
	t.Helper()
	folder, files = filepath.Join(t.TempDir(), "copy"), map[string][]byte{}
	source := os.DirFS(filepath.Join("testdata", "v1", name))
	if err := os.CopyFS(folder, source); err != nil {
		t.Fatal(err)
	}
	err := fs.WalkDir(source, ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files[path], err = fs.ReadFile(source, path)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return folder, files
}

func wantUnchanged(t *testing.T, folder, name string, old []byte) {
	t.Helper()
	if now, err := os.ReadFile(filepath.Join(folder, name)); err != nil || !bytes.Equal(now, old) {
		t.Errorf("%s has changed (%v)", name, err)
	}
}

// comparedRun is what identifies a run of a comparison, and how it ended.
type comparedRun struct {
	Run    int
	Label  string
	Seed   uint64
	Status string
}

func comparedRuns(t *testing.T, text []byte) []comparedRun {
	t.Helper()
	var outcome struct{ Runs []comparedRun }
	if err := json.Unmarshal(text, &outcome); err != nil || len(outcome.Runs) == 0 {
		t.Fatalf("no runs (%v) in %s", err, text)
	}
	return outcome.Runs
}

func TestAVersion1ComparisonOpensWholeAndRunsAgain(t *testing.T) {
	t.Parallel()
	folder, files := copyKept(t, "comparison")
	var outcome experiment.Outcome
	wantNothingLost(t, filepath.Join(folder, "result.json"), &outcome, json.Unmarshal(files["result.json"], &outcome))

	scenario, again := filepath.Join(folder, "scenario.yaml"), filepath.Join(t.TempDir(), "again")
	p := start(t, "coordinator", "compare", scenario, "--out", again, "--json")
	if code := p.Exit(); code != 0 || !slices.Equal(comparedRuns(t, []byte(p.Output())), comparedRuns(t, files["result.json"])) {
		t.Errorf("exit %d with other runs: %s", code, p.Output())
	}
	for name, old := range files {
		if filepath.Ext(name) != ".csv" {
			continue
		}
		now, _ := os.ReadFile(filepath.Join(again, name))
		columns := func(table []byte) []string {
			header, _, _ := strings.Cut(string(table), "\n")
			return strings.Split(strings.TrimSpace(header), ",")
		}
		for _, column := range columns(old) {
			if !slices.Contains(columns(now), column) {
				t.Errorf("%s has lost its column %q", name, column)
			}
		}
	}

	// Only the release that began a comparison resumes it. Any other must leave the folder alone.
	p = start(t, "coordinator", "compare", scenario, "--out", folder, "--json")
	if p.Exit() == 0 {
		if err := json.Unmarshal([]byte(p.Output()), &outcome); err != nil || outcome.Resumed != outcome.Planned {
			t.Errorf("the earlier runs were replaced (%v): %s", err, p.Output())
		}
		return
	}
	for name, old := range files {
		wantUnchanged(t, folder, name, old)
	}
}

func TestDeployKeepsVersion1Keys(t *testing.T) {
	t.Parallel()
	folder, files := copyKept(t, "testbed/keys")
	scenario, _ := kept(t, "private/average/scenario.yaml")
	hosts, _ := kept(t, "testbed/hosts.yaml")
	if p := start(t, "coordinator", "deploy", scenario, "--hosts", hosts, "--out", folder, "--json"); p.Exit() != 0 {
		t.Fatalf("deploying again gave %s", p.Output())
	}
	for name, old := range files {
		if extension := filepath.Ext(name); extension == ".nk" || extension == ".key" {
			wantUnchanged(t, folder, name, old)
		}
	}
	for name, wants := range map[string][]string{
		"pi1/nats.conf": {"4333"},
		"pi1/push.sh":   {"pi@rack1"},
		"pi1/agent.sh":  {"/etc/starling/a.yaml"},
		"pi2/agent.sh":  {"/usr/local/bin/read-sensor", "--celsius", ":9464", "127.0.0.1:4333"},
	} {
		text, _ := os.ReadFile(filepath.Join(folder, name))
		for _, want := range wants {
			if !bytes.Contains(text, []byte(want)) {
				t.Errorf("%s lacks the hosts file's %q", name, want)
			}
		}
	}
}
