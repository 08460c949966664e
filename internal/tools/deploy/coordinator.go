package deploy

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
)

// The files that a host has only while it runs the coordinator.
const (
	coordinatorKey = "coordinator.nk"
	hostsFile      = "hosts.yaml"
	inputPrefix    = "input-" // of the scenario and the files that it names
)

var notInFileName = regexp.MustCompile(`[^A-Za-z0-9._-]+`)

// addCoordinator gives a host all that the coordinator needs to run there: its
// key, the hosts' names, the scenario as written, and the files that it names.
func (b *bundle) addCoordinator(v *view) error {
	folder := v.Host.Name + "/"
	key := b.files[slices.IndexFunc(b.files, func(f file) bool { return f.path == CoordinatorFolder+"/"+coordinatorKey })]
	b.files = append(b.files, file{path: folder + coordinatorKey, data: key.data, mode: secretMode, copied: true})
	b.add(folder+hostsFile, b.Testbed.text)
	// A copy's name ends as the original's, which may tell its format.
	copyIn := func(label, path string) (name string, _ error) {
		data, err := os.ReadFile(path)
		name = notInFileName.ReplaceAllString(inputPrefix+label+"-"+filepath.Base(path), "_")
		b.add(folder+name, data)
		return name, err
	}
	named, err := b.namedFiles()
	if v.Source, v.Overrides = b.Source, slices.Clone(b.Overrides); err == nil && filepath.IsAbs(b.Source) { // else it is an example
		v.Source, err = copyIn("scenario", b.Source)
	}
	for k := 0; k < len(named) && err == nil; k++ {
		var name string
		name, err = copyIn(named[k].key, named[k].path)
		v.Overrides = append(v.Overrides, named[k].key+"="+name)
	}
	return err
}

type namedFile struct{ key, path string }

// namedFiles returns the files that the scenario reads. Resolving it makes their
// paths absolute, and each stands directly in a section, as graph.file does.
func (b *bundle) namedFiles() ([]namedFile, error) {
	text, err := b.Scenario.Resolved()
	if err != nil {
		return nil, err
	}
	doc, err := document.Parse(input.Text{File: b.Source, Data: text})
	if err != nil {
		return nil, err
	}
	var named []namedFile
	for _, section := range doc.At().Keys() {
		for _, key := range doc.At(section).Keys() {
			var path string
			if doc.At(section, key).Decode(&path) != nil || !filepath.IsAbs(path) {
				continue
			}
			if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
				named = append(named, namedFile{section + "." + key, path})
			}
		}
	}
	return named, nil
}
