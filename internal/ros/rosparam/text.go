package rosparam

import (
	"bytes"
	"cmp"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"gopkg.in/yaml.v3"
)

// text is a file's own bytes, in which YAML nodes can be found and replaced.
type text struct {
	data    string
	lineEnd string
	// lines holds the offset at which each line starts.
	lines   []int
	splices []splice
	// cursor remembers the last position found, so that the items of one long line cost no more than the line.
	cursor struct{ line, column, offset int }
}

// span is a range of bytes.
type span struct{ start, end int }

type splice struct {
	span
	with string
}

const byteOrderMark = "\ufeff"

var (
	// lineBreak is what the YAML parser counts as one.
	lineBreak = regexp.MustCompile(`\r\n|[\r\n\x{85}\x{2028}\x{2029}]`)
	// properties is an anchor and a tag, at which the parser places a node that has them.
	properties = regexp.MustCompile(`^(?:[&!]\S*\s+(?:#.*\s+)*)*`)
	quoted     = regexp.MustCompile(`^(?s:"(?:[^"\\]|\\.)*"|'(?:[^']|'')*')`)
	listEnd    = regexp.MustCompile(`^(?:[\s,\[]|#[^\r\n]*)*\]`)
	comment    = regexp.MustCompile(`(?:^|\s)(#[^\r\n]*)`)
)

// newText keeps a UTF-8 file as it is. Any other becomes its decoded form, since ROS may not read the original.
func newText(original, decoded []byte) *text {
	t := &text{data: string(original)}
	if !utf8.Valid(original) || bytes.IndexByte(original, 0) >= 0 {
		t.data = string(decoded)
		if bytes.IndexByte(original, '\r') >= 0 {
			t.data = strings.ReplaceAll(t.data, "\n", "\r\n")
		}
	}
	t.lineEnd = cmp.Or(regexp.MustCompile(`\r\n?|\n`).FindString(t.data), "\n")
	t.lines = []int{len(t.data) - len(strings.TrimPrefix(t.data, byteOrderMark))}
	for _, at := range lineBreak.FindAllStringIndex(t.data, -1) {
		t.lines = append(t.lines, at[1])
	}
	return t
}

// offset returns where a node begins, with its anchor and tag.
func (t *text) offset(n *yaml.Node) int {
	c := &t.cursor
	if n.Line > len(t.lines) {
		return len(t.data)
	}
	if c.line != n.Line || c.column > n.Column {
		c.line, c.column, c.offset = n.Line, 1, t.lines[n.Line-1]
	}
	for ; c.column < n.Column; c.column++ {
		_, size := utf8.DecodeRuneInString(t.data[c.offset:])
		c.offset += size
	}
	return c.offset
}

// start returns where a node's own text begins, after any anchor and tag.
func (t *text) start(n *yaml.Node) int {
	at := t.offset(n)
	return at + len(properties.FindString(t.data[at:]))
}

// find returns the text of a value. It fails for a group of keys, and for a scalar that runs over lines unquoted.
func (t *text) find(n *yaml.Node) (span, bool) {
	start := t.start(n)
	rest := t.data[start:]
	switch {
	case n.Kind == yaml.AliasNode:
		return span{start, start + 1 + len(n.Value)}, strings.HasPrefix(rest, "*"+n.Value)
	case n.Kind == yaml.SequenceNode:
		return t.findList(n, start)
	case n.Kind != yaml.ScalarNode || isEmpty(n):
		return span{}, false
	case n.Style&(yaml.SingleQuotedStyle|yaml.DoubleQuotedStyle) != 0:
		length := len(quoted.FindString(rest))
		return span{start, start + length}, length > 0
	}
	return span{start, start + len(n.Value)}, strings.HasPrefix(rest, n.Value)
}

func (t *text) findList(n *yaml.Node, start int) (span, bool) {
	last, ok := span{start, start}, true
	if len(n.Content) > 0 {
		last, ok = t.find(n.Content[len(n.Content)-1])
	}
	if !ok || n.Style&yaml.FlowStyle == 0 {
		return span{start, last.end}, ok
	}
	closing := len(listEnd.FindString(t.data[last.end:]))
	return span{start, last.end + closing}, closing > 0
}

// endOfLine returns where the line that holds an offset ends.
func (t *text) endOfLine(at int) int {
	if i := strings.IndexAny(t.data[at:], "\r\n"); i >= 0 {
		return at + i
	}
	return len(t.data)
}

// newline returns a line end, and the spaces that reach a column.
func (t *text) newline(column int) string { return t.lineEnd + strings.Repeat(" ", column-1) }

func (t *text) replace(s span, with string) { t.splices = append(t.splices, splice{s, with}) }

// result applies the splices. One that overlaps another is left out, for the caller's check to find.
func (t *text) result() []byte {
	slices.SortStableFunc(t.splices, func(a, b splice) int { return cmp.Or(a.start-b.start, a.end-b.end) })
	var out []byte
	done := 0
	for _, s := range t.splices {
		if s.start >= done {
			out = append(append(out, t.data[done:s.start]...), s.with...)
			done = s.end
		}
	}
	return append(out, t.data[done:]...)
}
