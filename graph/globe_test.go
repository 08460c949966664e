package graph

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// haversine is the textbook formula, which the package does not use.
func haversine(a, b []float64) float64 {
	rad := func(degrees float64) float64 { return degrees * math.Pi / 180 }
	h := math.Pow(math.Sin(rad(b[1]-a[1])/2), 2) + math.Cos(rad(a[1]))*math.Cos(rad(b[1]))*math.Pow(math.Sin(rad(b[0]-a[0])/2), 2)
	return 2 * earthRadius * math.Asin(math.Sqrt(h))
}

// The clusters lie on the date line and beside the pole too.
func TestGlobeAgainstHaversine(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		centre := rapid.SampledFrom([][2]float64{{18, 60}, {180, -17}, {0, 89.9}, {0, 0}}).Draw(r, "centre")
		text := "stop_lat,stop_name,stop_lon,stop_id,elevation\n"
		for i := range rapid.IntRange(2, 30).Draw(r, "nodes") {
			offset := func() float64 { return float64(rapid.IntRange(-100, 100).Draw(r, "offset")) / 1000 }
			text += fmt.Sprintf("%v,Main St,%v,%d,%d\n", centre[1]+offset(), math.Remainder(centre[0]+offset(), 360), i, 1000*i)
		}
		layout, _, err := ReadPositions(write(t, text))
		if err == nil {
			layout, err = layout.OnGlobe()
		}
		if err != nil {
			r.Fatal(err)
		}
		radius := rapid.Float64Range(1, 20_000).Draw(r, "radius")
		g, _ := layout.Connect(radius)
		plane := g.Plane()
		for i, p := range g.Positions() {
			for j, q := range g.Positions()[:i] {
				metres := haversine(p, q)
				if g.Sends(i, j) != (metres <= radius) && math.Abs(metres-radius) > 1e-6 {
					r.Fatalf("%v and %v are %v m apart", p, q, metres)
				}
				if flat := math.Hypot(plane[i][0]-plane[j][0], plane[i][1]-plane[j][1]); math.Abs(flat-metres) > 1e-5*metres+1e-6 {
					r.Fatalf("%v m are %v in the plane", metres, flat)
				}
			}
		}
		least := layout.ConnectingRadius()
		at, _ := layout.Connect(least)
		below, _ := layout.Connect(max(0, least-1e-3))
		if len(at.Components()) != 1 || least > 1e-3 && len(below.Components()) == 1 {
			r.Fatalf("%g is not the least radius that connects", least)
		}
		if kept, ok := g.WithoutNodes([]int{0}).Radius(); kept != radius || !ok {
			r.Fatalf("a part has the radius %v", kept)
		}
	})
}

func TestGlobeNeedsDegrees(t *testing.T) {
	for content, want := range map[string]string{"id,x,y\na,1,2": "needs a latitude", "id,lat,lon\na,139.7,35.6": "latitude 139.7"} {
		layout, _, err := ReadPositions(write(t, content))
		if err == nil {
			_, err = layout.OnGlobe()
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v", content, err)
		}
	}
}
