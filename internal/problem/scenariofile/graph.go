package scenariofile

import "github.com/starling-consensus/starling/internal/format/document"

// Graph is the graph section, with the keys of every form.
type Graph struct {
	Kind        string   `json:"kind,omitempty" help:"A family of graphs, with nodes named 1 to n."`
	Nodes       int      `json:"nodes,omitempty" help:"With kind: the number of nodes." jsonschema:"minimum=1"`
	Rows        int      `json:"rows,omitempty" help:"grid: the number of rows." jsonschema:"minimum=1"`
	Columns     int      `json:"columns,omitempty" help:"grid: the number of columns." jsonschema:"minimum=1"`
	Probability float64  `json:"probability,omitempty" help:"erdos-renyi: the chance of each edge. Default: 2 ln n / n." jsonschema:"exclusiveMinimum=0,maximum=1"`
	Degree      int      `json:"degree,omitempty" help:"small-world: neighbours on the ring (default 4). scale-free: edges of each new node (default 2)." jsonschema:"minimum=1"`
	Rewire      *float64 `json:"rewire,omitempty" help:"small-world: the chance that an edge is moved. Default: 0.1." jsonschema:"minimum=0,maximum=1"`

	Edges      [][2]document.ID  `json:"edges,omitempty" help:"Pairs of ids."`
	File       string            `json:"file,omitempty" help:"An edge list, GML, GraphML, DOT, Matrix Market, node-link JSON, MATPOWER or k7 file."`
	MinQuality *float64          `json:"min_quality,omitempty" help:"With file: the delivery ratio that makes a measured link an edge. Default for a k7 trace: 0.5." jsonschema:"minimum=0,maximum=1"`
	Positions  string            `json:"positions,omitempty" help:"A table of id, x, y and perhaps z, or of id, latitude and longitude."`
	Radius     document.Distance `json:"radius,omitzero" help:"With positions, or geometric: nodes at most this far apart are neighbours. For latitude and longitude give a unit: 600m, 2km."`

	Directed  bool   `json:"directed,omitempty" help:"With edges or file: each edge is one-way, from the node named first."`
	Component string `json:"component,omitempty" help:"Keep only the largest part of a graph that is not connected, or with directed not strongly connected."`
}
