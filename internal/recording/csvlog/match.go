package csvlog

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

var anglesAbout = map[string]string{"x": "roll", "y": "pitch", "z": "yaw"}

// spellings lists the other usual names of a state or field, best first.
var spellings = func() map[string][]string {
	names := map[string][]string{
		"latitude": {"lat"}, "longitude": {"lon", "lng", "long"}, "altitude": {"alt"},
	}
	for axis, angle := range anglesAbout {
		for state, patterns := range map[string]string{
			axis:        "position.# point.# translation.# pos.# #_pos #_position p# t#",
			"v" + axis:  "twist.linear.# linear.# linear_velocity.# vel.# #_vel #_velocity",
			"a" + axis:  "linear_acceleration.# accel.linear.# accel.# acc.# accelerometer.#",
			"v" + angle: "twist.angular.# angular.# angular_velocity.# gyro.# gyroscope.# gyr.# w# g# " + angle + "_rate",
		} {
			names[state] = strings.Fields(strings.ReplaceAll(patterns, "#", axis))
		}
	}
	return names
}()

// looseSpellings lists names that give no axis. They are taken with a warning, and never from a truth.
var looseSpellings = map[string][]string{"vx": {"speed", "velocity"}, "vyaw": {"omega"}}

// otherQuantity matches the part of a path before a last "x", "y" or "z" that is no position.
var otherQuantity = regexp.MustCompile(`(linear|angular|vel|velocity|acc|accel|acceleration|accelerometer|` +
	`gyr|gyro|gyroscope|mag|magnetometer|orientation|rotation|quaternion|quat|magneticfield|force|torque|cov|covariance|var|variance|std|sigma|error)$`)

// A matcher reports whether a column's heading stands for a wanted name.
type matcher func(heading, wanted name) bool

func sameText(heading, wanted name) bool { return heading.text == wanted.text }

func sameWords(heading, wanted name) bool {
	return len(heading.words) > 0 && heading.key() == wanted.key()
}

// sameWithUnit matches a wanted name that itself ends in a unit, such as x_mm.
func sameWithUnit(heading, wanted name) bool {
	return heading.unit != "" && strings.HasSuffix(wanted.lastWord(), heading.unit) && heading.key()+heading.unit == wanted.key()
}

// longerPath matches /odom/pose/pose/position/x to position.x.
func longerPath(heading, wanted name) bool {
	if !heading.endsWith(wanted) {
		return false
	}
	parent := key(heading.words[:len(heading.words)-min(len(heading.words), len(wanted.words))])
	if wanted.words[0] == "linear" || wanted.words[0] == "angular" {
		return !strings.HasSuffix(parent, "accel")
	}
	return !isOneOf(wanted.key(), "x", "y", "z") || !otherQuantity.MatchString(parent)
}

// shorterPath matches x, or position.x, to pose.pose.position.x.
func shorterPath(heading, wanted name) bool { return wanted.endsWith(heading) }

// match is a column that stands for a wanted value.
type match struct {
	*column
	// verbatim is set when the wanted name has the unit in it, so the column is not converted.
	verbatim bool
	// looseFor is the wanted name, when the heading is only the last word of its path, or a loose spelling.
	looseFor string
}

// find returns the column for a value with the given names, best first.
// Its column is nil if there is none.
func (t *table) find(alternatives []string) (match, error) {
	var given, usual []name
	for _, text := range alternatives {
		n := parseName(text)
		given = append(given, n)
		for _, spelling := range spellings[n.key()] {
			usual = append(usual, parseName(spelling))
		}
	}
	for _, attempt := range []struct {
		names    []name
		matchers []matcher
	}{
		{given, []matcher{sameText, sameWithUnit, sameWords}},
		{usual, []matcher{sameWords}},
		{slices.Concat(given, usual), []matcher{longerPath}},
		{given, []matcher{shorterPath}},
	} {
		found := narrow(t.selectable, attempt.names, attempt.matchers)
		if len(found) > 1 {
			return match{}, fmt.Errorf("%s could be any of the columns %s; name one in full, or rename the others",
				alternatives[0], listColumns(found))
		}
		if len(found) == 1 {
			return newMatch(found[0], given), nil
		}
	}
	for _, n := range given {
		for _, loose := range looseSpellings[n.key()] {
			if found := narrow(t.columns, []name{parseName(loose)}, []matcher{sameWords}); len(found) == 1 {
				return match{column: found[0], looseFor: n.text}, nil
			}
		}
	}
	return match{}, nil
}

func newMatch(c *column, given []name) match {
	matches := func(m matcher) bool {
		return slices.ContainsFunc(given, func(n name) bool { return m(c.name, n) })
	}
	m := match{column: c, verbatim: matches(sameWithUnit) || matches(sameText) && parseHeading(c.text).unit != ""}
	if len(c.words) == 1 && !matches(sameWords) && matches(shorterPath) {
		m.looseFor = given[0].text
	}
	return m
}

// narrow returns the columns that the first fitting name matches. Later names choose among them.
func narrow(columns []*column, names []name, matchers []matcher) []*column {
	var found []*column
	for _, n := range names {
		for _, matches := range matchers {
			var fitting []*column
			for _, c := range columns {
				if matches(c.name, n) {
					fitting = append(fitting, c)
				}
			}
			if len(fitting) == 1 {
				return fitting
			}
			if len(fitting) > 1 {
				found, columns = fitting, fitting
			}
		}
	}
	return found
}

// isBookkeeping reports whether a column is a row number, or part of a
// message's header or layout, which selection by position passes over.
func (c *column) isBookkeeping() bool {
	if slices.Contains(c.words, "header") || slices.Contains(c.words, "layout") || strings.HasSuffix(c.key(), "frameid") {
		return true
	}
	unnamed := c.text == "" || c.text == "#" || strings.HasPrefix(c.text, "Unnamed: ")
	counter := isOneOf(c.key(), "index", "idx", "seq", "row", "id", "sample", "frame")
	return (unnamed || counter) && (len(c.values) == 0 || c.allDigits(8))
}

// scale returns the factor that converts the column to the units that ROS uses:
// SI, but degrees for latitude and longitude.
func (m match) scale() (float64, error) {
	if m.unit == "" || m.verbatim {
		return 1, nil
	}
	size, known := sizeOf(m.unit)
	if !known {
		return 0, fmt.Errorf("column %s has the unknown unit %s; convert the column to SI if need be, and remove that from the header",
			excerpt(m.text), excerpt(m.unit))
	}
	geographic := slices.ContainsFunc(m.words, func(word string) bool {
		return isOneOf(word, "lat", "latitude", "lon", "lng", "long", "longitude")
	})
	if geographic && !strings.Contains(m.unit, "/") && (size == degree || strings.HasPrefix(m.unit, "rad")) {
		return size / degree, nil
	}
	return size, nil
}
