package rosparam

import (
	"math"
	"strings"
)

// nearest returns the known name most like an unknown one, and whether they differ by no more than a slip of the keys.
func (t *Table) nearest(name string) (best string, slip bool) {
	segments := strings.Split(name, ".")
	least := math.Inf(1)
	for _, spec := range append([]Spec{UseSimTime}, t.Specs...) {
		known := strings.Split(spec.Name, ".")
		for i, segment := range known {
			if segment == Wildcard && i < len(segments)-1 {
				known[i] = segments[i]
			}
		}
		candidate := strings.Join(known, ".")
		d := float64(distance(name, candidate))
		// The right word at the wrong indentation, or a name cut short, is nearer than its spelling says.
		const misplaced = 2.5
		if known[len(known)-1] == segments[len(segments)-1] || strings.HasPrefix(candidate, name) {
			d = min(d, misplaced)
		}
		if d < least {
			least, best = d, candidate
		}
	}
	return best, least <= float64(min(2, len(name)/4))
}

// Nearest returns the candidate most like a name, or "" where there are none.
func Nearest(name string, candidates []string) string {
	best, least := "", math.MaxInt
	for _, candidate := range candidates {
		if d := distance(name, candidate); d < least {
			best, least = candidate, d
		}
	}
	return best
}

// distance is the Levenshtein distance, with letter case ignored.
func distance(a, b string) int {
	a, b = strings.ToLower(a[:min(len(a), maxNameLength)]), strings.ToLower(b)
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
