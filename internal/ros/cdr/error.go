package cdr

import (
	"errors"
	"strings"
)

// A fieldError says at which field a payload went wrong.
type fieldError struct {
	path string
	err  error
}

func (e *fieldError) Error() string { return e.path + ": " + e.err.Error() }
func (e *fieldError) Unwrap() error { return e.err }

// InField returns err as having happened inside the field or [index] named. Calls nest, from the inside out.
func InField(name string, err error) error {
	if inner, ok := errors.AsType[*fieldError](err); ok {
		return &fieldError{joinPath(name, inner.path), inner.err}
	}
	if name == "" {
		return err
	}
	return &fieldError{name, err}
}

func joinPath(outer, inner string) string {
	if outer == "" || strings.HasPrefix(inner, "[") {
		return outer + inner
	}
	return outer + "." + inner
}
