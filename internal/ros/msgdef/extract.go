package msgdef

import (
	"fmt"
	"math"
	"slices"

	"github.com/drkf-ros/drkf/internal/ros/cdr"
)

// A Sample is what an Extractor read from one message.
type Sample struct {
	Values  []float64 // one for each path; NaN where not Present
	Present []bool    // false where a path's index lay past the end of its sequence
	// Texts is set by [Type.LabelledExtractor], with one for each path: nil, or part of the message's bytes.
	Texts [][]byte

	HasHeader bool
	Stamp     int64  // header.stamp, in nanoseconds
	FrameID   []byte // header.frame_id; part of the message's bytes

	// Lacks names the field before which the message ends, as one of an older version of an installed type does.
	Lacks string
}

// An Extractor reads chosen numbers straight from CDR bytes, with no allocation.
// It is for one goroutine at a time.
type Extractor struct {
	typ    *Type
	root   selection
	reader cdr.Reader
	sample Sample

	// The sample's slices, followed by two slots for the stamp's seconds and nanoseconds.
	values  []float64
	present []bool
}

// Extractor compiles paths such as pose.pose.position.x, data[2] or poses[0].position.x.
// Each must end at a number or a bool.
func (t *Type) Extractor(paths []string) (*Extractor, error) { return t.LabelledExtractor(paths, nil) }

// LabelledExtractor is Extractor with further paths, which come after the others and may also end at a string.
func (t *Type) LabelledExtractor(numbers, labels []string) (*Extractor, error) {
	paths := slices.Concat(numbers, labels)
	if err := t.checkReadable(); err != nil {
		return nil, err
	}
	n := len(paths)
	e := &Extractor{typ: t, values: make([]float64, n+2), present: make([]bool, n+2)}
	e.sample = Sample{Values: e.values[:n:n], Present: e.present[:n:n], Texts: make([][]byte, n), HasHeader: t.HasHeader()}
	for i, path := range paths {
		end, f, err := e.root.follow(t, path)
		if err == nil && i >= len(numbers) && f.class != message && !f.isNumber() {
			end.texts = append(end.texts, i)
		} else if err := e.root.selectNumber(t, path, i); err != nil {
			return nil, fmt.Errorf("path %q: %w", path, err)
		}
	}
	if e.sample.HasHeader {
		if err := e.selectHeader(n); err != nil {
			return nil, fmt.Errorf("the header of %s is not the standard one: %w", t.Name, err)
		}
	}
	return e, nil
}

// HasHeader reports whether t has a std_msgs/Header named header.
func (t *Type) HasHeader() bool {
	for _, f := range t.fields {
		if f.name == "header" {
			return f.nestedName == "std_msgs/msg/Header" && f.shape == single
		}
	}
	return false
}

// checkReadable refuses a type with a wstring, whose characters have no one size across ROS's middlewares.
func (t *Type) checkReadable() error {
	for _, part := range append(t.referenced(), t) {
		for _, f := range part.fields {
			if f.class == wideText {
				return fmt.Errorf("%s cannot be read: field %s of %s is a wstring", t.Name, f.name, part.Name)
			}
		}
	}
	return nil
}

func (e *Extractor) selectHeader(output int) error {
	for i, path := range []string{"header.stamp.sec", "header.stamp.nanosec"} {
		if err := e.root.selectNumber(e.typ, path, output+i); err != nil {
			return err
		}
	}
	frame, _, err := e.root.follow(e.typ, "header.frame_id")
	if err == nil {
		frame.isFrame = true
	}
	return err
}

// Extract reads one message, and checks that all of it is there, but for last fields of an installed type
// that are not wanted. The Sample is valid until the next call.
func (e *Extractor) Extract(data []byte) (*Sample, error) {
	clear(e.present)
	clear(e.sample.Texts)
	for i := range e.values {
		e.values[i] = math.NaN()
	}
	e.sample.Lacks = ""
	var err error
	if e.reader, err = cdr.NewReader(data); err == nil {
		err = e.readMessage(e.typ, &e.root)
	}
	if err != nil {
		return nil, fmt.Errorf("malformed %s: %w", e.typ.Name, err)
	}
	if stamp := e.values[len(e.sample.Values):]; e.sample.HasHeader {
		e.sample.Stamp = int64(stamp[0])*1e9 + int64(stamp[1])
	}
	return &e.sample, nil
}

// nothing is the selection of a value that is only skipped.
var nothing selection

func (e *Extractor) readMessage(t *Type, s *selection) error {
	for i := range t.fields {
		var wanted []element
		if s.fields != nil {
			wanted = s.fields[i]
		}
		atEnd := e.reader.Remaining() <= maxPadding
		err := e.readField(&t.fields[i], wanted)
		if err != nil && atEnd && t.installed && i > 0 && !s.wantsFrom(i) {
			e.sample.Lacks = t.fields[i].name
			return nil
		}
		if err != nil {
			return cdr.InField(t.fields[i].name, err)
		}
	}
	return nil
}

// maxPadding is what DDS may add to a payload, to make its length a multiple of four.
const maxPadding = 3

// wantsFrom reports whether anything is wanted of a message's fields from the given one on.
func (s *selection) wantsFrom(field int) bool {
	return s.fields != nil && slices.ContainsFunc(s.fields[field:], func(wanted []element) bool { return wanted != nil })
}

func (e *Extractor) readField(f *field, wanted []element) (err error) {
	count := max(f.capacity, 1)
	if f.shape == bounded || f.shape == sequence {
		if count, err = e.reader.Count(int(f.elementSize())); err != nil {
			return err
		}
	}
	if f.isNumber() {
		return e.readNumbers(f, count, wanted)
	}
	for i := range count {
		s := &nothing
		if len(wanted) > 0 && wanted[0].index == i {
			s, wanted = wanted[0].selection, wanted[1:]
		}
		if err := e.readElement(f, s); err != nil {
			if f.shape == single {
				return err
			}
			return cdr.InField(fmt.Sprintf("[%d]", i), err)
		}
	}
	return nil
}

func (e *Extractor) readElement(f *field, s *selection) error {
	if f.class == message {
		return e.readMessage(f.nested, s)
	}
	text, err := e.reader.Text()
	if s.isFrame {
		e.sample.FrameID = text
	}
	for _, output := range s.texts {
		e.sample.Texts[output] = text
	}
	return err
}

func (e *Extractor) readNumbers(f *field, count int, wanted []element) error {
	raw, err := e.reader.Take(f.size, count)
	if err != nil {
		return err
	}
	for _, w := range wanted {
		if w.index >= count {
			break
		}
		value := f.toFloat(e.reader.Bits(raw[w.index*f.size:][:f.size]))
		for _, output := range w.outputs {
			e.values[output], e.present[output] = value, true
		}
	}
	return nil
}

func (p primitive) toFloat(bits uint64) float64 {
	switch {
	case p.class == unsigned:
		return float64(bits)
	case p.class == signed:
		spare := 64 - 8*p.size
		return float64(int64(bits<<spare) >> spare)
	case p.size == 4:
		return float64(math.Float32frombits(uint32(bits)))
	}
	return math.Float64frombits(bits)
}
