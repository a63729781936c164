package bag

import (
	"hash/crc32"
	"os"

	"github.com/klauspost/compress/zstd"
)

const (
	chunkSize        = 768 << 10 // before compression; rosbag2's own default
	chunkCompression = "zstd"
)

// An mcapWriter writes an MCAP file with zstd chunks, checksums and every index.
type mcapWriter struct {
	file    *os.File
	offset  int64
	encoder *zstd.Encoder
	topics  []*writtenTopic // topic i has schema and channel i+1
	total   extent

	// The chunk being filled.
	records   builder
	inChunk   extent
	positions []builder // for each topic, the time and offset of its messages
	packed    []byte

	// For the summary.
	schemas, channels, chunkIndexes builder
	chunks                          uint32
}

func createMCAP(path string) (*mcapWriter, error) {
	encoder, err := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1), zstd.WithEncoderLevel(zstd.SpeedFastest))
	if err != nil {
		return nil, err
	}
	file, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	w := &mcapWriter{file: file, encoder: encoder}
	if err := w.write(builder(mcapMagic).record(opHeader, builder{}.string("ros2").string("drkf"))); err != nil {
		w.abort()
		return nil, err
	}
	return w, nil
}

func (w *mcapWriter) write(b []byte) error {
	w.offset += int64(len(b))
	_, err := w.file.Write(b)
	return err
}

func (w *mcapWriter) addTopic(t *writtenTopic) error {
	properties := builder{}.string("offered_qos_profiles").string("").string("topic_type_hash").string(t.hash)
	schema := builder{}.record(opSchema, builder{}.uint16(t.id).string(t.Type).string(encodingSchema).string(t.Schema))
	channel := builder{}.record(opChannel,
		builder{}.uint16(t.id).uint16(t.id).string(t.Name).string(t.Encoding).bytes(properties))
	w.records = append(append(w.records, schema...), channel...)
	w.schemas, w.channels = append(w.schemas, schema...), append(w.channels, channel...)
	w.topics, w.positions = append(w.topics, t), append(w.positions, nil)
	return nil
}

func (w *mcapWriter) addMessage(t *writtenTopic, time int64, data []byte) error {
	w.total.include(time)
	w.inChunk.include(time)
	w.positions[t.id-1] = w.positions[t.id-1].int64(time).length(len(w.records))
	head := make(builder, 0, 32).uint16(t.id).uint32(uint32(t.Count)).int64(time).int64(time)
	if w.records = w.records.record(opMessage, head, data); len(w.records) < chunkSize {
		return nil
	}
	return w.flushChunk()
}

// flushChunk writes the chunk and its message indexes, and notes them for the summary.
func (w *mcapWriter) flushChunk() error {
	if len(w.records) == 0 {
		return nil
	}
	times := func() builder { return builder{}.int64(w.inChunk.start()).int64(w.inChunk.end()) }
	w.packed = w.encoder.EncodeAll(w.records, w.packed[:0])
	out := builder{}.record(opChunk,
		times().length(len(w.records)).uint32(crc32.ChecksumIEEE(w.records)).string(chunkCompression).length(len(w.packed)),
		w.packed)
	chunkLength := len(out)
	var indexOffsets builder
	for i, positions := range w.positions {
		if id := w.topics[i].id; len(positions) > 0 {
			indexOffsets = indexOffsets.uint16(id).int64(w.offset + int64(len(out)))
			out = out.record(opMessageIndex, builder{}.uint16(id).bytes(positions))
			w.positions[i] = positions[:0]
		}
	}
	w.chunkIndexes = w.chunkIndexes.record(opChunkIndex,
		times().int64(w.offset).length(chunkLength).bytes(indexOffsets).length(len(out)-chunkLength).
			string(chunkCompression).length(len(w.packed)).length(len(w.records)))
	w.chunks++
	w.records, w.inChunk = w.records[:0], extent{}
	return w.write(out)
}

func (w *mcapWriter) finish() error {
	if err := w.flushChunk(); err != nil {
		return err
	}
	const noChecksum = 0 // chunks carry their own
	if err := w.write(builder{}.record(opDataEnd, builder{}.uint32(noChecksum))); err != nil {
		return err
	}
	if err := w.write(w.summary()); err != nil {
		return err
	}
	return w.file.Close()
}

// summary returns the rest of the file: the summary's groups, their offsets, the footer and the magic.
func (w *mcapWriter) summary() []byte {
	var out, offsets builder
	for _, group := range []builder{w.schemas, w.channels, w.statistics(), w.chunkIndexes} {
		if len(group) > 0 {
			offsets = offsets.record(opSummaryOffset, builder{group[0]}.int64(w.offset+int64(len(out))).length(len(group)))
			out = append(out, group...)
		}
	}
	footer := builder{}.int64(w.offset).int64(w.offset + int64(len(out))).uint32(0)
	out = append(out, offsets...).record(opFooter, footer)
	out = out[:len(out)-crcSize] // the checksum covers all that comes before it
	return append(out.uint32(crc32.ChecksumIEEE(out)), mcapMagic...)
}

func (w *mcapWriter) statistics() builder {
	var counts builder
	for _, t := range w.topics {
		counts = counts.uint16(t.id).int64(t.Count)
	}
	const attachments, metadataRecords = 0, 0
	n := len(w.topics)
	return builder{}.record(opStatistics,
		builder{}.int64(w.total.MessageCount).uint16(uint16(n)).uint32(uint32(n)).uint32(attachments).
			uint32(metadataRecords).uint32(w.chunks).int64(w.total.start()).int64(w.total.end()).bytes(counts))
}

func (w *mcapWriter) abort() { _ = w.file.Close() }
