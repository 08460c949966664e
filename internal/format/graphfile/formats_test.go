package graphfile

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/internal/format/input"
)

func textOf(name, content string) input.Text { return input.Text{File: name, Data: []byte(content)} }

// describe writes a network as "ids | links | positions".
func describe(n *Network) string {
	text := strings.Join(n.IDs, " ") + " |"
	for _, l := range n.Links {
		arrow := "-"
		if l.OneWay {
			arrow = ">"
		}
		text += " " + n.IDs[l.From] + arrow + n.IDs[l.To]
		if !math.IsNaN(l.Weight) {
			text += fmt.Sprint(":", l.Weight)
		}
	}
	if n.Positions != nil {
		text += fmt.Sprint(" | ", n.Positions)
	}
	return text
}

// samples holds files of each format and what they say. They also seed the fuzzing.
var samples = map[string][][2]string{
	"edges": {
		{"007 no\nno 1.10\n1.10 *", "007 no 1.10 * | 007-no no-1.10 1.10-*"},
		{"1.10 1.1\n1.1 2.5", "1.10 1.1 2.5 | 1.10-1.1 1.1-2.5"},
		{"# Directed graph\n# FromNodeId\tToNodeId\n1\t2\n2\t1", "1 2 | 1>2 2>1"},
		{"% sym unweighted\n% 2 3 3\n1 2 1\n2 3 1", "1 2 3 | 1-2 2-3"},
		{"% bip posweighted\n1 1 5 99\n1 2 6 99", "L1 R1 R2 | L1-R1:5 L1-R2:6"},
		{"Id;Type;Target;Source;Weight\n0;x;a;b;1,5", "b a | b-a:1.5"},
		{",source,target\n0,a,b\n1,b,c", "a b c | a-b b-c"},
		{"Stadt,Nachbar,km\nUlm,Bonn,400\nBonn,Köln,30", "Ulm Bonn Köln | Ulm-Bonn:400 Bonn-Köln:30"},
		{"0 1 {'color': 'r', 'weight': 4}\n1 2 {}\n2 3 {'weight': np.float64(0.5)}", "0 1 2 3 | 0-1:4 1-2 2-3:0.5"},
		{"(0, 0) (0, 1) {}\n(0, 1) (1, 1) {}", "(0, 0) (0, 1) (1, 1) | (0, 0)-(0, 1) (0, 1)-(1, 1)"},
		{"{a1},{b2}\n{b2},{c3}", "{a1} {b2} {c3} | {a1}-{b2} {b2}-{c3}"},
		{"Source,Target,Weight\na,b,\nb,c,", "a b c | a-b b-c"},
		{"%MatrixMarket matrix coordinate pattern symmetric\n% 3 3 2\n2 1\n3 1", "2 1 3 | 2-1 3-1"},
		{"a -> b\nb -> c", "a b c | a-b b-c"},
		{"a b friend\nb c foe\na c foe", "a b c | a-b b-c a-c"},
		{"1 2 1\n2 3 1\n3 1 1", "1 2 3 | 1-2:1 2-3:1 3-1:1"},
		{"1 2 1 1\n2 3 1 2\n3 1 1 3", "1 2 3 | 1-2:1 2-3:1 3-1:1"},
		{"3 3\n0 1\n1 2\n2 0", "0 1 2 | 0-1 1-2 2-0"},
		{"3 2\n1 2\n1 3", "3 2 1 | 3-2 1-2 1-3"},
		{"1.000000000000000000e+00 2.000000000000000000e+01", "1 20 | 1-20"},
		{"graph node\nnode edge", "graph node edge | graph-node node-edge"},
		{",a,b\na,0,2\nb,2,0", "a b | a>b:2 b>a:2"},
		{"0 1 0\n1 0 0\n0 0 0", "1 2 3 | 1>2:1 2>1:1"},
		{"0 2 0 0\n2 0 1 0\n0 1 1 0\n0 0 0 0", "1 2 3 4 | 1>2:2 2>1:2 2>3:1 3>2:1 3>3:1"},
		{"# 0\n1 4\n2 0.5\n# 1\n2\n", "0 1 2 | 0-1:4 0-2:0.5 1-2"},
		{"# upstairs\n1 4\n2 5\n# downstairs\n1 2\n", "1 4 2 5 | 1-4 2-5 1-2"},
		{"# edges\n5 6\n# 5\n5 7\n", "5 6 7 | 5-6 5-7"},
		{"1 2 0.6\n2 1 0\n1 3 0.0\n3 1 0", "1 2 3 | 1-2:0.6 2-1:0"},
		{"1 2 0\n2 3 0", "1 2 3 | 1-2:0 2-3:0"},
		{"source,target,key\na,b,0\na,b,1\nb,c,0", "a b c | a-b:0 a-b:1 b-c:0"},
		{"Andre\u0301,Bo\nBo,Andr\u00e9", "Andr\u00e9 Bo | Andr\u00e9-Bo Bo-Andr\u00e9"},
		{"\"New York\" Boston Road\nBoston Salem Boston", "New York Boston Salem | New York-Boston Boston-Salem"},
		{"Ann Bo knows\nAnn Cy likes\nBo Cy works with\nBo Di knows", "Ann Bo Cy Di | Ann-Bo Ann-Cy Bo-Cy Bo-Di"},
		{"Edge\n1 2\n2 3", "1 2 3 | 1-2 2-3"},
		{"city1,city2,lat1,lon1,lat2,lon2\nUlm,Bonn,48,10,51,7", "Ulm Bonn | Ulm-Bonn"},
		{"dl n\nn m", "dl n m | dl-n n-m"},
		{"1 2\n2 3\n#\n1 3", "1 2 3 | 1-2 2-3 1-3"},
		{"#x.py\n# GMT Mon\n# \n1 2 3\n2\n4", "1 2 3 4 | 1-2 1-3"},
	},
	"gml": {
		{`Creator "a [b]" graph[directed 1 edge[source 2 target 1 value 3]node[id 1 label "x"]node[id 2 label "x"]]`, "2 1 | 2>1:3"},
		{"# c\ngraph [\n node [ id \"Z&#252;rich\" Longitude 8.5 Latitude 47 ]\n node [ id b graphics [ x 1 y 2 Line [ x 9 ] ] ] ]", "Zürich b | | [[8.5 47] [1 2]]"},
		{`graph [ node [ id 0 label "say \"hi\"" path "C:\" ] node [ id 1 ] node [ id 2 isGroup 1 ] edge [ source 0 target 1 weight NAN ] ]`, "0 1 | 0-1"},
	},
	"xml": {
		{`<?xml version="1.1" encoding="UTF-16"?><graphml xmlns="u"><key id="d" for="edge" attr.name="weight"><default>2</default></key>
		<graph edgedefault="directed"><edge source="a" target="b&amp;"/><node id="a"/><node id="b&amp;"/>
		<edge source="b&amp;" target="a" directed="false"><data key="d"> 5 </data></edge></graph></graphml>`, "a b& | a>b&:2 b&-a:5"},
		{`<graphml><graph><node id="g"><graph><node id="g::a"><data key="k"><y:S><y:Geometry x="1" y="2"/></y:S></data></node></graph></node></graph></graphml>`, "g::a | | [[1 2]]"},
		{`<gexf><graph><nodes><node id="1"/><node id="2"/></nodes><edges><edge source="1" target="2" weight="3"/></edges></graph></gexf>`, "1 2 | 1-2:3"},
	},
	"dot": {
		{"/* c */ STRICT Graph \"x\" { graph [a=b] rankdir=LR; a--b--c [weight=2] d // e\n}", "a b c d | a-b:2 b-c:2"},
		{`digraph{a:p:n->{b c}->d; e,f->a}`, "a b c d e f | a>b a>c b>d c>d e>a f>a"},
		{"graph { subgraph s { edge [weight=1e-2]; a -- b } \"c\" + \"\\\nd\" -- subgraph s {} }", "a b cd | a-b:0.01 cd-a cd-b"},
		{`graph { -1.5 [pos="1,2!" label=<<b>x</b>>]; "node" [pos="3,4"] nodes [pos="5,6"] }`, "-1.5 node nodes | | [[1 2] [3 4] [5 6]]"},
	},
	"mtx": {
		{"%%MatrixMarket matrix coordinate real general\n% c\n3 3 2\n1 2 1.5\n2 3 0", "1 2 3 | 1>2:1.5"},
		{"%MatrixMarket matrix coordinate pattern symmetric\n2 2 1\n2 1", "1 2 | 2-1"},
		{"%%MatrixMarket matrix coordinate complex hermitian\n2 2 1\n2 1 3 4", "1 2 | 2-1:5"},
		{"%%MatrixMarket matrix array real symmetric\n3 3\n0\n1\n0\n0\n2\n0", "1 2 3 | 2-1:1 3-2:2"},
		{"%%MatrixMarket matrix array real general\n2 2\n0\n0\n7\n0", "1 2 | 1>2:7"},
	},
	"json": {
		{`{"directed":true,"graph":{"nodes":3},"edges":[{"source":1,"target":"1.10","weight":2,"x":NaN}],"nodes":[{"ID":9,"id":1},{"id":1.10}]}`, "1 1.10 | 1>1.10:2"},
		{`{"nodes":[{"name":"a","x":1,"y":2},{"name":"b","pos":[3,4]}],"links":[{"source":1,"target":0,"value":4}]}`, "a b | b-a:4 | [[1 2] [3 4]]"},
		{`{"nodes":[{"id":[0, 0]},{"id":[0,1]}],"links":[{"source":[0,0],"target":[0, 1]}]}`, "[0,0] [0,1] | [0,0]-[0,1]"},
		{`{"nodes":[{"id":"a"},{"id":"b"}],"adjacency":[[{"id":"b"}],[]]}`, "a b | a-b"},
		{`{"graph":{"nodes":{"a":{},"b":{}},"edges":[{"source":"a","target":"b"}]}}`, "a b | a-b"},
		{`{"multigraph":false,"nodes":[{"id":1},{"id":2}],"links":[{"source":0,"target":1}]}`, "1 2 | 1-2"},
		{`[[1,2],[2,"c",0.5]]`, "1 2 c | 1-2 2-c:0.5"},
	},
	"k7": {
		{"{\"node_count\": 3}\ndatetime,src,dst,channels,pdr\nt 1,a,b,[11,12],0.25\nt 2,a,b,,0.75\nt 3,b,a,11,1\nt 4,a,c,11,1\nt 5,a,,11,1", "a b c | a-b:0.5"},
		{"src;dst;PDR\n1;2;0,9\n2;1;0,4", "1 2 |"},
	},
	"lines": {
		{"*Vertices 3\n1 \"a b\" 0.1 0.2\n*Arcs\n1 2 4\n*Edgeslist\n3 1 2", "1 2 3 | 1>2:4 3-1 3-2"},
		{"My class\n\n*Vertices 3\n*Matrix\n0 2 0\n0 0\n1\n0 0 0", "1 2 3 | 1>2:2 2>3:1"},
		{"*Network two modes\n*Vertices 3 1\n*Matrix\n1 0", "1 2 3 | 1-2:1"},
		{"c a graph\np edge 3 1\ne 1 3", "1 2 3 | 1-3"},
		{"mpc.bus = [1 3; 2 1];\nmpc.branch = [1 2 0 0 0 0 0 0 0 0 1];", "1 2 | 1-2"},
	},
}

func TestFormatsAreToldByContent(t *testing.T) {
	for _, cases := range samples {
		for _, c := range cases {
			for _, name := range []string{"g.txt", "g.gml", "g.csv.gz"} {
				if n, err := parse(textOf(name, c[0]), Options{}); err != nil {
					t.Errorf("%q: %v", c[0], err)
				} else if got := describe(n); got != c[1] {
					t.Errorf("%q:\n got %s\nwant %s", c[0], got, c[1])
				}
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	const banner = "%%MatrixMarket matrix coordinate pattern general\n"
	deep := func(open string) string { return strings.Repeat(open, 10*input.MaxNesting) }
	var many strings.Builder
	for i := range 5000 {
		fmt.Fprint(&many, i, " ")
	}
	for _, c := range [][2]string{
		{"1 2\n2 3\n4", "g:3: row 3, column 2: the cell is empty"},
		{"1 2 1\n2 3 heavy\n3 4 1", `g:2: row 2, column 3: "heavy" is not a number`},
		{"1 2 3 4\n2 3\n3 4", "lists of neighbours"},
		{"New York Boston\nBoston Salem", "ids with spaces"},
		{"Node 1 Node 2 0.5\nNode 2 Node 3 0.5", "ids with spaces"},
		{"Eve Jones E1 {}\nEve Jones E2 {}\nAda Lee E1 {}", "ids with spaces"},
		{"DL N = 2\nFORMAT = EDGELIST1\nDATA:\n1 2", "UCINET"},
		{"dl\nn 2\ndata:\n0 1\n1 0", "UCINET"},
		{"IheA@GUAo", "graph6"},
		{">>graph6<<C~", "graph6"},
		{":Fa@x^", "sparse6"},
		{"#c\nLEDA.GRAPH\nstring\nint", "LEDA"},
		{"1 Ann\n2 Bo\n#\n1 2", "Trivial Graph Format"},
		{"*Vertices 2\n*Matrix\n0 1\n1", "g:2: the matrix needs 2 rows"},
		{"*Vertices 1\n*Matrix\n0 1", "g:3: the matrix has more"},
		{"lat,lon\n59,18\n60,17", "table of positions"},
		{"id,foo,bar\n1,2,3", "call them source and target"},
		{"1 21.5 23\n2 24.5 20", "table of positions"},
		{"name,lat,lon\na,1,2", "table of positions"},
		{"mote,temperature\n1,18.6\n2,19", "table of values"},
		{"graph: {kind: ring}\nproblem: {kind: average}", "a scenario"},
		{"version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 1", "Git LFS"},
		{"<!DOCTYPE html><html></html>", "not GraphML"},
		{"graph [\n node [ id 1 ]\n node [ id 1 ] ]", `g:3: node "1" is listed twice`},
		{"graph [\n node [ id 1 ]\n edge [ source 1 target 2 ] ]", `g:3: an edge ends at "2"`},
		{"graph [\n node [ id 1 ]\n node [\n id 2", "g:3: this GML list is never closed"},
		{"graph [ node [ id 1 ] edge [ source 1 ] ]", "both a source and a target"},
		{"graph [ ]", "no nodes"},
		{"graph [ " + deep("a [ "), "nests deeper"},
		{"\n<?xml version='1.0'?>\n<graphml><graph>\n<node id='a'/>", "g:4: the XML is damaged or cut short"},
		{"<graphml><graph><hyperedge/></graph></graphml>", "hyperedge"},
		{"<graphml>" + deep("<a>"), "nests deeper"},
		{`<!DOCTYPE g [<!ENTITY a "b">]><graphml><graph><node id="&a;"/></graph></graphml>`, "entity"},
		{"graph {\n a -- b\n c --", "g:3: in DOT, expected a node"},
		{"graph { node-1 -- b }", "in DOT"},
		{"graph { n-1 -- b }", "needs quotes"},
		{"graph " + deep("{"), "nests deeper"},
		{"graph { {" + many.String() + "} -- {" + many.String() + "} }", "limit of 20000000 edges"},
		{banner + "3 3 1000000000000", "g:2: the file claims 1000000000000 entries"},
		{banner + "1000000000000 1000000000000 1", "limit of 5000000"},
		{banner + "3 3 2\n1 2", "cut short"},
		{banner + "3 3 1\n1 2\n2 3", "there are more"},
		{banner + "3 3 1\n0 2", `g:3: "0" is not a node's number`},
		{banner + "3 4 0", "square"},
		{"{\"nodes\": [{\"id\": 1}],\n\"links\": [\n{\"source\": 1, \"target\": 0}]}", `g:3: an edge ends at "0"`},
		{"{\"nodes\": [\n{\"id\": 1},", "g:2: the JSON is damaged"},
		{`{"hessian": [[1]]}`, "not a node-link graph"},
		{deep("["), "nests deeper"},
		{"{}\nsrc,dst,pdr\n1,2,95", `g:3: row 3, column 3 ("pdr"): a delivery ratio is from 0 to 1`},
	} {
		if _, err := parse(textOf("g", c[0]), Options{}); !input.IsInvalid(err) || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("%.80q:\n got %v\nwant %q", c[0], err, c[1])
		}
	}
}

func TestGuessesAreNoted(t *testing.T) {
	for content, want := range map[string]string{
		"Stadt,Nachbar\nUlm,Bonn\nBonn,Köln": "line 1 was read as an edge",
		"# Nodes: 3 Edges: 5\n1 2\n2 3":      "may be cut short",
		"a,b\n#tag,b\nb,c":                   "skipped as a comment",
		"1,2.0\n2,3.0\n1,3.0":                "are two nodes",
		"1 0 0\n2 10 0\n3 20 5\n4 30 0":      "give a radius",
		`digraph { "" -> a }`:                "id is empty",
		"graph { a -- b } graph { c -- d }":  "only the first",
		"graph { a -- b [weight=heavy] }":    "ignored the weights",
	} {
		if n, err := parse(textOf("g", content), Options{}); err != nil || !strings.Contains(strings.Join(n.Notes, "\n"), want) {
			t.Errorf("%q: got %+v, %v, want a note with %q", content, n, err, want)
		}
	}
}

func TestMinimumQualityOfAList(t *testing.T) {
	for content, want := range map[string]string{
		"1 2 0.6\n2 1 0.9\n2 3 0.8\n3 2 0.4\n1 3 0.9": "1 2 3 | 1-2:0.6",
		"1 2 0.6\n3 2 0.4\n3 1 0.5":                   "1 2 3 | 1-2:0.6 1-3:0.5",
		"src,dst,rssi,prr\n1,2,-70,0.6\n2,3,-90,0.1":  "1 2 3 | 1-2:0.6",
		"0 .9 .9\n.8 0 0\n.1 0 0":                     "1 2 3 | 1-2:0.8",
		"1 2 60\n2 3 0.1":                             "1 2 3 | 1-2:60 2-3:0.1",
	} {
		if n, err := parse(textOf("g", content), Options{MinQuality: new(0.5)}); err != nil || describe(n) != want {
			t.Errorf("%q: got %+v, %v", content, n, err)
		}
	}
}

var positionSamples = [][2]string{
	{"a 1 2\nb 3 4", "a b | | [[1 2] [3 4]]"},
	{"1;1,5;2;3", "1 | | [[1.5 2 3]]"},
	{"Y (m),room,X (m),Node ID\n2,hall,1,007", "007 | | [[1 2]]"},
	{"id,x,y,temperature\na,1,2,20", "a | | [[1 2]]"},
	{"x,y\n1,2\n3,4", "1 2 | | [[1 2] [3 4]]"},
	{"city,lat,lon\nUlm,48,10", "Ulm | | [[10 48]]"},
	{"lat,lon,name\n48,10,Ulm", "Ulm | | [[10 48]]"},
	{"Lat (°),Long (°),alt\n48,10,478", "1 | | [[10 48]]"},
	{"id,latitude_deg,longitude_deg,elevation_ft\na,48,10,1568", "a | | [[10 48]]"},
	{"stop_name,stop_id,stop_lat,stop_lon\nHall,h,48,10\nStairs,s,,\nHall,g,49,11", "h g | | [[10 48] [11 49]]"},
	{`{"nodes":[{"id":1,"decimalLatitude":48,"decimalLongitude":10,"population":5}],"links":[]}`, "1 | | [[10 48]]"},
	{"graph [ node [ id 1 x 1 y 2 ] ]", "1 | | [[1 2]]"},
}

func TestPositions(t *testing.T) {
	for _, c := range positionSamples {
		if n, err := parsePositions(textOf("p", c[0])); err != nil || describe(n) != c[1] {
			t.Errorf("%q: got %+v, %v", c[0], n, err)
		}
	}
	for content, want := range map[string]string{
		"a 1 2\na 3 4":                          `p:2: node "a" is listed twice (see line 1)`,
		"1 2\n3 4":                              "need id, x, y",
		"source,target,weight\n1,2,3":           "list of edges",
		"a 1 1e200":                             "at most",
		"graph { a [lat=1 lon=2] b [x=1 y=2] }": "has only x and y",
		"graph { a }":                           "not every node",
	} {
		if _, err := parsePositions(textOf("p", content)); !input.IsInvalid(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", content, err, want)
		}
	}
}
