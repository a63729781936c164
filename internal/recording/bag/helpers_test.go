package bag

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"

	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// must ends the test binary on an error in setting up.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// recorded is a Message that can be kept and compared.
type recorded struct {
	Topic string
	Time  int64
	Data  string
}

// read returns all that reading a bag gives.
func read(path string, topics ...string) (messages []recorded, warnings string, err error) {
	r, err := Open(path)
	if err != nil {
		return nil, "", err
	}
	defer closeInput(r)
	for m, err := range r.Messages(topics...) {
		if err != nil {
			return messages, "", err
		}
		messages = append(messages, recorded{m.Topic.Name, m.Time, string(m.Data)})
	}
	return messages, strings.Join(r.Warnings(), "\n"), nil
}

// expect checks a bag's messages, that its warnings hold the given words (or that there are none), and that
// reading leaves no trace beside it.
func expect(t *testing.T, path string, want []recorded, warning string) {
	t.Helper()
	before := snapshot(t, filepath.Dir(path))
	got, warnings, err := read(path)
	check(t, err)
	if len(got) != len(want) {
		t.Fatalf("read %d messages, want %d; warnings: %s", len(got), len(want), warnings)
	}
	for i := range want {
		if got[i] != want[i] {
			t.Fatalf("message %d is %.80q, want %.80q", i, fmt.Sprint(got[i]), fmt.Sprint(want[i]))
		}
	}
	if !strings.Contains(warnings, warning) || (warning == "") != (warnings == "") {
		t.Errorf("warnings are %q, want %q", warnings, warning)
	}
	expectUnchanged(t, filepath.Dir(path), before)
}

func expectError(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("the error is %v, want one with %q", err, words)
	}
}

// snapshot describes everything under dir. A folder's time shows even a file that came and went.
func snapshot(t *testing.T, dir string) (lines []string) {
	t.Helper()
	check(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil {
			content, _ := os.ReadFile(path)
			lines = append(lines, fmt.Sprintf("%s %v %x", path, must(entry.Info()).ModTime(), sha256.Sum256(content)))
		}
		return err
	}))
	return lines
}

func expectUnchanged(t *testing.T, dir string, before []string) {
	t.Helper()
	if after := snapshot(t, dir); !slices.Equal(before, after) {
		t.Errorf("%s was changed:\n%s", dir, cmp.Diff(before, after))
	}
}

// save writes a file in a new folder.
func save(t testing.TB, name string, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	check(t, os.WriteFile(path, content, 0o666))
	return path
}

// note returns a message that no other i shares, with about size bytes that do not compress away.
func note(i, size int) *rosmsg.Log {
	var text []byte
	for len(text) < size {
		text = fmt.Appendf(text, "%x", sha256.Sum256(fmt.Append(nil, i, " ", len(text))))
	}
	return &rosmsg.Log{Msg: string(text), Line: ^uint32(i)}
}

// notes returns n notes as a bag holds them: 10 ns apart, on /a and /b in turn.
func notes(n, size int) (messages []recorded) {
	for i := range n {
		messages = append(messages, recorded{[]string{"/a", "/b"}[i%2], int64(10 * i), string(rosmsg.Marshal(nil, note(i, size)))})
	}
	return messages
}

// write records notes in a bag.
func write(t testing.TB, path string, format Format, messages []recorded) string {
	t.Helper()
	w, err := Create(path, format)
	check(t, err)
	defer w.Abort()
	for _, m := range messages {
		var log rosmsg.Log
		check(t, rosmsg.Unmarshal([]byte(m.Data), &log))
		check(t, w.Write(m.Topic, m.Time, &log))
	}
	check(t, w.Close())
	return path
}

// fileOf returns the bytes of a bag of one file.
func fileOf(t testing.TB, format Format, messages []recorded) []byte {
	t.Helper()
	return must(os.ReadFile(write(t, filepath.Join(t.TempDir(), "bag"+extensions[format]), format, messages)))
}

func eachFormat(t *testing.T, test func(*testing.T, Format)) {
	for _, format := range []Format{MCAP, SQLite} {
		t.Run(string(format), func(t *testing.T) { test(t, format) })
	}
}

// What follows builds the MCAP files that other writers make, and ours does not.

func mcapStart() builder {
	return builder(mcapMagic).record(opHeader, builder{}.string("ros2").string("test")).
		record(opSchema, builder{}.uint16(1).string("rcl_interfaces/msg/Log").string("ros2idl").string("module")).
		record(opChannel, builder{}.uint16('a').uint16(1).string("/a").string("cdr").uint32(0)).
		record(opChannel, builder{}.uint16('b').uint16(1).string("/b").string("cdr").uint32(0))
}

func (b builder) messages(messages []recorded) builder {
	for _, m := range messages {
		b = b.record(opMessage, builder{}.uint16(uint16(m.Topic[1])).uint32(0).int64(m.Time).int64(m.Time), []byte(m.Data))
	}
	return b
}

func (b builder) chunk(compression string, records []byte) builder {
	return b.rawChunk(compression, int64(len(records)), crc32.ChecksumIEEE(records), compress(compression, records))
}

func (b builder) rawChunk(compression string, size int64, crc uint32, packed []byte) builder {
	return b.record(opChunk, builder{}.int64(0).int64(0).int64(size).uint32(crc).string(compression).length(len(packed)), packed)
}

// end closes a file without a summary.
func (b builder) end() []byte {
	return append(b.record(opDataEnd, make([]byte, 4)).record(opFooter, make([]byte, 20)), mcapMagic...)
}

func compress(compression string, content []byte) []byte {
	switch compression {
	case "zstd":
		return must(zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest))).EncodeAll(content, nil)
	case "lz4":
		var out bytes.Buffer
		w := lz4.NewWriter(&out)
		must(0, w.Apply(lz4.BlockSizeOption(lz4.Block64Kb)))
		must(w.Write(content))
		must(0, w.Close())
		return out.Bytes()
	}
	return content
}
