package deploy

import (
	"crypto/sha256"
	"embed"
	"fmt"
	"regexp"
	"strings"
	"sync"
	"text/template"
)

// The user's own text reaches only shell scripts, quoted. A broker's
// configuration gets escaped subjects and checked names, and a unit gets a slug.
//
//go:embed templates
var templateFiles embed.FS

// templates are parsed on first use: every agent process of a run is this program too.
var templates = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("").Funcs(template.FuncMap{"sh": Quote}).ParseFS(templateFiles, "templates/*"))
})

var plainWord = regexp.MustCompile(`^[A-Za-z0-9_/.,:=@+-]+$`)

// Quote returns text as one word of a POSIX shell, in any place but a command's.
func Quote(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

var notInSlug = regexp.MustCompile(`[^A-Za-z0-9_]+`)

// slug returns a name for a run's folder and units. Runs whose names had to be
// changed are told apart by a digest.
func slug(run string) string {
	const longest = 40
	name := notInSlug.ReplaceAllString(run, "-")
	if name = strings.Trim(name[:min(len(name), longest)], "-"); name == run {
		return name
	}
	digest := sha256.Sum256([]byte(run))
	return strings.TrimPrefix(fmt.Sprintf("%s-%x", name, digest[:4]), "-")
}
