//go:build !cgo

package rcl

import (
	"errors"

	"github.com/drkf-ros/drkf/internal/ros/transport"
)

// Open fails, since rcl is reached through cgo.
func (*Install) Open(transport.Config) (transport.Transport, error) {
	return nil, errors.New("this program was built without cgo and cannot load rcl; install g++, and rebuild with CGO_ENABLED=1")
}
