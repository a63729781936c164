//go:build unix

package atomicfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// expect checks a file's content, and that no temporary file is left beside it.
func expect(t *testing.T, path, want string) {
	t.Helper()
	got, err := os.ReadFile(path)
	must(t, err)
	left, err := filepath.Glob(filepath.Join(filepath.Dir(path), ".*.tmp"))
	must(t, err)
	if string(got) != want || len(left) > 0 {
		t.Errorf("%s holds %q, want %q; left beside it: %v", path, got, want, left)
	}
}

func TestReplaceKeepsPermissions(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, WriteFile("out", []byte("old")))
	must(t, os.Chmod("out", 0o662))
	must(t, WriteFile("out", []byte("new")))
	expect(t, "out", "new")
	info, err := os.Stat("out")
	must(t, err)
	if info.Mode() != 0o662 {
		t.Errorf("the mode is %v", info.Mode())
	}
}

func TestAbort(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out")
	must(t, WriteFile(path, []byte("old")))
	f, err := Create(path)
	must(t, err)
	_, err = f.Write(make([]byte, 1<<20))
	must(t, err)
	f.Abort()
	if _, err := f.Write([]byte("late")); !errors.Is(err, fs.ErrClosed) || !errors.Is(f.Commit(), fs.ErrClosed) {
		t.Error("an aborted file still takes content")
	}
	expect(t, path, "old")
}

func TestLinksAreFollowed(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.Mkdir("config", 0o700))
	must(t, os.Symlink("../real", "config/link"))
	for _, content := range []string{"through a dangling link", "through a link"} {
		must(t, WriteFile("config/link", []byte(content)))
		expect(t, "real", content)
	}
}

func TestErrorsNameThePath(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.Symlink("loop", "loop"))
	for path, want := range map[string]error{"absent/out": fs.ErrNotExist, "": fs.ErrNotExist, ".": syscall.EISDIR, "loop": syscall.ELOOP} {
		if err := WriteFile(path, nil); !errors.Is(err, want) || !strings.HasPrefix(err.Error(), "write "+path+": ") {
			t.Errorf("%q gave %v, want %v", path, err, want)
		}
	}
}

func TestFailedCommitLeavesNothing(t *testing.T) {
	t.Chdir(t.TempDir())
	f, err := Create("out")
	must(t, err)
	must(t, os.Mkdir("out", 0o700))
	if f.Commit() == nil {
		t.Error("a folder was replaced")
	}
	if entries, err := os.ReadDir("."); err != nil || len(entries) != 1 {
		t.Errorf("left %v, %v", entries, err)
	}
}

func TestPipe(t *testing.T) {
	path := filepath.Join(t.TempDir(), "fifo")
	must(t, syscall.Mkfifo(path, 0o600))
	reader, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	must(t, err)
	must(t, WriteFile(path, []byte("streamed")))
	if got, err := io.ReadAll(reader); err != nil || string(got) != "streamed" {
		t.Errorf("read %q, %v", got, err)
	}
	must(t, reader.Close())
}

// This is /dev/stdout when a shell has redirected it to a file.
func TestOwnDescriptorIsContinued(t *testing.T) {
	t.Chdir(t.TempDir())
	redirected, err := os.Create("out")
	must(t, err)
	must(t, os.Symlink(fmt.Sprintf("/dev/fd/%d", redirected.Fd()), "stdout"))
	fmt.Fprint(redirected, "a")
	must(t, WriteFile("stdout", []byte("b")))
	fmt.Fprint(redirected, "c")
	must(t, redirected.Close())
	expect(t, "out", "abc")
}
