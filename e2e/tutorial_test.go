//go:build unix

package e2e_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/internal/testkit"
)

// Each file of the tutorial names itself in its first line, and a command may say
// what it prints. The programs that it installs are those under test.
func TestTheTutorial(t *testing.T) {
	t.Parallel()
	root, folder := testkit.Root(t), t.TempDir()
	tutorial := readText(t, filepath.Join(root, "docs", "tutorial.md"))
	for _, text := range slices.Concat(fenced("csv", tutorial), fenced("yaml", tutorial), fenced("python", tutorial)) {
		name, _, _ := strings.Cut(strings.TrimPrefix(text, "# "), "\n")
		if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for line := range strings.Lines(strings.Join(fenced("sh", tutorial)[1:], "")) {
		if script, isPython := strings.CutPrefix(line, "python3 "); isPython {
			line = testkit.Python(t, "numpy") + " " + script
		}
		cmd := exec.Command("sh", "-c", line)
		cmd.Dir, cmd.Env = folder, append(testkit.Environment(), "PATH="+bin+":"+os.Getenv("PATH"), "PYTHONPATH="+filepath.Join(root, "python"))
		p := testkit.Start(t, cmd)
		_, want, _ := strings.Cut(strings.TrimSpace(line), "# prints: ")
		if code := p.Exit(); code != 0 || !strings.Contains(p.Output(), want) {
			t.Fatalf("exit %d from %s%s", code, line, p.Output())
		}
	}
}
