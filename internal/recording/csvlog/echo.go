package csvlog

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// `ros2 topic echo --csv` prints a message's leaf fields in order, with no
// header and no time of receipt. An empty array of dimensions prints nothing,
// and a float is never printed as bare digits.

var headerFields = []string{"header.stamp.sec", "header.stamp.nanosec", "header.frame_id"}

// nameEchoColumns names the columns of a headerless table that has the shape of such output.
func (t *table) nameEchoColumns(opts *Options) error {
	fields := opts.Fields
	stamped := len(fields) > 0 && fields[0] == headerFields[0]
	switch layout := t.multiArrayLayout(); {
	case t.startsWithHeader(stamped && len(fields) == t.width):
		if !stamped {
			t.rename(headerFields)
			if next := t.columns[len(headerFields)]; len(next.values) == 0 {
				next.name = parseName("child_frame_id")
			}
			return nil
		}
		if len(fields) != t.width {
			return fmt.Errorf("the rows look like `ros2 topic echo --csv` and have %d cells, but the sensor's message type has %d fields; "+
				"correct the type, or add a header row", t.width, len(fields))
		}
	case layout > 0:
		fields = slices.Repeat([]string{"layout"}, layout)
		for i := range t.width - layout {
			fields = append(fields, "data["+strconv.Itoa(i)+"]")
		}
	case t.startsWithEpochPair():
		t.rename(headerFields[:2])
		return nil
	case stamped || len(fields) != t.width || opts.Period == 0:
		return nil
	}
	t.rename(fields)
	t.named = true
	return nil
}

func (t *table) rename(fields []string) {
	for i, field := range fields {
		t.columns[i].name = parseHeading(field)
	}
}

// startsWithHeader reports whether rows start with sec, nanosec and frame_id.
// A frame that is a number passes only where a header is expected.
func (t *table) startsWithHeader(expected bool) bool {
	if t.width <= len(headerFields) || !t.columns[0].allDigits(10) || !t.columns[1].allDigits(9) {
		return false
	}
	frame := t.columns[2]
	if len(frame.values) == 0 {
		// Small integers are more likely a time and a value than a count of nanoseconds.
		return expected || !t.columns[1].allDigits(5) || slices.Max(t.columns[1].values) == "0"
	}
	return expected && frame.allDigits(9) && frame.isConstant() && !t.columns[1].allDigits(5)
}

// startsWithEpochPair reports whether rows start with Unix seconds and nanoseconds.
func (t *table) startsWithEpochPair() bool {
	return t.width > 2 && t.columns[0].allDigits(10) && !t.columns[0].allDigits(9) &&
		t.columns[1].allDigits(9) && !t.columns[1].allDigits(8) && !t.columns[0].rises(true)
}

// multiArrayLayout returns how many cells precede the data if the rows are
// Float64MultiArray messages, and else 0. Those cells are a label, size and
// stride for each dimension (less the first label, if empty), and an offset of 0.
func (t *table) multiArrayLayout() int {
	layout := slices.IndexFunc(t.columns, func(c *column) bool {
		return len(c.values) > 0 && !c.allDigits(10)
	})
	if layout <= 0 || layout%3 == 2 {
		return 0
	}
	if offset := t.columns[layout-1].values; len(offset) < 2 || offset[0] != "0" {
		return 0
	}
	for i, c := range t.columns {
		isFloat := !slices.ContainsFunc(c.values, func(v string) bool { return !strings.ContainsAny(v, ".e") })
		if i < layout && !c.isConstant() || i >= layout && (!isFloat || c.isText()) {
			return 0
		}
	}
	return layout
}

func (c *column) isConstant() bool {
	return !slices.ContainsFunc(c.values, func(v string) bool { return v != c.values[0] })
}
