package load

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/table"
	"github.com/starling-consensus/starling/internal/problem"
)

// DemandKeys are the keys by which a kind replays demand that changes.
type DemandKeys struct {
	Stream          string `json:"stream,omitempty" load:"cost,file" help:"A table of demand with a row for each sample: a column total, a column scale, or a column for each bus or agent whose demand changes."`
	RoundsPerSample int    `json:"rounds_per_sample,omitempty" load:"cost" help:"The rounds between a stream's samples. Default: 100." jsonschema:"minimum=1"`
}

// A warm start on the examples of power flow needs about this many rounds for six digits.
const demandRounds = 100

// TimeNames are those of a stream's column that says when, and not what.
var TimeNames = []string{"", "t", "time", "timestamp", "date", "datetime", "epoch", "sample", "step", "index"}

// Demands reads the stream, if there is one, and sets up l.Problem.Replay. base is
// the demand of each of ids in the scenario, and change stores one sample's in the
// nodes' changes.
func (l *Loader) Demands(k DemandKeys, at document.Cursor, ids []string, base []float64, change func(nodes []problem.Change, demands []float64)) error {
	if !at.At("stream").Given() {
		if at.At("rounds_per_sample").Given() {
			return at.At("rounds_per_sample").Errorf("applies only with stream")
		}
		return nil
	}
	rounds := k.RoundsPerSample
	if !at.At("rounds_per_sample").Given() {
		rounds = demandRounds
	}
	if err := InRange(at.At("rounds_per_sample"), rounds, rounds >= 1 && rounds <= 1e6, "from 1 to 1000000"); err != nil {
		return err
	}
	l.Record("problem.rounds_per_sample", rounds)
	samples, err := l.demandSamples(k.Stream, ids, base)
	if err != nil {
		return err
	}
	replay := &problem.Replay{Changes: make([][]problem.Change, l.Graph.Len()), RoundsPerSample: rounds}
	for _, demands := range samples {
		nodes := make([]problem.Change, l.Graph.Len())
		change(nodes, demands)
		for node, c := range nodes {
			replay.Changes[node] = append(replay.Changes[node], c)
		}
	}
	l.Problem.Replay = replay
	return nil
}

func (l *Loader) demandSamples(name string, ids []string, base []float64) (samples [][]float64, err error) {
	places := make(map[string]int, len(ids))
	for i, id := range ids {
		places[id] = i
	}
	// A lone heading such as "scale" must not pass for a title, nor a demand below it for an id.
	isHeading := func(text string) bool {
		_, isID := places[text]
		return isID || slices.Contains([]string{"scale", "total", "demand"}, table.Fold(text))
	}
	t, err := l.Table("problem.stream", name, table.Options{Header: table.HeaderOfIDs, IsID: isHeading})
	if err != nil {
		return nil, err
	}
	header := input.Place{File: t.File, Line: t.HeaderLine}
	if err := CellsFit(header, len(t.Rows), len(ids)); err != nil {
		return nil, err
	}
	own, common, unit := map[int]int{}, -1, 1.0 // own has the column of each id that has one
	for column, heading := range t.Header {
		i, isID := places[heading]
		_, repeated := own[i]
		switch folded := table.Fold(heading); {
		case isID && repeated:
			return nil, header.Errorf("%s has two columns; keep one", input.Quote(heading))
		case isID:
			own[i] = column
		case folded == "scale" && common < 0:
			common = column
		case (folded == "total" || folded == "demand") && common < 0:
			common, unit = column, floats.Sum(base)
		case folded != "hour" && !slices.Contains(TimeNames, folded) && !table.NamesRows(heading):
			return nil, header.Errorf("the column %s is not total, scale, a time, or one of %s", input.Quote(heading), Brief(ids))
		}
	}
	if (common < 0) == (len(own) == 0) {
		return nil, header.Errorf("the table needs either one column total or scale, or columns named after some of %s", Brief(ids))
	}
	demands := base
	for _, row := range t.Rows {
		demands = slices.Clone(demands) // a gap keeps the last demand
		for i := range ids {
			column, has := own[i]
			if !has {
				column = common
			}
			if column < 0 || table.IsGap(row.Cell(column)) {
				continue
			}
			switch demands[i], err = t.Number(row, column); {
			case err != nil:
				return nil, err
			case has:
			case unit == 0: // a total, where the scenario's is 0
				demands[i] /= float64(len(ids))
			default:
				demands[i] *= base[i] / unit
			}
		}
		samples = append(samples, demands)
	}
	return samples, nil
}
