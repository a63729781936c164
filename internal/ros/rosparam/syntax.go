package rosparam

import (
	"bytes"
	"fmt"
	"regexp"
	"strconv"
)

const noBreakSpace = "has a no-break space, as text copied from a web page can; use plain spaces"

// syntaxSlips are common causes that the YAML parser's own messages do not name.
var syntaxSlips = []struct {
	line  *regexp.Regexp
	cause string
}{
	{regexp.MustCompile(`(?m)^ *\t[\t ]*[\w/"'-]+.*?:(\s|$)`), "is indented with a tab, which YAML forbids; use spaces"},
	{regexp.MustCompile(`(?m)^[^#\n]*\x{a0}`), noBreakSpace},
	{regexp.MustCompile("(?m)^ *```"), "is a Markdown code fence; remove it"},
}

var yamlMessage = regexp.MustCompile(`(?s)^(?:yaml: )?(?:line (\d+): )?(.*)`)

// syntaxError words the YAML parser's error for the user.
func syntaxError(name string, text []byte, err error) error {
	for _, slip := range syntaxSlips {
		if at := slip.line.FindIndex(text); at != nil {
			return fmt.Errorf("%s: %s", Place{File: name, Line: 1 + bytes.Count(text[:at[0]], []byte("\n"))}, slip.cause)
		}
	}
	parts := yamlMessage.FindStringSubmatch(err.Error())
	line, _ := strconv.Atoi(parts[1]) // zero where the parser names no line
	return fmt.Errorf("%s: invalid YAML: %s; check the indentation, brackets and quotes, and that a space follows each colon",
		Place{File: name, Line: line}, clip(parts[2]))
}
