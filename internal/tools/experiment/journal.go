package experiment

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"

	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/output"
	"github.com/starling-consensus/starling/internal/tools/version"
)

// Journal is a file of JSON lines: a header that identifies the experiment, and
// then each run as it ends. A nil Journal keeps nothing.
type Journal struct {
	path    string
	header  []byte
	earlier [][]byte // the lines after the header; nil unless it matches

	mu   sync.Mutex
	file *os.File
	err  error
}

type journalHeader struct {
	Version     int    `json:"version"`
	Program     string `json:"program"`
	Fingerprint string `json:"fingerprint"`
}

type journalLine struct {
	Run   *Run  `json:"run"`
	Trace Trace `json:"trace"`
}

// OpenJournal reads what path holds of this experiment, unless afresh. The file
// is left alone until the first run ends. Runs with the user's own programs are
// never resumed, because nothing shows whether those have changed.
func (e *Experiment) OpenJournal(path string, afresh bool) (*Journal, error) {
	fingerprint, err := e.fingerprint()
	if err != nil {
		return nil, err
	}
	j := &Journal{path: path}
	if j.header, err = json.Marshal(journalHeader{Version, version.String(), fingerprint}); err != nil {
		return nil, err
	}
	data, _ := os.ReadFile(path) // one that cannot be read is not resumed, and so is in the way
	if lines := bytes.Split(data, []byte("\n")); !afresh && e.own.Costs == nil && e.own.Methods == nil && bytes.Equal(bytes.TrimSpace(lines[0]), j.header) {
		j.earlier = lines[1:]
	}
	return j, nil
}

// Resumes reports whether the file is from the same experiment, data and program.
func (j *Journal) Resumes() bool { return j.earlier != nil }

// recall returns a place for every run, with those that are done filled in. A
// line that was cut short or damaged counts as not done.
func (j *Journal) recall(e *Experiment) []*Run {
	runs := make([]*Run, e.size())
	if j == nil {
		return runs
	}
	j.earlier = slices.DeleteFunc(j.earlier, func(text []byte) bool {
		var line journalLine
		if json.Unmarshal(text, &line) != nil || line.Run == nil || line.Run.Number < 1 || line.Run.Number > len(runs) {
			return true
		}
		r := line.Run
		r.Trial, r.Trace = e.trial(r.Number-1), line.Trace
		if r.Status == "" || len(r.Settings) != len(e.Keys()) {
			return true
		}
		runs[r.Number-1] = r
		return false
	})
	return runs
}

// begin makes the file hold the header and the sound lines, once.
func (j *Journal) begin() {
	if j == nil {
		return
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.file != nil || j.err != nil {
		return
	}
	lines := slices.Concat([][]byte{j.header}, j.earlier, [][]byte{nil})
	if j.err = output.WriteFile(j.path, bytes.Join(lines, []byte("\n")), 0o644); j.err == nil {
		j.file, j.err = os.OpenFile(j.path, os.O_WRONLY|os.O_APPEND, 0)
	}
}

func (j *Journal) add(r *Run) {
	if j == nil {
		return
	}
	line, err := json.Marshal(journalLine{r, r.Trace})
	j.begin()
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.err == nil {
		if j.err = err; err == nil {
			_, j.err = j.file.Write(append(line, '\n'))
		}
	}
}

// Close returns the first error that writing met. The runs go on in spite of one.
func (j *Journal) Close() error {
	if j == nil {
		return nil
	}
	if j.file != nil {
		return errors.Join(j.err, j.file.Close())
	}
	return j.err
}

// fingerprint covers the resolved scenario and every file that any run reads.
func (e *Experiment) fingerprint() (string, error) {
	text, doc, err := resolved(e.Scenario)
	if err != nil {
		return "", err
	}
	paths := filesOf(doc)
	for _, variant := range e.Variants {
		paths = append(paths, filesOf(doc, variant.Overrides...)...)
	}
	for _, sweep := range e.Scenario.Experiment.Sweep {
		for _, value := range sweep.Values {
			paths = append(paths, filesOf(doc, sweep.Key+"="+value)...)
		}
	}
	slices.Sort(paths)
	h := sha256.New()
	h.Write(text)
	for _, path := range slices.Compact(paths) {
		data, _ := input.ReadText(path) // an example's data come with the program, and a missing file is its run's error
		fmt.Fprintln(h, sha256.Sum256(data))
	}
	return hex.EncodeToString(h.Sum(nil)[:16]), nil
}

func filesOf(doc *document.Document, overrides ...string) (paths []string) {
	doc, err := doc.With(overrides...)
	if err != nil {
		return nil
	}
	for _, key := range []string{"graph.file", "graph.positions", "problem.file", "problem.stream", "problem.areas", "network.trace"} {
		var path string
		if at := doc.At().Find(key); at.Given() && at.Decode(&path) == nil {
			paths = append(paths, path)
		}
	}
	return paths
}
