package csvlog

import "strings"

// WithoutUnit returns the name under which a heading's column is converted to SI. Under the whole heading it is read as it stands.
func WithoutUnit(heading string) string {
	n := parseHeading(heading)
	if n.unit == "" {
		return heading
	}
	return strings.Join(n.words, "_")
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
