// Package report writes what --out leaves in a folder: the result, tidy tables,
// figures, the scenario as resolved, and one page that shows them all.
package report

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/output"
)

// The files that others need to name.
const (
	PageFile    = "report.html"
	JournalFile = "runs.jsonl"
	resultFile  = "result.json"
)

// ours matches every name that a report may use.
const ours = `(?i)^(result\.json|runs\.jsonl|report\.html|scenario\.yaml|problem\.(yaml|mps)|command\.txt|` +
	`(trace|solution|weights|spectrum|runs|summary|trajectory)\.csv|` +
	`(error(-bytes)?|network|spectrum|ranking|residuals|states|inputs|iterations|(rounds|factor|final-error)(-\d+)?)\.(svg|pdf))$`

// Folder is a place for one result.
type Folder struct {
	Path string
	// Force lets an earlier result be replaced.
	Force bool
	// Input is the file that the result is made from. It is never replaced
	// unless a report wrote it.
	Input string
	// Journal says that the journal in the folder belongs to this result.
	Journal bool
}

// Check refuses a folder that cannot take the result. It leaves no trace, and
// lets a nil Folder pass.
func (f *Folder) Check() error {
	if f == nil {
		return nil
	}
	refuse := input.Place{File: f.Path, Key: "--out"}.Errorf
	if err := writable(f.Path); err != nil {
		return refuse("%w", err)
	}
	found, err := f.occupied()
	if err != nil {
		return refuse("%w", err)
	}
	for _, name := range found {
		info, _ := os.Stat(filepath.Join(f.Path, name))
		switch {
		case info != nil && info.IsDir():
			return refuse("%s is a folder there, and the name is needed for a file; choose another folder", name)
		case sameFile(filepath.Join(f.Path, name), f.Input) && !slices.Contains(found, resultFile):
			return refuse("the input %s would be replaced; choose another folder", name)
		}
	}
	switch {
	case len(found) == 0 || f.Force:
		return nil
	case slices.Contains(found, JournalFile):
		return refuse("it holds an experiment, which only the same scenario, data and version of Starling can resume; add --force to replace it, or choose another folder")
	case slices.Contains(found, resultFile):
		return refuse("it holds an earlier result; add --force to replace it, or choose another folder")
	}
	return refuse("%s exists there; add --force to replace it, or choose another folder", found[0])
}

// writable tries to make a file in path, or in the nearest folder above it that exists.
func writable(path string) error {
	_, err := os.Lstat(path)
	if parent := filepath.Dir(path); errors.Is(err, fs.ErrNotExist) && parent != path {
		return writable(parent)
	}
	if info, err := os.Stat(path); err == nil && !info.IsDir() {
		return errors.New("this is a file; name a folder")
	}
	probe, err := os.CreateTemp(path, ".starling-*")
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		err = cause.Err
	}
	if err != nil {
		return fmt.Errorf("no file can be written there: %w", err)
	}
	return errors.Join(probe.Close(), os.Remove(probe.Name()))
}

// occupied lists the names in the folder that a report may use.
func (f *Folder) occupied() ([]string, error) {
	entries, err := os.ReadDir(f.Path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	var names []string
	pattern := regexp.MustCompile(ours)
	for _, e := range entries {
		if pattern.MatchString(e.Name()) {
			names = append(names, e.Name())
		}
	}
	return names, err
}

// Save writes the result, and then the report that describe fills in. If the
// folder fails, or has been taken meanwhile, they go to a temporary one, which
// the error names.
func Save[T any](f *Folder, result T, describe func(*Report)) error {
	var encoded bytes.Buffer
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(result); err != nil {
		return err
	}
	path, failure := f.Path, f.clear()
	if failure == nil {
		failure = output.WriteFile(filepath.Join(path, resultFile), encoded.Bytes(), 0o644)
	}
	r := &Report{files: []file{{resultFile, encoded.Bytes()}}}
	if err := r.build(describe); err != nil {
		failure = errors.Join(failure, err)
	} else if failure == nil {
		failure = writeAll(path, r.files[1:])
	}
	if failure == nil {
		return nil
	}
	spare, err := os.MkdirTemp("", "starling-result-")
	if err == nil {
		err = writeAll(spare, r.files)
	}
	if err != nil {
		return fmt.Errorf("the result could not be saved in full: %s", failure.Error())
	}
	return fmt.Errorf("%s; the result is in %s instead", failure.Error(), spare) // not wrapped: by now it is a failure, and not bad input
}

// clear removes an earlier result, so that none of its figures stays beside the new ones.
func (f *Folder) clear() error {
	found, err := f.occupied()
	if f.Journal {
		found = slices.DeleteFunc(found, func(name string) bool { return name == JournalFile })
	}
	if len(found) > 0 && !f.Force {
		return fmt.Errorf("%s appeared in %s during the run", found[0], f.Path)
	}
	if !slices.Contains(found, resultFile) { // they are not ours, so only those in the way will go
		return err
	}
	for _, name := range found {
		if path := filepath.Join(f.Path, name); name != resultFile && !sameFile(path, f.Input) {
			err = errors.Join(err, os.Remove(path))
		}
	}
	return err
}

func sameFile(a, b string) bool {
	first, _ := os.Stat(a)
	second, _ := os.Stat(b)
	return first != nil && second != nil && os.SameFile(first, second)
}

func writeAll(folder string, files []file) error {
	for _, f := range files {
		if err := output.WriteFile(filepath.Join(folder, f.name), f.data, 0o644); err != nil {
			return err
		}
	}
	return nil
}
