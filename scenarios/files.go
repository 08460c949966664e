package scenarios

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
)

// pathKeys are the keys that name files.
var pathKeys = []string{"graph.file", "graph.positions", "problem.file", "problem.stream", "network.trace"}

// examplePrefix starts a path among the embedded examples.
const examplePrefix = "example:"

// locate returns the path from the working directory to a file that the
// scenario names. The name may have been written on another operating system.
func (s source) locate(name string, overridden bool) string {
	if strings.HasPrefix(name, examplePrefix) {
		return name
	}
	if rest, ok := strings.CutPrefix(name, "~/"); ok {
		if home, err := os.UserHomeDir(); err == nil {
			return filepath.Join(home, rest)
		}
	}
	switch {
	case overridden || filepath.IsAbs(name):
		return name
	case s.embedded:
		return examplePrefix + path.Join(s.folder, name)
	}
	return filepath.Join(s.folder, strings.ReplaceAll(name, `\`, "/"))
}

// anchor returns a path, in YAML, that holds from any working directory.
func anchor(located string) string {
	if absolute, err := filepath.Abs(located); err == nil && !strings.HasPrefix(located, examplePrefix) {
		located = absolute
	}
	return document.Quote(located)
}

// read hands reader the file that one of pathKeys names, and keeps its notes.
func read[T any](l *loader, key, name string, reader func(path string) (T, []string, error)) (result T, err error) {
	at := l.doc.At().Find(key)
	if name == "" {
		return result, at.Errorf("must name a file")
	}
	located := l.source.locate(name, at.Overridden())
	l.record(key, anchor(located))
	if strings.HasPrefix(located, examplePrefix) {
		reader = embedded(reader)
	}
	result, notes, err := reader(located)
	if errors.Is(err, fs.ErrNotExist) {
		base := "the scenario's folder"
		if at.Overridden() {
			base = "the working directory"
		}
		return result, at.Errorf("there is no file %s; a relative path starts from %s", located, base)
	}
	l.Notes = append(l.Notes, notes...)
	return result, err
}

// embedded lets a reader of files read the examples' data, through a temporary copy.
func embedded[T any](reader func(string) (T, []string, error)) func(string) (T, []string, error) {
	return func(name string) (result T, notes []string, err error) {
		data, err := examples.ReadFile(strings.TrimPrefix(name, examplePrefix))
		if err != nil {
			return result, nil, fs.ErrNotExist
		}
		folder, err := os.MkdirTemp("", "starling-example-")
		if err != nil {
			return result, nil, err
		}
		defer func() { _ = os.RemoveAll(folder) }()
		copied := filepath.Join(folder, path.Base(strings.TrimPrefix(name, examplePrefix)))
		if err := os.WriteFile(copied, data, 0o600); err != nil {
			return result, nil, err
		}
		result, notes, err = reader(copied)
		for i := range notes {
			notes[i] = strings.ReplaceAll(notes[i], copied, name)
		}
		if invalid, ok := errors.AsType[*input.Error](err); ok && invalid.File == copied {
			invalid.File = name
		}
		return result, notes, err
	}
}
