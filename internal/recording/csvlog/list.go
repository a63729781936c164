package csvlog

import (
	"errors"
	"slices"
	"strconv"
	"strings"
)

// Python's tools put a whole array in one cell: (1.0, 2.0) from bagpy, [1. 2.] from NumPy, or array('d', [1.0, 2.0]).
// Each of its numbers can be selected like a column, as covariance[7].

var errNotList = errors.New("is not a list of numbers like the cells above it; mend it, or leave the cell empty")

// splitList appends the numbers of a list to items. It reports false for any other cell.
func splitList(items []string, cell string) ([]string, bool) {
	if strings.HasPrefix(cell, "array(") {
		open, end := strings.IndexByte(cell, '['), strings.LastIndexByte(cell, ']')
		if open < 0 || end < open {
			return items, false
		}
		cell = cell[open : end+1]
	}
	if len(cell) < 2 || !slices.Contains([]string{"()", "[]"}, cell[:1]+cell[len(cell)-1:]) {
		return items, false
	}
	for item := range strings.FieldsFuncSeq(cell, func(r rune) bool { return strings.ContainsRune("()[],; \t\r\n", r) }) {
		if marksOf(item)&point == 0 && !isMissing(item) && !isInfinite(item) {
			return items, false
		}
		items = append(items, item)
	}
	return items, true
}

// listLength is 0 for a cell that is no list.
func listLength(cell string) int {
	if items, ok := splitList(nil, cell); ok {
		return len(items)
	}
	return 0
}

// addItems makes a column for each number of the lists.
func (t *table) addItems() {
	t.selectable = slices.Clone(t.columns)
	for _, c := range t.columns {
		for i := 0; i < c.longestList && len(t.selectable) < maxColumns; i++ {
			heading := parseName(WithoutUnit(c.text) + "[" + strconv.Itoa(i) + "]")
			heading.unit = c.unit
			t.selectable = append(t.selectable, &column{name: heading, index: c.index, item: i + 1, notation: notation{mark: point}})
		}
	}
}

// cell returns a column's text in the row. Past the end of its list, an item is missing.
func (r *Reader) cell(c *column) (string, error) {
	cell := r.cells[c.index]
	if c.item == 0 || isMissing(cell) {
		return cell, nil
	}
	if cell != r.list {
		var ok bool
		r.items, ok = splitList(r.items[:0], cell)
		if !ok {
			r.list = ""
			return "", errNotList
		}
		r.list = cell
	}
	if c.item > len(r.items) {
		return "", nil
	}
	return r.items[c.item-1], nil
}
