package textfile

import (
	"bytes"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// binaryFormats are the files most likely to be given in place of text.
var binaryFormats = []struct{ magic, description string }{
	{"PK\x03\x04", "a zip archive or a workbook (.xlsx, .ods); unpack it, or save the sheet as CSV"},
	{"\xd0\xcf\x11\xe0", "an Office document (.xls); save the sheet as CSV"},
	{"\x1f\x8b", "compressed with gzip; unpack it first"},
	{"\x28\xb5\x2f\xfd", "compressed with zstd; unpack it first"},
	{"SQLite format 3\x00", "an SQLite database, such as a bag"},
	{"\x89MCAP", "an MCAP bag"},
	{"#ROSBAG V", "a ROS 1 bag"},
}

// binaryFormat describes the known binary format that head starts, if any.
func binaryFormat(head []byte) string {
	for _, format := range binaryFormats {
		if bytes.HasPrefix(head, []byte(format.magic)) {
			return format.description
		}
	}
	return ""
}

// wideEncodings lists UTF-32 first, as its little-endian mark starts with UTF-16's.
var wideEncodings = []struct {
	mark     string
	low      int // index of the least significant byte in a code unit
	encoding encoding.Encoding
}{
	{"\xff\xfe\x00\x00", 0, utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
	{"\x00\x00\xfe\xff", 3, utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
	{"\xff\xfe", 0, unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)},
	{"\xfe\xff", 1, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
}

// wideEncoding returns the form of UTF-16 or UTF-32 that head is in, or nil.
func wideEncoding(head []byte) encoding.Encoding {
	for _, wide := range wideEncodings {
		if bytes.HasPrefix(head, []byte(wide.mark)) {
			return wide.encoding
		}
	}
	for _, wide := range wideEncodings {
		if oftenASCII(head, len(wide.mark), wide.low) {
			return wide.encoding
		}
	}
	return nil
}

// oftenASCII reports whether over a third of head's code units of the given
// width are ASCII characters. The rest may be comments in any script.
func oftenASCII(head []byte, width, low int) bool {
	units, ascii := 0, 0
	for ; len(head) >= width; head = head[width:] {
		zeros := bytes.Count(head[:width], []byte{0})
		if zeros == width {
			continue
		}
		units++
		if zeros == width-1 && head[low] >= '\t' && head[low] < 0x7f {
			ascii++
		}
	}
	return ascii > 1 && 3*ascii > units
}

// looksBinary reports whether head has a NUL before its end, or more control
// characters than text has.
func looksBinary(head []byte) bool {
	head = bytes.TrimRight(head, "\x00")
	controls := 0
	for _, b := range head {
		if b == 0 {
			return true
		}
		if b < '\t' || b > '\r' && b < ' ' && b != endOfFileMark && b != '\x1b' {
			controls++
		}
	}
	return 20*controls > len(head)
}
