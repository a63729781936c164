//go:build soak

package soak

import (
	"bytes"
	"database/sql"
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
	_ "modernc.org/sqlite"

	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/testenv"
)

// This file makes the bytes of files, and shares no code with the product's writers.

// Every bag has the topic /position, of a type that only the bag defines.
const (
	forgedType = "forged/msg/Fix"
	fixSchema  = "std_msgs/Header header\ngeometry_msgs/Point point\n"
	mcapMagic  = "\x89MCAP0\r\n"
	bombSize   = 1 << 30
)

var fix = rosmsg.Marshal(nil, &rosmsg.PointStamped{Header: rosmsg.Header{Stamp: rosmsg.Time{Sec: 1}}})

func u16(v uint16) []byte  { return binary.LittleEndian.AppendUint16(nil, v) }
func u32(v uint32) []byte  { return binary.LittleEndian.AppendUint32(nil, v) }
func u64(v uint64) []byte  { return binary.LittleEndian.AppendUint64(nil, v) }
func text(s string) []byte { return append(u32(uint32(len(s))), s...) }

// The opcodes of MCAP's records.
const (
	opHeader, opFooter, opSchema, opChannel, opMessage, opChunk, opDataEnd = 1, 2, 3, 4, 5, 6, 15
)

func recordHeader(op byte, length uint64) []byte { return append([]byte{op}, u64(length)...) }

func record(op byte, fields ...[]byte) []byte {
	body := slices.Concat(fields...)
	return append(recordHeader(op, uint64(len(body))), body...)
}

func message(data []byte) []byte { return record(opMessage, u16(1), u32(0), u64(1e9), u64(1e9), data) }

func chunk(compression string, size uint64, packed []byte) []byte {
	return record(opChunk, u64(1e9), u64(1e9), u64(size), u32(0), text(compression), u64(uint64(len(packed))), packed)
}

// mcap returns a properly closed file with no index.
func mcap(schema string, records ...[]byte) []byte {
	return slices.Concat([]byte(mcapMagic), record(opHeader, text("ros2"), text("")),
		record(opSchema, u16(1), text(forgedType), text("ros2msg"), text(schema)),
		record(opChannel, u16(1), u16(1), text("/position"), text("cdr"), u32(0)),
		slices.Concat(records...), record(opDataEnd, u32(0)), record(opFooter, u64(0), u64(0), u32(0)), []byte(mcapMagic))
}

// pack compresses head, followed by a number of zeros.
func pack(t *testing.T, compression string, head []byte, zeros int) []byte {
	var packed bytes.Buffer
	var w io.WriteCloser = lz4.NewWriter(&packed)
	if compression == "zstd" {
		w = testenv.Must(zstd.NewWriter(&packed))(t)
	}
	testenv.Must(w.Write(head))(t)
	for block := make([]byte, 1<<20); zeros > 0; zeros -= len(block) {
		testenv.Must(w.Write(block[:min(zeros, len(block))]))(t)
	}
	testenv.Check(t, w.Close())
	return packed.Bytes()
}

// nestedSchema defines types that each hold the next one as the given fields, in which %[1]d is its number.
func nestedSchema(levels int, fields string) string {
	var schema strings.Builder
	schema.WriteString(fixSchema + "T0 next\n")
	for i := range levels {
		fmt.Fprintf(&schema, "===\nMSG: forged/T%d\n%s\n", i, fmt.Sprintf(fields, i+1))
	}
	fmt.Fprintf(&schema, "===\nMSG: forged/T%d\nfloat64 x\n", levels)
	return schema.String()
}

// sqlite returns a bag of one message, after the given statements have changed it.
func sqlite(t *testing.T, data []byte, statements string) []byte {
	path := filepath.Join(t.TempDir(), "made.db3")
	db := testenv.Must(sql.Open("sqlite", path))(t)
	testenv.Must(db.Exec(fmt.Sprintf(`
		CREATE TABLE topics (id INTEGER PRIMARY KEY, name TEXT, type TEXT, serialization_format TEXT, offered_qos_profiles TEXT);
		CREATE TABLE message_definitions (id INTEGER PRIMARY KEY, topic_type TEXT, encoding TEXT, encoded_message_definition TEXT);
		CREATE TABLE messages (id INTEGER PRIMARY KEY, topic_id INTEGER, timestamp INTEGER, data BLOB);
		INSERT INTO topics VALUES (1, '/position', '%[1]s', 'cdr', '');
		INSERT INTO message_definitions VALUES (1, '%[1]s', 'ros2msg', '%s');
		INSERT INTO messages VALUES (1, 1, 1000000000, x'%x');`, forgedType, fixSchema, data) + statements))(t)
	testenv.Check(t, db.Close())
	return testenv.Must(os.ReadFile(path))(t)
}

// rewriteTable is the statement that changes a table's definition behind SQLite's back.
func rewriteTable(table, old, replacement string) string {
	return fmt.Sprintf("PRAGMA writable_schema = ON; UPDATE sqlite_master SET sql = replace(sql, '%s', '%s') WHERE name = '%s'", old, replacement, table)
}

// laughs returns YAML keys, indented as parameters, of which each holds ten aliases of the one before.
// The formats give the collection, and an item from its place and the key before.
func laughs(collection, item string) string {
	yaml := "    k0: &k0 {a: 1}\n"
	for level := 1; level <= 12; level++ {
		items := make([]string, 10)
		for i := range items {
			items[i] = fmt.Sprintf(item, i, level-1)
		}
		yaml += fmt.Sprintf("    k%d: &k%[1]d "+collection+"\n", level, strings.Join(items, ", "))
	}
	return yaml
}
