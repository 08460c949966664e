//go:build unix && !linux

package coordinator

import "syscall"

// childAttributes keeps a terminal's Ctrl-C from a child, which must first hand
// over its estimate.
func childAttributes() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }
