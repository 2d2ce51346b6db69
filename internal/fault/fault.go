// Package fault ties errors to the exit statuses that scripts rely on.
package fault

import (
	"errors"
	"fmt"
)

// The program's exit statuses.
const (
	Success  = 0
	Failed   = 1
	BadInput = 2
	Stopped  = 3 // before convergence, with the model so far written
)

type inputError struct{ error }

func (e inputError) Unwrap() error { return e.error }
func (inputError) ExitCode() int   { return BadInput }

// Inputf is fmt.Errorf for a mistake in the user's flags or files.
func Inputf(format string, args ...any) error {
	return inputError{fmt.Errorf(format, args...)}
}

// ExitCode returns the status that err calls for: its own if it has an ExitCode method, else Failed.
func ExitCode(err error) int {
	if err == nil {
		return Success
	}
	var coded interface{ ExitCode() int }
	if errors.As(err, &coded) {
		return coded.ExitCode()
	}
	return Failed
}
