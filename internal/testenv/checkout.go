// Package testenv finds, for tests, the repository's files, bytes captured from real ROS 2,
// and the public recordings that are kept beside the checkout.
package testenv

import (
	"os"
	"path/filepath"
)

// root is found before any test can change the working directory.
var root = findRoot()

// Path returns the absolute path of a file or folder, given its path from the top of the checkout.
func Path(rel string) string { return filepath.Join(root, filepath.FromSlash(rel)) }

// findRoot returns the nearest folder, from the working directory upwards, that holds a go.mod.
// With none it returns the working directory, and a test fails only if it opens a file.
func findRoot() string {
	start, _ := os.Getwd() // After an error, paths stay relative.
	for dir := start; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	return start
}
