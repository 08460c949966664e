package graph

import (
	"math"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/numeric/kdtree"
)

// earthRadius is the mean radius in metres. Distances on this sphere are within
// 0.6% of those on the WGS 84 ellipsoid.
const earthRadius = 6_371_008.8

const radiansPerDegree = math.Pi / 180

// OnGlobe returns the layout in which distances are metres along great circles.
// It fails unless the file gave every node a latitude and a longitude.
func (l *Layout) OnGlobe() (*Layout, error) {
	if l.globe == nil {
		return nil, input.Place{File: l.file}.Errorf("a radius with a unit needs a latitude and a longitude for every node; " +
			"name the columns lat and lon, or give a bare number in the unit of the coordinates")
	}
	points := make([][]float64, len(l.globe.positions))
	for i, p := range l.globe.positions {
		if longitude, latitude := p[0], p[1]; math.Abs(latitude) > 90 || math.Abs(longitude) > 360 {
			return nil, input.Place{File: l.file}.Errorf("node %s has latitude %g and longitude %g; these must be degrees, the latitude from -90 to 90",
				input.Quote(l.nodes.ids[i]), latitude, longitude)
		}
		points[i] = inSpace(p)
	}
	return &Layout{file: l.file, nodes: l.globe, globe: l.globe, tree: kdtree.New(points)}, nil
}

// inSpace returns the point at a longitude and latitude, in metres from the
// earth's centre. The straight line between two such points grows with the arc
// between them, so a search in space finds the neighbours on the globe.
func inSpace(degrees []float64) []float64 {
	sinLongitude, cosLongitude := math.Sincos(degrees[0] * radiansPerDegree)
	sinLatitude, cosLatitude := math.Sincos(degrees[1] * radiansPerDegree)
	return []float64{earthRadius * cosLatitude * cosLongitude, earthRadius * cosLatitude * sinLongitude, earthRadius * sinLatitude}
}

func chordOf(arc float64) float64 {
	return 2 * earthRadius * math.Sin(min(arc/(2*earthRadius), math.Pi/2))
}

func arcOf(chord float64) float64 { return 2 * earthRadius * math.Asin(min(chord/(2*earthRadius), 1)) }

// Radius returns the radius that joined the nodes, and false unless the graph
// was made from positions.
func (g *Graph) Radius() (radius float64, ok bool) {
	if g.radius == nil {
		return 0, false
	}
	return *g.radius, true
}

// Plane returns Positions in the unit of Radius. For a graph on the globe those
// are metres east and north of the nodes' middle, in the azimuthal equidistant
// projection, which within 500 km of it changes no distance by more than 0.1%.
func (g *Graph) Plane() [][]float64 {
	if !g.onGlobe {
		return g.positions
	}
	var sum [3]float64
	for _, p := range g.positions {
		for axis, x := range inSpace(p) {
			sum[axis] += x
		}
	}
	longitude := math.Atan2(sum[1], sum[0])
	sinMiddle, cosMiddle := math.Sincos(math.Atan2(sum[2], math.Hypot(sum[0], sum[1])))
	return planePositions(g.Len(), func(i int) (x, y float64) {
		sinTurn, cosTurn := math.Sincos(float64(g.positions[i][0]*radiansPerDegree) - longitude)
		sinLatitude, cosLatitude := math.Sincos(g.positions[i][1] * radiansPerDegree)
		east := cosLatitude * sinTurn
		north := float64(cosMiddle*sinLatitude) - float64(sinMiddle*cosLatitude*cosTurn)
		up := float64(sinMiddle*sinLatitude) + float64(cosMiddle*cosLatitude*cosTurn)
		sinBearing, cosBearing := math.Sincos(math.Atan2(east, north))
		arc := earthRadius * math.Atan2(math.Hypot(east, north), up)
		return arc * sinBearing, arc * cosBearing
	})
}
