package ipm

import (
	"bufio"
	"fmt"
	"io"
	"strings"
)

// Write writes p in SDPA's sparse format, under a comment that may be empty or span lines.
// Every number reads back exactly.
func Write(w io.Writer, p *Problem, comment string) error {
	if err := p.Validate(); err != nil {
		return err
	}
	out := bufio.NewWriter(w) // keeps its first error for Flush
	for line := range strings.FieldsFuncSeq(comment, func(r rune) bool { return r == '\n' || r == '\r' }) {
		fmt.Fprintf(out, "* %s\n", line)
	}
	fmt.Fprintf(out, "%d\n%d\n", len(p.Cost), len(p.Blocks))
	fmt.Fprintln(out, strings.Trim(fmt.Sprint(p.Blocks), "[]"))
	fmt.Fprintln(out, strings.Trim(fmt.Sprint(p.Cost), "[]"))
	entries := canonical(p.Entries)
	if len(entries) == 0 {
		entries = []Entry{{}} // a file with none looks cut short
	}
	for _, e := range entries {
		fmt.Fprintln(out, e.Matrix, e.Block+1, e.Row+1, e.Col+1, e.Value)
	}
	return out.Flush()
}
