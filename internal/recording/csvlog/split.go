package csvlog

import "strings"

// separators are those that are detected, the one that wins a tie first.
// A space stands for any run of spaces and tabs.
const separators = "\t;|, "

// split appends a line's cells, trimmed and unquoted, to cells. It stops one
// cell past maxColumns. encoding/csv is of no use here: a line must be split
// several ways before its separator is known, and spaces come in runs.
func split(cells []string, text string, separator byte) []string {
	if separator == ' ' {
		return splitAtSpaces(cells, text)
	}
	for more := true; more && len(cells) <= maxColumns; {
		var quoted, plain string
		if trimmed := strings.TrimLeft(text, " "); strings.HasPrefix(trimmed, `"`) {
			quoted, text = cutQuoted(trimmed)
		}
		end := strings.IndexByte(text, separator)
		if more = end >= 0; more {
			plain, text = text[:end], text[end+1:]
		} else {
			plain = text
		}
		cells = append(cells, strings.TrimSpace(quoted+plain))
	}
	return cells
}

func splitAtSpaces(cells []string, text string) []string {
	for len(cells) <= maxColumns {
		if text = strings.TrimLeft(text, " \t"); text == "" {
			break
		}
		var cell string
		if text[0] == '"' {
			cell, text = cutQuoted(text)
		} else {
			cell, text = cutWord(text)
			if next, rest := cutWord(strings.TrimLeft(text, " \t")); continues(cell, next) {
				cell, text = cell+" "+next, rest
			}
		}
		cells = append(cells, cell)
	}
	return cells
}

func cutWord(text string) (word, rest string) {
	for i := range len(text) {
		if text[i] == ' ' || text[i] == '\t' {
			return text[:i], text[i:]
		}
	}
	return text, ""
}

// continues reports whether two words are one cell: a name and its unit, or a
// date and its time of day.
func continues(word, next string) bool {
	switch {
	case hasAnyPrefix(next, "(", "["):
		return !hasAnyPrefix(word, "(", "[") && kindOf(word) == textCell
	case strings.Contains(next, ":"):
		return !strings.Contains(word, ":") && isCalendar(word+" "+next)
	}
	return strings.EqualFold(word, "date") && strings.EqualFold(next, "time")
}

// cutQuoted returns the content of the quotes that text starts with, and what follows them.
func cutQuoted(text string) (content, rest string) {
	for i := 1; i < len(text); i++ {
		if strings.HasPrefix(text[i:], `""`) {
			i++
		} else if text[i] == '"' {
			return strings.ReplaceAll(text[1:i], `""`, `"`), text[i+1:]
		}
	}
	return text[1:], ""
}

// detectSeparator returns the separator that Excel's "sep=" line declares, or
// else the one that turns the most of the sample into numbers and dates.
func detectSeparator(sample []line) byte {
	if declared, ok := strings.CutPrefix(strings.ToLower(strings.Trim(sample[0].text, `"`)), "sep="); ok && declared != "" {
		return declared[0]
	}
	best, bestScore := byte(','), 0
	for _, separator := range []byte(separators) {
		if score := valueBytes(sample, separator); score > bestScore {
			best, bestScore = separator, score
		}
	}
	return best
}

// valueBytes counts the bytes that lie in values when separator divides the lines.
func valueBytes(sample []line, separator byte) int {
	var cells []string
	total := 0
	for _, l := range sample {
		if cells = split(cells[:0], l.text, separator); len(cells) < 2 || isComment(l.text) {
			continue
		}
		for _, cell := range cells {
			if kindOf(cell) == valueCell || listLength(cell) > 0 {
				total += len(cell)
			}
		}
	}
	return total
}
