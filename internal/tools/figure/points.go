package figure

// Points returns where the nodes are drawn, with y growing downwards. A graph
// without positions must be connected.
func (n *Network) Points() []Point {
	if !n.Placed() {
		return layout(n.Graph)
	}
	var points []Point
	for _, p := range n.Graph.Positions() {
		points = append(points, Point{p[0], -p[1]})
	}
	return points
}
