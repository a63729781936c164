// Package cleanup keeps track of the process's temporary files, so that no signal leaves them behind.
package cleanup

import (
	"os"
	"sync"
)

var temporary = struct {
	sync.Mutex
	paths map[string]bool
}{paths: map[string]bool{}}

// Create calls create to make a temporary file or folder at path. It lasts until Remove, or a signal that ends the process.
func Create(path string, create func() error) error {
	temporary.Lock()
	defer temporary.Unlock()
	err := create()
	if err == nil {
		temporary.paths[path] = true
	}
	return err
}

// Remove deletes what Create made at path, if it is still there.
func Remove(path string) error {
	temporary.Lock()
	defer temporary.Unlock()
	if !temporary.paths[path] {
		return nil
	}
	delete(temporary.paths, path)
	return os.RemoveAll(path)
}

// exit removes every temporary file and ends the process. It keeps the lock, so that no new one appears.
func exit(status int) {
	temporary.Lock()
	for path := range temporary.paths {
		_ = os.RemoveAll(path) // Nobody is left to tell.
	}
	os.Exit(status)
}
