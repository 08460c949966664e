package scenarios

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
)

func loadIn(t *testing.T, text, table string) (*Scenario, error) {
	t.Helper()
	inFolder(t, "t", table)
	return Parse("s.yaml", []byte(text))
}

func streamOf(keys string) string { return path3 + "problem: {kind: average, stream: t" + keys + "}" }

func TestStreamsAndLogs(t *testing.T) {
	const named = ", node: mote, time: at"
	for _, c := range []struct{ keys, table, want, note string }{
		{"", "time,1,2,3\n0,,,\n1,1,NA,3\n2,,5,\n3,7,-,9", "[[1 NaN 3] [1 5 3] [7 5 9]]", "over 3 gaps in 3 samples"},
		{", node: 4, time: 3, columns: 5", `2004-02-28 00:59:16.02 10 1 19.5 37.0
2004-02-28 00:58:46.00 9 1 19.0 37.1
2004-02-28 00:59:17.00 10 2 38.2
2004-02-28 00:59:17.00 10
2004-02-28 00:58:47.00 9 2 20.0 38.0
2004-02-28 00:58:47.00 9 65407 122 -3.9
2004-02-28 00:59:18.00 10 3 21.5 39.0`, "[[19 20 NaN] [19.5 20 21.5]]", "fewer than 6 cells (2)"},
		{named, "at,mote,v\n1,1,1\n1.0,2.0,2\n1,3,3\n1,3,4\n,3,9\n2,1,\n2,2\n2,3,6", "[[1 2 4] [1 2 6]]", "took the one further down (1 row)"},
		{named, "at,mote,v,site,w\n1,1,1,a,2\n1,2,3,b,\n2,2,,b,4", "[[1 2 NaN NaN NaN NaN] [1 2 3 4 NaN NaN]]", "no reading at all from 3"},
		{named, "at,mote,v\n1700000000000000002,1,2\n1700000000000000001,1,1", "[[1 NaN NaN] [2 NaN NaN]]", ""},
		{named, "at,mote,v\n2024-03-01T10:30:00+01:00,1,1\n2024-03-01 10:00:00,1,2\n2024-03-01T09:30:00Z,2,3", "[[1 3 NaN] [2 3 NaN]]", ""},
		{named, "at,mote,v\n1 Mar 2024 9:00,1,2\n\"Feb 2, 2024, 1:00 PM\",1,1", "[[1 NaN NaN] [2 NaN NaN]]", ""},
		{", node: mote, time: [day, at]", "day at mote v\n1/2/2024 9:00 1 2\n12/31/2023 10:00 1 1\n1/2/2024 10:00 1 3", "[[1 NaN NaN] [2 NaN NaN] [3 NaN NaN]]", ""},
	} {
		s := must(t)(loadIn(t, streamOf(c.keys), c.table))
		if got, notes := fmt.Sprint(s.Problem.Stream.Samples), strings.Join(s.Notes, "\n"); got != c.want || !strings.Contains(notes, c.note) {
			t.Errorf("%q:\n got %s\nwant %s\nnotes %q", c.table, got, c.want, notes)
		}
	}
	for _, c := range [][3]string{
		{"", "at,mote,v\n7,1,19.5\n7,2,20.5", "with the keys node, time and columns"},
		{", node: mote", "at,mote,v\n1,1,1", "needs the keys node and time"},
		{named, "at,mote,v\n1,7,1", "the log has 7, and the graph 1, 2, 3"},
		{named, "at,mote,v\n1,1,1\n2,1,2O.5\n3,1,1", `t:3: row 3, column 3 ("v"): "2O.5" is not a number`},
		{named, "at,mote,v\n1,1,1\nnoon,1,2\n3,1,1", `t:3: row 3, column 1 ("at"): "noon" is not a number`},
		{named, "at,mote,v\n1/2/2024,1,1\n2/1/2024,1,2", "whether the day or the month comes first"},
		{named, "at,mote,v\n1,1,NA", "no node has a reading"},
		{named + ", columns: at", "at,mote,v\n1,1,1", "named twice"},
	} {
		if _, err := loadIn(t, streamOf(c[0]), c[1]); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%q: got %v, want %q", c[1], err, c[2])
		}
	}
}

func TestNamedIDsWinAndNameTheComponents(t *testing.T) {
	const values = path3 + "problem: {kind: average, file: t}"
	for _, table := range []string{
		"rownames,node,t,h\n1,3,5,6\n2,1,1,2\n3,2,3,4",
		"Obs,t,on,Sensor ID,h\n1,5,2024-03-01,3,6\n2,1,2024-03-01,1,2\n3,3,2024-03-02,2,4",
	} {
		p := must(t)(loadIn(t, values, table)).Problem
		expect(t, "[t h] [[1 2] [3 4] [5 6]]", p.Components, p.Values)
	}
	if _, err := loadIn(t, values, "row,t,node\n1,5,3\n2,1,l\n3,3,2"); err == nil || !strings.Contains(err.Error(), `no node "l"`) {
		t.Errorf("a faulty id must not send us back to the row numbers: %v", err)
	}
	p := must(t)(loadIn(t, "graph: {edges: [[Andr\u00e9, Bo]]}\nproblem: {kind: average, file: t}", "Andre\u0301,1\nBo,2")).Problem
	expect(t, "[[1] [2]]", p.Values)
}

func TestWhichReadingsCount(t *testing.T) {
	p := parse(t, average, "problem.valid={low: 0}", "problem.max_age=90s").Problem
	expect(t, "[0 +Inf] true", *p.Valid, p.MaxAge == 90*time.Second)
	for override, want := range map[string]string{"problem.valid={high: 2}": `node "3" has the value 3`, "problem.valid={low: 2, high: 1}": "at least low", "problem.valid={}": "needs low"} {
		if _, err := Parse("s.yaml", []byte(average), override); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", override, err)
		}
	}
}

func TestRadiusWithAUnit(t *testing.T) {
	const stops, random = "id,lat,lon\na,60,18\nb,60,18.01\nc,60.009,18", "}\nproblem: {kind: average, values: [1, 2, 3]}"
	s := must(t)(loadIn(t, "graph: {positions: t, radius: 1.1 km"+random, stops))
	checkResolved(t, s)
	expect(t, "[{0 1} {0 2}] []", s.Graph.Edges(), s.Notes)
	for keys, want := range map[string]string{"positions: t, radius: 600m": "raise the radius to 1001m", "positions: t": "1001m or more",
		"positions: t, radius: far": "such as 600m", "kind: geometric, nodes: 3, radius: 1m": "takes no unit"} {
		if _, err := loadIn(t, "graph: {"+keys+random, stops); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", keys, err)
		}
	}
}

func TestTimedRowsOfARegression(t *testing.T) {
	const rows = "at,site,a,g,y\n10,2,1,u,5\n9,1,2,u,6\n,1,0,w,0\n12,1,3,v,7\n10,2,4,v,8\n11,2,NA,u,9"
	streamed := func(keys string) string {
		return "graph: {kind: path, nodes: 2}\nproblem: {kind: least-squares, target: y, stream: t" + keys + "}"
	}
	changes := func(s *Scenario) (text string) {
		for _, own := range s.Problem.Replay.Changes {
			for _, c := range own {
				text += fmt.Sprint(c.Forget, c.Rows)
			}
			text += ";"
		}
		return text
	}
	s := must(t)(loadIn(t, streamed(", time: at, node: site, forgetting: 0.9"), rows))
	checkResolved(t, s)
	r := s.Problem.Regression
	expect(t, "[a g=v] [[2 0]] [6] [] 0.9 10", r.Features, r.Data[0].Features, r.Data[0].Targets, r.Data[1].Targets, r.Forgetting, s.Problem.Replay.RoundsPerSample)
	expect(t, "false []true []true [[3 1 7]];false []true [[1 0 5] [4 1 8]]true [];", changes(s))
	s = must(t)(loadIn(t, streamed(""), "a,y\n1,2\n3,4\n5,6"))
	expect(t, "false []true []true [[5 6]];false []true [[3 4]]true [];", changes(s))
	for _, c := range [][3]string{
		{", file: t", rows, "cannot stand beside"}, {", forgetting: 0", rows, "above 0"}, {", time: y", rows, "named twice"}, {"", "1 1:2", "cannot be a stream"},
	} {
		if _, err := loadIn(t, streamed(c[0]), c[1]); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%s: %v", c[0], err)
		}
	}
}

func TestOneWayEdges(t *testing.T) {
	const values = ", directed: true}\nproblem: {kind: average, random: {high: 1}}"
	for _, form := range []string{"edges: [[a, b], [b, c], [c, a], [b, a], [c, d]]", "file: t"} {
		const arcs = "a b\nb c\nc a\nb a\nc d"
		if _, err := loadIn(t, "graph: {"+form+values, arcs); err == nil || !strings.Contains(err.Error(), "not strongly connected") || !strings.Contains(err.Error(), "{a, b, c}, {d}") {
			t.Errorf("%s: %v", form, err)
		}
		s := must(t)(loadIn(t, "graph: {component: largest, "+form+values, arcs))
		expect(t, "[1] [0 2] [0] 1", s.Graph.Successors(0), s.Graph.Successors(1), s.Graph.Successors(2), len(s.Notes))
	}
	if _, err := loadIn(t, "graph: {kind: ring, nodes: 3"+values, ""); err == nil || !strings.Contains(err.Error(), "graph.directed: only edges") {
		t.Error(err)
	}
}

func TestOneWorkbookHoldsGraphAndData(t *testing.T) {
	inFolder(t)
	book := excelize.NewFile()
	_, err := book.NewSheet("Links")
	for i, row := range [][]any{{"Sales"}, {}, {"sold", "area", "price"}, {time.Now(), 1.234, 3}, {time.Now(), 2, 5}, {"Total", 3.234, 8}} {
		err = errors.Join(err, book.SetSheetRow("Sheet1", fmt.Sprint("B", i+1), &row))
	}
	if err = errors.Join(err, book.SetSheetRow("Links", "A1", &[]any{"a", "b"}), book.SaveAs("b.xlsx")); err != nil {
		t.Fatal(err)
	}
	s := parse(t, "graph: {file: b.xlsx#Links}\nproblem: {kind: least-squares, file: b.xlsx, target: price}")
	r := s.Problem.Regression
	expect(t, "[a b] [area] [[1.234]] [5]", s.Graph.IDs(), r.Features, r.Data[0].Features, r.Data[1].Targets)
}

// BenchmarkLog reads a log in the form of the Intel lab's, at its length and at a tenth.
func BenchmarkLog(b *testing.B) {
	for _, lines := range []int{230_000, 2_300_000} {
		b.Run(fmt.Sprint(lines), func(b *testing.B) {
			const motes = 54
			folder := b.TempDir()
			file, err := os.Create(filepath.Join(folder, "log"))
			if err != nil {
				b.Fatal(err)
			}
			w, each := bufio.NewWriter(file), lines/motes
			for k := range lines {
				if fmt.Fprintf(w, "2004-03-01 00:59:16.%05d %d %d", k%100_000, k%each*3/2+k/each%2, 1+k/each); k%100 != 99 {
					fmt.Fprintf(w, " 19.%04d 37.0933 45.08 2.69964", k%9973)
				}
				fmt.Fprint(w, "\r\n")
			}
			if err := errors.Join(w.Flush(), file.Close()); err != nil {
				b.Fatal(err)
			}
			b.ReportAllocs()
			for b.Loop() {
				const text = "graph: {kind: ring, nodes: 54}\nproblem: {kind: average, stream: log, node: 4, time: 3, columns: 5}"
				if _, err := Parse(filepath.Join(folder, "s.yaml"), []byte(text)); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
