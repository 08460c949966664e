package report

import (
	"bytes"
	_ "embed" // for the page
	"errors"
	"fmt"
	"html/template"
	"strings"

	"github.com/starling-consensus/starling/internal/tools/figure"
	"github.com/starling-consensus/starling/internal/tools/version"
	"github.com/starling-consensus/starling/scenarios"
)

//go:embed page.html
var pageTemplate string

// The page shows this much; the files have everything.
const (
	mostRows   = 300
	openRows   = 16 // of a table, before it is folded
	mostSource = 12_000
)

// Report is a page and the files that go with it.
type Report struct {
	page  page
	files []file
	err   error
}

type file struct {
	name string
	data []byte
}

// page is what page.html is filled with. All of it is escaped as text but for
// the figures, which package figure has escaped.
type page struct {
	Title, Program string
	Status, Mood   string // the mood is good, mixed or bad
	Answer, Detail string
	Facts          []fact
	Lead           []section // before the figures
	Figures        []picture
	Sections       []section
	Source         section
	Files          []string
}

type fact struct{ Name, Value, Note string }

type picture struct {
	Name, Title, Caption string
	SVG                  template.HTML
}

type section struct {
	Title  string
	Text   string
	Table  *Table
	Folded bool
	Code   string
}

func (r *Report) build(describe func(*Report)) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("a fault in Starling ended the report: %v", cause)
		}
	}()
	describe(r)
	r.page.Program = version.String()
	for _, f := range r.files {
		if !strings.HasSuffix(f.name, ".svg") && !strings.HasSuffix(f.name, ".pdf") {
			r.page.Files = append(r.page.Files, f.name)
		}
	}
	var html bytes.Buffer
	t, err := template.New("").Parse(pageTemplate)
	if err == nil {
		err = t.Execute(&html, &r.page)
	}
	r.add(PageFile, []byte(strings.ToValidUTF8(html.String(), "\uFFFD")))
	return errors.Join(r.err, err)
}

func (r *Report) add(name string, data []byte) { r.files = append(r.files, file{name, data}) }

// head begins the page.
func (r *Report) head(title, status string) {
	r.page.Title, r.page.Status, r.page.Mood = title, strings.ReplaceAll(status, "_", " "), "bad"
	switch status {
	case "converged", "completed", "solved":
		r.page.Mood = "good"
	case "partial":
		r.page.Mood = "mixed"
	}
}

func (r *Report) fact(name, value, note string) {
	r.page.Facts = append(r.page.Facts, fact{name, value, note})
}

func (r *Report) figure(name, title, caption string, d *figure.Drawing) {
	svg := d.SVG(title)
	pdf, err := d.PDF(title)
	r.err = errors.Join(r.err, err)
	r.add(name+".svg", svg)
	r.add(name+".pdf", pdf)
	r.page.Figures = append(r.page.Figures, picture{name, title, caption, template.HTML(svg)})
}

// tabled returns a section with as much of a table as a page should hold. The file has the rest.
func tabled(title string, t *Table, file string) section {
	s := section{Title: title, Table: t, Folded: len(t.Rows) > openRows}
	if len(t.Rows) > mostRows {
		s.Text = fmt.Sprintf("The first %d of %s rows; %s has them all.", mostRows, whole(float64(len(t.Rows))), file)
		s.Table = &Table{Columns: t.Columns, Rows: t.Rows[:mostRows]}
	}
	return s
}

// scenario adds the scenario as resolved, which command runs again.
func (r *Report) scenario(s *scenarios.Scenario, command string) {
	resolved, err := s.Resolved()
	r.err = errors.Join(r.err, err)
	r.source("scenario.yaml", command, resolved)
}

func (r *Report) source(name, command string, yaml []byte) {
	text := fmt.Sprintf("# Written by Starling %s. Run it again with: coordinator %s %s\n%s", version.String(), command, name, yaml)
	r.add(name, []byte(text))
	if len(text) > mostSource {
		text = text[:strings.LastIndexByte(text[:mostSource], '\n')+1] + "…"
	}
	r.page.Source = section{Title: name, Code: text}
}
