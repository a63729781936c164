package ipm

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"unicode"
)

const (
	maxLineBytes    = 16 << 20        // holds the orders of MaxBlocks blocks
	maxCommentBytes = 64 << 10        // the rest of a longer comment is dropped
	maxFields       = MaxBlocks + 100 // in a line: the longest list, and a label
	commentMarks    = `"*#%`
)

// scanner splits an SDPA file into lines of fields, and passes over comments and punctuation.
type scanner struct {
	lines   *bufio.Scanner
	line    int      // counts from one
	fields  [][]byte // valid until the next line is read
	started bool     // a line with fields has been seen
	heading strings.Builder
}

func newScanner(r io.Reader) *scanner {
	s := &scanner{lines: bufio.NewScanner(r)}
	s.lines.Buffer(nil, maxLineBytes)
	searched := 0 // without it, a long line is searched again after every read
	s.lines.Split(func(data []byte, atEOF bool) (int, []byte, error) {
		if !atEOF && bytes.IndexByte(data[searched:], '\n') < 0 {
			searched = len(data)
			return 0, nil, nil
		}
		searched = 0
		return bufio.ScanLines(data, atEOF)
	})
	return s
}

// next moves to the next line that has a field, and reports whether there is one.
func (s *scanner) next() bool {
	for s.lines.Scan() {
		s.line++
		data, remark := s.lines.Bytes(), []byte(nil)
		if i := bytes.IndexAny(data, commentMarks); i >= 0 {
			data, remark = data[:i], data[i+1:]
		}
		if !s.split(data) {
			return false
		}
		if len(s.fields) > 0 {
			s.started = true
			return true
		}
		if !s.started && len(remark) > 0 && s.heading.Len()+len(remark) <= maxCommentBytes {
			s.heading.Write(bytes.Trim(remark, "\" \t"))
			s.heading.WriteByte('\n')
		}
	}
	return false
}

// split stores a line's fields, and reports whether they are within the limit.
func (s *scanner) split(line []byte) bool {
	s.fields = s.fields[:0]
	for field := range bytes.FieldsFuncSeq(line, isSeparator) {
		if s.fields = append(s.fields, field); len(s.fields) > maxFields {
			return false
		}
	}
	return true
}

// comment returns the comment lines above the first number.
func (s *scanner) comment() string { return strings.TrimSpace(s.heading.String()) }

// err returns what stopped the reading, if it was not the end of the file.
func (s *scanner) err() error {
	if len(s.fields) > maxFields {
		return fmt.Errorf("the line has more than %d fields, which is the limit", maxFields)
	}
	if errors.Is(s.lines.Err(), bufio.ErrTooLong) {
		s.line++
		return fmt.Errorf("the line is longer than %d MiB, which is the limit", maxLineBytes>>20)
	}
	return s.lines.Err()
}

func isSeparator(r rune) bool {
	switch r {
	case ',', ';', '=', '{', '}', '(', ')', '[', ']':
		return true
	}
	return unicode.IsSpace(r)
}

var fortranSpelling = strings.NewReplacer("D", "e", "d", "e", "−", "-")

// parseFloat also takes Fortran's exponents, such as 1.5D-3, and the typographic minus.
func parseFloat(field []byte) (float64, error) {
	v, err := strconv.ParseFloat(string(field), 64)
	if err != nil {
		v, err = strconv.ParseFloat(fortranSpelling.Replace(string(field)), 64)
	}
	if err != nil || notFinite(v) {
		return 0, fmt.Errorf("%.40q is not a finite number", field)
	}
	return v, nil
}

// parseInt also takes a whole number written as a float, as MATLAB and NumPy save them.
func parseInt(field []byte) (int, error) {
	v, err := parseFloat(field)
	if err != nil || v != math.Trunc(v) {
		return 0, fmt.Errorf("%.40q is not a whole number", field)
	}
	if math.Abs(v) > math.MaxInt32 {
		return 0, fmt.Errorf("%.40q is beyond the limit on any size or index", field)
	}
	return int(v), nil
}

func isNumber(field []byte) bool {
	_, err := parseFloat(field)
	return err == nil
}
