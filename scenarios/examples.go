package scenarios

import (
	"embed"
	"io/fs"
	"path"
	"strings"

	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/problem/kinds"
	"github.com/starling-consensus/starling/internal/problem/load"
)

// The last pattern takes the folders data, papers and solve, but not testdata.
//
//go:embed *.yaml [dps]*/*
var examples embed.FS

// pathKeys are the keys that name files.
var pathKeys = append([]string{"graph.file", "graph.positions", "network.trace"}, kinds.FileKeys()...)

// Example is a file that is built into the programs.
type Example struct {
	// Name is its path in this folder without ".yaml", such as "ring". Those
	// that start with "solve/" are problems for one machine, not scenarios.
	Name        string
	Description string // its first line of comment
}

// Examples lists the examples: those in this folder, then those in folders below.
func Examples() []Example {
	var list []Example
	for _, pattern := range []string{"*.yaml", "*/*.yaml"} {
		files, _ := fs.Glob(examples, pattern) // the patterns are well formed
		for _, file := range files {
			text, _ := examples.ReadFile(file)
			list = append(list, Example{strings.TrimSuffix(file, ".yaml"), description(string(text))})
		}
	}
	return list
}

func description(text string) string {
	for line := range strings.Lines(text) {
		if comment, ok := strings.CutPrefix(line, "#"); ok && !strings.Contains(comment, "yaml-language-server") {
			return strings.TrimSpace(comment)
		}
	}
	return ""
}

// ReadExample returns the text of an example, and the data files that it names,
// each under its path as written there.
func ReadExample(name string) (text []byte, data map[string][]byte, err error) {
	file, text, err := findExample(name)
	if err != nil {
		return nil, nil, err
	}
	doc, err := document.Parse(input.Text{File: load.ExamplePrefix + file, Data: text})
	if err != nil {
		return nil, nil, err
	}
	data = map[string][]byte{}
	for _, key := range pathKeys {
		var named string
		if at := doc.At().Find(key); at.Decode(&named) == nil && !strings.HasPrefix(named, load.ExamplePrefix) && !kinds.IsWord(key, named) {
			if data[named], err = examples.ReadFile(path.Join(path.Dir(file), named)); err != nil {
				return nil, nil, err
			}
		}
	}
	return text, data, nil
}

// LoadExample is Load for an example, and works from any folder.
func LoadExample(name string, overrides ...string) (*Scenario, error) {
	file, text, err := findExample(name)
	if err != nil {
		return nil, err
	}
	decoded, err := input.Decode(load.ExamplePrefix+file, text)
	if err != nil {
		return nil, err
	}
	return fromText(decoded, source{files: load.Source{Folder: path.Dir(file), Embedded: true}}, overrides)
}

func findExample(name string) (file string, text []byte, err error) {
	name = strings.TrimSuffix(name, ".yaml")
	if text, err := examples.ReadFile(name + ".yaml"); err == nil {
		return name + ".yaml", text, nil
	}
	var names []string
	for _, example := range Examples() {
		names = append(names, example.Name)
	}
	return "", nil, input.Place{}.Errorf("there is no example %s; %s", input.Quote(name), document.Suggest(name, names))
}
