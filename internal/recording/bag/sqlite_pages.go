package bag

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"os"
)

// This file reads rows straight from the pages of a damaged database.
// The format is specified at https://www.sqlite.org/fileformat2.html.

const (
	tableLeafPage  = 0x0d
	leafHeaderSize = 8
	pageNumberSize = 4
)

// geometry is what a database's header says of its pages.
type geometry struct {
	pageSize, usable int
	pages            int64 // 0 if not stated
}

func readGeometry(path string) (geometry, error) {
	header, err := readHead(path)
	if err != nil {
		return geometry{}, err
	}
	if len(header) < sqliteHeaderSize {
		return geometry{}, errNothingWritten
	}
	g := geometry{pageSize: int(binary.BigEndian.Uint16(header[16:]))}
	if g.pageSize == 1 {
		g.pageSize = 1 << 16
	}
	if g.pageSize < 512 || bits.OnesCount(uint(g.pageSize)) != 1 {
		return g, fmt.Errorf("its header is damaged: %d is not a page size", g.pageSize)
	}
	g.usable = g.pageSize - int(header[20])
	if changes, validFor := header[24:28], header[92:96]; string(changes) == string(validFor) {
		g.pages = int64(binary.BigEndian.Uint32(header[28:]))
	}
	return g, nil
}

// checkLength reports a file that is shorter than its header says, or has pages that the header does not know yet.
func checkLength(path string) error {
	g, err := readGeometry(path)
	if size, want := fileSize(path), g.pages*int64(g.pageSize); err == nil && want != 0 && size != want {
		return fmt.Errorf("%w: it has %d bytes, and its header says %d", errTorn, size, want)
	}
	return err
}

// eachLeafRow visits every whole row of every table. Columns are nil, int64, string or []byte, valid during the call.
func eachLeafRow(path string, visit func(id int64, columns []any) error) error {
	g, err := readGeometry(path)
	if err != nil {
		return err
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer closeInput(file)
	p := pager{geometry: g, file: file, budget: 2 * fileSize(path), overflow: make([]byte, g.pageSize)}
	buffer := make([]byte, g.pageSize)
	for number := int64(2); ; number++ { // page 1 holds only the schema
		page, err := p.read(number, buffer)
		if len(page) < leafHeaderSize {
			return err
		}
		if page[0] != tableLeafPage {
			continue
		}
		if err := p.eachRow(page, visit); err != nil {
			return err
		}
	}
}

type pager struct {
	geometry
	file io.ReaderAt
	// budget is the bytes of rows that may still be read. True rows do not overlap, so it runs out only where
	// forged cells share their bytes.
	budget            int64
	overflow, payload []byte
}

// read returns a page, or as much of it as the file has.
func (p *pager) read(number int64, buffer []byte) ([]byte, error) {
	n, err := p.file.ReadAt(buffer, (number-1)*int64(p.pageSize))
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	return buffer[:min(n, p.usable)], nil
}

func (p *pager) eachRow(page []byte, visit func(int64, []any) error) error {
	cells := int(binary.BigEndian.Uint16(page[3:]))
	for pointers := page[leafHeaderSize:]; cells > 0 && len(pointers) >= 2; cells, pointers = cells-1, pointers[2:] {
		id, whole := p.readCell(page[min(int(binary.BigEndian.Uint16(pointers)), len(page)):])
		if p.budget -= int64(len(p.payload)); p.budget < 0 {
			return fmt.Errorf("%w: its rows claim more bytes than the file has", errLimit)
		}
		if !whole {
			continue
		}
		if err := visit(id, parseColumns(p.payload)); err != nil {
			return err
		}
	}
	return nil
}

// readCell gathers a row's payload from its cell and its chain of overflow pages.
func (p *pager) readCell(cell []byte) (id int64, whole bool) {
	p.payload = p.payload[:0]
	declared, cell := varint(cell)
	rowID, cell := varint(cell)
	if declared > uint64(min(maxRecord, p.budget)) {
		return 0, false
	}
	size := int(declared)
	local := p.localSize(size)
	if len(cell) < local || local < size && len(cell) < local+pageNumberSize {
		return 0, false
	}
	p.payload = append(p.payload, cell[:local]...)
	for link := cell[local:]; len(p.payload) < size; link = p.overflow {
		next := int64(binary.BigEndian.Uint32(link))
		if next < 2 {
			return 0, false
		}
		end := min(pageNumberSize+size-len(p.payload), p.usable)
		page, _ := p.read(next, p.overflow)
		if len(page) < end {
			return 0, false
		}
		p.payload = append(p.payload, page[pageNumberSize:end]...)
	}
	return int64(rowID), true
}

// localSize returns how much of a payload stays in its cell.
func (g geometry) localSize(size int) int {
	most, least := g.usable-35, (g.usable-12)*32/255-23
	if size <= most {
		return size
	}
	if fill := least + (size-least)%(g.usable-pageNumberSize); fill <= most {
		return fill
	}
	return least
}

// varint reads SQLite's big-endian integer of up to nine bytes. If b ends first, the rest is empty.
func varint(b []byte) (v uint64, rest []byte) {
	for i, c := range b {
		if i == 8 {
			return v<<8 | uint64(c), b[i+1:]
		}
		if v = v<<7 | uint64(c&0x7f); c < 0x80 {
			return v, b[i+1:]
		}
	}
	return 0, nil
}

// parseColumns decodes a record: a header of type codes, and then the values. A malformed one gives nil.
func parseColumns(record []byte) (columns []any) {
	const maxHeaderSize = 64 // rosbag2's widest table has six columns
	headerSize, rest := varint(record)
	if headerSize > uint64(min(len(record), maxHeaderSize)) || int(headerSize) < len(record)-len(rest) {
		return nil
	}
	codes, values := record[len(record)-len(rest):headerSize], fields{rest: record[headerSize:]}
	for len(codes) > 0 {
		var code uint64
		code, codes = varint(codes)
		columns = append(columns, parseValue(code, &values))
	}
	if values.short || len(values.rest) > 0 {
		return nil
	}
	return columns
}

func parseValue(code uint64, values *fields) any {
	switch {
	case code >= 12 && code%2 == 0:
		return values.take((code - 12) / 2)
	case code >= 13:
		return string(values.take((code - 13) / 2))
	case code == 8 || code == 9:
		return int64(code - 8)
	case code >= 1 && code <= 6:
		size := [...]uint64{1: 1, 2, 3, 4, 6, 8}[code]
		var b [8]byte
		copy(b[:], values.take(size))
		return int64(binary.BigEndian.Uint64(b[:])) >> (64 - 8*size)
	}
	return nil // NULL, or a real, which rosbag2 does not store
}
