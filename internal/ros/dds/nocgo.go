//go:build !cgo

package dds

import (
	"errors"

	"github.com/drkf-ros/drkf/internal/ros/transport"
)

// Open fails, since Fast DDS is reached through cgo.
func Open(transport.Config) (transport.Transport, error) {
	return nil, errors.New("this program was built without cgo and cannot join a ROS 2 graph; install libfastrtps-dev and g++, and rebuild with CGO_ENABLED=1")
}
