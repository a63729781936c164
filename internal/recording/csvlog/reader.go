package csvlog

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"

	"github.com/drkf-ros/drkf/internal/sys/textfile"
)

// Row is one row of a log.
type Row struct {
	// Line is the row's line in the file, from 1.
	Line int
	// Stamp is in nanoseconds.
	Stamp int64
	// Values holds the selected columns in SI units, with NaN for a missing
	// value. None is infinite. The next call of Next overwrites it.
	Values []float64
	// Label is the cell of the column that SelectLabel chose.
	Label string
}

// Reader reads the rows of a log, in the order of the file. Call Select or
// SelectPresent, then Next until it returns io.EOF. Errors name the file.
type Reader struct {
	name   string
	opts   Options
	file   io.Closer
	lines  *lineReader
	table  *table
	warned map[string]bool // by format, so that a long log cannot flood the user

	clock  *clock
	fields []field
	label  *column
	needed int // cells that a row must have to hold the time and the fields
	cells  []string
	values []float64
	// items holds the numbers of list, the last cell that was split as one.
	list  string
	items []string
}

// field is a selected column.
type field struct {
	*column
	scale    float64
	hadValue bool
}

// Open starts reading the file or pipe at path.
func Open(path string, opts Options) (*Reader, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	r, err := NewReader(file, path, opts)
	if err != nil {
		_ = file.Close()
		return nil, err
	}
	r.file = file
	return r, nil
}

// NewReader starts reading a log that messages will call name.
func NewReader(source io.Reader, name string, opts Options) (*Reader, error) {
	if err := opts.Validate(); err != nil {
		return nil, err
	}
	text, err := textfile.NewReader(source, name)
	if err != nil {
		return nil, err
	}
	r := &Reader{name: name, opts: opts, lines: newLineReader(text, name), warned: map[string]bool{}}
	if err := r.lines.lookAhead(); err != nil {
		return nil, err
	}
	if r.table, r.lines.ahead, err = newTable(r.lines.ahead, &opts); err != nil {
		return nil, r.errorf("%w", err)
	}
	return r, nil
}

// Close closes the file that Open opened.
func (r *Reader) Close() error {
	if r.file == nil {
		return nil
	}
	return r.file.Close()
}

// Columns returns the headings. Those of a file without any are "column 1" and so on.
func (r *Reader) Columns() []string {
	names := make([]string, len(r.table.columns))
	for i, c := range r.table.columns {
		names[i] = c.text
	}
	return names
}

// Next returns the next row, or io.EOF after the last.
func (r *Reader) Next() (Row, error) {
	if r.clock == nil {
		return Row{}, r.errorf("no columns are selected")
	}
	for {
		l, err := r.lines.next()
		if errors.Is(err, io.EOF) {
			r.warnOfEmptyFields()
		}
		if err != nil {
			return Row{}, err
		}
		if isComment(l.text) || r.table.preamble[l.text] {
			continue
		}
		r.cells = split(r.cells[:0], l.text, r.table.separator)
		if r.skips(l) {
			continue
		}
		stamp, err := r.parse(l)
		switch {
		case err == nil:
			return Row{Line: l.number, Stamp: stamp, Values: r.values, Label: r.labelCell()}, nil
		case l.ending == endOfFile && r.lastCellMayBeCut(err):
			r.warnOfCut(l)
		default:
			return Row{}, fmt.Errorf("%s:%d: %w", r.name, l.number, err)
		}
	}
}

// skips reports whether the line just split holds no row for the caller.
func (r *Reader) skips(l line) bool {
	count := filled(r.cells)
	switch {
	case count == 0:
		// In a log without times, a row of missing values still takes up a period.
		return r.clock.main != nil || len(r.cells) < max(2, r.needed)
	case l.ending == cutShort, l.ending == endOfFile && len(r.cells) < max(r.needed, r.table.width):
		r.warnOfCut(l)
		return true
	case len(r.cells) >= r.needed && r.isOtherTopic():
		return true
	case r.clock.main == nil:
		return false
	case count == 1 && r.table.width > 1 && kindOf(r.cells[0]) == textCell,
		isOneOf(r.cells[0], "total", "sum", "mean", "average") && !r.table.columns[0].isText():
		r.warnf(l.number, "skipping %s, and any later line of text or totals", excerpt(l.text))
		return true
	case len(r.cells) >= r.needed && isMissing(r.cells[r.clock.main.index]):
		r.warnf(l.number, "skipping this row, and any later one, that has no time in column %s", excerpt(r.clock.main.text))
		return true
	}
	return false
}

// isOtherTopic reports whether the row is one of an export that gives each
// topic rows of its own, empty in the others' columns, as PlotJuggler does.
func (r *Reader) isOtherTopic() bool {
	if slices.ContainsFunc(r.fields, func(f field) bool { return r.cells[f.index] != "" }) {
		return false
	}
	return r.table.columns[0].text == plotJugglerTime || r.clock.main != nil && r.cells[r.clock.main.index] == ""
}

// parse fills r.values from r.cells, and returns the stamp.
func (r *Reader) parse(l line) (int64, error) {
	if err := r.checkWidth(); err != nil {
		return 0, err
	}
	if len(r.cells) < min(r.table.width, len(r.table.columns)) && !r.table.columns[len(r.cells)].isText() {
		r.warnf(l.number, "the row has %d cells where most have %d; taking the last ones as missing", len(r.cells), r.table.width)
	}
	stamp, c, err := r.clock.stamp(r.cells)
	if err != nil {
		return 0, &cellError{c, r.cells[c.index], err}
	}
	for i := range r.fields {
		f := &r.fields[i]
		if r.values[i], err = r.value(f, l); err != nil {
			return 0, &cellError{f.column, r.cells[f.index], err}
		}
	}
	return stamp, nil
}

// checkWidth refuses a row whose cells may have shifted. Surplus cells are
// harmless when they are empty, or continue a last column of text.
func (r *Reader) checkWidth() error {
	columns := len(r.table.columns)
	switch {
	case len(r.cells) < r.needed:
		return fmt.Errorf("the row has %d cells where there are %d columns; mend or remove it", len(r.cells), columns)
	case len(r.cells) < columns && r.table.separator == ' ' && !r.table.columns[columns-1].isText():
		return fmt.Errorf("the row has %d cells where there are %d columns; between spaces, write a missing value as nan", len(r.cells), columns)
	case len(r.cells) > columns && filled(r.cells[columns:]) > 0 && (r.needed == columns || kindOf(r.cells[columns-1]) != textCell):
		return fmt.Errorf("the row has %d cells where there are %d columns; name every column, and quote cells that hold the separator %q",
			len(r.cells), columns, r.table.separator)
	}
	return nil
}

func (r *Reader) value(f *field, l line) (float64, error) {
	cell, err := r.cell(f.column)
	if err != nil {
		return 0, err
	}
	value, err := f.notation.float(cell)
	switch {
	case err == nil && math.IsInf(value*f.scale, 0):
		return 0, errTooLarge
	case err == nil:
		f.hadValue = true
		if l.ending == endOfFile && f.index == len(r.cells)-1 && f.isShortest(cell) {
			r.warnf(l.number, "the file ends in %s, with no line end; that value is used, but may be cut short", excerpt(cell))
		}
		return value * f.scale, nil
	case isInfinite(cell):
		r.warnf(l.number, "column %s is infinite; taking such cells as missing", excerpt(f.text))
	case !isMissing(cell):
		return 0, err
	}
	return math.NaN(), nil
}

// isShortest reports whether cell is shorter than all the sampled values before the last.
func (c *column) isShortest(cell string) bool {
	return len(c.values) > 3 &&
		!slices.ContainsFunc(c.values[:len(c.values)-1], func(v string) bool { return len(trimSign(v)) <= len(trimSign(cell)) })
}

// cellError is a fault in one cell.
type cellError struct {
	column *column
	cell   string
	err    error
}

func (e *cellError) Error() string {
	return fmt.Sprintf("column %s: %s %v", excerpt(e.column.text), excerpt(e.cell), e.err)
}

// lastCellMayBeCut reports whether err is about the row's last cell, and that could be the start of a valid one.
func (r *Reader) lastCellMayBeCut(err error) bool {
	var e *cellError
	if !errors.As(err, &e) || e.column.index != len(r.cells)-1 {
		return false
	}
	return errors.Is(e.err, errNotTime) || errors.Is(e.err, errNotList) ||
		errors.Is(e.err, errNotNumber) && (marksOf(e.cell+"0") != 0 || isOneOf(e.cell, "n", "-n", "-na"))
}

func (r *Reader) warnOfCut(l line) {
	r.warnf(l.number, "skipping a line that is cut short, as after a power loss")
}

func (r *Reader) warnOfEmptyFields() {
	empty := slices.DeleteFunc(slices.Clone(r.fields), func(f field) bool { return f.hadValue })
	if len(empty) > 0 {
		r.warnf(0, "no row has a value for %s", listColumns(columnsOf(empty)))
	}
}

// warnf reports the first warning with each format. Line 0 stands for the whole file.
func (r *Reader) warnf(line int, format string, args ...any) {
	if r.opts.Warn == nil || r.warned[format] {
		return
	}
	r.warned[format] = true
	place := r.name
	if line > 0 {
		place += ":" + strconv.Itoa(line)
	}
	r.opts.Warn(place + ": " + fmt.Sprintf(format, args...))
}

func (r *Reader) errorf(format string, args ...any) error {
	return fmt.Errorf("%s: %w", r.name, fmt.Errorf(format, args...))
}
