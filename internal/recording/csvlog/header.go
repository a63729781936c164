package csvlog

import (
	"slices"
	"strconv"
	"strings"
)

// sampleRow is a line of the look-ahead, divided into cells.
type sampleRow struct {
	line
	cells   []string
	kinds   []kind
	comment bool
}

func newSampleRow(l line, separator byte) sampleRow {
	row := sampleRow{line: l, comment: isComment(l.text)}
	text := l.text
	// These marks are part of a heading: rostopic's time, and a column of row numbers.
	if row.comment && !hasAnyPrefix(text, "%time,", "%time;", "%time\t", "#,", "#;") {
		text = strings.TrimLeft(text, "#%/ ")
	}
	row.cells = split(nil, text, separator)
	for _, cell := range row.cells {
		row.kinds = append(row.kinds, kindOf(cell))
	}
	return row
}

func (r sampleRow) has(k kind) bool { return slices.Contains(r.kinds, k) }

// filled counts the cells that are not empty.
func filled(cells []string) int {
	n := 0
	for _, cell := range cells {
		if cell != "" {
			n++
		}
	}
	return n
}

func (r sampleRow) namesTime() bool {
	return slices.ContainsFunc(r.cells, func(cell string) bool { return timeRank(parseHeading(cell)) <= rankShort })
}

// numbersColumns reports whether the row is ",0,1,2", which pandas writes for unnamed columns.
func (r sampleRow) numbersColumns() bool {
	for i := 1; i < len(r.cells); i++ {
		if r.cells[i] != strconv.Itoa(i-1) {
			return false
		}
	}
	return len(r.cells) > 2 && r.cells[0] == ""
}

// isRuler reports whether the row only underlines a header.
func (r sampleRow) isRuler() bool { return strings.Trim(r.text, "-=:+"+separators) == "" }

// holdsUnits reports whether most of the row's cells are units.
func (r sampleRow) holdsUnits() bool {
	units := 0
	for _, cell := range r.cells {
		if cell != "" && (hasAnyPrefix(cell, "(", "[") || isUnit(foldUnit(cell))) {
			units++
		} else if timeRank(parseHeading(cell)) <= rankShort {
			return false // t,v,a are names
		}
	}
	return units > 0 && 2*units >= filled(r.cells)
}

// profile is the shape of most rows of a table.
type profile struct {
	width   int
	numeric []bool
}

func newProfile(rows []sampleRow) profile {
	var p profile
	rows = slices.DeleteFunc(slices.Clone(rows), func(r sampleRow) bool { return r.comment || !r.has(valueCell) })
	rowsOfWidth := map[int]int{}
	for _, row := range rows {
		// Weighted by width, so that a short table outvotes the notes above it.
		width := len(row.cells)
		if rowsOfWidth[width] += width; rowsOfWidth[width] >= rowsOfWidth[p.width] {
			p.width = width
		}
	}
	p.numeric = make([]bool, p.width)
	for _, row := range rows {
		if len(row.cells) == p.width {
			for i, k := range row.kinds {
				p.numeric[i] = p.numeric[i] || k == valueCell
			}
		}
	}
	return p
}

// fits reports whether a row is data, rather than a title, a note or a header:
// its values must outnumber by least the texts that stand where values belong.
func (p profile) fits(row sampleRow, least int) bool {
	if row.comment || len(row.cells) < p.width || row.numbersColumns() {
		return false
	}
	balance := 0
	for i, k := range row.kinds[:p.width] {
		switch {
		case k == valueCell:
			balance++
		case k == textCell && p.numeric[i]:
			balance--
		}
	}
	return balance >= least && (row.kinds[0] == valueCell || !row.namesTime())
}

// findData returns the index of the first row that is surely data, or -1.
func (p profile) findData(rows []sampleRow) int {
	for _, least := range []int{2, 1, 0} {
		if i := slices.IndexFunc(rows, func(r sampleRow) bool { return r.has(valueCell) && p.fits(r, least) }); i >= 0 {
			return i
		}
	}
	return -1
}

// findHeader returns the index of the header among the rows above the data, or -1.
// It prefers a row that names a time, then one that is no comment, then the lowest.
func (p profile) findHeader(above []sampleRow) int {
	best, bestScore := -1, 0
	for i, row := range above {
		names := filled(row.cells)
		switch {
		case row.numbersColumns():
		case row.isRuler(), names < min(2, p.width-1), names == 1 && row.cells[0] != "" && p.width > 1:
			continue
		case row.comment && len(row.cells) != p.width, 2*names < p.width && !row.namesTime():
			continue
		case row.has(valueCell) && (names < p.width-1 || !row.namesTime()):
			continue
		}
		score := 1
		if !row.holdsUnits() {
			score += 4
		}
		if !row.comment || strings.HasPrefix(row.text, "%time") {
			score += 2
		}
		if row.namesTime() && len(row.cells) >= p.width && !row.has(valueCell) {
			score++
		}
		if score >= bestScore {
			best, bestScore = i, score
		}
	}
	return best
}

// readHeader returns the headings in rows[0], completed by a row of units or a
// second row of names below it, and how many of the rows that took.
func readHeader(rows []sampleRow) (headings []name, used int) {
	for _, cell := range rows[0].cells {
		headings = append(headings, parseHeading(cell))
	}
	for used = 1; used < len(rows); used++ {
		row := rows[used]
		switch {
		case row.isRuler(), row.comment && (len(row.cells) != len(headings) || !row.holdsUnits()):
		case !row.comment && (row.has(valueCell) && (row.kinds[0] == valueCell || !row.holdsUnits()) || !row.has(textCell)):
			return headings, used
		case row.holdsUnits():
			addUnits(headings, row.cells)
		case slices.Contains(rows[0].cells, "") && len(row.cells) == len(headings):
			addLowerNames(headings, row.cells)
		case !slices.Equal(row.cells, rows[0].cells):
			return headings, used
		}
	}
	return headings, used
}

func addUnits(headings []name, units []string) {
	for i, unit := range units[:min(len(units), len(headings))] {
		if unit != "" {
			headings[i].unit = foldUnit(strings.Trim(unit, "()[]"))
		}
	}
}

// addLowerNames makes paths such as position.x from a row of group names, each
// of which spans the empty cells after it, and the row of names below.
func addLowerNames(headings []name, lower []string) {
	var group name
	for i, cell := range lower {
		if headings[i].text != "" {
			group = headings[i]
		}
		if cell != "" {
			headings[i] = parseHeading(strings.Join(group.words, "_") + "." + cell)
			if headings[i].unit == "" {
				headings[i].unit = group.unit
			}
		}
	}
}
