package csvlog

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
)

// ending tells what followed a line.
type ending int

const (
	newline   ending = iota
	endOfFile        // the line may be whole, or cut short
	cutShort         // NUL bytes, as a power loss leaves, or the end of the file inside quotes
)

// line is one record's text, which spans lines of the file only inside quotes.
type line struct {
	text   string
	number int
	ending ending
}

// lineReader yields the lines of a log, and can look ahead over the first ones.
type lineReader struct {
	name    string
	scanner *bufio.Scanner
	count   int    // newlines read
	ahead   []line // read, but not yet given out
}

func newLineReader(text io.Reader, name string) *lineReader {
	scanner := bufio.NewScanner(text)
	scanner.Buffer(make([]byte, 64<<10), maxLineBytes)
	scanner.Split(scanLine)
	return &lineReader{name: name, scanner: scanner}
}

// scanLine is a bufio.SplitFunc whose tokens end with a newline or with one
// NUL. It swallows the rest of a run of NULs.
func scanLine(data []byte, atEOF bool) (int, []byte, error) {
	end := bytes.IndexByte(data, '\n') + 1
	complete := end > 0
	if !complete {
		end = len(data)
	}
	if nul := bytes.IndexByte(data[:end], 0); nul >= 0 {
		return len(data) - len(bytes.TrimLeft(data[nul:], "\x00")), data[:nul+1], nil
	}
	if complete || atEOF && end > 0 {
		return end, data[:end], nil
	}
	return 0, nil, nil
}

// lookAhead fills r.ahead with the sample.
func (r *lineReader) lookAhead() error {
	for size := 0; len(r.ahead) < sampleLines && size < sampleBytes; {
		l, err := r.read()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return err
		}
		if strings.TrimSpace(l.text) != "" {
			r.ahead = append(r.ahead, l)
			size += len(l.text)
		}
	}
	return nil
}

func (r *lineReader) next() (line, error) {
	if len(r.ahead) == 0 {
		r.ahead = nil
		return r.read()
	}
	l := r.ahead[0]
	r.ahead = r.ahead[1:]
	return l, nil
}

// read returns the next record from the file.
func (r *lineReader) read() (line, error) {
	l, err := r.readOne()
	if err != nil || !strings.Contains(l.text, `"`) || isComment(l.text) {
		return l, err
	}
	if open, _ := scanQuotes(l.text, false); open {
		return r.readQuoted(l)
	}
	return l, nil
}

// readQuoted extends a line that ends inside quotes to where they close.
func (r *lineReader) readQuoted(first line) (line, error) {
	text := []byte(first.text)
	for len(text) < maxLineBytes {
		l, err := r.readOne()
		if errors.Is(err, io.EOF) && len(text) == len(first.text) {
			first.ending = cutShort
			return first, nil
		}
		if err != nil && !errors.Is(err, io.EOF) {
			return line{}, err
		}
		open, stray := scanQuotes(l.text, true)
		if err != nil || stray {
			break
		}
		text = append(append(text, '\n'), l.text...)
		if !open {
			return line{string(text), first.number, l.ending}, nil
		}
	}
	return line{}, fmt.Errorf("%s:%d: a quote opens here and is not closed; close or remove it", r.name, first.number)
}

func (r *lineReader) readOne() (line, error) {
	l := line{number: r.count + 1, ending: endOfFile}
	if !r.scanner.Scan() {
		err := r.scanner.Err()
		if errors.Is(err, bufio.ErrTooLong) {
			return l, fmt.Errorf("%s:%d: the line is longer than the limit of %d bytes; check that this is a CSV file", r.name, l.number, maxLineBytes)
		}
		if err == nil {
			err = io.EOF
		}
		return l, err
	}
	l.text = r.scanner.Text()
	switch last := len(l.text) - 1; l.text[last] {
	case '\n':
		l.text, l.ending = l.text[:last], newline
		r.count++
	case 0:
		l.text, l.ending = l.text[:last], cutShort
	}
	return l, nil
}

// scanQuotes reports whether text, begun inside quotes or not, ends inside
// them, and whether any close in the middle of a cell. It runs before the
// separator is known, so any separator starts a cell.
func scanQuotes(text string, inside bool) (open, stray bool) {
	cellStart := !inside
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case inside && strings.HasPrefix(text[i:], `""`):
			i++
		case inside && c == '"':
			inside = false
			stray = stray || i+1 < len(text) && strings.IndexByte(separators, text[i+1]) < 0
		case inside || c == ' ':
		default:
			inside = cellStart && c == '"'
			cellStart = strings.IndexByte(separators, c) >= 0
		}
	}
	return inside, stray
}

// isComment reports whether a line is a comment or a Markdown fence.
func isComment(text string) bool {
	text = strings.TrimLeft(text, " ")
	if strings.HasPrefix(text, "#") {
		return !hasAnyPrefix(text, "#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?") // cells of a spreadsheet
	}
	return hasAnyPrefix(text, "%", "//", "```")
}

func hasAnyPrefix(text string, prefixes ...string) bool {
	for _, prefix := range prefixes {
		if strings.HasPrefix(text, prefix) {
			return true
		}
	}
	return false
}
