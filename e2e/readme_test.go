//go:build unix

package e2e_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/internal/testkit"
)

func readText(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func fenced(language, text string) (blocks []string) {
	for _, match := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(text, -1) {
		blocks = append(blocks, match[1])
	}
	return blocks
}

// The go commands run in the checkout, and the programs that they install in an
// empty folder, which gets the README's scenario.
func TestTheCommandsOfTheREADME(t *testing.T) {
	t.Parallel()
	root, installed, elsewhere := testkit.Root(t), t.TempDir(), t.TempDir()
	readme := readText(t, filepath.Join(root, "README.md"))
	if err := os.WriteFile(filepath.Join(elsewhere, "lab.yaml"), []byte(fenced("yaml", readme)[0]), 0o600); err != nil {
		t.Fatal(err)
	}
	var outputs []string
	for line := range strings.Lines(strings.Join(fenced("sh", readme), "")) {
		if strings.HasPrefix(line, "go test ") {
			continue // this is it
		}
		cmd := exec.Command("sh", "-c", line)
		cmd.Env = append(testkit.Environment(), "GOBIN="+installed, "PATH="+installed+":"+os.Getenv("PATH"))
		if cmd.Dir = elsewhere; strings.HasPrefix(line, "go ") {
			cmd.Dir = root
		}
		p := testkit.Start(t, cmd)
		if code := p.Exit(); code != 0 {
			t.Fatalf("exit %d from %s", code, line)
		}
		outputs = append(outputs, p.Output())
	}
	for line := range strings.Lines(fenced("text", readme)[0]) {
		if (strings.HasPrefix(line, "status") || strings.HasPrefix(line, "answer")) && !strings.Contains(outputs[0], line) {
			t.Errorf("the first command does not print %q", line)
		}
	}
}

func TestLinksInTheDocsLeadSomewhere(t *testing.T) {
	root := testkit.Root(t)
	pages, _ := filepath.Glob(filepath.Join(root, "docs", "*.md"))
	link, punctuation := regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]+))?\)`), regexp.MustCompile(`[^\pL\pN -]`)
	for _, page := range append(pages, filepath.Join(root, "README.md"), filepath.Join(root, "CONTRIBUTING.md")) {
		for _, match := range link.FindAllStringSubmatch(readText(t, page), -1) {
			target := page
			if match[1] != "" {
				target = filepath.Join(filepath.Dir(page), match[1])
			}
			_, err := os.Stat(target)
			found := err == nil && match[2] == ""
			if err == nil && !found {
				for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)$`).FindAllStringSubmatch(readText(t, target), -1) {
					found = found || strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(heading[1]), ""), " ", "-") == match[2]
				}
			}
			if !found {
				t.Errorf("%s: %s leads nowhere", filepath.Base(page), match[0][1:])
			}
		}
	}
}
