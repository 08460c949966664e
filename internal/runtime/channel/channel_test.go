package channel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestACodeErrsByAtMostHalfALevel(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		bits, width, size := 1+random.IntN(MostBits), 1+random.IntN(20), math.Pow(10, 600*random.Float64()-300)
		values, reference, got, largest := make([]float64, width), make([]float64, width), make([]float64, width), 0.0
		for i := range values {
			reference[i] = size * random.NormFloat64()
			values[i] = reference[i] + size*random.NormFloat64()*float64(random.IntN(3))
			largest = max(largest, math.Abs(values[i]-reference[i]))
		}
		c := newCode(bits, width, 1, false)
		units := slices.Repeat([]float64{1}, width)
		c.quantise(values, reference, units)
		c.restore(got, reference, units)
		for i := range got {
			if allowed := math.Ldexp(largest*(1+1.0/32), -bits) + 1e-14*size; !(math.Abs(got[i]-values[i]) <= allowed) {
				t.Fatalf("%d bits: %v arrives as %v, more than %v off", bits, values[i], got[i], allowed)
			}
		}
	}
}

// Two ends send values that have stopped changing, and must come to know each other's.
func TestDifferencesVanishUnderLossAndDelay(t *testing.T) {
	for _, c := range []struct {
		lossy       bool
		loss        float64
		delay, from int
	}{{}, {lossy: true}, {true, 0.6, 1, 0}, {true, 0.3, 40, 0}, {true, 0.3, 2, math.MaxUint16 - 20}} {
		random := rand.New(rand.NewPCG(3, 4))
		values := [2][]float64{{1e6, -3, 0.001}, {5, 7, -1e-3}}
		var ends [2]*End
		var flying [2][][]float64
		var got [2][]float64
		for k := range ends {
			ends[k] = Model{Bits: 4}.End(Config{Degree: 1, Width: 3, Lossy: c.lossy})
			ends[k].links[0].serial = uint16(c.from)
			copy(ends[k].Own(), values[k])
		}
		for round := range 3000 {
			for k, e := range ends {
				out := make([]float64, e.Width())
				e.Send(out)
				flying[k] = append(flying[k], out)
			}
			for k, e := range ends {
				if heard := []bool{true}; round >= c.delay && random.Float64() >= c.loss {
					if got[k] = e.Receive(flying[1-k][round-c.delay], heard); !heard[0] {
						t.Fatalf("%+v: round %d could not be decoded", c, round)
					}
				}
			}
		}
		for k := range ends {
			if !floats.EqualApprox(got[k], values[1-k], 1e-14) {
				t.Errorf("%+v: %v arrives as %v", c, values[1-k], got[k])
			}
		}
	}
}

func TestNoiseHasItsStandardDeviationInTheUsersUnits(t *testing.T) {
	const width = 20000
	e := Model{Noise: 0.5}.End(Config{Degree: 1, Width: width, Unit: 8})
	got := e.Receive(make([]float64, width), []bool{true})
	if deviation := floats.Norm(got, 2) / math.Sqrt(width); math.Abs(deviation-4) > 0.1 {
		t.Errorf("the deviation is %v, not 4", deviation)
	}
}
