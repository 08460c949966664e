package regression

import (
	"slices"

	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/load"
	"github.com/starling-consensus/starling/internal/problem/regression/dataset"
)

// maxChanges bounds the samples times the nodes of a stream. Each takes some 250 bytes.
const maxChanges = 5_000_000

// replay leaves the first sample's rows in the regression, and makes changes of the others.
func (k Keys) replay(l *load.Loader, data *dataset.Data, at document.Cursor) error {
	if int64(data.Samples)*int64(len(data.Rows)) > maxChanges {
		return at.At("stream").Errorf("%d samples for %d nodes are more than the limit of %d; let the key time name a column that many rows share",
			data.Samples, len(data.Rows), maxChanges)
	}
	r := l.Problem.Regression
	replay := &problem.Replay{Changes: make([][]problem.Change, len(data.Rows)), RoundsPerSample: k.RoundsPerSample}
	r.Data = make([]problem.Rows, len(data.Rows))
	for node, rows := range data.Rows {
		changes, first := slices.Repeat([]problem.Change{{Forget: true}}, data.Samples), &r.Data[node]
		changes[0].Forget = false
		for i, sample := range data.SampleOf[node] {
			if x, y := rows.Features[i], rows.Targets[i]; sample == 0 {
				first.Features, first.Targets = append(first.Features, slices.Clone(x)), append(first.Targets, y)
			} else {
				changes[sample].Rows = append(changes[sample].Rows, slices.Concat(x, []float64{y}))
			}
		}
		replay.Changes[node] = changes
	}
	l.Problem.Replay = replay
	return nil
}
