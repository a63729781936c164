//go:build !cgo

package thrift

import "time"

func slowMonitor(time.Duration) bool { return false }
