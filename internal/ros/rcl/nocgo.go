//go:build !cgo

package rcl

import (
	"errors"

	"github.com/drkf-ros/drkf/internal/ros/transport"
)

// Load fails, since rcl is reached through cgo.
func (*Install) Load() error {
	return errors.New("this program was built without cgo and cannot load rcl; install g++, and rebuild with CGO_ENABLED=1")
}

// Open fails as Load does.
func (in *Install) Open(transport.Config) (transport.Transport, error) { return nil, in.Load() }
