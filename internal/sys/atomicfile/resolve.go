package atomicfile

import (
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
)

// maxLinks is the longest chain of symbolic links that Linux follows.
const maxLinks = 40

// resolve follows symbolic links from path to a name that need not exist yet.
// It stops at the name of an open descriptor.
func resolve(path string) (string, error) {
	if path == "" {
		return "", syscall.ENOENT
	}
	for range maxLinks {
		dir, base := filepath.Split(path)
		dir, err := filepath.EvalSymlinks(dir + ".")
		if err != nil {
			return "", err
		}
		path = filepath.Join(dir, base)
		if _, own := ownDescriptor(path); own || !isLink(path) {
			return path, nil
		}
		if path, err = os.Readlink(path); err != nil {
			return "", err
		}
		if !filepath.IsAbs(path) {
			path = dir + string(filepath.Separator) + path // Join would drop a link before ".."
		}
	}
	return "", syscall.ELOOP
}

// Same reports whether two paths lead to one regular file, or to one name at which there is nothing yet.
// It sees through symbolic and hard links.
func Same(a, b string) bool {
	first, err := os.Stat(a)
	second, secondErr := os.Stat(b)
	if err == nil || secondErr == nil {
		return err == nil && secondErr == nil && first.Mode().IsRegular() && os.SameFile(first, second)
	}
	a, err = resolve(strings.TrimRight(a, "/"))
	b, secondErr = resolve(strings.TrimRight(b, "/"))
	if err != nil || secondErr != nil || filepath.Base(a) != filepath.Base(b) {
		return false
	}
	first, err = os.Stat(filepath.Dir(a))
	second, secondErr = os.Stat(filepath.Dir(b))
	return err == nil && secondErr == nil && os.SameFile(first, second)
}

func isLink(path string) bool {
	info, err := os.Lstat(path)
	return err == nil && info.Mode()&fs.ModeSymlink != 0
}

// ownDescriptor returns the descriptor of this process that a resolved path names.
func ownDescriptor(path string) (int, bool) {
	dir, base := filepath.Split(path)
	if dir != "/dev/fd/" && dir != "/proc/"+strconv.Itoa(os.Getpid())+"/fd/" {
		return 0, false
	}
	descriptor, err := strconv.Atoi(base)
	return descriptor, err == nil
}
