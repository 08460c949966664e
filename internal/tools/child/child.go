// Package child runs a program that the user named on the command line.
package child

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"time"
)

// exitTime is how long a program that was asked to end has before it is killed,
// and how long its output may stay open after it has ended.
const exitTime = 2 * time.Second

// Command returns a call of a program: an existing file is run as it is, and any
// other text by the shell. The program gets a process group of its own, which
// is asked to end when ctx does.
func Command(ctx context.Context, program string) *exec.Cmd {
	var cmd *exec.Cmd
	if path, ok := file(program); ok {
		cmd = exec.CommandContext(ctx, path)
		cmd.SysProcAttr = attributes()
	} else {
		cmd = shell(ctx, program)
	}
	cmd.Cancel, cmd.WaitDelay = func() error { return terminate(cmd.Process) }, exitTime
	return cmd
}

func file(program string) (path string, ok bool) {
	if info, err := os.Stat(program); err != nil || info.IsDir() {
		return "", false
	}
	path, err := filepath.Abs(program)
	return path, err == nil
}

var plainName = regexp.MustCompile(`^[\pL\pN_./+-]+$`)

// Check refuses a program that is only a name, if nothing of that name can be
// run. Whether a longer command works shows only when it runs.
func Check(program string) error {
	if path, ok := file(program); ok {
		program = path
	} else if !plainName.MatchString(program) {
		return nil
	}
	_, err := exec.LookPath(program)
	return err
}

// Run runs a Command to its end, and then kills whatever it left running.
func Run(cmd *exec.Cmd) error {
	// Linux sends the signal for a parent's death when the thread ends.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if err := cmd.Start(); err != nil {
		return err
	}
	defer killGroup(cmd.Process)
	return cmd.Wait()
}
