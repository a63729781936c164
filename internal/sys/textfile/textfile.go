// Package textfile reads text as editors, shells and spreadsheets save it, and
// gives UTF-8 with "\n" line ends and no byte-order mark.
//
// UTF-16 and UTF-32 are recognised with or without a mark. In other files, a
// byte that is not valid UTF-8 is read as Windows-1252. That is right for the
// µ and ° of units, and in any other code page it can change only text that is
// not ASCII, such as comments: never a number or a ROS name.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"

	"golang.org/x/text/transform"
)

// ErrBinary is wrapped by the error for a file that does not hold text.
var ErrBinary = errors.New("not a text file")

// headSize is how much of a file decides its encoding.
const headSize = 4096

// Read returns the text of the file or pipe at path. It refuses one that
// stores more than maxBytes. Every error names the path.
func Read(path string, maxBytes int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()

	limited := &io.LimitedReader{R: file, N: max(maxBytes, maxBytes+1)} // no overflow at MaxInt64
	reader, err := NewReader(limited, path)
	if err != nil {
		return nil, err
	}
	text, err := io.ReadAll(reader)
	switch {
	case err != nil:
		return nil, err
	case limited.N == 0:
		return nil, fmt.Errorf("%s: larger than the limit of %d bytes; check that it is the right file", path, maxBytes)
	case bytes.IndexByte(text, 0) >= 0:
		return nil, fmt.Errorf("%s: %w: it holds NUL bytes", path, ErrBinary)
	}
	return text, nil
}

// NewReader returns a stream of r's text, in constant memory. It reads the
// start of r at once, and refuses binary content there with an error that
// begins with name. NUL bytes further on, or at the very end as a power loss
// leaves them, are passed to the caller.
func NewReader(r io.Reader, name string) (io.Reader, error) {
	head, err := io.ReadAll(io.LimitReader(r, headSize))
	if err != nil {
		return nil, err
	}
	if format := binaryFormat(head); format != "" {
		return nil, fmt.Errorf("%s: %w: it is %s", name, ErrBinary, format)
	}
	var text io.Reader = bytes.NewReader(head)
	if len(head) == headSize {
		text = io.MultiReader(text, r)
	}
	if wide := wideEncoding(head); wide != nil {
		text = transform.NewReader(text, wide.NewDecoder())
		if head, err = wide.NewDecoder().Bytes(head); err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
	}
	if looksBinary(head) {
		return nil, fmt.Errorf("%s: %w: it holds control characters; check that it is the right file", name, ErrBinary)
	}
	return transform.NewReader(text, &normalizer{}), nil
}
