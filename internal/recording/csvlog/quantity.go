package csvlog

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// This file reads what a heading says of its column, so that selection by position takes none that is plainly something else.

// quantities holds the words that name each quantity. The first that fits wins, so a rate comes before its angle.
var quantities = []struct{ name, words string }{
	{"a variance", "var variance cov covariance std stddev sigma accuracy"},
	{"a quaternion", "q qx qy qz qw quat quaternion"},
	{"an acceleration", "acc accel acceleration accelerometer ax ay az"},
	{"a turn rate", "angular gyro gyr gyroscope omega yawrate rate vroll vpitch vyaw wx wy wz gx gy gz"},
	{"a speed", "speed vel velocity twist linear vx vy vz"},
	{"an angle", "roll pitch yaw heading theta psi angle course bearing azimuth"},
	{"a latitude or longitude", "lat latitude lon lng longitude"},
	{"a position", "pos position point translation east north up easting northing alt altitude height"},
}

// quantity is empty where the name does not tell.
func (n name) quantity() string {
	for _, q := range quantities {
		if slices.ContainsFunc(n.words, func(word string) bool { return slices.Contains(strings.Fields(q.words), word) }) {
			return q.name
		}
	}
	return ""
}

// wantedQuantity is the quantity of a wanted value, by the first of its names that tells.
func wantedQuantity(names []string) string {
	for _, text := range names {
		n := parseName(text)
		if q := n.quantity(); q != "" {
			return q
		}
		if isOneOf(n.key(), "x", "y", "z") {
			return "a position"
		}
	}
	return ""
}

// isPlaceholder reports whether a heading only numbers its column, as a, m2 and value_1 do.
func (n name) isPlaceholder() bool {
	return !slices.ContainsFunc(n.words, func(word string) bool {
		return len(word) > 1 && !isDigits(word) && !isOneOf(word, "col", "column", "val", "value", "data", "field", "meas", "measurement", "unnamed")
	})
}

// isClock reports whether a column is another count of time.
func (c *column) isClock() bool {
	named := timeRank(c.name) < rankNone || strings.Contains(c.key(), "time") || len(c.lastWord()) > 1 && timeUnits[c.lastWord()] != 0
	return named && len(c.values) > 1 && c.rises(true)
}

// objection says why the headings speak against reading the ith wanted value from the ith column, or is empty.
// With columns to spare, a heading that says something else than the wanted quantity is reason enough.
func objection(i int, all []*column, values [][]string) string {
	c, names, spare := all[i], values[i], len(all) > len(values)
	wanted, own := wantedQuantity(names), c.quantity()
	switch {
	case c.isClock():
		return excerpt(c.text) + " is a time"
	case wanted != "" && own != "" && own != wanted:
		return excerpt(c.text) + " is " + own
	case wanted != "" && isOneOfTwoSides(c, all):
		return excerpt(c.text) + " is that of one side of the robot"
	case doubtfulAxis(c, names, all),
		!c.mentions(names) && slices.ContainsFunc(values, c.mentions),
		i > 0 && c.isNumberedBefore(all[i-1].name),
		wanted != "" && own == "" && spare && c.axis() == "" && !c.isPlaceholder(),
		wanted != "" && own == "" && spare && slices.ContainsFunc(all, func(other *column) bool { return other.quantity() == wanted }):
		return "the headings do not show that it is " + excerpt(c.text)
	}
	return ""
}

// mentions reports whether a heading has one of a value's names among its words, as meas_level has level.
func (n name) mentions(names []string) bool {
	return slices.ContainsFunc(names, func(text string) bool { return slices.Contains(n.words, parseName(text).key()) })
}

// isNumberedBefore reports whether two headings differ only in a last number, and this one's is the lower.
func (n name) isNumberedBefore(other name) bool {
	own, ownErr := strconv.Atoi(n.lastWord())
	others, otherErr := strconv.Atoi(other.lastWord())
	return ownErr == nil && otherErr == nil && own < others && slices.Equal(n.words[:len(n.words)-1], other.words[:len(other.words)-1])
}

// isOneOfTwoSides reports whether a column is the left or the right of a pair, as each wheel's speed is.
func isOneOfTwoSides(c *column, all []*column) bool {
	has := func(word string) bool {
		return slices.ContainsFunc(all, func(other *column) bool { return slices.Contains(other.words, word) })
	}
	return slices.Contains(c.words, "left") && has("right") || slices.Contains(c.words, "right") && has("left")
}

// findQuaternion returns the first four columns in a row whose squares add up to one in every sampled row, or nil.
func findQuaternion(columns []*column) []*column {
	const size, tolerance = 4, 0.01
	for i := 0; i+size <= len(columns); i++ {
		squares := make([]float64, len(columns[i].numbers()))
		for _, c := range columns[i : i+size] {
			numbers := c.numbers()
			squares = squares[:min(len(squares), len(numbers))]
			for row := range squares {
				squares[row] += numbers[row] * numbers[row]
			}
		}
		if len(squares) > 0 && !slices.ContainsFunc(squares, func(sum float64) bool { return math.Abs(sum-1) > tolerance }) {
			return columns[i : i+size]
		}
	}
	return nil
}
