package dataset

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/problem"
)

func read(text string, spec Spec) (*Data, error) {
	return Read(input.Text{File: "t", Data: []byte(text)}.Source(context.Background()), spec, Owners{Count: 1})
}

// describe writes data as "features | rows | targets".
func describe(d *Data) string {
	return fmt.Sprint(strings.Join(d.Features, " "), " | ", d.Rows[0].Features, " | ", d.Rows[0].Targets)
}

var (
	fit      = Spec{Target: "y"}
	classify = Spec{Target: "y", Logistic: true}
)

func listing(spec Spec, features ...string) Spec { spec.Features = features; return spec }

func withLevels(spec Spec, column string, levels ...string) Spec {
	spec.Levels = []problem.Factor{{Column: column, Levels: levels}}
	return spec
}

// plain is what most of the tables hold, once all else is set aside.
const plain = "a | [[5] [7] [9]] | [1 2 4]"

var tables = []struct {
	spec             Spec
	text, want, note string
}{
	// Row numbers and names.
	{fit, "rownames,a,y\n1,5,1\n2,7,2\n3,9,4", plain, `skipped the column "rownames"`},
	{fit, "Unnamed: 0,a,y\n40,5,1\n2,7,2\n17,9,4", plain, "numbers, names or ids"},
	{fit, ",a,y\nMazda,5,1\nFiat,7,2\nAudi,9,4", plain, "skipped column 1"},
	{fit, "#,a,y\n1,5,1\n2,7,2\n3,9,4", plain, "numbers, names or ids"},
	{fit, "No.,a,y\n1,5,1\n2,7,2\n3,9,4", plain, `"No."`},
	{fit, "Obs a y\n101 5 1\n102 7 2\n103 9 4", plain, `"Obs"`},
	{fit, "a,PassengerId,y\n5,892,1\n7,3,2\n9,55,4", plain, `"PassengerId"`},
	{fit, "a,ID,y\n5,8,1\n7,8,2\n9,55,4", plain, `"ID"`},
	{Spec{Target: "price"}, "X,area,price\n1,5,1\n2,7,2\n3,9,4", "area" + plain[1:], `"X"`},
	{fit, "site,a,y\nu,5,1\nv,7,2\nw,9,4", plain, "names or free text"},
	{fit, `"a" "y"` + "\n" + `"Mazda RX4" 5 1` + "\n" + `"Fiat" 7 2` + "\n" + `"12" 9 4`, plain, "skipped column 1"},
	{fit, `"a","y"` + "\n" + `"3",5,1` + "\n" + `"8",7,2` + "\n" + `"9",9,4`, plain, "skipped column 1"},
	{fit, "a\ty\nu\t5\t1\nv\t7\t2\nw\t9\t4", plain, "skipped column 1"},
	{listing(fit, "rownames"), "rownames,a,y\n5,0,1\n7,0,2\n9,0,4", "rownames" + plain[1:], ""},
	// Columns that count up and are features all the same.
	{fit, "X,y\n1,1\n2,2\n3,4", "X | [[1] [2] [3]] | [1 2 4]", ""},
	{fit, "year,a,y\n1,5,1\n2,7,2", "year a | [[1 5] [2 7]] | [1 2]", ""},
	{fit, "index,acid,y\n101,5,1\n99,7,2\n108,9,4", "index acid | [[101 5] [99 7] [108 9]] | [1 2 4]", ""},
	// Totals.
	{fit, "site,a,y\nu,5,1\nv,7,2\nw,9,4\nTotal,21,7\nMean,7,2.33", plain, "(2, from line 5 on)"},
	{fit, "a,y\n5,1\n7,2\n9,4\nTOTAL:,7", plain, "(line 5)"},
	{fit, "site,a,y\nu,5,1\nv,7,2\nTotal,12,3\nw,9,4\nGrand total,21,7", plain, "(2, from line 4 on)"},
	{fit, "site,a,y\nu,5,1\nv,7,2\nw,9,4\n,21,7", plain, "(line 5)"},
	{listing(fit, "a"), "firm,a,y\nBP,5,1\nTotal,7,2\nShell,9,4", plain, ""},
	{listing(fit, "a"), "grade,a,y\ngood,5,1\npoor,7,2\naverage,9,4", plain, ""},
	// Rows that start with #.
	{fit, "order,a,y\n#1001,5,1\n# 1002,0,0\n#see below\n1003,7,2\n#1004,9,4", plain, "as data (2, from line 2 on)"},
	{fit, "tag a y\n#u 5 1\n#v 7 2\n#w 9 4", plain, "as data"},
	{fit, "a,y\n5,1\n#6,100\n7,2\n9,4", plain, "as comments (line 3)"},
	{fit, "#made in 2004\n#1,2\na,y\n5,1\n7,2\n9,4", plain, ""},
	{fit, "gate,a,y\nGate # 1,5,1\nGate # 2,7,2\nGate # 3,9,4 # late, again", plain, ""},
	// Missing values.
	{fit, "a,y\nNA,3\n5,1\n,3\n7,2\n3,?\n9,4\nnan,NaN\n1,", plain, `left out 5 rows of 8 for a missing value (3 in "a", 3 in "y"), the first on line 2`},
	{fit, "n,a,y\nu,NA,NA\nv,5,1\nw,7,2\nx,9,4", plain, "left out 1 row"},
	{fit, "a,b,y\n5,,1\n7,,2\n9,,4", plain, `"b", which holds no values`},
	{listing(fit, "a"), "a,b,y\n5,NA,1\n7,1,2\n9,x,4", plain, ""},
	// Text.
	{fit, "a,d,b,y\n1,s,2,1\n3,n,4,2\n5,W,6,3\n7,n,8,4\n9,s,0,5", "a d=n d=s b | [[1 0 1 2] [3 1 0 4] [5 0 0 6] [7 1 0 8] [9 0 1 0]] | [1 2 3 4 5]", `each value but "W"`},
	{fit, "d,y\nTRUE,1\nFalse,2\ntrue,4", "d=true | [[1] [0] [1]] | [1 2 4]", "1 indicator"},
	{fit, "d,y\nNone,1\nBrick,2\nNone,4\nBrick,5", "d=None | [[1] [0] [1] [0]] | [1 2 4 5]", ""},
	{fit, "d,y\nAlone,NA\nb,1\nc,2\nc,4\nb,5", "d=c | [[0] [1] [1] [0]] | [1 2 4 5]", ""},
	{fit, "d,y\n1st,1\n2nd,2\n2nd,4", "d=2nd | [[0] [1] [1]] | [1 2 4]", ""},
	{fit, "d,y\n\u00e9,1\ne\u0301,2\na,4\na,5", "d=\u00e9 | [[1] [1] [0] [0]] | [1 2 4 5]", ""},
	{fit, "a,d,y\n5,k,1\n7,k,2\n9,k,4", plain, `"k" in every row`},
	{withLevels(fit, "d", "3", "1", "2"), "d,y\n1.0,1\n3,2", "d=1 d=2 | [[1 0] [0 0]] | [1 2]", ""},
	{listing(fit, "d"), "d,y\nu,1\nv,2", "d=v | [[0] [1]] | [1 2]", ""},
	{fit, "on,a,y\n2024-03-01,5,1\n2024-03-01,7,2\n2024-03-01,9,4", plain, "dates or times"},
	{fit, "on,at,a,y\n3/1/24,9:30,5,1\n3/1/24,9:30,7,2\n13.1.2024,9:30,9,4", plain, "dates or times"},
	{fit, "a,y,Notes\n5,1,ok\n7,2,ok\n9,4,late", plain, "free text"},
	{fit, "a,y,seen\n5,1\n7,2,\"roof, new\"\n9,4", plain, `"seen"`},
	{fit, "a,t,y\n5,A/5 21171,1\n7,113803,2\n9,PC 17599,4", plain, "codes or names"},
	{fit, "a,t,y\n5,00M,1\n7,01G,2\n9,02A,4\n1,03D,\n1,0E0,\n1,04Y,", plain, "codes or names"},
	{fit, "d,y\nn,1\nN,2\nn,4", "d=n | [[1] [0] [1]] | [1 2 4]", `both "N" and "n"`},
	// The shapes of well-known files.
	{fit, "id,a,y\n1.0,5,1\n2.0,7,2\n3.0,9,4", plain, `"id"`},
	{fit, `"id","y","a",` + "\n842302,1,5\n842517,2,7\n84300903,4,9", plain, ""},
	{fit, "\ta\ty\ttrain\n1\t 5\t1\tT\n2\t 7\t2\tT\n3\t 9\t4\tT", plain, ""},
	{Spec{Target: "1"}, "1.0   5.\t\"ford torino\"\n3.0   ?\t\"ford pinto\"\n2.0   7.\t\"amc rebel sst\"\n4.0   9.\t\"subaru\"", "2" + plain[1:], "column 3"},
	{Spec{Target: "3"}, "M,0.5,1\nM,0.7,2\nF,0.9,4", "1=M 2 | [[1 0.5] [1 0.7] [0 0.9]] | [1 2 4]", ""},
	{Spec{Target: "3", Logistic: true}, "39, State-gov, <=50K\n50, ?, >50K\n38, Private, >50K\n53, Private, <=50K", "1 2=State-gov | [[39 1] [38 0] [53 0]] | [-1 1 -1]", ""},
	// No header.
	{Spec{Target: "2"}, "# house prices\n5 1\n7 2\n9 4", "1" + plain[1:], ""},
	{Spec{Target: "3"}, "?,,3\n5,,1\n7,,2\n9,,4", "1" + plain[1:], "left out 1 row"},
	{Spec{Target: "1", Logistic: true}, "p,x\ne,b\ne,x\np,x", "2=x | [[1] [0] [1] [1]] | [1 -1 -1 1]", `"p" is 1`},
	{Spec{Target: "3"}, "0,1,2,3\n5,6,7,8\n1,3,2,4", "0 1 2 | [[5 6 7] [1 3 2]] | [8 4]", ""},
	{Spec{Target: "2020"}, "a,2020\n5,1\n7,2\n9,4", plain, ""},
	// Labels.
	{classify, "a,y\n1,Yes\n2,no\n3,yes", "a | [[1] [2] [3]] | [1 -1 1]", `"yes" is 1`},
	{classify, "a,y\n1,M\n2,B", "a | [[1] [2]] | [1 -1]", `"M" is 1, and "B" is 0`},
	{classify, "a,y\n1,10\n2,9", "a | [[1] [2]] | [1 -1]", `"10" is 1`},
	{classify, "a,y\n1,1.0\n2,-0\n3,NA", "a | [[1] [2]] | [1 -1]", ""},
	{classify, "a,y\n1,c\n2,a\n3,b", "a | [[1] [2] [3]] | [2 0 1]", "multinomial"},
	{withLevels(classify, "y", "sick", "healthy"), "a,y\n1,sick", "a | [[1]] | [-1]", `"healthy" is 1`},
	{fit, "a,y\n1,true\n2,FALSE", "a | [[1] [2]] | [1 0]", ""},
}

func TestTables(t *testing.T) {
	for _, c := range tables {
		d, err := read(c.text, c.spec)
		if err != nil {
			t.Errorf("%q: %v", c.text, err)
		} else if got, notes := describe(d), strings.Join(d.Notes, "\n"); got != c.want || !strings.Contains(notes, c.note) {
			t.Errorf("%q:\n got %s\nwant %s\nnotes %q, want %q", c.text, got, c.want, notes, c.note)
		}
	}
}

func TestRefusals(t *testing.T) {
	strict := fit
	strict.Missing = problem.MissingRefuse
	for _, c := range []struct {
		spec       Spec
		text, want string
	}{
		{fit, "a,y\n1,1\n1,2\n1O,3\n1,4", `t:4: row 4, column 1 ("a"): "1O" is not a number`},
		{fit, "a,y\nten,1\n1,2", `"ten" is not a number`},
		{fit, "a,y\n1,1\n2,2\nx,NA", `"x" is not a number`},
		{fit, "a,y\n1,1\nlow,2\nlow,3\nlow,4", "list its values in problem.levels"},
		{fit, "a,b,y\n$5,1,1\n$5,2,2\n$7,3,3\n$7,4,4", `"$5" is not a number`},
		{fit, "a,b,y\n5kg,1,1\n6kg,2,2", `"5kg" is not a number`},
		{fit, "a,y\n1,1\ninf,2", "not a finite number"},
		{fit, "a,y\n1,1\n#DIV/0!,2\n3,4", "row 3"},
		{fit, "a,y\n1,cat\n2,dog", "use kind: logistic"},
		{fit, "a,b,y\n1,,1\n,2,2", "every row has a missing value"},
		{fit, "a,y\nu,1\nv,2", `nothing to fit: no column of features and no intercept (skipped the column "a"`},
		{fit, "1,2\n3,4", "name the columns by their numbers"},
		{fit, "site,y\nu,18,61\nv,19,04", "the row has 3 cells"},
		{Spec{Target: "3"}, "1,2\n3,4", "from 1 to 2"},
		{Spec{Target: "2"}, "1,2x\n3,4\n5,6", `"2x" is not a number`},
		{strict, "a,y\n1,1\nNA,2", `t:3: row 3, column 1 ("a"): the value is missing ("NA")`},
		{listing(fit, "a"), "a,y\n2024-03-01,1", "dates or times"},
		{withLevels(fit, "a", "u", "v"), "a,y\nu,1\nw,2", `"w" is not among the column's levels`},
		{withLevels(fit, "y", "u", "v"), "a,y\n1,u", "neither a feature nor a logistic target"},
		{classify, "a,y\n1,0\n2,1\n3,l", `"l" is not a number`},
		{classify, "a,y\n1,0.3\n2,1", "needs kind: least-squares"},
		{classify, "a,y\n" + strings.Repeat("1,yes\n2,no\n", 5) + "3,yse", `t:12: row 12, column 2 ("y"): the label is "yse" in this row alone`},
		{Spec{}, "1 1:2\n1 2:x", `t:2: "2:x" is not an index and a finite number`},
		{Spec{}, "1 1:2 1:3", "stands twice"},
		{Spec{}, "1,2 1:2", "is no label"},
		{Spec{}, "1 100001:2", "beyond the limit"},
		{Spec{Width: 2}, "1 3:2", "more than problem.feature_count"},
		{Spec{}, "a,y\n1,2", `"target" is missing`},
	} {
		if d, err := read(c.text, c.spec); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q:\n got %+v, %v\nwant %s", c.text, d, err, c.want)
		}
	}
}

func TestLIBSVM(t *testing.T) {
	const text = "# by hand\n+1 3:0.5 1:2 # unsorted\n-1 qid:7 2:-1e1 4:0\n\n1\n"
	d, err := Read(input.Text{File: "t", Data: []byte(text)}.Source(t.Context()), Spec{Logistic: true}, Owners{Count: 2})
	if err != nil {
		t.Fatal(err)
	}
	const want = "[1 2 3 4] {[0 2 2] [0 2] [2 0.5]} [1 1] {[0 1] [1] [-10]} [-1]"
	if got := fmt.Sprint(d.Features, *d.Rows[0].Sparse, d.Rows[0].Targets, *d.Rows[1].Sparse, d.Rows[1].Targets); got != want {
		t.Errorf("got %s", got)
	}
	d, err = read("3 0:1\n1 1:1\n2 0:2", Spec{Logistic: true, Width: 3})
	if err != nil || fmt.Sprint(d.Features, d.Classes, d.Rows[0].Targets, d.Rows[0].Sparse.Column) != "[0 1 2] [1 2 3] [2 0 1] [0 1 0]" {
		t.Errorf("from 0: got %+v, %v", d, err)
	}
}

func TestPrivateAgentsAgreeOrAreNamed(t *testing.T) {
	const usual = "d,ok,y\nb,true,1\nc,true,2\nc,true,3"
	agreement := func(spec Spec, texts ...string) error {
		var all []problem.Columns
		for _, text := range texts {
			d, err := Read(input.Text{File: "t", Data: []byte(text)}.Source(t.Context()), spec, Owners{Count: 1, Private: true})
			if err != nil {
				t.Fatal(err)
			}
			all = append(all, d.Columns)
		}
		return problem.SameColumns([]string{"u", "v", "w"}, all)
	}
	// Both files give the one indicator d=c, but it means "not b" in one and "not a" in the other.
	const odd = "d,ok,y\na,false,1\nc,false,2\nc,false,3"
	if err := agreement(fit, odd, usual, usual); err == nil || !strings.Contains(err.Error(), `the columns of agent "u" differ`) || !strings.Contains(err.Error(), `"a", "c"`) {
		t.Error(err)
	}
	if err := agreement(withLevels(fit, "d", "a", "b", "c"), odd, usual, usual); err != nil {
		t.Error(err)
	}
	if err := agreement(classify, "a,y\n1,0\n2,1", "a,y\n1,1", "a,y\n1,1\n2,2"); err == nil || !strings.Contains(err.Error(), `agent "w"`) {
		t.Error(err)
	}
}

// Whatever stands around the numbers, the same rows come out.
func TestClutterChangesNothing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		pick := func(options ...string) string { return rapid.SampledFrom(options).Draw(t, "choice") }
		separator, heading := pick(",", ";", "\t"), pick("", "rownames", "id", "Row", "index")
		line := func(cells ...string) string { return strings.Join(cells, separator) + "\n" }
		text := pick("", "Sales\n\n") + line(heading, "day", "a", "kind", "y", "comment")
		var rows [][]float64
		var targets []float64
		count, sum := 0, 0.0
		for i, a := range rapid.SliceOfN(rapid.IntRange(-9999, 9999), 6, 40).Draw(t, "a") {
			add := func(a, y string) {
				count++
				text += line(strconv.Itoa(count), "2024-03-0"+strconv.Itoa(1+i%9), a, []string{"u", "v"}[i%2], y, pick("", "", "ok", `"see # 3, (twice"`))
			}
			if i%5 == 0 && rapid.Bool().Draw(t, "gap") {
				add(pick("", "NA", "?", "NaN"), pick("NA", ""))
			}
			add(fmt.Sprint(float64(a)/100), strconv.Itoa(i))
			rows, targets, sum = append(rows, []float64{float64(a) / 100, float64(i % 2)}), append(targets, float64(i)), sum+float64(i)
		}
		text += pick("", line("Total", "", "1", "", fmt.Sprint(sum), ""))
		if d, err := read(text, fit); err != nil || !slices.EqualFunc(d.Rows[0].Features, rows, slices.Equal) || !slices.Equal(d.Rows[0].Targets, targets) {
			t.Fatalf("%s\ngot %+v, %v", text, d, err)
		}
	})
}

func FuzzRead(f *testing.F) {
	for _, c := range tables {
		f.Add(c.text, c.spec.Target, c.spec.Logistic, false)
	}
	f.Add("1 1:2 3:4\n0 2:1", "", true, true)
	f.Fuzz(func(t *testing.T, text, target string, logistic, private bool) {
		d, err := Read(input.Text{File: "t", Data: []byte(text)}.Source(t.Context()), Spec{Target: target, Logistic: logistic, Intercept: true}, Owners{Count: 1, Private: private})
		if err != nil {
			if !input.IsInvalid(err) && !errors.Is(err, ErrNoTarget) {
				t.Fatal(err)
			}
			return
		}
		for _, row := range d.Rows[0].Features {
			if len(row) != len(d.Features) {
				t.Fatalf("row %v for %v", row, d.Features)
			}
		}
	})
}

// writeTable writes rows of random numbers with a target, and returns the sum of the features.
func writeTable(t testing.TB, rows, features int, lineEnd, tail string) (path string, sum float64) {
	path = filepath.Join(t.TempDir(), "large.csv")
	file, err := os.Create(path)
	if err != nil {
		t.Fatal(err)
	}
	w, random := bufio.NewWriter(file), rand.New(rand.NewPCG(1, 2))
	for j := range features {
		fmt.Fprintf(w, "f%d,", j)
	}
	fmt.Fprint(w, "y", lineEnd)
	var line []byte
	for i := range rows {
		line = line[:0]
		for range features {
			x := float64(random.IntN(2e7)-1e7) / 1e6
			line, sum = append(strconv.AppendFloat(line, x, 'f', -1, 64), ','), sum+x
		}
		fmt.Fprint(w, string(line), i, lineEnd)
	}
	fmt.Fprint(w, tail)
	if err := errors.Join(w.Flush(), file.Close()); err != nil {
		t.Fatal(err)
	}
	return path, sum
}

func readFile(ctx context.Context, path string) (*Data, error) {
	source, err := input.Open(ctx, path)
	if err != nil {
		return nil, err
	}
	return Read(source, fit, Owners{Count: 1})
}

func TestTableThatStaysOnDisk(t *testing.T) {
	const rows = 100_000 // of 100 bytes
	path, want := writeTable(t, rows, 10, "\r\n", "1,2,NA\r\nTotal,1,1,1,1,1,1,1,1,1,1")
	var done []float64
	d, err := readFile(input.WithProgress(t.Context(), func(_ string, share float64) { done = append(done, share) }), path)
	if err != nil {
		t.Fatal(err)
	}
	sum := 0.0
	for _, x := range slices.Concat(d.Rows[0].Features...) {
		sum += x
	}
	if notes := strings.Join(d.Notes, "\n"); sum != want || d.Rows[0].Targets[rows-1] != rows-1 || len(d.Rows[0].Targets) != rows ||
		!strings.Contains(notes, "(line 100003)") || !strings.Contains(notes, "the first on line 100002") || done[len(done)-1] != 1 || len(done) < 10 {
		t.Errorf("the sum is %v, not %v; notes %q; progress %v", sum, want, notes, done)
	}

	interrupted := errors.New("interrupted")
	ctx, cancel := context.WithCancelCause(t.Context())
	defer cancel(nil)
	reports := 0
	_, err = readFile(input.WithProgress(ctx, func(string, float64) {
		if reports++; reports == len(done)/2 {
			cancel(interrupted)
		}
	}), path)
	if !errors.Is(err, interrupted) || reports != len(done)/2 {
		t.Errorf("got %v after %d reports", err, reports)
	}
}

// BenchmarkWideTable reads 100,000 rows of 300 features, whose numbers take 240 MB.
func BenchmarkWideTable(b *testing.B) {
	path, _ := writeTable(b, 100_000, 300, "\n", "")
	for b.Loop() {
		if _, err := readFile(b.Context(), path); err != nil {
			b.Fatal(err)
		}
	}
}
