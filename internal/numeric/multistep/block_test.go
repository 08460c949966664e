package multistep

import (
	"math"
	"math/rand/v2"
	"reflect"
	"testing"
)

func TestTheVectorUnitGivesThePortableIterates(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for trial := range 200 {
		n, starts := 1+random.IntN(30), []int32{0}
		var x, bases, weights []float64
		var neighbours []int32
		for range n {
			for range random.IntN(6) {
				neighbours, weights = append(neighbours, int32(random.IntN(n))), append(weights, random.Float64())
			}
			starts = append(starts, int32(len(neighbours)))
			x, bases = append(x, math.Ldexp(random.NormFloat64(), trial%2*1000)), append(bases, random.Float64()*float64(1+trial%7))
		}
		series := Schedule(trial % 5).Series(0.5)
		quick, portable := NewBlock(series, x, bases, starts, neighbours, weights), NewBlock(series, x, bases, starts, neighbours, weights)
		for finite, round := true, 0; finite && round < 20; round++ {
			cut := random.IntN(n + 1)
			early, late := quick.Update(0, cut), quick.Update(cut, n)
			if finite = portable.portableUpdate(0, len(portable.groups)); finite != (early && late) || finite && !reflect.DeepEqual(quick, portable) {
				t.Fatalf("trial %d differs in round %d", trial, round)
			}
			quick.EndRound()
			portable.EndRound()
		}
	}
}
