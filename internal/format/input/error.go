// Package input reads users' files and says what is wrong with them.
package input

import (
	"errors"
	"fmt"
)

// Place is where something stands in the input. Any field may be unset.
type Place struct {
	File string
	Line int    // from 1
	Key  string // a path of keys such as "problem.values", a column, or a flag
}

// Errorf returns an *Error at p.
func (p Place) Errorf(format string, args ...any) error {
	return &Error{Place: p, Cause: fmt.Errorf(format, args...)}
}

// Error is bad input or usage: the programs report it as "invalid" and exit 2.
type Error struct {
	Place
	Cause error
}

func (e *Error) Error() string {
	text := e.Cause.Error()
	if e.Key != "" {
		text = e.Key + ": " + text
	}
	switch {
	case e.File != "" && e.Line > 0:
		return fmt.Sprintf("%s:%d: %s", e.File, e.Line, text)
	case e.File != "":
		return e.File + ": " + text
	case e.Line > 0:
		return fmt.Sprintf("line %d: %s", e.Line, text)
	}
	return text
}

func (e *Error) Unwrap() error { return e.Cause }

// IsInvalid reports whether err is or wraps an *Error.
func IsInvalid(err error) bool {
	var invalid *Error
	return errors.As(err, &invalid)
}
