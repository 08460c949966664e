package table

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/starling-consensus/starling/internal/format/input"
)

var (
	values     = Options{IDColumns: 1}
	edges      = Options{IDColumns: 2, Ragged: true}
	regression = Options{Header: HeaderRequired}
	stream     = Options{Header: HeaderOfIDs}
)

func parse(text string, options Options) (*Table, error) {
	return Parse(input.Text{File: "t", Data: []byte(text)}, options)
}

// render reads a table as its callers do, and writes it as "header: row; row".
func render(text string, options Options) (string, error) {
	t, err := parse(text, options)
	if err != nil {
		return "", err
	}
	var rows []string
	for _, row := range t.Rows {
		cells := slices.Clone(row.Cells)
		for column := range cells {
			if column < options.IDColumns {
				_, err = t.ID(row, column)
			} else {
				var x float64
				x, err = t.Number(row, column)
				cells[column] = strconv.FormatFloat(x, 'f', -1, 64)
			}
			if err != nil {
				return "", err
			}
		}
		rows = append(rows, strings.Join(cells, "|"))
	}
	return strings.Join(t.Header, "|") + ": " + strings.Join(rows, "; "), nil
}

func TestReads(t *testing.T) {
	known := values
	known.IsID = func(id string) bool { return id == "#1" || id == "total" || id == "b" }
	for _, c := range []struct {
		options    Options
		text, want string
	}{
		{values, "id,v\n007,1e-8\nno,2\n1.10,3\n*,4\n14-15-92-00,5", "id|v: 007|0.00000001; no|2; 1.10|3; *|4; 14-15-92-00|5"},
		{values, "1 18,61\n2 19,04", ": 1|18.61; 2|19.04"},
		{values, "1, 18.61\n2, 19", ": 1|18.61; 2|19"},
		{values, "1,\t18.61\n2,\t19", ": 1|18.61; 2|19"},
		{values, "node,v\nRoom 1,18\nRoom 2,19", "node|v: Room 1|18; Room 2|19"},
		{values, "id;v\na;18,610\nb;19,040", "id|v: a|18.61; b|19.04"},
		{values, "id;v\na;1.234,5\nb;−2", "id|v: a|1234.5; b|-2"},
		{values, "id,v\na,\"1,234\"\nb,2.5", "id|v: a|1234; b|2.5"},
		{values, "id,v\na,\"18,61\"\nb,\"1,234\"", "id|v: a|18.61; b|1.234"},
		{values, "id\tv\na\t1 234,5\nb\t2", "id|v: a|1234.5; b|2"},
		{values, "sep=;\nid;v\na,b;1", "id|v: a,b|1"},
		{values, "Readings, March\nSecond line, too\n\nid;v\n1;2,5\n;\n2;3,5\n", "id|v: 1|2.5; 2|3.5"},
		{values, "Lab readings\nmote temp\n1 2\n2 3", "mote|temp: 1|2; 2|3"},
		{values, "Readings 2004\nmote temp\n1 2\n2 3", "mote|temp: 1|2; 2|3"},
		{values, "Positions of the lab's motes\n1 2 3\n2 3 4", ": 1|2|3; 2|3|4"},
		{values, "id x (m) y (m)\n1 2 3", "id|x (m)|y (m): 1|2|3"},
		{values, "id,x,y\n,m,m\n1,2,3\n2,3,4", "id|x|y: 1|2|3; 2|3|4"},
		{values, "# id y x\n1 2 3", "id|y|x: 1|2|3"},
		{values, "# some plain words\n1 2 3 # the corner\n% more\n2 3 4", ": 1|2|3; 2|3|4"},
		{values, "id,v\n1,2 # warm, dry\n2,3", "id|v: 1|2; 2|3"},
		{values, ",,\n,id,v,\n,1,2,\n,2,3,", "id|v: 1|2; 2|3"},
		{values, "| id | v |\n|---|---|\n| 1 | 2 |", "id|v: 1|2"},
		{values, "id\t\tv\nlongname\t2\nb\t\t3", "id|v: longname|2; b|3"},
		{values, ",node,v\n0,a,5\n1,b,6", "node|v: a|5; b|6"},
		{values, "node,0,1\na,5,6\nb,7,8", "node|0|1: a|5|6; b|7|8"},
		{values, "id,v\n \"a \"\"b\"\", c\" , \"1\"\n'd',2", `id|v: a "b", c|1; d|2`},
		{values, "id,v\na,1\nb,2\nTotal,3", "id|v: a|1; b|2"},
		{known, "id,v\n#1,1\n#2,5\nb,2\ntotal,3", "id|v: #1|1; b|2; total|3"},
		{edges, "a b\nb c", ": a|b; b|c"},
		{edges, "gateway sink\n1 sink\n1 2\n2 3", ": gateway|sink; 1|sink; 1|2; 2|3"},
		{edges, "source,target\n1,2\nsource,target\n2,3\n3,4\n4,5", "source|target: 1|2; 2|3; 3|4; 4|5"},
		{edges, "u v\nv w\nw u", ": u|v; v|w; w|u"},
		{edges, "My network\nSource,Target\na,b\nb,c", "Source|Target: a|b; b|c"},
		{edges, "protein1 protein2\nx y\ny z", "protein1|protein2: x|y; y|z"},
		{edges, "node1 node2\nnode2 node3", ": node1|node2; node2|node3"},
		{edges, "Node 1\tNode 2\nNode 2\tNode 3", ": Node 1|Node 2; Node 2|Node 3"},
		{edges, "1 2\t1\n2 3\t1", ": 1|2|1; 2|3|1"},
		{edges, "1 2\n2 3 0.5\n3 4 2", ": 1|2; 2|3|0.5; 3|4|2"},
		{edges, "\"from\" \"to\"\n\"1\" \"a\" \"7\"\n\"2\" \"7\" \"8\"", "from|to: a|7; 7|8"},
		{regression, "# a,b\n1,2", "a|b: 1|2"},
		{regression, ",a,b\n0,1,2\n1,3,4", "a|b: 1|2; 3|4"},
		{regression, "\"a\" \"b\"\n\"1\" 5 6\n\"2\" 7 8", "a|b: 5|6; 7|8"},
		{stream, "Lab, March\n1,2,4\n5,6,7\n8,9,10", "1|2|4: 5|6|7; 8|9|10"},
	} {
		if got, err := render(c.text, c.options); err != nil || got != c.want {
			t.Errorf("%q:\n got %q, %v\nwant %q", c.text, got, err, c.want)
		}
	}
}

func TestRefusalsNameThePlaceAndCause(t *testing.T) {
	for _, c := range []struct {
		options    Options
		text, want string
	}{
		{values, "", "no rows"},
		{values, "id,v\n1,2\n\n2,\n3,4", `t:4: row 4, column 2 ("v"): the cell is empty`},
		{values, "id,v\n1,\n2,", `t:2: row 2, column 2 ("v"): the cell is empty`},
		{values, "id,v\n1,NaN\n2,3", "row 2, column 2 (\"v\"): \"NaN\" is not a finite number"},
		{values, "a,n/a\nb,2\nc,3", "row 1, column 2"},
		{values, "1,warm\n2,2\n3,3", "row 1, column 2"},
		{values, "id,v\na,warm\nb,2\nc,3", "row 2, column 2"},
		{values, "1\n2 2\n3 3", "row 1, column 2"},
		{values, "id,v\n1,1e999", "too large"},
		{values, "id,v\n1,0x10\n2,1", "not a number"},
		{values, "id,v\n1,18,61\n2,19,04", "the row has 3 cells but the header on line 1 has 2"},
		{values, "id\tv\na\t1,234\nb\t5", "ambiguous"},
		{values, "id;v\na;1.234\nb;5,5", "ambiguous"},
		{values, "1 2 3\n2 3\n3 4 5", "t:2: row 2, column 3: the row has only 2"},
		{values, "id,v\n1,2\n\"b,3\nc,4", "t:3: the quote that opens column 1 is never closed"},
		{edges, "1,2\n#N/A,3\n3,4", "spreadsheet's error"},
		{regression, "1,2\n3,4", "no header"},
		{regression, "a,b,c\n1,about 2,3\n4,5,6\n7,8,9", `row 2, column 2 ("b")`},
		{regression, "a,b\n1,2\n#DIV/0!,3\n4,5", `row 3, column 1 ("a")`},
		{stream, "1,2\n5,6,7\n8,9,10", "the row has 3 cells"},
	} {
		if got, err := render(c.text, c.options); !input.IsInvalid(err) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q:\n got %q, %v\nwant an error with %q", c.text, got, err, c.want)
		}
	}
}

func TestSpaceForATabFarDown(t *testing.T) {
	got, err := render(strings.Repeat("1\t2\n", 2*sampleRows)+"3 4\n", edges)
	if err != nil || !strings.HasSuffix(got, "; 3|4") {
		t.Errorf("got %v", err)
	}
}

func TestWideStream(t *testing.T) {
	ids := make([]string, 5000)
	for i := range ids {
		ids[i] = strconv.Itoa(i)
	}
	table, err := parse(strings.Join(ids, ";")+strings.Repeat("\n"+strings.Repeat("1,5;", len(ids)), 3), stream)
	if err != nil || !slices.Equal(table.Header, ids) || len(table.Rows) != 3 {
		t.Fatal(err)
	}
	if x, err := table.Number(table.Rows[2], 4999); x != 1.5 {
		t.Error(x, err)
	}
}

func TestColumn(t *testing.T) {
	table, err := parse("Node ID,x,X,Temperature (°C),dup,dup\n1,2,3,4,5,6", regression)
	if err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]int{"node id": 0, "node_id": 0, "x": 1, "X": 2, "TEMPERATURE": 3} {
		if got, err := table.Column(name); got != want || err != nil {
			t.Errorf("%q: got %d, %v", name, got, err)
		}
	}
	for name, want := range map[string]string{"dup": "both called", "Node IX": `did you mean "Node ID"`, "pressure": "the columns are"} {
		if _, err := table.Column(name); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v", name, err)
		}
	}
}

// However a table of values is saved, it reads the same or is refused as ambiguous.
func TestSavedInAnyWay(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		pick := func(options ...string) string { return rapid.SampledFrom(options).Draw(t, "choice") }
		separator, mark, quote, padding := pick(",", ";", "\t", " ", "   "), pick(".", ","), pick("", `"`), pick("", " ")
		if separator == "," && mark == "," {
			quote = `"`
		}
		line := func(cells ...string) string {
			return padding + quote + strings.Join(cells, quote+padding+separator+padding+quote) + quote + pick("", separator) + "\n" + pick("", "", "\n", "# a note, here\n")
		}
		text := pick("", "Lab\n", "Readings of the lab in March\n", "# a comment; with, marks\n")
		if rapid.Bool().Draw(t, "header") {
			text += line(pick("id", "MOTE", "Gerät"), pick("x", "Höhe"), "Y")
		}
		prefix := pick("", "00", "n", "Zürich.", "14-15-")
		want := rapid.SliceOfN(rapid.IntRange(-999999, 999999), 2, 20).Draw(t, "hundredths")
		for i, n := range want {
			text += line(prefix+strconv.Itoa(i), strings.Replace(fmt.Sprint(float64(n)/100), ".", mark, 1), "7")
		}
		table, err := parse(text, values)
		if err != nil || len(table.Rows) != len(want) || table.Width != 3 {
			t.Fatalf("%q: got %+v, %v", text, table, err)
		}
		for i, row := range table.Rows {
			if x, err := table.Number(row, 1); err != nil || x != float64(want[i])/100 || row.Cells[0] != prefix+strconv.Itoa(i) {
				t.Fatalf("%q: row %v gave %v, %v", text, row, x, err)
			}
		}
	})
}

func FuzzTable(f *testing.F) {
	for mode, seed := range []string{"Title\nid;v\n1;1.234,5\n2;\"3\"", "a b {'weight': 1}\n(0, 1) c # x", ",a,b\n0,1,2", "1\t2\n3\t4e-1\n", "sep=|\n'a'|1\n\"b\nc\"|2"} {
		f.Add(seed, uint8(mode))
	}
	f.Fuzz(func(t *testing.T, text string, mode uint8) {
		options := []Options{values, edges, regression, stream, {IDColumns: 1, IsID: IsDigits}}[mode%5]
		table, err := parse(text, options)
		if err != nil {
			if !input.IsInvalid(err) {
				t.Fatal(err)
			}
			return
		}
		if len(table.Rows) == 0 || table.Header != nil && len(table.Header) != table.Width {
			t.Fatalf("%+v", table)
		}
		for _, row := range table.Rows {
			if len(row.Cells) > table.Width || !options.Ragged && len(row.Cells) != table.Width {
				t.Fatalf("row %v in a table of width %d", row, table.Width)
			}
			for column := range row.Cells {
				if x, _ := table.Number(row, column); math.IsNaN(x) || math.IsInf(x, 0) {
					t.Fatalf("%q gave %v", row.Cells[column], x)
				}
			}
		}
	})
}
