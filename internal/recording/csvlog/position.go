package csvlog

import (
	"math"
	"slices"
)

func (r *Reader) selectByPosition(wanted [][]string) error {
	source, err := r.findTime(nil, len(wanted))
	if err != nil {
		return err
	}
	columns := slices.DeleteFunc(r.table.valueColumns(source), func(c *column) bool { return c == r.label })
	if len(columns) < len(wanted) {
		return r.errorf("too few columns for a time and %s; the columns are %s", listWanted(wanted, nil), listColumns(r.table.columns))
	}
	if slices.ContainsFunc(wanted, func(names []string) bool { return wantedQuantity(names) == "an angle" }) {
		if q := findQuaternion(columns); q != nil {
			return r.errorf("an angle is wanted, and %s hold a quaternion; name every column in a header, and call those qx, qy, qz and qw in their own order", listColumns(q))
		}
	}
	matches, headings := make([]match, len(wanted)), spellOut(columns)
	for i, c := range columns[:len(wanted)] {
		if why := objection(i, headings, wanted); why != "" {
			return r.errorf("no column is named %s, and %s; rename the right one, or give its name, less any unit, in `fields`; the columns are %s",
				wanted[i][0], why, listColumns(r.table.columns))
		}
		if word := c.possibleUnit(); word != "" {
			return r.errorf("%q in column %s may be a unit; if so, put it last and in brackets, and else rename the column", word, excerpt(c.text))
		}
		if r.table.named && wantedQuantity(wanted[i]) == "an angle" && c.mayBeDegrees() {
			return r.errorf("column %s goes beyond a full turn in radians; put (deg) or (rad) after its name. A yaw counts from the east, counter-clockwise", excerpt(c.text))
		}
		matches[i].column = c
	}
	r.warnf(0, "no column is named %s; reading by position from %s", listWanted(wanted, nil), listColumns(columns[:len(wanted)]))
	return r.use(source, matches)
}

// mayBeDegrees reports whether a column of angles has no unit, and is too large for wrapped radians.
func (c *column) mayBeDegrees() bool {
	const fullTurn = 6.3 // 2π, rounded up as a log may round it
	return c.unit == "" && slices.ContainsFunc(c.numbers(), func(v float64) bool { return math.Abs(v) > fullTurn })
}

// possibleUnit returns a word of the heading that may be a unit other than SI,
// but is not written as one, as in pos_mm_x or ax_g.
func (c *column) possibleUnit() string {
	if c.unit != "" || len(c.words) < 2 {
		return ""
	}
	for _, word := range c.words[c.leaf:] {
		if size, ok := sizeOfSuffix(word); ok && size != 1 && len(c.words)-c.leaf > 1 {
			return word
		}
	}
	if isOneOf(c.lastWord(), "g", "mg", "in") {
		return c.lastWord()
	}
	return ""
}

// valueColumns returns the columns that selection by position may take: those
// after the time, or those before it when it comes last.
func (t *table) valueColumns(source timeSource) []*column {
	var before, after []*column
	for _, c := range t.columns {
		switch {
		case c == source.main || c == source.extra || c.isText() || c.isBookkeeping() || timeRank(c.name) <= rankPlain:
		case source.main != nil && c.index < source.main.index:
			before = append(before, c)
		default:
			after = append(after, c)
		}
	}
	if len(after) == 0 {
		return before
	}
	return after
}
