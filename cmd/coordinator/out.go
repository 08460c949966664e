package main

import (
	"path/filepath"

	"github.com/starling-consensus/starling/internal/tools/report"
)

// outFlags are those of every command that can leave its result in a folder.
type outFlags struct {
	Out   string `placeholder:"DIR" help:"Also write the result, CSV tables, SVG and PDF figures and report.html there."`
	Force bool   `help:"Replace an earlier result in the --out folder."`
}

// folder returns the folder for the result of a file, or nil without --out.
func (f *outFlags) folder(file string) *report.Folder {
	if f.Out == "" {
		return nil
	}
	return &report.Folder{Path: f.Out, Force: f.Force, Input: file}
}

// deliver saves a result, if there is a folder, and shows it. It saves first,
// as a closed pipe ends the program, and shows it whether or not that worked.
func deliver[T any](c *console, folder *report.Folder, result T, describe func(*report.Report), show func() error) error {
	if folder == nil {
		return show()
	}
	c.meter.progress("writing the report", 0.99)
	saved := report.Save(folder, result, describe)
	if err := show(); err != nil {
		return err
	}
	if saved == nil {
		c.notef("the results are in %s; open %s", folder.Path, filepath.Join(folder.Path, report.PageFile))
	}
	return saved
}
