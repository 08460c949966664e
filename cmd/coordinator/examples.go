package main

import (
	"bytes"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/output"
	"github.com/starling-consensus/starling/internal/tools/report"
	"github.com/starling-consensus/starling/scenarios"
)

type examplesCommand struct {
	Name  string `arg:"" optional:"" help:"The example to print, or to write with --out."`
	Out   string `placeholder:"DIR" help:"Write the example there with its data files, or under this name if it ends in .yaml."`
	Force bool   `help:"Replace files that exist and differ."`
}

func (*examplesCommand) Help() string {
	return `Every command takes an example's name in place of a file.

Examples:

    coordinator examples
    coordinator examples ring > mine.yaml
    coordinator examples sensor-field --out field`
}

// exampleListing is what the command prints with --json.
type exampleListing struct {
	Version  int            `json:"version"`
	Examples []exampleEntry `json:"examples,omitempty"`
	Text     string         `json:"text,omitempty"`
	Files    []string       `json:"files,omitempty"`
}

type exampleEntry struct {
	Name        string `json:"name"`
	Description string `json:"description"`
}

func (cmd *examplesCommand) Run(c *console) error {
	if cmd.Name == "" && cmd.Out != "" {
		return input.Place{Key: "--out"}.Errorf("name the example to write; coordinator examples lists them")
	} else if cmd.Name == "" {
		return listExamples(c)
	}
	text, data, err := scenarios.ReadExample(cmd.Name)
	if err != nil {
		return err
	}
	if cmd.Out != "" {
		return cmd.write(c, text, data)
	}
	// On its own, the text must name the data that are built in.
	for name := range data {
		text = bytes.ReplaceAll(text, []byte(": "+name), []byte(`: "example:`+path.Join(path.Dir(cmd.Name), name)+`"`))
	}
	if c.json {
		return printJSON(c, exampleListing{Version: 1, Text: string(text)})
	}
	c.printf("%s", text)
	return nil
}

func listExamples(c *console) error {
	listing, table := exampleListing{Version: 1}, report.Table{Columns: []report.Column{{Name: "example"}, {Name: "what it shows"}}}
	for _, e := range scenarios.Examples() {
		listing.Examples, table.Rows = append(listing.Examples, exampleEntry(e)), append(table.Rows, []string{e.Name, e.Description})
	}
	if c.json {
		return printJSON(c, listing)
	}
	c.printf("%s", &table)
	return nil
}

// write writes all of an example's files, or none if one is in the way.
func (cmd *examplesCommand) write(c *console, text []byte, data map[string][]byte) error {
	main := cmd.Out
	if !slices.Contains([]string{".yaml", ".yml"}, strings.ToLower(filepath.Ext(main))) {
		main = filepath.Join(main, strings.TrimSuffix(path.Base(cmd.Name), ".yaml")+".yaml")
	}
	files := map[string][]byte{main: text}
	for name, content := range data {
		files[filepath.Join(filepath.Dir(main), name)] = content
	}
	names := slices.Sorted(maps.Keys(files))
	for _, name := range names {
		if _, err := os.Lstat(name); err != nil || cmd.Force {
			continue
		}
		if there, _ := os.ReadFile(name); !bytes.Equal(there, files[name]) {
			return input.Place{File: name}.Errorf("this file exists; add --force to replace it, or choose another --out")
		}
	}
	for _, name := range names {
		if err := output.WriteFile(name, files[name], 0o644); err != nil {
			return input.Place{Key: "--out"}.Errorf("%w", err)
		}
	}
	c.notef("wrote %s", strings.Join(names, ", "))
	if c.json {
		return printJSON(c, exampleListing{Version: 1, Files: names})
	}
	return nil
}
