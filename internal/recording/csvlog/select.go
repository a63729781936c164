package csvlog

import (
	"fmt"
	"slices"
	"strings"
)

// Select chooses the column for each value of a Row. Each wanted value has one
// or more names, best first: state names such as "vx", or field paths such as
// "pose.pose.position.x". If no name matches, the first columns after the time
// are taken, with a warning. If only some do, that is an error.
func (r *Reader) Select(wanted [][]string) error {
	matches, found, err := r.findAll(wanted)
	switch {
	case err != nil:
		return err
	case len(found) == len(wanted):
		return r.selectMatches(matches)
	case len(found) == 0:
		return r.selectByPosition(wanted)
	}
	return r.errorf("no column for %s; the columns are %s", listWanted(wanted, found), listColumns(r.table.columns))
}

// SelectPresent is Select for whichever of the wanted values have a column of
// their name. It returns their indexes in wanted, which are in the order of
// Row.Values. Until Next is called, a later selection replaces this one.
func (r *Reader) SelectPresent(wanted [][]string) ([]int, error) {
	matches, found, err := r.findAll(wanted)
	// A bare x may stand for linear.x only in a log that holds all that is wanted.
	for i := len(found) - 1; i >= 0; i-- {
		if loose := matches[i].looseFor; loose != "" && (len(found) < len(wanted) || looseSpellings[loose] != nil) {
			matches, found = slices.Delete(matches, i, i+1), slices.Delete(found, i, i+1)
		}
	}
	if err != nil || len(found) == 0 {
		return nil, err
	}
	return found, r.selectMatches(matches)
}

// Has reports whether exactly one column of numbers stands for a value with the given names.
// A bare x does not count for linear.x. It selects nothing.
func (r *Reader) Has(names []string) bool {
	matches, _, err := r.findAll([][]string{names})
	return err == nil && len(matches) == 1 && matches[0].looseFor == "" && !matches[0].isText()
}

func (r *Reader) findAll(wanted [][]string) (matches []match, found []int, err error) {
	if !r.table.named {
		return nil, nil, nil
	}
	all := make([]match, len(wanted))
	for i, names := range wanted {
		if all[i], err = r.table.find(names); err != nil {
			return nil, nil, r.errorf("%w", err)
		}
	}
	for i, m := range all {
		claimed := slices.ContainsFunc(all, func(other match) bool { return other.column == m.column && other.looseFor == "" })
		if m.column == nil || m.looseFor != "" && claimed {
			continue
		}
		if j := indexOf(matches, m.column); j >= 0 {
			return nil, nil, r.errorf("column %s could be %s or %s; give each its own column",
				excerpt(m.text), wanted[found[j]][0], wanted[i][0])
		}
		matches, found = append(matches, m), append(found, i)
	}
	return matches, found, nil
}

func indexOf(matches []match, c *column) int {
	return slices.IndexFunc(matches, func(m match) bool { return m.column == c })
}

func (r *Reader) selectMatches(matches []match) error {
	source, err := r.findTime(matches, 0)
	if err != nil {
		return err
	}
	return r.use(source, matches)
}

// use prepares Next to read the given columns.
func (r *Reader) use(source timeSource, matches []match) error {
	fields := make([]field, len(matches))
	for i, m := range matches {
		scale, err := m.scale()
		if err != nil {
			return r.errorf("%w", err)
		}
		if m.looseFor != "" {
			r.warnf(0, "taking column %s for %s", excerpt(m.text), m.looseFor)
		}
		fields[i] = field{column: m.column, scale: scale}
	}
	clock, err := r.newClock(source)
	if err != nil {
		return err
	}
	r.fields, r.clock, r.values = fields, clock, make([]float64, len(fields))
	r.needed = 0
	for _, c := range append([]*column{source.main, source.extra}, columnsOf(fields)...) {
		if c != nil {
			r.needed = max(r.needed, c.index+1)
		}
	}
	return nil
}

func columnsOf(fields []field) []*column {
	columns := make([]*column, len(fields))
	for i, f := range fields {
		columns[i] = f.column
	}
	return columns
}

// listWanted names the wanted values for a message, less those at the given indexes.
func listWanted(wanted [][]string, except []int) string {
	var names []string
	for i, alternatives := range wanted {
		switch {
		case slices.Contains(except, i):
		case len(alternatives) == 0:
			names = append(names, fmt.Sprintf("value %d", i+1))
		default:
			names = append(names, alternatives[0])
		}
	}
	return strings.Join(names, ", ")
}

// Named reports whether the columns have names, and not only numbers.
func (r *Reader) Named() bool { return r.table.named }

// SelectNumbered is Select for columns by their numbers, from 1.
func (r *Reader) SelectNumbered(numbers []int) error {
	matches := make([]match, len(numbers))
	for i, number := range numbers {
		if number < 1 || number > len(r.table.columns) {
			return r.errorf("there is no column %d; the columns are %s", number, listColumns(r.table.columns))
		}
		matches[i].column = r.table.columns[number-1]
	}
	return r.selectMatches(matches)
}

// SelectLabel chooses a column of names, such as an anchor's, for Row.Label. It goes by the given names, best first.
func (r *Reader) SelectLabel(names []string) error {
	matches, _, err := r.findAll([][]string{names})
	if err != nil {
		return err
	}
	if len(matches) == 0 {
		return r.errorf("no column for %s; the columns are %s", names[0], listColumns(r.table.columns))
	}
	r.label = matches[0].column
	return nil
}

func (r *Reader) labelCell() string {
	if r.label == nil || r.label.index >= len(r.cells) {
		return ""
	}
	return r.cells[r.label.index]
}
