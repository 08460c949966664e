package coordinator

import "syscall"

// childAttributes keeps a console's Ctrl-C from a child, which must first hand
// over its estimate.
func childAttributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{CreationFlags: syscall.CREATE_NEW_PROCESS_GROUP}
}
