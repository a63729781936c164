package csvlog

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// column is a heading, and what the look-ahead shows below it.
type column struct {
	name
	index int
	// values are the sampled cells that hold numbers or times.
	values []string
	// texts counts the sampled cells that hold other text.
	texts    int
	notation notation
	// longestList is the most numbers in any sampled cell that is a list. item, unless it is 0, counts one of them from 1.
	longestList, item int
}

func (c *column) isText() bool { return c.texts > len(c.values) }

// allDigits reports whether the sampled values are unsigned integers of at most the given length.
func (c *column) allDigits(length int) bool {
	return len(c.values) > 0 && !c.isText() &&
		!slices.ContainsFunc(c.values, func(v string) bool { return !isDigits(v) || len(v) > length })
}

// table is the layout of a log.
type table struct {
	separator byte
	columns   []*column
	// selectable holds the columns, and then the items of their lists.
	selectable []*column
	// width is the number of cells in most rows.
	width int
	// named is false when the columns are known only by number.
	named bool
	// hasReceipt is set when a column is plainly named as the time, which in a ROS export is that of receipt.
	hasReceipt bool
	// preamble holds the lines above the data, which recur in concatenated files.
	preamble map[string]bool
}

// newTable learns the layout from the look-ahead, and returns the lines of it
// that follow the header.
func newTable(sample []line, opts *Options) (*table, []line, error) {
	if len(sample) == 0 {
		return nil, nil, errors.New("the file is empty")
	}
	t := &table{separator: detectSeparator(sample), preamble: map[string]bool{}}
	rows := make([]sampleRow, len(sample))
	for i, l := range sample {
		if rows[i] = newSampleRow(l, t.separator); len(rows[i].cells) > maxColumns {
			return nil, nil, fmt.Errorf("line %d has more than the limit of %d columns", l.number, maxColumns)
		}
	}
	shape := newProfile(rows)
	start := shape.findData(rows)
	if start < 0 {
		return nil, nil, fmt.Errorf("no row of numbers up to line %d; the file begins with %s",
			sample[len(sample)-1].number, excerpt(sample[0].text))
	}
	t.width = shape.width

	headings, start := t.findHeadings(rows, start, shape)
	for _, l := range sample[:start] {
		t.preamble[l.text] = true
	}
	t.sampleColumns(headings, rows[start:])
	t.detectNotations(decimalMarks[opts.Decimal])
	if !t.named {
		if err := t.nameEchoColumns(opts); err != nil {
			return nil, nil, err
		}
	}
	t.addItems()
	t.hasReceipt = slices.ContainsFunc(t.columns, func(c *column) bool { return timeRank(c.name) == rankPlain })
	return t, sample[start:], nil
}

// findHeadings returns the headings, and the index of the row after them,
// given that of the first row that is surely data.
func (t *table) findHeadings(rows []sampleRow, data int, shape profile) ([]name, int) {
	if header := shape.findHeader(rows[:data]); header >= 0 {
		headings, used := readHeader(rows[header:data])
		t.named = true
		return headings, header + used
	}
	headings := make([]name, shape.width)
	for i := range headings {
		headings[i].text = "column " + strconv.Itoa(i+1)
	}
	// With no header to mark the start, a damaged row must not pass for a title.
	damaged := func(r sampleRow) bool { return !r.comment && filled(r.cells) > 1 && r.kinds[0] == valueCell }
	if i := slices.IndexFunc(rows[:data], damaged); i >= 0 {
		return headings, i
	}
	return headings, data
}

func (t *table) sampleColumns(headings []name, rows []sampleRow) {
	for i, heading := range headings {
		t.columns = append(t.columns, &column{name: heading, index: i})
	}
	for i, row := range rows {
		mayBeCut := row.ending != newline && i > 0
		if row.comment || mayBeCut && len(row.cells) < t.width || !row.has(valueCell) || t.preamble[row.text] {
			continue
		}
		for j, c := range t.columns[:min(len(t.columns), len(row.cells))] {
			switch row.kinds[j] {
			case valueCell:
				c.values = append(c.values, row.cells[j])
			case textCell:
				c.texts, c.longestList = c.texts+1, max(c.longestList, listLength(row.cells[j]))
			}
		}
	}
}

// detectNotations gives each column the declared decimal mark, or else the one
// that its own numbers prove, or else that of the other columns.
func (t *table) detectNotations(declared marks) {
	var inFile marks
	for _, c := range t.columns {
		seen := declared
		for _, value := range c.values {
			if valid := marksOf(value); valid != eitherMark && declared == 0 {
				seen |= valid
			}
		}
		c.notation = notation{mark: seen, proven: seen == point || seen == comma}
		inFile |= seen
	}
	if inFile != comma && t.separator != ';' { // semicolons suggest a locale with decimal commas
		inFile = point
	}
	for _, c := range t.columns {
		if c.notation.mark == 0 {
			c.notation.mark = inFile
		}
	}
}

// listColumns names columns for a message.
func listColumns(columns []*column) string {
	const most = 40
	var names []string
	for _, c := range columns[:min(most, len(columns))] {
		names = append(names, excerpt(c.text))
	}
	if len(columns) > most {
		names = append(names, fmt.Sprintf("and %d more", len(columns)-most))
	}
	return strings.Join(names, ", ")
}

// excerpt quotes a cell for a message, shortened if it is long.
func excerpt(cell string) string {
	const most = 60
	if len(cell) > most {
		cell = strings.ToValidUTF8(cell[:most], "") + "..."
	}
	return strconv.Quote(cell)
}
