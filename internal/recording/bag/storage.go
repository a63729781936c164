package bag

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
)

var errNothingWritten = errors.New("it holds nothing that can be read, as when a recording is cut off at its start")

// openStorage opens one file of a bag. Its kind is told from its content, as names and metadata can be wrong.
func (c *catalog) openStorage(path string) (storage, error) {
	content := path
	head, err := readHead(path)
	if err == nil && bytes.HasPrefix(head, zstdMagic) {
		if content, err = c.unpackToScratch(path); err == nil {
			head, err = readHead(content)
		}
	}
	switch {
	case err != nil:
		return nil, err
	case bytes.HasPrefix(head, []byte(mcapMagic)):
		return openMCAP(c, path, content)
	case bytes.HasPrefix(head, []byte(sqliteMagic)):
		return openSQLite(c, path, content)
	case bytes.HasPrefix(head, []byte(ros1Magic)):
		return nil, errors.New("this is a ROS 1 bag; " + ros1Advice(path))
	case isZero(head):
		return nil, errNothingWritten
	}
	return nil, errors.New("not a rosbag2 file: it starts like neither sqlite3 nor MCAP")
}

// readHead returns the first bytes of a file: enough for its magic, and for SQLite's header.
func readHead(path string) ([]byte, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, errors.New("not a regular file; a bag cannot be read from a pipe or a device")
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, errors.Unwrap(err) // the caller names the path
	}
	defer closeInput(file)
	return io.ReadAll(io.LimitReader(file, sqliteHeaderSize))
}

func (c *catalog) unpackToScratch(path string) (string, error) {
	in, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer closeInput(in)
	unpacked, err := c.scratchPath()
	if err != nil {
		return "", err
	}
	out, err := os.Create(unpacked)
	if err != nil {
		return "", err
	}
	damage, err := unpackFile(out, in)
	if err := errors.Join(err, out.Close()); err != nil {
		return "", err
	}
	if damage == nil {
		return unpacked, nil
	}
	if fileSize(unpacked) == 0 {
		return "", fmt.Errorf("%w (zstd: %w)", errNothingWritten, damage)
	}
	c.warnf("%s: its zstd stream is cut off or damaged (%v); reading what came before", path, damage)
	return unpacked, nil
}

// fileSize returns 0 for a file that is not there.
func fileSize(path string) int64 {
	info, err := os.Stat(path)
	if err != nil {
		return 0
	}
	return info.Size()
}

func isZero(b []byte) bool { return len(bytes.TrimLeft(b, "\x00")) == 0 }

// closeInput closes what was only read, where a failure loses nothing.
func closeInput(c io.Closer) { _ = c.Close() }
