package csvlog

import (
	"slices"
	"strings"
)

// This file reads which axis a heading names.

// directions holds the words for each axis. No wanted value lies along a reversed one.
var directions = map[string]string{
	"x":        "east easting lon lng longitude forward longitudinal surge",
	"y":        "north northing lat latitude lateral sway",
	"z":        "up alt altitude height heave",
	"reversed": "west south down depth",
}

// axis returns the one that a name such as "Gyro X", mx, north or vyaw ends in or turns about, if any.
func (n name) axis() string {
	word := n.lastWord()
	for axis, words := range directions {
		if slices.Contains(strings.Fields(words), word) {
			return axis
		}
	}
	for axis, angle := range anglesAbout {
		if len(word) <= 2 && strings.HasSuffix(word, axis) || strings.TrimPrefix(word, "v") == angle {
			return axis
		}
	}
	return ""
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

// notations lists letters that have a meaning only together: n alone may be a count, but beside e it is north.
// The first that has all its required letters applies.
var notations = []struct {
	required []string
	words    map[string]string
}{
	{[]string{"n", "e"}, map[string]string{"n": "north", "e": "east", "u": "up", "d": "down"}},
	{[]string{"u", "v"}, map[string]string{"u": "x", "v": "y", "w": "z"}},
	{[]string{"v", "w"}, map[string]string{"v": "speed", "w": "omega"}},
	{[]string{"v", "ω"}, map[string]string{"v": "speed", "ω": "omega"}},
	{[]string{"l", "r"}, map[string]string{"l": "left", "r": "right"}},
}

// spellOut returns copies of the columns, in whose words the letters of a notation are written in full.
func spellOut(columns []*column) []*column {
	letters := map[string][]string{} // by stem
	for _, c := range columns {
		stem, letter := c.lastLetter()
		letters[key(stem)] = append(letters[key(stem)], letter)
	}
	meanings := map[string]map[string]string{}
	for stem, used := range letters {
		for _, n := range notations {
			if !slices.ContainsFunc(n.required, func(letter string) bool { return !slices.Contains(used, letter) }) {
				meanings[stem] = n.words
				break
			}
		}
	}
	spelt := make([]*column, len(columns))
	for i, c := range columns {
		spelt[i] = new(*c)
		stem, letter := c.lastLetter()
		if word := meanings[key(stem)][letter]; word != "" {
			spelt[i].words = append(slices.Clone(stem), word)
		}
	}
	return spelt
}

// lastLetter divides a name such as N, vn or vel_n before its last letter. The letter is empty for other names.
func (n name) lastLetter() (stem []string, letter string) {
	word := []rune(n.lastWord())
	if len(word) == 0 || len(word) > 2 {
		return nil, ""
	}
	stem = slices.Clone(n.words[:len(n.words)-1])
	if len(word) == 2 {
		stem = append(stem, string(word[0]))
	}
	if slices.Equal(stem, []string{"v"}) {
		stem[0] = "vel"
	}
	return stem, string(word[len(word)-1])
}
