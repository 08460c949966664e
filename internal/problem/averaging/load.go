package averaging

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/problem/load"
)

// Load implements load.Keys.
func (k Keys) Load(l *load.Loader, at document.Cursor) error { return (&loader{l, k}).average(at) }

type loader struct {
	*load.Loader
	keys Keys
}

func (l *loader) average(at document.Cursor) error {
	if err := l.whichReadingsCount(at); err != nil {
		return err
	}
	if l.Problem.Private {
		return l.LoadGraph(nil)
	}
	form, err := load.Chosen(at, "values", "file", "random", "stream")
	if err != nil {
		return err
	}
	keys, values := []string{"kind", form}, l.listedValues
	switch form {
	case "file":
		keys, values = append(keys, "columns"), l.tabledValues
	case "random":
		values = l.randomValues
	case "stream":
		keys, values = append(keys, "rounds_per_sample", "node", "time", "columns"), l.stream
	}
	if err := load.Only(at, "an average with "+form, append(keys, "valid", "max_age", "private")...); err != nil {
		return err
	}
	if err := l.LoadGraph(nil); err != nil {
		return err
	}
	if l.Problem.Values, err = values(at); err != nil {
		return err
	}
	l.Problem.Dimension = len(l.Problem.Values[0])
	return cmp.Or(dimensionFits(at.At(form), l.Problem.Dimension), l.refuseInvalid(at))
}

func dimensionFits(at load.Placer, dimension int) error {
	if dimension < 1 || dimension > input.MaxDimension {
		return at.Errorf("a value must have from 1 to %d numbers, not %d", input.MaxDimension, dimension)
	}
	return nil
}

func (l *loader) listedValues(at document.Cursor) (values [][]float64, err error) {
	at = at.At("values")
	ids, written := l.Graph.IDs(), l.keys.Values.InOrder
	place := at.Index
	if byID := l.keys.Values.ByID; byID != nil {
		place = func(i int) document.Cursor { return at.At(ids[i]) }
		if written, err = load.InNodeOrder(l.Loader, byID, at, "value"); err != nil {
			return nil, err
		}
	} else if len(l.Dropped) > 0 && len(written) == l.Whole.Len() {
		kept := make([]document.Vector, len(ids))
		among := func(i int) int { j, _ := l.Whole.Index(ids[i]); return j }
		for i := range kept {
			kept[i] = written[among(i)]
		}
		written, place = kept, func(i int) document.Cursor { return at.Index(among(i)) }
		l.NoteIgnored(len(l.Dropped), "value")
	} else if len(written) != len(ids) {
		return nil, at.Errorf("the list has %s but the graph has %s; give one for each, in node order", load.Counted(len(written), "value"), load.Counted(len(ids), "node"))
	}
	for i, value := range written {
		if len(value) != len(written[0]) {
			return nil, place(i).Errorf("the value has %s, but that of node %s has %d; the sizes must match", load.Counted(len(value), "number"), load.Brief(ids[:1]), len(written[0]))
		}
		values = append(values, value)
	}
	return values, nil
}

func (l *loader) randomValues(at document.Cursor) ([][]float64, error) {
	r, at := l.keys.Random, at.At("random")
	err := cmp.Or(
		dimensionFits(at.At("dimension"), r.Dimension),
		load.CellsFit(at.At("dimension"), l.Graph.Len(), r.Dimension),
		load.InRange(at.At("high"), r.High, r.High >= r.Low, fmt.Sprintf("at least low (%v)", r.Low)),
	)
	if err != nil {
		return nil, err
	}
	l.Record("problem.random", fmt.Sprintf("{low: %v, high: %v, dimension: %d}", r.Low, r.High, r.Dimension))
	const valuesStream = 0x76616c756573 // keeps the values independent of a graph drawn from the same seed
	source := rand.New(rand.NewPCG(l.Seed, valuesStream))
	all := make([]float64, l.Graph.Len()*r.Dimension)
	for i := range all {
		// The conversions forbid a fused multiply-add, so every processor draws the same values.
		u := source.Float64()
		all[i] = min(max(float64(r.Low*(1-u))+float64(r.High*u), r.Low), r.High)
	}
	return slices.Collect(slices.Chunk(all, r.Dimension)), nil
}

// whichReadingsCount checks the keys valid and max_age.
func (l *loader) whichReadingsCount(at document.Cursor) error {
	l.Problem.MaxAge = l.keys.MaxAge
	if at.At("max_age").Given() && l.keys.MaxAge == 0 {
		return at.At("max_age").Errorf("must be above 0; leave it out to let readings count for ever")
	}
	if !at.At("valid").Given() {
		return nil
	}
	valid := l.keys.Valid
	low, high := *cmp.Or(valid.Low, new(math.Inf(-1))), *cmp.Or(valid.High, new(math.Inf(1)))
	if valid == (Range{}) {
		return at.At("valid").Errorf("needs low, high or both")
	}
	l.Problem.Valid = &[2]float64{low, high}
	return load.InRange(at.At("valid", "high"), high, high >= low, fmt.Sprintf("at least low (%v)", low))
}

// refuseInvalid stops at a fixed value that could never count.
func (l *loader) refuseInvalid(at document.Cursor) error {
	valid := l.Problem.Valid
	if valid == nil || l.Problem.Stream != nil {
		return nil
	}
	for i, value := range l.Problem.Values {
		if j := slices.IndexFunc(value, func(x float64) bool { return x < valid[0] || x > valid[1] }); j >= 0 {
			return at.At("valid").Errorf("node %s has the value %v, which lies outside; correct it, or widen the range", input.Quote(l.Graph.IDs()[i]), value[j])
		}
	}
	return nil
}
