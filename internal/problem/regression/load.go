// Package regression holds the keys of least squares and logistic regression,
// and deals a table's rows out to the agents. Packages averaging and convex fit them.
package regression

import (
	"cmp"
	"errors"

	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/costfile"
	"github.com/starling-consensus/starling/internal/problem/load"
	"github.com/starling-consensus/starling/internal/problem/regression/dataset"
)

// Keys are those of the kinds least-squares and logistic.
type Keys struct {
	File            string                    `json:"file,omitempty" load:"cost,file" help:"A table of rows, or a LIBSVM file."`
	Stream          string                    `json:"stream,omitempty" load:"cost,file" help:"In place of file: a table whose rows reach the agents one sample after another."`
	Time            document.Names            `json:"time,omitempty" load:"cost" help:"The stream's column of times, or its two of date and time. Rows of equal time make one sample. Default: each row is one."`
	RoundsPerSample int                       `json:"rounds_per_sample,omitempty" load:"cost" help:"The rounds between a stream's samples. Default: 10." jsonschema:"minimum=1"`
	Forgetting      float64                   `json:"forgetting,omitempty" help:"Multiplies the weight of older rows whenever new ones come. Default: 1." jsonschema:"exclusiveMinimum=0,maximum=1"`
	Target          document.ID               `json:"target,omitempty" help:"The column to predict, by its name or, without a header, its number."`
	Features        document.Names            `json:"features,omitempty" help:"The columns to predict from. Default: all others but row numbers, names, dates and remarks."`
	Node            string                    `json:"node,omitempty" help:"The column that names each row's node. Default: rows are dealt out in turn."`
	Levels          map[string]document.Names `json:"levels,omitempty" help:"The values of a column of categories, the one without an indicator first. Default: those that a text column has, in byte order."`
	Missing         string                    `json:"missing,omitempty" help:"What to do about a row with a missing value. Default: drop." jsonschema:"enum=drop,enum=refuse"`
	FeatureCount    int                       `json:"feature_count,omitempty" help:"The number of features in LIBSVM files. Default: as the highest index tells." jsonschema:"minimum=1"`
	Intercept       bool                      `json:"intercept,omitempty" help:"Fit a constant too, never penalised."`
	L2              float64                   `json:"l2,omitempty" help:"Adds l2/2 times the squared norm of the coefficients." jsonschema:"minimum=0"`
	L1              float64                   `json:"l1,omitempty" help:"Adds l1 times the sum of the coefficients' sizes." jsonschema:"minimum=0"`
}

const defaultRoundsPerSample = 10

// Load implements load.Keys.
func (k Keys) Load(l *load.Loader, at document.Cursor) error {
	if err := k.check(at, l.Problem.Private); err != nil {
		return err
	}
	l.Record("problem.intercept", k.Intercept)
	l.Record("problem.l2", k.L2)
	l.Record("problem.l1", k.L1)
	r := &problem.Regression{Target: string(k.Target), Features: k.Features, Node: k.Node, Intercept: k.Intercept, L1: k.L1, L2: k.L2, Width: k.FeatureCount}
	if r.Forgetting = k.Forgetting; at.At("stream").Given() {
		k.RoundsPerSample = cmp.Or(k.RoundsPerSample, defaultRoundsPerSample)
		l.Record("problem.rounds_per_sample", k.RoundsPerSample)
	}
	if k.Missing == problem.MissingRefuse {
		r.Missing = k.Missing
	}
	for _, column := range load.SortedKeys(k.Levels) {
		r.Levels = append(r.Levels, problem.Factor{Column: column, Levels: k.Levels[column]})
	}
	l.Problem.Regression = r
	if err := l.LoadGraph(nil); err != nil {
		return err
	}
	if !l.Problem.Private {
		if err := k.dealRows(l, at); err != nil {
			return err
		}
	}
	if r.Features != nil || !l.Problem.Private {
		l.Problem.Dimension = len(problem.CoefficientNames(r.Features, r.Classes, r.Intercept))
	}
	return nil
}

func (k Keys) check(at document.Cursor, private bool) error {
	err := cmp.Or(
		load.InRange(at.At("l1"), k.L1, k.L1 >= 0, "at least 0"),
		load.InRange(at.At("l2"), k.L2, k.L2 >= 0, "at least 0"),
		load.InRange(at.At("feature_count"), k.FeatureCount, !at.At("feature_count").Given() || k.FeatureCount >= 1 && k.FeatureCount <= input.MaxDimension, "from 1 to 100000"),
		load.InRange(at.At("forgetting"), k.Forgetting, !at.At("forgetting").Given() || k.Forgetting > 0 && k.Forgetting <= 1, "above 0 and at most 1"),
		load.InRange(at.At("rounds_per_sample"), k.RoundsPerSample, !at.At("rounds_per_sample").Given() || k.RoundsPerSample >= 1 && k.RoundsPerSample <= 1e6, "from 1 to 1000000"),
		load.OneOf(at.At("missing"), "choice", cmp.Or(k.Missing, problem.MissingDrop), []string{problem.MissingDrop, problem.MissingRefuse}),
	)
	for _, column := range load.SortedKeys(k.Levels) {
		if len(k.Levels[column]) < 2 {
			err = cmp.Or(err, at.At("levels", column).Errorf("list at least two values"))
		}
	}
	for _, key := range []string{"time", "rounds_per_sample"} {
		if at.At(key).Given() && !at.At("stream").Given() {
			err = cmp.Or(err, at.At(key).Errorf("applies only to a stream; name the table with the key stream"))
		}
	}
	switch {
	case err != nil:
		return err
	case k.Target == "" && k.FeatureCount == 0 && (private || k.File == "" && k.Stream == ""):
		return at.Errorf("%w, or for LIBSVM files give feature_count", dataset.ErrNoTarget)
	case k.Target != "" && k.FeatureCount > 0:
		return at.At("feature_count").Errorf("is for LIBSVM files, which have no target column; remove one of the two keys")
	case k.Features != nil && len(k.Features) == 0 && !k.Intercept:
		return at.At("features").Errorf("there is nothing to fit; list a column, or set intercept: true")
	case at.At("stream").Given():
		_, err = load.Chosen(at, "file", "stream")
	case !private:
		err = load.Need(at, "file")
	}
	return err
}

// dealRows gives each row to the node that it names, or else to the nodes in turn.
func (k Keys) dealRows(l *load.Loader, at document.Cursor) error {
	owners := dataset.Owners{Count: l.Graph.Len(), IsID: l.Known, Of: func(id string, at func() input.Place) (int, error) {
		if node, found := l.Graph.Index(id); found {
			return node, nil
		} else if l.Known(id) {
			return -1, nil
		}
		return 0, l.UnknownNode(id, at())
	}}
	key, name, spec := "file", k.File, costfile.SettingsOf(l.Problem, 0).Dataset()
	if at.At("stream").Given() {
		key, name, spec.Timed, spec.Time = "stream", k.Stream, true, k.Time
	}
	data, err := load.ReadLarge(l, "problem."+key, name, func(source *input.Source) (*dataset.Data, []string, error) {
		data, err := dataset.Read(source, spec, owners)
		if err != nil {
			return nil, nil, err
		}
		return data, data.Notes, nil
	})
	if errors.Is(err, dataset.ErrNoTarget) {
		return at.Errorf("%w", err)
	} else if err != nil {
		return err
	}
	r, rows := l.Problem.Regression, 0
	r.Features, r.Classes, r.Factors, r.Data = data.Features, data.Classes, data.Factors, data.Rows
	for _, own := range r.Data {
		rows += len(own.Targets)
	}
	if rows == 0 && data.Ignored > 0 {
		return at.At("node").Errorf("every row belongs to a node outside the largest component")
	} else if rows == 0 {
		return at.At(key).Errorf("the file holds no rows of data")
	}
	l.NoteIgnored(data.Ignored, "row")
	if spec.Timed {
		return k.replay(l, data, at)
	}
	return nil
}
