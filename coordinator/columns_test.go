package coordinator_test

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/testkit"
	"github.com/starling-consensus/starling/scenarios"
)

func wantAnswer(t *testing.T, r *coordinator.Result, want []float64) {
	t.Helper()
	for id, x := range r.Solution {
		if !slices.EqualFunc(x, want, func(got coordinator.Number, want float64) bool {
			return math.Abs(float64(got)-want) <= 1e-6*(1+math.Abs(want))
		}) {
			t.Errorf("agent %s has %v, want %v", id, x, want)
		}
	}
}

func TestResultsNameTheirEntries(t *testing.T) {
	third := math.Log(2) / 3
	for _, c := range []struct {
		keys, table string
		features    []string
		want        []float64
	}{
		{"kind: average", "node,t,h\n1,1,4\n2,3,8", []string{"t", "h"}, []float64{2, 6}},
		// With one indicator, least squares fits each group's mean.
		{"kind: least-squares, target: y, intercept: true", "name,g,y\nu,a,1\nv,b,6\nw,a,3\nx,b,8\ny,b,NA", []string{"g=b", "intercept"}, []float64{5, 2}},
		// With no features, softmax fits the logarithms of the classes' shares, less their mean.
		{"kind: logistic, target: y, intercept: true", "id,y\n1,b\n2,a\n3,c\n4,b", []string{"a:intercept", "b:intercept", "c:intercept"}, []float64{-third, 2 * third, -third}},
		{"kind: least-squares", "2 1:1\n6 3:2\n4 1:2\n-1 2:1", []string{"1", "2", "3"}, []float64{2, -1, 3}},
	} {
		path := filepath.Join(t.TempDir(), "table")
		if err := os.WriteFile(path, []byte(c.table), 0o600); err != nil {
			t.Fatal(err)
		}
		r := simulate(t, parse(t, "graph: {kind: path, nodes: 2}\nproblem: {"+c.keys+"}", "problem.file="+path), coordinator.Converged)
		if wantAnswer(t, r, c.want); !slices.Equal(r.Features, c.features) {
			t.Errorf("%s: the features are %q", c.keys, r.Features)
		}
	}
}

func TestReportedTables(t *testing.T) {
	houses := []float64{27.084334, -174.6456}
	for name, want := range map[string][]float64{
		"rownames": {1.0356037, -105.31734}, "hash-rows": houses, "total-row": houses, "id-column": {20},
		"missing": {26.900238, -126.58353}, "category": {28.049598, 111.59517, -279.32306}, "r-names": {-7.7586207, 43},
		"no-header": {26.834966, -121.39412}, "bool-labels": {1.1799081, -0.6142212}, "long-log": {20.3}, "stream-gap": {21},
	} {
		t.Run(name, func(t *testing.T) {
			s, err := scenarios.Load(testkit.Shared(t, "cases/reported/tables/"+name+".yaml"))
			if err != nil {
				t.Fatal(err)
			}
			r, err := coordinator.Simulate(t.Context(), s, coordinator.Options{})
			if err != nil || len(r.Solution) == 0 {
				t.Fatal(r, err)
			}
			wantAnswer(t, r, want)
		})
	}
}
