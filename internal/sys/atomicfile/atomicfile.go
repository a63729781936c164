// Package atomicfile writes a file so that it is either complete or as it was
// before, whatever stops the program.
package atomicfile

import (
	"bufio"
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/drkf-ros/drkf/internal/sys/cleanup"
)

// File is a buffered output that takes its place on Commit. The usual use is
//
//	f, err := atomicfile.Create(path)
//	...
//	defer f.Abort()
//	... write to f ...
//	return f.Commit()
//
// A device, a pipe or one of the process's own streams (/dev/stdout) cannot be
// replaced, so it is written directly, and Abort cannot take back what it got.
type File struct {
	path   string // as the caller gave it, for errors
	target string // what Commit replaces; empty when writing directly
	file   *os.File
	buffer *bufio.Writer // nil once committed or aborted
}

// Create starts writing to path. A symbolic link is followed, and an existing
// file keeps its permissions. A file that is not writable is refused.
func Create(path string) (*File, error) {
	f := &File{path: path}
	if err := f.open(); err != nil {
		return nil, f.describe(err)
	}
	f.buffer = bufio.NewWriterSize(f.file, 64<<10)
	return f, nil
}

// WriteFile replaces the content of path with data.
func WriteFile(path string, data []byte) error {
	f, err := Create(path)
	if err != nil {
		return err
	}
	defer f.Abort()
	if _, err := f.Write(data); err != nil {
		return err
	}
	return f.Commit()
}

func (f *File) open() error {
	target, err := resolve(f.path)
	if err != nil {
		return err
	}
	if descriptor, ok := ownDescriptor(target); ok {
		f.file, err = duplicate(descriptor, f.path)
		return err
	}
	existing, err := os.OpenFile(target, os.O_WRONLY, 0)
	if errors.Is(err, fs.ErrNotExist) {
		return f.openTemporary(target, 0o666)
	}
	if err != nil {
		return err
	}
	info, err := existing.Stat()
	if err == nil && !info.Mode().IsRegular() {
		f.file = existing
		return nil
	}
	if err := errors.Join(err, existing.Close()); err != nil {
		return err
	}
	if err := f.openTemporary(target, info.Mode().Perm()); err != nil {
		return err
	}
	// Both are refused by file systems without owners, such as a USB stick's.
	keepOwner(f.file, info)
	_ = f.file.Chmod(info.Mode().Perm())
	return nil
}

func (f *File) openTemporary(target string, perm fs.FileMode) error {
	f.target = target
	name := filepath.Join(filepath.Dir(target), ".drkf-"+rand.Text()+".tmp")
	return cleanup.Create(name, func() (err error) {
		f.file, err = os.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_EXCL, perm)
		return err
	})
}

// Write adds p to the content. After an error, Commit fails too.
func (f *File) Write(p []byte) (int, error) {
	if f.buffer == nil {
		return 0, f.describe(fs.ErrClosed)
	}
	n, err := f.buffer.Write(p)
	return n, f.describe(err)
}

// Commit makes the content durable and puts it in place. If it fails, the old
// file is untouched and no temporary one is left.
func (f *File) Commit() error {
	if f.buffer == nil {
		return f.describe(fs.ErrClosed)
	}
	defer f.Abort() // Once the file is in place, nothing is left to discard.
	return f.describe(f.finish())
}

func (f *File) finish() error {
	if err := f.buffer.Flush(); err != nil {
		return err
	}
	if f.target == "" {
		return f.file.Close()
	}
	if err := f.file.Sync(); err != nil {
		return err
	}
	if err := f.file.Close(); err != nil {
		return err
	}
	return os.Rename(f.file.Name(), f.target)
}

// Abort discards the content. After Commit it does nothing.
func (f *File) Abort() {
	if f.buffer == nil {
		return
	}
	f.buffer = nil
	_ = f.file.Close()
	if f.target != "" {
		_ = cleanup.Remove(f.file.Name())
	}
}

// describe makes err name the caller's path, not the temporary file.
func (f *File) describe(err error) error {
	if err == nil {
		return nil
	}
	if cause := errors.Unwrap(err); cause != nil {
		err = cause
	}
	return &fs.PathError{Op: "write", Path: f.path, Err: err}
}
