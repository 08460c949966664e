package graphfile

import (
	"math"
	"regexp"
	"testing"

	"github.com/starling-consensus/starling/internal/format/input"
)

// Millions of nodes from a few bytes are within the limits, but too slow to fuzz.
var claimsMillions = regexp.MustCompile(`(^|\D)\d{6,7}(\D|$)|\d\.?[eE]\+?0*[4-7]`)

// fuzz checks that a parser gives a sound network or an error about the input.
func fuzz(f *testing.F, seeds [][2]string, read func(input.Text) (*Network, error)) {
	for _, seed := range seeds {
		f.Add(seed[0])
	}
	f.Fuzz(func(t *testing.T, content string) {
		if claimsMillions.MatchString(content) {
			t.Skip()
		}
		n, err := read(textOf("f", content))
		if err != nil {
			if !input.IsInvalid(err) {
				t.Fatal(err)
			}
			return
		}
		seen := map[string]bool{"": true}
		for _, id := range n.IDs {
			if seen[id] {
				t.Fatalf("id %q is empty or repeated", id)
			}
			seen[id] = true
		}
		for _, l := range n.Links {
			if min(l.From, l.To) < 0 || int(max(l.From, l.To)) >= len(n.IDs) || math.IsInf(l.Weight, 0) {
				t.Fatalf("link %v among %d nodes", l, len(n.IDs))
			}
		}
		if n.Positions != nil && len(n.Positions) != len(n.IDs) {
			t.Fatalf("%d positions for %d nodes", len(n.Positions), len(n.IDs))
		}
	})
}

func as(p parser) func(input.Text) (*Network, error) {
	return func(text input.Text) (*Network, error) {
		b := newBuilder(text)
		p(b, text)
		return b.finish()
	}
}

func byContent(text input.Text) (*Network, error) { return parse(text, Options{}) }

func FuzzEdgeList(f *testing.F)     { fuzz(f, samples["edges"], byContent) }
func FuzzTrace(f *testing.F)        { fuzz(f, samples["k7"], byContent) }
func FuzzLineFormats(f *testing.F)  { fuzz(f, samples["lines"], byContent) }
func FuzzGML(f *testing.F)          { fuzz(f, samples["gml"], as(parseGML)) }
func FuzzGraphML(f *testing.F)      { fuzz(f, samples["xml"], as(parseXML)) }
func FuzzDOT(f *testing.F)          { fuzz(f, samples["dot"], as(parseDOT)) }
func FuzzMatrixMarket(f *testing.F) { fuzz(f, samples["mtx"], as(parseMatrixMarket)) }
func FuzzNodeLink(f *testing.F)     { fuzz(f, samples["json"], as(parseJSON)) }
func FuzzPositions(f *testing.F)    { fuzz(f, positionSamples, parsePositions) }
