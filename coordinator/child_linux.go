package coordinator

import "syscall"

// childAttributes keeps a terminal's Ctrl-C from a child, which must first hand
// over its estimate, and kills the child with its parent even if it is stopped.
func childAttributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}
