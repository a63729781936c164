package main

import (
	"fmt"
	"slices"
	"strings"
)

var columns = []struct {
	title, format string
	value         func(result) float64
}{
	{"CPU under load", "%.2f%%", func(r result) float64 { return r.cpu[underLoad] }},
	{"CPU before any input", "%.2f%%", func(r result) float64 { return r.cpu[beforeInput] }},
	{"CPU after input stops", "%.2f%%", func(r result) float64 { return r.cpu[afterInput] }},
	{"Delay, median", "%.2f ms", func(r result) float64 { return r.median }},
	{"Delay, 99th percentile", "%.2f ms", func(r result) float64 { return r.tail }},
	{"Peak memory", "%.1f MB", func(r result) float64 { return r.memory }},
}

// table writes Markdown. Each figure is followed by its ratio to the rival's, if that ran.
func table(results []result) string {
	var b strings.Builder
	b.WriteString("| Node | Output |")
	for _, c := range columns {
		fmt.Fprintf(&b, " %s |", c.title)
	}
	fmt.Fprintf(&b, "\n|%s\n", strings.Repeat("---|", 2+len(columns)))
	for _, r := range results {
		rival := slices.IndexFunc(results, func(other result) bool { return other.name == r.rival })
		fmt.Fprintf(&b, "| %s | %.0f Hz |", r.name, r.rate)
		for _, c := range columns {
			fmt.Fprintf(&b, " "+c.format, c.value(r))
			if rival >= 0 {
				fmt.Fprintf(&b, " (%.2f×)", c.value(r)/c.value(results[rival]))
			}
			b.WriteString(" |")
		}
		b.WriteString("\n")
	}
	return b.String()
}
