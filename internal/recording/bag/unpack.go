package bag

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
)

// zstdMagic starts a zstd frame. No CDR payload starts so, hence compression is told without metadata.
var zstdMagic = []byte{0x28, 0xb5, 0x2f, 0xfd}

// An unpacker decompresses one stream at a time, reusing its decoders. They stream, so that memory follows the
// bytes that are really there, not the sizes declared.
type unpacker struct {
	expansion
	zstd    *zstd.Decoder
	lz4     *lz4.Reader
	message []byte
	piece   [32 << 10]byte // for copying
}

func (u *unpacker) close() {
	if u.zstd != nil {
		u.zstd.Close()
	}
}

// decompress returns the content of in, which is compressed by the method that MCAP calls compression.
func (u *unpacker) decompress(compression string, in io.Reader) (_ io.Reader, err error) {
	switch compression {
	case "":
		return in, nil
	case "lz4":
		if u.lz4 == nil {
			u.lz4 = lz4.NewReader(nil)
		}
		u.lz4.Reset(in)
		return u.lz4, nil
	case "zstd":
		if u.zstd == nil {
			u.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow))
			if err != nil {
				return nil, err
			}
		}
		return u.zstd, u.zstd.Reset(in)
	}
	return nil, fmt.Errorf("compression %q is unknown; zstd and lz4 can be read", compression)
}

// unpackMessage returns data, decompressed if the bag was compressed by message.
func (u *unpacker) unpackMessage(data []byte) ([]byte, error) {
	if !bytes.HasPrefix(data, zstdMagic) {
		return data, nil
	}
	u.packed += int64(len(data))
	size, err := u.fillMessage(data)
	if err == nil {
		err = cmp.Or(u.spend(uint64(size)), checkRecordSize(uint64(size)))
	}
	if err == nil && size > int64(len(u.message)) {
		u.message = make([]byte, size+size/4)
		_, err = u.fillMessage(data)
	}
	if err != nil {
		return nil, err
	}
	return u.message[:size], nil
}

// fillMessage decompresses as much of data as fits in u.message, and only counts the rest, stopping past the
// limits. It returns the whole size, so a bomb is found out before any memory is spent on it.
func (u *unpacker) fillMessage(data []byte) (int64, error) {
	content, err := u.decompress("zstd", bytes.NewReader(data))
	if err != nil {
		return 0, err
	}
	size, err := io.CopyBuffer(&filler{u.message}, io.LimitReader(content, min(u.room(), maxRecord)+1), u.piece[:])
	if err != nil {
		return 0, fmt.Errorf("its zstd data is damaged: %w", err)
	}
	return size, nil
}

// A filler fills a buffer, and drops what does not fit.
type filler struct{ free []byte }

func (f *filler) Write(p []byte) (int, error) {
	f.free = f.free[copy(f.free, p):]
	return len(p), nil
}

func checkRecordSize(n uint64) error {
	if n > maxRecord {
		return fmt.Errorf("%w: a record of %d bytes is larger than %d MiB", errLimit, n, maxRecord>>20)
	}
	return nil
}

// unpackFile decompresses a zstd file. If the stream breaks off, what came before is in out, and damage says why.
func unpackFile(out io.Writer, in io.Reader) (damage, err error) {
	var u unpacker
	defer u.close()
	content, err := u.decompress("zstd", io.TeeReader(in, counter{&u.packed}))
	if err != nil {
		return nil, err
	}
	for damage == nil {
		var n int
		n, damage = content.Read(u.piece[:])
		if err := u.spend(uint64(n)); err != nil {
			return nil, err
		}
		if _, err := out.Write(u.piece[:n]); err != nil {
			return nil, fmt.Errorf("unpacking it needs room in the temporary folder (set TMPDIR): %w", err)
		}
	}
	if errors.Is(damage, io.EOF) {
		return nil, nil
	}
	return damage, nil
}

// A counter adds up the bytes written to it.
type counter struct{ n *int64 }

func (c counter) Write(p []byte) (int, error) {
	*c.n += int64(len(p))
	return len(p), nil
}
