package load

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
)

// ExamplePrefix starts a path among the embedded examples.
const ExamplePrefix = "example:"

// Source is the way to what a scenario names but does not hold.
type Source struct {
	Folder   string
	Embedded bool         // Folder is among the Examples
	Examples fs.FS        // the files that are built into the programs
	Graph    *graph.Graph // a program's own, in place of the graph section
	// Context, if set, ends the reading of a large table and may ask for its progress.
	Context context.Context
}

// Locate returns the path from the working directory to a file that the
// scenario names. The name may have been written on another operating system.
func (s Source) Locate(name string, overridden bool) string {
	if strings.HasPrefix(name, ExamplePrefix) {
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
	case s.Embedded:
		return ExamplePrefix + path.Join(s.Folder, name)
	}
	return filepath.Join(s.Folder, strings.ReplaceAll(name, `\`, "/"))
}

// Anchor returns a path, in YAML, that holds from any working directory.
func Anchor(located string) string {
	if absolute, err := filepath.Abs(located); err == nil && !strings.HasPrefix(located, ExamplePrefix) {
		located = absolute
	}
	return document.Quote(located)
}

// Read hands reader the file that a key names, and keeps its notes.
func Read[T any](l *Loader, key, name string, reader func(path string) (T, []string, error)) (result T, err error) {
	at := l.Doc.At().Find(key)
	if name == "" {
		return result, at.Errorf("must name a file")
	}
	located := l.Source.Locate(name, at.Overridden())
	l.Record(key, Anchor(located))
	if strings.HasPrefix(located, ExamplePrefix) {
		reader = embedded(l.Source.Examples, reader)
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
func embedded[T any](examples fs.FS, reader func(string) (T, []string, error)) func(string) (T, []string, error) {
	return func(name string) (result T, notes []string, err error) {
		data, err := fs.ReadFile(examples, strings.TrimPrefix(name, ExamplePrefix))
		if err != nil {
			return result, nil, fs.ErrNotExist
		}
		folder, err := os.MkdirTemp("", "starling-example-")
		if err != nil {
			return result, nil, err
		}
		defer func() { _ = os.RemoveAll(folder) }()
		copied := filepath.Join(folder, path.Base(strings.TrimPrefix(name, ExamplePrefix)))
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
