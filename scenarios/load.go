package scenarios

import (
	"errors"
	"path/filepath"
	"slices"
	"strings"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/problem/scenariofile"
)

// Load reads the scenario at path and the files that it names, which are
// relative to it. Each override is KEY=VALUE, such as "network.loss=0.3": the
// value is YAML, null removes the key, and a path is relative to the working
// directory.
func Load(path string, overrides ...string) (*Scenario, error) {
	text, err := input.Load(path)
	if err != nil {
		return nil, err
	}
	return fromText(text, source{folder: filepath.Dir(path)}, overrides)
}

// Parse is Load for a scenario in memory, as if it were the file called name.
func Parse(name string, data []byte, overrides ...string) (*Scenario, error) {
	text, err := input.Decode(name, data)
	if err != nil {
		return nil, err
	}
	return fromText(text, source{folder: filepath.Dir(name)}, overrides)
}

// With returns the scenario loaded again, files included, with further overrides.
func (s *Scenario) With(overrides ...string) (*Scenario, error) {
	if s.source.doc == nil {
		return nil, errors.New("scenarios: only a scenario that was loaded takes overrides")
	}
	return load(s.source, overrides)
}

func fromText(text input.Text, from source, overrides []string) (s *Scenario, err error) {
	if from.doc, err = document.Parse(text); err != nil {
		return nil, err
	}
	name := strings.TrimSuffix(filepath.Base(strings.TrimPrefix(text.File, examplePrefix)), ".gz")
	if from.name = strings.TrimSuffix(name, filepath.Ext(name)); from.name == "" {
		from.name = "scenario"
	}
	return load(from, overrides)
}

// loader turns a scenario as written into a Scenario.
type loader struct {
	*Scenario
	doc     *document.Document
	file    scenariofile.File
	whole   *graph.Graph    // the graph before its largest component was taken
	dropped map[string]bool // the nodes outside the largest component
}

func load(from source, overrides []string) (s *Scenario, err error) {
	if from.doc, err = from.doc.With(overrides...); err != nil {
		return nil, err
	}
	l := loader{Scenario: &Scenario{source: from, Notes: from.doc.Notes()}, doc: from.doc, file: scenariofile.Defaults()}
	for _, stage := range []func() error{l.decode, l.algorithm, l.stop, l.links, l.experiment, l.problem, l.givenWeights, l.events, l.trace} {
		if err := stage(); err != nil {
			return nil, err
		}
	}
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
	return nil
}

// oneOf refuses a name that is not among the known ones.
func oneOf(at document.Cursor, what, name string, known []string) error {
	if slices.Contains(known, name) {
		return nil
	}
	return at.Errorf("unknown %s %s; %s", what, input.Quote(name), document.Suggest(name, known))
}

// chosen returns the one key among forms that the map at at has.
func chosen(at document.Cursor, forms ...string) (string, error) {
	given := slices.DeleteFunc(at.Keys(), func(key string) bool { return !slices.Contains(forms, key) })
	switch {
	case len(given) == 0:
		return "", at.Errorf("needs one of the keys %s", strings.Join(forms, ", "))
	case len(given) > 1 && at.At(given[0]).Overridden() != at.At(given[1]).Overridden():
		return "", at.At(given[1]).Errorf("cannot stand beside %s; remove that with --set %s=null", given[0], at.At(given[0]).Place().Key)
	case len(given) > 1:
		return "", at.At(given[1]).Errorf("cannot stand beside %s; keep one of them", given[0])
	}
	return given[0], nil
}

// only refuses any key of the map at at that would have no effect.
func only(at document.Cursor, form string, allowed ...string) error {
	for _, key := range at.Keys() {
		if !slices.Contains(allowed, key) {
			return at.At(key).Errorf("does not apply to %s, whose keys are %s", form, strings.Join(allowed, ", "))
		}
	}
	return nil
}

// need refuses the map at at if it lacks one of keys.
func need(at document.Cursor, keys ...string) error {
	for _, key := range keys {
		if !at.At(key).Given() {
			return at.Errorf("the key %q is missing", key)
		}
	}
	return nil
}

// inRange refuses value, which stands at at, unless it is ok.
func inRange[T int | float64](at document.Cursor, value T, ok bool, right string) error {
	if ok {
		return nil
	}
	return at.Errorf("must be %s, not %v", right, value)
}
