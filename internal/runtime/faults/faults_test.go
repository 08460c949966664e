package faults_test

import (
	"maps"
	"math"
	"testing"
	"time"

	"github.com/starling-consensus/starling/internal/runtime/faults"
)

func TestLinksHaveTheRatesAskedFor(t *testing.T) {
	const draws = 400_000
	for _, c := range []struct {
		model               faults.Model
		measured, loss, run float64
	}{
		{faults.Model{Loss: 0.3, Duplicate: 0.1}, 0, 0.3, 1 / 0.7},
		{faults.Model{Loss: 0.3, Burst: 5}, 0, 0.3, 5},
		{faults.Model{Loss: 0.8, Burst: 2}, 0, 0.8, 4}, // shorter runs cannot lose so much
		{faults.Model{Loss: 0.5}, 0.2, 0.6, 1 / 0.4},
	} {
		link := c.model.Link(1, 0, 1, c.measured)
		var copies [3]float64
		runs, before := 0.0, 1
		for range draws {
			now := link.Copies()
			if copies[now]++; now == 0 && before > 0 {
				runs++
			}
			before = now
		}
		loss, run, twice := copies[0]/draws, copies[0]/runs, copies[2]/(draws-copies[0])
		if math.Abs(loss-c.loss) > 0.01 || math.Abs(run/c.run-1) > 0.03 || math.Abs(twice-c.model.Duplicate) > 0.01 {
			t.Errorf("%+v loses %.3f in runs of %.2f and repeats %.3f", c.model, loss, run, twice)
		}
	}
}

func TestJitterAddsToTheDelay(t *testing.T) {
	model := faults.Model{Delay: 20 * time.Millisecond, Jitter: 10 * time.Millisecond}
	link := model.Link(1, 0, 1, 0)
	least, most := time.Hour, time.Duration(0)
	for range 10_000 {
		delay := link.Delay()
		least, most = min(least, delay), max(most, delay)
	}
	if least.Round(time.Millisecond) != model.Delay || most.Round(time.Millisecond) != model.Delay+model.Jitter {
		t.Errorf("delays run from %v to %v", least, most)
	}
}

func TestAScriptSaysWhoIsAbsent(t *testing.T) {
	script := faults.Script{
		{Round: 5, Kind: faults.Crash, Node: 1}, {Round: 7, Kind: faults.Join, Node: 2}, {Round: 9, Kind: faults.Join, Node: 1},
	}
	for round, want := range map[int64]map[int]bool{
		4: {1: false, 2: true}, 5: {1: true, 2: true}, 7: {1: true, 2: false}, 9: {1: false, 2: false},
	} {
		if got := script.Absent(round); !maps.Equal(got, want) {
			t.Errorf("round %d: %v, want %v", round, got, want)
		}
	}
}
