package bag

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/testenv"
)

const pageSize = 4096 // SQLite's default

// within returns the messages whose bytes are all in an uncompressed file: those that reading must yield.
func within(file []byte, messages []recorded) []recorded {
	return slices.DeleteFunc(slices.Clone(messages), func(m recorded) bool { return !bytes.Contains(file, []byte(m.Data)) })
}

func TestMCAPCutAtAnyByte(t *testing.T) {
	all := notes(6, 1)
	file := mcapStart().messages(all[:2]).chunk("", builder{}.messages(all[2:5])).messages(all[5:]).end()
	path := save(t, "bag.mcap", file)
	for size := len(file) - 1; size >= len(mcapMagic); size-- {
		check(t, os.Truncate(path, int64(size)))
		expect(t, path, within(file[:size], all), "cut off")
	}
}

func TestMCAPWithZerosInPlaceOfItsEnd(t *testing.T) {
	all := notes(100, 100)
	for _, file := range [][]byte{mcapStart().messages(all), mcapStart().chunk("", builder{}.messages(all))} {
		clear(file[2*pageSize:])
		expect(t, save(t, "bag.mcap", file), within(file, all), "cut off")
	}
}

func TestMCAPCutBeforeItsChunkHeaderWasFilledIn(t *testing.T) {
	all := notes(5, 10)
	file := append(mcapStart(), byte(opChunk)).int64(-1).int64(0).int64(0).int64(-1).uint32(0).string("").int64(-1)
	expect(t, save(t, "bag.mcap", file.messages(all)), all, "cut off")
}

// A compressed stream yields its whole blocks, of at most 128 KiB.
func TestCompressedStreamCutOff(t *testing.T) {
	all := notes(1000, 1000)
	records := builder{}.messages(all)
	for name, file := range map[string][]byte{
		"zstd chunk":  mcapStart().chunk("zstd", records),
		"lz4 chunk":   mcapStart().chunk("lz4", records),
		"zstd MCAP":   compress("zstd", mcapStart().messages(all).end()),
		"zstd sqlite": compress("zstd", fileOf(t, SQLite, all)),
	} {
		t.Run(name, func(t *testing.T) {
			got, warnings, err := read(save(t, "bag", file[:len(file)*3/4]))
			check(t, err)
			if len(got) < 750-128 || !slices.Equal(got, all[:len(got)]) || !strings.Contains(warnings, "cut off") {
				t.Errorf("three quarters gave %d messages of 1000, and warnings %q", len(got), warnings)
			}
		})
	}
}

func TestMCAPWithADamagedChunk(t *testing.T) {
	all := notes(6, 10)
	file := mcapStart().messages(all[:1]).chunk("", builder{}.messages(all[1:3])).messages(all[3:4]).
		chunk("", builder{}.messages(all[4:]))
	file[len(file)-1]++
	expect(t, save(t, "bag.mcap", file), all[:4], "checksum")
	_, _, err := read(save(t, "bag.mcap", file.end()))
	expectError(t, err, "checksum does not match")

	indexed := fileOf(t, MCAP, all)
	indexed[200]++
	_, _, err = read(save(t, "bag.mcap", indexed))
	expectError(t, err, "bag.mcap: at byte 33")
}

func TestMCAPWithADamagedIndex(t *testing.T) {
	all := notes(6, 10)
	file := fileOf(t, MCAP, all)
	file[bytes.LastIndex(file, []byte("/a"))+1] = 'x'
	expect(t, save(t, "bag.mcap", file), all, "index is damaged")
}

func TestSQLiteCutOff(t *testing.T) {
	all := notes(400, 100)
	file := fileOf(t, SQLite, all)
	for size := 9 * pageSize; size < len(file); size += pageSize * 7 / 2 {
		expect(t, save(t, "bag.db3", file[:size]), within(file[:size], all), "cut off")
	}
	clear(file[15*pageSize:])
	expect(t, save(t, "bag.db3", file), within(file, all), "cut off")
}

func TestRealSQLiteCutOff(t *testing.T) {
	path := testenv.Data(t, "bags/rosbag2_test/rosbag2_test_0.db3")
	all, _, err := read(path)
	check(t, err)
	file := must(os.ReadFile(path))[:12*pageSize]
	expect(t, save(t, "bag.db3", file), within(file, all), "cut off")
}

func TestSQLiteThatLostPartOfALargeMessage(t *testing.T) {
	all := notes(5, 5*pageSize)
	file := fileOf(t, SQLite, all)
	page := bytes.Index(file, []byte(all[2].Data[2*pageSize:][:64])) / pageSize
	clear(file[page*pageSize:][:pageSize])
	expect(t, save(t, "bag.db3", file), slices.Delete(all, 2, 3), "read 4 messages where its index promised 5")
}

func TestSQLiteWhoseIndexIsBehind(t *testing.T) {
	all := notes(5, 10)
	file, older := fileOf(t, SQLite, all), fileOf(t, SQLite, all[:3])
	copy(file[len(file)-pageSize:], older[len(older)-pageSize:]) // the index is made last
	expect(t, save(t, "bag.db3", file), all, "5 messages, of which 3 are indexed")
}

// leftByRecorder runs statements on a bag, and returns a copy of its folder as it is before the database is closed.
func leftByRecorder(t *testing.T, messages []recorded, statements string, args ...any) string {
	path := save(t, "bag.db3", fileOf(t, SQLite, messages))
	db := must(openDatabase(path, "_pragma=synchronous(off)"))
	defer closeInput(db)
	db.SetMaxOpenConns(1)
	must(db.Exec(statements, args...))
	dir := t.TempDir()
	check(t, os.CopyFS(dir, os.DirFS(filepath.Dir(path))))
	return filepath.Join(dir, "bag.db3")
}

func TestSQLiteWithItsLogLeftBehind(t *testing.T) {
	all := notes(5, 10)
	path := leftByRecorder(t, all[:3], `PRAGMA journal_mode = WAL;
		INSERT INTO messages VALUES (4, 2, 30, ?1); INSERT INTO messages VALUES (5, 1, 40, ?2)`,
		[]byte(all[3].Data), []byte(all[4].Data))
	expect(t, path, all, "-wal file")
	check(t, os.Truncate(path+"-wal", fileSize(path+"-wal")-100))
	expect(t, path, all[:4], "-wal file")
}

func TestSQLiteWithItsJournalLeftBehind(t *testing.T) {
	all := notes(300, 300)
	path := leftByRecorder(t, all, "PRAGMA cache_size = 1; BEGIN; UPDATE messages SET data = zeroblob(400)")
	expect(t, path, all, "-journal file")
}

func TestLastFileOfASplitIsEmpty(t *testing.T) {
	all := notes(3, 10)
	dir := filepath.Dir(save(t, "bag_0.db3", fileOf(t, SQLite, all)))
	check(t, os.WriteFile(filepath.Join(dir, "bag_1.db3"), nil, 0o666))
	expect(t, dir, all, "bag_1.db3: it holds nothing")
}

// bomb returns a zstd frame of 4 GiB in 128 KiB: head, and then one byte over and over.
func bomb(head []byte) []byte {
	const raw, repeat, blockSize = 0, 1, 128 << 10
	block := func(frame []byte, kind, size int) []byte {
		return binary.LittleEndian.AppendUint32(frame, uint32(size<<3|kind<<1))[:len(frame)+3]
	}
	frame := append(block(append(slices.Clone(zstdMagic), 0, 7<<3), raw, len(head)), head...)
	for range 1 << 15 {
		frame = append(block(frame, repeat, blockSize), 1)
	}
	return frame
}

func TestForgedLengthsAreRefused(t *testing.T) {
	message := func(length int64) builder { return builder{byte(opMessage)}.int64(length) }
	small := compress("zstd", builder{}.messages(notes(2, 10)))
	for words, file := range map[string]builder{
		"needs 9223372036854775807 bytes": append(mcapStart(), message(math.MaxInt64)...),
		"in a chunk: a record needs":      mcapStart().chunk("zstd", message(1<<40)),
		"times their size":                mcapStart().rawChunk("zstd", 1<<40, 0, small),
		"unexpected EOF":                  mcapStart().rawChunk("zstd", 100<<20, 0, small),
		"more than the 0 bytes":           mcapStart().rawChunk("zstd", 0, 0, bomb(nil)),
		"run past its end":                mcapStart().record(opSchema, builder{}.uint16(2).uint32(math.MaxUint32)),
		`"brotli" is unknown`:             mcapStart().rawChunk("brotli", 1, 0, nil),
		"cannot hold another chunk":       mcapStart().chunk("", builder{}.chunk("", nil)),
		"which no record defines":         mcapStart().messages([]recorded{{Topic: "/z"}}),
	} {
		_, _, err := read(save(t, "bag.mcap", file.end()))
		expectError(t, err, words)
	}
}

func TestBombsAreRefused(t *testing.T) {
	_, _, inChunk := read(save(t, "bag.mcap", mcapStart().rawChunk("zstd", 4<<30, 0, bomb(nil))))
	_, inFile := unpackFile(counter{new(int64)}, bytes.NewReader(bomb([]byte(mcapMagic))))
	_, _, inMessage := read(save(t, "bag.mcap", mcapStart().messages([]recorded{{"/a", 0, string(bomb(nil))}}).end()))
	for _, err := range []error{inChunk, inFile, inMessage} {
		if !errors.Is(err, errLimit) {
			t.Errorf("the error is %v, want a refusal", err)
		}
	}
}

func TestAComputedColumnIsRefused(t *testing.T) {
	path := save(t, "bag.db3", fileOf(t, SQLite, notes(1, 1)))
	db := must(openDatabase(path, ""))
	must(db.Exec("ALTER TABLE messages DROP data; ALTER TABLE messages ADD data AS (zeroblob(1000))"))
	check(t, db.Close())
	_, _, err := read(path)
	expectError(t, err, `"messages.data" is computed`)
}

func FuzzMCAP(f *testing.F) {
	all := notes(4, 1)
	f.Add(fileOf(f, MCAP, all))
	for _, compression := range []string{"", "zstd", "lz4"} {
		file := mcapStart().messages(all[:1]).chunk(compression, builder{}.messages(all[1:]))
		f.Add([]byte(file[:len(file)-5]))
		f.Add(file.end())
	}
	path := filepath.Join(f.TempDir(), "bag.mcap")
	f.Fuzz(func(t *testing.T, file []byte) {
		check(t, os.WriteFile(path, file, 0o666))
		if _, _, err := read(path); err != nil && !strings.Contains(err.Error(), path) {
			t.Errorf("the error does not name the file: %v", err)
		}
	})
}

func FuzzSQLitePage(f *testing.F) {
	file := fileOf(f, SQLite, notes(3, 1))
	f.Add(file[len(file)-2*pageSize:][:pageSize])
	f.Fuzz(func(t *testing.T, page []byte) {
		if len(page) < leafHeaderSize {
			return
		}
		p := pager{
			geometry: geometry{pageSize: pageSize, usable: pageSize},
			file:     bytes.NewReader(file), budget: int64(len(file)), overflow: make([]byte, pageSize),
		}
		if err := p.eachRow(page, func(int64, []any) error { return nil }); err != nil && !errors.Is(err, errLimit) {
			t.Error(err)
		}
	})
}
