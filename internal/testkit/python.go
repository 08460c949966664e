package testkit

import (
	"os/exec"
	"strings"
	"testing"
)

// Python returns an interpreter that has the modules, or skips the test. The one
// on PATH is often not the one that the system's packages are installed for.
func Python(t testing.TB, modules ...string) string {
	t.Helper()
	for _, name := range []string{"python3", "/usr/bin/python3", "python"} {
		if path, err := exec.LookPath(name); err == nil && exec.Command(path, "-c", "import "+strings.Join(modules, ", ")).Run() == nil {
			return path
		}
	}
	t.Skipf("no Python has the modules %s; on Debian, install python3-%s", strings.Join(modules, " and "), strings.Join(modules, " and python3-"))
	return ""
}
