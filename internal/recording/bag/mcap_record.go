package bag

import (
	"encoding/binary"
	"fmt"
)

// The MCAP format is specified at https://mcap.dev/spec. A file is records between two copies of the magic; a
// record is an opcode, a 64-bit length, and fields.
const (
	mcapMagic        = "\x89MCAP0\r\n"
	recordHeaderSize = 1 + 8
	footerSize       = recordHeaderSize + 8 + 8 + 4
	crcSize          = 4
)

type opcode byte

const (
	opHeader        opcode = 0x01
	opFooter        opcode = 0x02
	opSchema        opcode = 0x03
	opChannel       opcode = 0x04
	opMessage       opcode = 0x05
	opChunk         opcode = 0x06
	opMessageIndex  opcode = 0x07
	opChunkIndex    opcode = 0x08
	opStatistics    opcode = 0x0b
	opSummaryOffset opcode = 0x0e
	opDataEnd       opcode = 0x0f
)

// fields reads the fields of a record in turn. Past the end it gives zeros, and check reports that.
type fields struct {
	rest  []byte
	short bool
}

func (f *fields) take(n uint64) []byte {
	if n > uint64(len(f.rest)) {
		f.rest, f.short = nil, true
		return nil
	}
	b := f.rest[:n]
	f.rest = f.rest[n:]
	return b
}

func (f *fields) number(size uint64) uint64 {
	var b [8]byte
	copy(b[:], f.take(size))
	return binary.LittleEndian.Uint64(b[:])
}

func (f *fields) uint16() uint16 { return uint16(f.number(2)) }
func (f *fields) uint32() uint32 { return uint32(f.number(4)) }
func (f *fields) uint64() uint64 { return f.number(8) }
func (f *fields) bytes() []byte  { return f.take(f.number(4)) }
func (f *fields) string() string { return string(f.bytes()) }

// channelMap calls each for the entries of a map from channel to number.
func (f *fields) channelMap(each func(channel uint16, value uint64)) {
	for entries := (fields{rest: f.bytes()}); len(entries.rest) > 0; {
		each(entries.uint16(), entries.uint64())
		f.short = f.short || entries.short
	}
}

func (f *fields) check(record string) error {
	if f.short {
		return fmt.Errorf("the fields of a %s record run past its end", record)
	}
	return nil
}

type mcapMessage struct {
	channel uint16
	logTime int64
	data    []byte
}

func parseMessage(body []byte) (mcapMessage, error) {
	f := fields{rest: body}
	m := mcapMessage{channel: f.uint16()}
	f.uint32() // sequence
	m.logTime = int64(f.uint64())
	f.uint64() // publish time
	m.data = f.rest
	return m, f.check("message")
}

// A builder appends fields and records.
type builder []byte

func (b builder) uint16(v uint16) builder { return binary.LittleEndian.AppendUint16(b, v) }
func (b builder) uint32(v uint32) builder { return binary.LittleEndian.AppendUint32(b, v) }
func (b builder) int64(v int64) builder   { return binary.LittleEndian.AppendUint64(b, uint64(v)) }
func (b builder) length(n int) builder    { return b.int64(int64(n)) }
func (b builder) bytes(v []byte) builder  { return append(b.uint32(uint32(len(v))), v...) }
func (b builder) string(v string) builder { return b.bytes([]byte(v)) }

// record appends a record whose content is the given parts.
func (b builder) record(op opcode, parts ...[]byte) builder {
	size := 0
	for _, part := range parts {
		size += len(part)
	}
	b = append(b, byte(op)).length(size)
	for _, part := range parts {
		b = append(b, part...)
	}
	return b
}
