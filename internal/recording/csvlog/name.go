package csvlog

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// name is a column's heading or a wanted name, reduced to what matching compares.
type name struct {
	text string
	// words are the lower-case runs of letters or of digits, without the unit.
	words []string
	// leaf indexes the first word after the last "/" or ".".
	leaf int
	// unit is folded, and empty if there is none.
	unit string
}

// bracketed matches a heading that ends in brackets with more in them than an index, or two as in [0;1].
var bracketed = regexp.MustCompile(`^(.*\S)\s*[(\[{]\s*([^()\[\]{}]*[^()\[\]{}\d\s;][^()\[\]{}]*)[)\]}]$`)

// parseHeading reads a heading such as "X (mm)", "t_ns" or "/odom/pose/position/x".
func parseHeading(text string) name {
	if parts := bracketed.FindStringSubmatch(text); parts != nil {
		n := parseName(parts[1])
		n.text, n.unit = text, foldUnit(parts[2])
		return n
	}
	n := parseName(text)
	const longestUnit = 4 // words, as in m_per_s2
	for start := max(1, len(n.words)-longestUnit); start < len(n.words); start++ {
		unit := foldUnit(strings.Join(n.words[start:], "/"))
		_, ok := sizeOfSuffix(unit)
		isField := start == n.leaf && (start > 1 || text[0] == '/' || strings.Contains(text, ".")) // /motor/rpm, but not x/mm
		if ok && !isField || timeUnits[unit] != 0 && isTimeWord(n.words[start-1]) {
			n.words, n.unit = n.words[:start], unit
			break
		}
	}
	if last := len(n.words) - 1; n.unit != "" && last > 0 && n.words[last] == "in" {
		n.words = n.words[:last] // x in mm
	}
	n.leaf = min(n.leaf, max(0, len(n.words)-1))
	return n
}

// parseName divides a name into words, at punctuation, digits and camelCase humps.
func parseName(text string) name {
	n := name{text: text}
	var word []rune
	endWord := func() {
		if len(word) > 0 {
			n.words = append(n.words, strings.ToLower(string(word)))
			word = word[:0]
		}
	}
	for _, r := range text {
		if !unicode.IsLetter(r) && !unicode.IsNumber(r) && r != '°' {
			endWord()
			if r == '/' || r == '.' {
				n.leaf = len(n.words)
			}
			continue
		}
		if len(word) > 0 {
			last := word[len(word)-1]
			if unicode.IsDigit(r) != unicode.IsDigit(last) || unicode.IsUpper(r) && unicode.IsLower(last) || r == '°' {
				endWord()
			}
		}
		word = append(word, r)
	}
	endWord()
	return n
}

// key joins words so that vx, v_x and "V X" agree, while p1_11 and p11_1 do not.
func key(words []string) string {
	var joined strings.Builder
	for i, word := range words {
		if i > 0 && isDigits(word) && isDigits(words[i-1]) {
			joined.WriteByte('.')
		}
		joined.WriteString(word)
	}
	return joined.String()
}

func (n name) key() string { return key(n.words) }

// lastWord is empty for a name without words.
func (n name) lastWord() string {
	if len(n.words) == 0 {
		return ""
	}
	return n.words[len(n.words)-1]
}

// endsWith reports whether n is a longer path that ends with tail. A single
// word must be all of the last part, so that var_x does not end with x.
func (n name) endsWith(tail name) bool {
	start := len(n.words) - len(tail.words)
	if start > 0 && len(tail.words) > 1 && slices.Equal(n.words[start:], tail.words) {
		return tail.leaf > 0 || start == n.leaf || strings.Contains(tail.text, "[")
	}
	return n.leaf > 0 && len(tail.words) > 0 && key(n.words[n.leaf:]) == tail.key()
}

func isTimeWord(word string) bool {
	return isOneOf(word, "t", "ts", "time", "stamp", "timestamp", "datetime", "date", "utc", "epoch", "unix", "elapsed")
}

// WithoutUnit returns the name under which a heading's column is converted to SI. Under the whole heading it is read as it stands.
func WithoutUnit(heading string) string {
	n := parseHeading(heading)
	if n.unit == "" {
		return heading
	}
	return strings.Join(n.words, "_")
}
