package faults_test

import (
	"math"
	"slices"
	"testing"

	"github.com/starling-consensus/starling/internal/runtime/faults"
)

func TestOutagesHaveTheirMeanSpellsAndNeedNoReplay(t *testing.T) {
	for _, spells := range []faults.Spells{{Up: 40, Down: 10}, {Up: 1.5, Down: 1.2}, {Up: 1, Down: 1}} {
		changes := faults.Changes{Links: spells}
		link := changes.Link(7, 3, 5)
		var rounds, runs [2]float64
		before := true
		for round := int64(1); round <= 200_000; round++ {
			down, state := link.Down(round), 0
			if down {
				state = 1
			}
			if rounds[state]++; down != before {
				runs[state]++
			}
			if before = down; round%9973 == 0 {
				if late := changes.Link(7, 5, 3); late.Down(round) != down {
					t.Fatalf("%v: the other end, starting in round %d, disagrees", spells, round)
				}
			}
		}
		if up, down := rounds[0]/runs[0], rounds[1]/runs[1]; math.Abs(up/spells.Up-1) > 0.05 || math.Abs(down/spells.Down-1) > 0.05 {
			t.Errorf("%v: the spells are %v and %v", spells, up, down)
		}
	}
}

func TestNodesWalkAtTheirSpeedWhereverAHostStarts(t *testing.T) {
	m := faults.Mobility{Speed: 0.05, Radius: 3, Positions: [][]float64{{0, 0}, {10, 0}, {0, 5}, {4, 4}, {7, 1}}}
	walk, changes := m.Walk(1), 0
	before := walk.Pairs(m.Radius)
	for round := int64(2); round < 3000; round++ {
		reach := walk.Pairs(m.Radius + 2*m.Speed)
		walk.Advance(round)
		pairs, late := walk.Pairs(m.Radius), m.Walk(1)
		if late.Advance(round); !slices.Equal(pairs, late.Pairs(m.Radius)) {
			t.Fatalf("a host that starts in round %d disagrees", round)
		}
		for _, p := range pairs {
			if !slices.Contains(reach, p) || !walk.InRange(p[0], p[1]) {
				t.Fatalf("the nodes %v jumped together in round %d", p, round)
			}
		}
		if len(walk.Pairs(math.Hypot(10, 5))) != 10 {
			t.Fatalf("a node has left the box in round %d", round)
		}
		if !slices.Equal(pairs, before) {
			changes++
		}
		before = pairs
	}
	if changes < 50 {
		t.Errorf("the graph changed only %d times", changes)
	}
}
