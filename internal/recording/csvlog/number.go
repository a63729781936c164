package csvlog

import (
	"errors"
	"strconv"
	"strings"
)

// kind is what a cell holds.
type kind int

const (
	missingCell kind = iota
	valueCell        // a number, a date or a time of day
	textCell
)

func kindOf(cell string) kind {
	if isMissing(cell) || isInfinite(cell) {
		return missingCell
	}
	if marksOf(cell) != 0 || isCalendar(cell) {
		return valueCell
	}
	return textCell
}

func isMissing(cell string) bool {
	return cell == "" || isOneOf(cell, "nan", "-nan", ".nan", "na", "n/a", "#n/a", "<na>", "null", "none")
}

func isInfinite(cell string) bool {
	return isOneOf(strings.TrimLeft(cell, "+-"), "inf", ".inf", "infinity")
}

func isOneOf(cell string, words ...string) bool {
	for _, word := range words {
		if len(cell) == len(word) && strings.EqualFold(cell, word) {
			return true
		}
	}
	return false
}

// marks is a set of decimal marks.
type marks uint8

const (
	point marks = 1 << iota
	comma
	eitherMark = point | comma
)

// marksOf returns the decimal marks with which cell is a number.
func marksOf(cell string) marks {
	var valid marks
	for _, mark := range []marks{point, comma} {
		if _, ok := plainNumber(cell, mark); ok {
			valid |= mark
		}
	}
	return valid
}

// notation is what is known of how a column writes its numbers.
type notation struct {
	// mark is point or comma, or else is not known.
	mark marks
	// proven is set when the column itself or the user gave the mark. Only then
	// is the other mark in 1,234 or 1.234 taken to divide thousands.
	proven bool
}

var (
	errNotNumber = errors.New("is not a number; mend it, or leave the cell empty for a missing value")
	errOtherMark = errors.New("does not have the decimal mark of the rest of its column; use one mark throughout")
	errAmbiguous = errors.New("may have a decimal mark or a thousands separator; pass --decimal point or --decimal comma")
	errTooLarge  = errors.New("is too large to hold; mend it, or leave the cell empty for a missing value")
)

// plain rewrites a cell in the form that strconv reads.
func (n notation) plain(cell string) (string, error) {
	if n.mark == point && isPlain(cell) {
		return cell, nil
	}
	if n.proven {
		if number, ok := plainNumber(cell, n.mark); ok {
			return number, nil
		}
	}
	withPoint, pointFits := plainNumber(cell, point)
	withComma, commaFits := plainNumber(cell, comma)
	switch {
	case !pointFits && !commaFits:
		return "", errNotNumber
	case n.proven:
		return "", errOtherMark
	case !commaFits || withPoint == withComma:
		return withPoint, nil
	case !pointFits || n.mark == comma && strings.Contains(cell, ","):
		return withComma, nil
	case n.mark == point && strings.Contains(cell, "."):
		return withPoint, nil
	}
	return "", errAmbiguous
}

func (n notation) float(cell string) (float64, error) {
	number, err := n.plain(cell)
	if err != nil {
		return 0, err
	}
	value, err := strconv.ParseFloat(number, 64)
	if err != nil {
		return 0, errTooLarge
	}
	return value, nil
}

// plainNumber reads cell with the given decimal mark. It drops thousands
// separators, which must stand every three digits.
func plainNumber(cell string, mark marks) (string, bool) {
	decimal, thousands := ".", ","
	if mark == comma {
		decimal, thousands = ",", "."
	}
	cell = strings.ReplaceAll(cell, "\u2212", "-")
	whole, fraction, hasFraction := strings.Cut(cell, decimal)
	if strings.Contains(fraction, ".") || hasFraction && fraction == "" && mark == comma {
		return "", false
	}
	if !isPlain(whole) || strings.Contains(whole, ".") {
		whole = ungroup(whole, thousands)
		if strings.Contains(whole, ".") {
			return "", false
		}
	} else if !hasFraction || mark == point {
		return cell, isPlain(cell)
	}
	if hasFraction {
		whole += "." + fraction
	}
	return whole, isPlain(whole)
}

// ungroup returns an integer without its thousands separators, or unchanged
// if it is not divided into thousands.
func ungroup(integer, thousands string) string {
	digits := trimSign(integer)
	lead := countDigits(digits)
	if lead == 0 || lead > 3 || digits[0] == '0' {
		return integer
	}
	for _, separator := range []string{thousands, " ", "\u00a0", "\u202f", "'", "\u2019"} {
		rest := digits[lead:]
		for strings.HasPrefix(rest, separator) && countDigits(rest[len(separator):]) == 3 {
			rest = rest[len(separator)+3:]
		}
		if rest == "" {
			return strings.ReplaceAll(integer, separator, "")
		}
	}
	return integer
}

// isPlain reports whether text is a decimal number, with or without an exponent.
func isPlain(text string) bool {
	whole, fraction, rest := cutMantissa(trimSign(text))
	if whole == "" && fraction == "" {
		return false
	}
	return rest == "" || (rest[0] == 'e' || rest[0] == 'E') && isDigits(trimSign(rest[1:]))
}

// cutMantissa returns the digits before and after the point that text starts with.
func cutMantissa(text string) (whole, fraction, rest string) {
	whole, rest = cutDigits(text)
	if strings.HasPrefix(rest, ".") {
		fraction, rest = cutDigits(rest[1:])
	}
	return whole, fraction, rest
}

func trimSign(text string) string {
	if text != "" && (text[0] == '-' || text[0] == '+') {
		return text[1:]
	}
	return text
}

func cutDigits(text string) (digits, rest string) {
	n := countDigits(text)
	return text[:n], text[n:]
}

func isDigits(text string) bool { return text != "" && countDigits(text) == len(text) }

func countDigits(text string) int {
	n := 0
	for n < len(text) && '0' <= text[n] && text[n] <= '9' {
		n++
	}
	return n
}
