package ipm

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/drkf-ros/drkf/internal/sys/textfile"
)

// Read parses SDPA's sparse format, and returns the problem and the comment above it.
// Errors begin with name and the line. Storage grows with what is read, never with a declared size.
func Read(r io.Reader, name string) (p *Problem, comment string, err error) {
	text, err := textfile.NewReader(r, name)
	if err != nil {
		return nil, "", err
	}
	in := &reader{scanner: newScanner(text)}
	if err = in.header(); err == nil {
		err = in.entries()
	}
	// A failed read looks like a short file to the parser, so it is the cause to report.
	if err = cmp.Or(in.err(), err); err != nil {
		return nil, "", fmt.Errorf("%s:%d: %w", name, max(in.line, 1), err)
	}
	return &in.problem, in.comment(), nil
}

type reader struct {
	*scanner
	problem Problem
}

// header reads the numbers of variables and blocks, the blocks' orders and the costs.
func (r *reader) header() error {
	variables, err := r.count("variables", MaxVariables)
	if err != nil {
		return err
	}
	blocks, err := r.count("blocks", MaxBlocks)
	if err != nil {
		return err
	}
	if r.problem.Blocks, err = readList(r.scanner, "block orders", blocks, parseInt); err != nil {
		return err
	}
	if err = checkBlocks(r.problem.Blocks); err != nil {
		return err
	}
	r.problem.Cost, err = readList(r.scanner, "costs", variables, parseFloat)
	return err
}

func (r *reader) count(what string, limit int) (int, error) {
	if !r.next() {
		return 0, fmt.Errorf("the file ends before the number of %s", what)
	}
	if len(r.fields) > 1 && isNumber(r.fields[1]) {
		return 0, fmt.Errorf("this line must hold one number, that of the %s", what)
	}
	n, err := parseInt(r.fields[0])
	if err != nil {
		return 0, fmt.Errorf("the number of %s: %w", what, err)
	}
	return n, checkCount(what, n, limit)
}

// readList reads n numbers, which may span lines. A label such as "= bLOCKsTRUCT" may follow the last.
func readList[T any](s *scanner, what string, n int, parse func([]byte) (T, error)) ([]T, error) {
	var list []T
	for len(list) < n {
		if !s.next() {
			return nil, fmt.Errorf("the file ends after %d of the %d %s", len(list), n, what)
		}
		before := len(list)
		if rest := n - before; len(s.fields) > rest && isNumber(s.fields[rest]) {
			return nil, fmt.Errorf("the %s must number %d, but there are %d before this line and %d on it",
				what, n, before, len(s.fields))
		}
		for _, field := range s.fields[:min(n-before, len(s.fields))] {
			v, err := parse(field)
			if err != nil {
				return nil, fmt.Errorf("value %d of the %d %s: %w", len(list)+1, n, what, err)
			}
			list = append(list, v)
		}
	}
	return list, nil
}

// written is an entry in the upper triangle, with where the file has it.
type written struct {
	Entry
	line     int
	mirrored bool
}

// entries reads the rest of the file, one entry to a line.
func (r *reader) entries() error {
	var all []written
	for r.next() {
		if len(all) == MaxEntries {
			return errTooManyEntries
		}
		e, err := r.entry()
		if err != nil {
			return err
		}
		all = append(all, written{e.upper(), r.line, e.Row > e.Col})
	}
	if len(all) == 0 {
		return errors.New("the file ends before the first entry of a matrix")
	}
	return r.keepDistinct(all)
}

func (r *reader) entry() (Entry, error) {
	names := [...]string{"matrix", "block", "row", "column"}
	if len(r.fields) != len(names)+1 {
		return Entry{}, fmt.Errorf("an entry has 5 fields (matrix, block, row, column, value), but this line has %d; "+
			"the file must be in SDPA's sparse format, with decimal points", len(r.fields))
	}
	var index [len(names)]int
	for i, name := range names {
		var err error
		if index[i], err = parseInt(r.fields[i]); err != nil {
			return Entry{}, fmt.Errorf("%s: %w", name, err)
		}
	}
	value, err := parseFloat(r.fields[len(names)])
	if err != nil {
		return Entry{}, fmt.Errorf("value: %w", err)
	}
	e := Entry{Matrix: index[0], Block: index[1] - 1, Row: index[2] - 1, Col: index[3] - 1, Value: value}
	return e, r.problem.checkEntry(e, 1)
}

// keepDistinct stores one entry for each place. A file may list both triangles if they agree.
// Any other repeat is refused, because some solvers add it and others overwrite.
func (r *reader) keepDistinct(all []written) error {
	slices.SortFunc(all, func(a, b written) int {
		if order := comparePlace(a.Entry, b.Entry); order != 0 {
			return order
		}
		return cmp.Compare(a.line, b.line)
	})
	r.problem.Entries = make([]Entry, 0, len(all))
	first := 0 // of the entries in this place
	for i, e := range all {
		if i == 0 || comparePlace(all[first].Entry, e.Entry) != 0 {
			r.problem.Entries, first = append(r.problem.Entries, e.Entry), i
		} else if other := all[first]; i > first+1 || other.mirrored == e.mirrored || other.Value != e.Value {
			r.line = e.line
			return fmt.Errorf("line %d has already set position (%d, %d) of block %d in matrix %d; give it once",
				other.line, e.Row+1, e.Col+1, e.Block+1, e.Matrix)
		}
	}
	return nil
}
