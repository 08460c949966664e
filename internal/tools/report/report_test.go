package report

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/format/input"
)

func TestSheetsHoldNoFormula(t *testing.T) {
	s := newSheet("=1+1", "+A1", "-2-3", "@SUM(A1)", "\t=1", " =1", "-inf", "-3", "-1.5e-07", "a,b")
	s.writer.Flush()
	if want := "'=1+1,'+A1,'-2-3,'@SUM(A1),'\t=1,' =1,'-inf,-3,-1.5e-07,\"a,b\"\n"; s.String() != want {
		t.Errorf("got %q, want %q", s, want)
	}
}

func put(t *testing.T, path string) {
	t.Helper()
	if err := os.WriteFile(path, []byte("earlier"), 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestFoldersThatCannotBeUsedAreRefused(t *testing.T) {
	dir := t.TempDir()
	mine := filepath.Join(dir, "scenario.yaml")
	put(t, mine)
	for want, f := range map[string]Folder{
		"this is a file":         {Path: mine, Force: true},
		"no file can be written": {Path: filepath.Join(mine, "below")},
		"add --force":            {Path: dir},
		"would be replaced":      {Path: dir, Force: true, Input: mine},
	} {
		if err := f.Check(); !input.IsInvalid(err) || !strings.Contains(err.Error(), want) && !strings.Contains(err.Error(), "is a file") {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if err := (&Folder{Path: filepath.Join(dir, "new", "deep")}).Check(); err != nil {
		t.Error(err)
	}
	if entries, _ := os.ReadDir(dir); len(entries) != 1 {
		t.Errorf("checking left %v", entries)
	}
}

func TestForceRemovesOnlyAnEarlierResult(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"result.json", "rounds-2.pdf", "paper.pdf"} {
		put(t, filepath.Join(dir, name))
	}
	if err := Save(&Folder{Path: dir, Force: true}, 7, func(*Report) {}); err != nil {
		t.Fatal(err)
	}
	var names []string
	entries, _ := os.ReadDir(dir)
	for _, e := range entries {
		names = append(names, e.Name())
	}
	if !slices.Equal(names, []string{"paper.pdf", "report.html", "result.json"}) {
		t.Error(names)
	}
}

func TestAResultSurvivesAFolderThatWasTaken(t *testing.T) {
	dir, spare := t.TempDir(), t.TempDir()
	t.Setenv("TMPDIR", spare)
	t.Setenv("TMP", spare)
	put(t, filepath.Join(dir, resultFile))
	err := Save(&Folder{Path: dir}, 7, func(*Report) {})
	saved, _ := filepath.Glob(filepath.Join(spare, "*", resultFile))
	if err == nil || len(saved) != 1 || !strings.Contains(err.Error(), filepath.Dir(saved[0])) {
		t.Fatalf("error %v, saved %v", err, saved)
	}
	earlier, _ := os.ReadFile(filepath.Join(dir, resultFile))
	if result, _ := os.ReadFile(saved[0]); string(result) != "7\n" || string(earlier) != "earlier" {
		t.Errorf("the result is %q and the earlier one %q", result, earlier)
	}
}

// The eigenvalue of rank k on a path of n nodes is 2 − 2·cos(π(k − 1)/n).
func TestEigenvaluesOfAPath(t *testing.T) {
	for n, slack := range map[int]float64{30: 1e-12, 3000: 0.08} {
		g, err := graph.Generate(graph.Spec{Kind: "path", Nodes: n})
		if err != nil {
			t.Fatal(err)
		}
		points := pencil{g, slices.Repeat([]float64{1}, n-1), slices.Repeat([]float64{1}, n)}.eigenvalues()
		if len(points) < min(n-1, quantiles) {
			t.Fatalf("%d eigenvalues of %d", len(points), n)
		}
		for _, p := range points {
			if want := 2 - 2*math.Cos(math.Pi*(p.X-1)/float64(n)); math.Abs(p.Y-want) > slack {
				t.Errorf("%d nodes, rank %g: %g, want %g", n, p.X, p.Y, want)
			}
		}
	}
}
