package csvlog

import (
	"slices"
	"strings"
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
	matches := make([]match, len(wanted))
	for i, c := range columns[:len(wanted)] {
		if why := objection(c, wanted[i], columns, len(columns) > len(wanted)); why != "" {
			return r.errorf("no column is named %s, and %s; rename the right one, or give its name, less any unit, in `fields`; the columns are %s",
				wanted[i][0], why, listColumns(r.table.columns))
		}
		if word := c.possibleUnit(); word != "" {
			return r.errorf("%q in column %s may be a unit; if so, put it last and in brackets, and else rename the column", word, excerpt(c.text))
		}
		matches[i].column = c
	}
	r.warnf(0, "no column is named %s; reading by position from %s", listWanted(wanted, nil), listColumns(columns[:len(wanted)]))
	return r.use(source, matches)
}

// doubtfulAxis reports whether a value along an axis would be read from a column that
// names another axis, or from one of several columns that name its own.
func doubtfulAxis(c *column, names []string, all []*column) bool {
	axis := c.axis()
	if axis == "" {
		return false
	}
	for _, text := range names {
		if wanted := parseName(text).axis(); wanted != "" {
			return wanted != axis || slices.ContainsFunc(all, func(other *column) bool { return other != c && other.axis() == axis })
		}
	}
	return false
}

// axis returns the x, y or z that a name such as "Gyro X", mx or vyaw ends in or turns about, if any.
func (n name) axis() string {
	word := n.lastWord()
	if axis := slices.Index([]string{"east", "north", "up"}, strings.TrimSuffix(word, "ing")); axis >= 0 {
		return "xyz"[axis : axis+1]
	}
	for axis, angle := range anglesAbout {
		if len(word) <= 2 && strings.HasSuffix(word, axis) || strings.TrimPrefix(word, "v") == angle {
			return axis
		}
	}
	return ""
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
