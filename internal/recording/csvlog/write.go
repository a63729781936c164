package csvlog

import (
	"regexp"
	"strconv"
	"strings"
)

// AppendStamp appends a stamp in nanoseconds as seconds with all nine decimals.
func AppendStamp(dst []byte, stamp int64) []byte {
	magnitude := uint64(stamp)
	if stamp < 0 {
		dst, magnitude = append(dst, '-'), -magnitude
	}
	dst = strconv.AppendUint(dst, magnitude/1e9, 10)
	mark := len(dst)
	dst = strconv.AppendUint(dst, 1e9+magnitude%1e9, 10) // the leading 1 keeps the zeros
	dst[mark] = '.'
	return dst
}

// formulaStart matches where a formula could begin. A spreadsheet set to
// another separator starts a cell there, whatever the quotes.
var formulaStart = regexp.MustCompile(`(^|[;\t\r\n])([\s"]*[-+=@])`)

// AppendHeader appends a comma-separated line of names. A name that a
// spreadsheet would run as a formula gets an apostrophe before it.
func AppendHeader(dst []byte, names []string) []byte {
	for i, text := range names {
		if i > 0 {
			dst = append(dst, ',')
		}
		text = formulaStart.ReplaceAllString(text, "$1'$2")
		if strings.ContainsAny(text, "\"\r\n"+separators) {
			text = `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
		}
		dst = append(dst, text...)
	}
	return append(dst, '\n')
}
