package udpsend

// #cgo LDFLAGS: -pthread
import "C"
