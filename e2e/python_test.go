package e2e_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/internal/testkit"
)

// runPython runs an interpreter to its end in a folder, with further settings.
func runPython(t *testing.T, folder string, settings []string, command ...string) string {
	t.Helper()
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Dir, cmd.Env = folder, append(testkit.Environment(), append(settings, "PYTHONDONTWRITEBYTECODE=1")...)
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %v\n%s", command, err, output)
	}
	return string(output)
}

// pythonFolder also reads the sources, so that go test sees when they change.
func pythonFolder(t *testing.T) string {
	t.Helper()
	folder, err := filepath.Abs("../python")
	sources, _ := filepath.Glob(filepath.Join(folder, "*", "*.py"))
	for _, source := range sources {
		_, _ = os.ReadFile(source)
	}
	if err != nil {
		t.Fatal(err)
	}
	return folder
}

func TestPythonPackage(t *testing.T) {
	python := testkit.Python(t, "numpy", "pytest")
	t.Parallel()
	path := "PATH=" + bin + string(os.PathListSeparator) + os.Getenv("PATH")
	t.Log(runPython(t, pythonFolder(t), []string{path}, python, "-m", "pytest", "-q", "-p", "no:cacheprovider"))
}

// A user needs nothing but the wheel, and NumPy.
func TestWheelRunsTheExamples(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("this builds a wheel for Linux")
	}
	python, source, home := testkit.Python(t, "numpy", "ensurepip"), pythonFolder(t), t.TempDir()
	t.Parallel()
	wheel := runPython(t, home, nil, python, filepath.Join(source, "../scripts/wheel.py"), "v1.2.3-rc.1", "linux/"+runtime.GOARCH, bin, home)
	runPython(t, home, nil, python, "-m", "venv", "--system-site-packages", "venv")
	python, bare := filepath.Join(home, "venv/bin/python"), []string{"PATH=" + filepath.Join(home, "venv/bin"), "PYTHONPATH="}
	runPython(t, home, bare, python, "-m", "pip", "install", "--no-index", strings.TrimSpace(wheel))
	for example, want := range map[string]string{"own_cost": "converged after", "own_method": "Momentum", "sensor": "the mean at 24.00"} {
		if got := runPython(t, home, bare, python, filepath.Join(source, "examples", example+".py")); !strings.Contains(got, want) {
			t.Errorf("%s printed %q, without %q", example, got, want)
		}
	}
	if got := runPython(t, home, bare, filepath.Join(home, "venv/bin/coordinator"), "simulate", "ring"); !strings.Contains(got, "converged") {
		t.Errorf("the wheel's coordinator printed %q", got)
	}
}
