package scenarios

import (
	"context"
	"errors"
	"path/filepath"
	"strings"

	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/problem/kinds"
	"github.com/starling-consensus/starling/internal/problem/load"
	"github.com/starling-consensus/starling/internal/problem/scenariofile"
)

// Load reads the scenario at path and the files that it names, which are
// relative to it. Each override is KEY=VALUE, such as "network.loss=0.3": the
// value is YAML, null removes the key, and a path is relative to the working
// directory.
func Load(path string, overrides ...string) (*Scenario, error) {
	return LoadContext(context.Background(), path, overrides...)
}

// LoadContext is Load for a scenario whose tables may take long to read. It
// gives up on them with ctx's cause once ctx is done, and so does With.
func LoadContext(ctx context.Context, path string, overrides ...string) (*Scenario, error) {
	text, err := input.Load(path)
	if err != nil {
		return nil, err
	}
	return fromText(text, source{files: load.Source{Folder: filepath.Dir(path), Context: ctx}}, overrides)
}

// Parse is Load for a scenario in memory, as if it were the file called name.
func Parse(name string, data []byte, overrides ...string) (*Scenario, error) {
	text, err := input.Decode(name, data)
	if err != nil {
		return nil, err
	}
	return fromText(text, source{files: load.Source{Folder: filepath.Dir(name)}}, overrides)
}

// With returns the scenario loaded again, files included, with further overrides.
func (s *Scenario) With(overrides ...string) (*Scenario, error) {
	if s.source.doc == nil {
		return nil, errors.New("scenarios: only a scenario that was loaded takes overrides")
	}
	return fromSource(s.source, overrides)
}

func fromText(text input.Text, from source, overrides []string) (s *Scenario, err error) {
	if from.doc, err = document.Parse(text); err != nil {
		return nil, err
	}
	name := strings.TrimSuffix(filepath.Base(strings.TrimPrefix(text.File, load.ExamplePrefix)), ".gz")
	if from.name = strings.TrimSuffix(name, filepath.Ext(name)); from.name == "" {
		from.name = "scenario"
	}
	return fromSource(from, overrides)
}

// loader turns a scenario as written into a Scenario.
type loader struct {
	*Scenario
	doc   *document.Document
	file  scenariofile.File
	parts *load.Loader // of the graph and the problem
}

func fromSource(from source, overrides []string) (s *Scenario, err error) {
	if from.doc, err = from.doc.With(overrides...); err != nil {
		return nil, err
	}
	from.files.Examples = examples
	parts := &load.Loader{Doc: from.doc, Source: from.files, Notes: from.doc.Notes()}
	l := loader{Scenario: &Scenario{source: from}, doc: from.doc, file: scenariofile.Defaults(), parts: parts}
	for _, stage := range []func() error{l.decode, l.algorithm, l.stop, l.links, l.experiment, l.problem, l.givenWeights, l.events, l.trace} {
		if err := stage(); err != nil {
			return nil, err
		}
	}
	l.Notes, l.defaults = parts.Notes, parts.Recorded
	return l.Scenario, nil
}

func (l *loader) decode() error {
	if err := l.doc.CheckVersion(scenariofile.Version); err != nil {
		return err
	}
	if root := l.doc.At(); !root.IsMap() {
		return root.Errorf("this is not a scenario, which is a map with the keys graph and problem")
	} else if !root.At("problem").Given() && (root.At("hessian").Given() || root.At("linear").Given()) {
		return root.Errorf("this is a QP and not a scenario; give it to coordinator solve")
	}
	l.file.Name = l.source.name
	if err := l.doc.Decode(&l.file); err != nil {
		return err
	}
	if l.file.Name == "" {
		return l.doc.At("name").Errorf("must not be empty")
	}
	l.Name, l.Seed = l.file.Name, l.file.Seed
	l.parts.Seed, l.parts.GraphKeys = l.file.Seed, l.file.Graph
	return nil
}

// problem loads the graph too, since some kinds derive it.
func (l *loader) problem() error {
	err := kinds.Load(l.parts, l.file.Problem)
	l.Graph, l.Problem = l.parts.Graph, l.parts.Problem
	return err
}
