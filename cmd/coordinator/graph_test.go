package main

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/testkit"
)

func runGraph(t *testing.T, cmd graphCommand, asJSON bool) (string, error) {
	var stdout, stderr bytes.Buffer
	err := cmd.Run(&console{ctx: t.Context(), stdout: &stdout, stderr: &stderr, json: asJSON})
	return stdout.String(), err
}

func graphJSON(t *testing.T, cmd graphCommand) graphSummary {
	t.Helper()
	var s graphSummary
	stdout, err := runGraph(t, cmd, true)
	if err == nil {
		err = json.Unmarshal([]byte(stdout), &s)
	}
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func graphFile(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "input")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func bare(radius float64) *document.Distance { return &document.Distance{Value: radius} }

func TestGraphOfPublicData(t *testing.T) {
	const zoo = "topology-zoo/NAME.gml topology-zoo/NAME.graphml"
	both := func(name string) string { return strings.ReplaceAll(zoo, "NAME", name) }
	for _, c := range []struct {
		files                    string
		radius                   *document.Distance
		nodes, edges, components int
		largest                  graphSize // where it is not the whole graph, and is known
	}{
		{both("Abilene"), nil, 11, 14, 1, graphSize{}},
		{both("Geant2012"), nil, 40, 61, 1, graphSize{}},
		{both("Cogentco"), nil, 197, 243, 1, graphSize{}},
		{both("Kdl"), nil, 754, 895, 1, graphSize{}},
		{both("UsCarrier"), nil, 158, 189, 1, graphSize{}},
		{both("Interoute"), nil, 110, 146, 1, graphSize{}},
		{both("DeutscheTelekom"), nil, 39, 62, 4, graphSize{30, 55}},
		{"graphs/karate.csv graphs/karate.dot graphs/karate.gml graphs/karate.mtx", nil, 34, 78, 1, graphSize{}},
		{"graphs/Petersen.dot", nil, 10, 15, 1, graphSize{}},
		{"graphs/power.gml graphs/out.opsahl-powergrid", nil, 4941, 6594, 1, graphSize{}},
		{"graphs/CA-GrQc.txt", nil, 5242, 14484, 355, graphSize{4158, 13422}},
		{"graphs/netscience.mtx", nil, 1589, 2742, 396, graphSize{379, 914}},
		{"intel-lab/mote_locs.txt", bare(7.5), 54, 139, 1, graphSize{}},
		{"iotlab/grenoble.csv", bare(2.005), 250, 1523, 1, graphSize{}},
		{"iotlab/strasbourg.csv", bare(1.5), 240, 1532, 1, graphSize{}},
		{"k7/grenoble.k7.gz", nil, 50, 187, 1, graphSize{}},
		{"k7/evalab_1.k7.gz", nil, 34, 3, 31, graphSize{}},
		{"power/case14.m", nil, 14, 20, 1, graphSize{}},
		{"power/case30.m", nil, 30, 41, 1, graphSize{}},
		{"power/case118.m power/pglib_opf_case118_ieee.m", nil, 118, 179, 1, graphSize{}},
	} {
		for _, file := range strings.Fields(c.files) {
			t.Run(file, func(t *testing.T) {
				s := graphJSON(t, graphCommand{File: testkit.Shared(t, "data/"+file), Radius: c.radius})
				if s.Nodes != c.nodes || s.Edges != c.edges || s.Components != c.components || c.largest != (graphSize{}) && s.Largest != c.largest {
					t.Errorf("got %+v", s)
				}
			})
		}
	}
}

// The Laplacian of a ring of six has the eigenvalues 2 − 2 cos(πk/3).
func TestGraphForAPerson(t *testing.T) {
	got, err := runGraph(t, graphCommand{File: graphFile(t, "1 2\n2 3\n3 4\n4 5\n5 6\n6 1\n7 8\n")}, false)
	const want = `nodes              8
edges              7
components         2; the largest has 6 of the nodes and 6 of the edges
degree             1 to 2, mean 1.75
diameter           3 in the largest component
spectral gap       1 in the largest component (the Laplacian's largest eigenvalue is 4)
`
	if err != nil || got != want {
		t.Errorf("got %v and\n%s", err, got)
	}
}

// At 60° north, 0.01° of longitude are 556 m and 0.009° of latitude 1,001 m.
func TestGraphOnTheGlobe(t *testing.T) {
	file := graphFile(t, "graph [ node [ id 1 Latitude 60 Longitude 18 ] node [ id 2 Latitude 60 Longitude 18.01 ] node [ id 3 Latitude 60.009 Longitude 18 ] ]")
	var radius document.Distance
	if err := radius.UnmarshalText([]byte("0.6km")); err != nil {
		t.Fatal(err)
	}
	if s := graphJSON(t, graphCommand{File: file, Radius: &radius}); s.Edges != 1 || *s.Radius != 600 || s.RadiusUnit != "m" || math.Round(*s.ConnectingRadius) != 1001 {
		t.Errorf("in metres: %+v", s)
	}
	if s := graphJSON(t, graphCommand{File: file, Radius: bare(0.01)}); s.Edges != 2 || s.RadiusUnit != "degrees" || len(s.Notes) != 1 {
		t.Errorf("in degrees: %+v", s)
	}
}

func TestGraphOfArcs(t *testing.T) {
	if s := graphJSON(t, graphCommand{File: graphFile(t, "a b\nb a\nb c\n"), Directed: true}); s.Edges != 2 || s.Arcs != 3 || s.StrongComponents != 2 {
		t.Errorf("got %+v", s)
	}
}

func TestGraphOfPositions(t *testing.T) {
	file := graphFile(t, "id,x,y\na,1.0,0\nb,1.1,0\nc,1.2,0\n")
	if s := graphJSON(t, graphCommand{File: file}); *s.ConnectingRadius != 0.1 || s.Edges != 2 {
		t.Errorf("without a radius: %+v, radius %v", s, *s.ConnectingRadius)
	}
	if s := graphJSON(t, graphCommand{File: file, Radius: bare(0.05)}); s.Components != 3 || !math.IsNaN(float64(s.SpectralGap)) {
		t.Errorf("with a small radius: %+v", s)
	}
	if got, _ := runGraph(t, graphCommand{File: graphFile(t, "id,x,y\na,0,0\nb,1,1\n")}, false); !strings.HasSuffix(got, "connecting radius  1.41422\n") {
		t.Errorf("√2 must be rounded up:\n%s", got)
	}
	for want, cmd := range map[string]graphCommand{"--radius: must be": {File: file, Radius: bare(-1)}, "--min-quality: must be": {File: file, MinQuality: new(50.0)}} {
		if _, err := runGraph(t, cmd, false); !input.IsInvalid(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
