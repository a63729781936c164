package textfile

import "bytes"

// YAMLNodes bounds the number of nodes in a YAML text without parsing it, by counting the marks that can begin one.
// A parser takes about 200 bytes for each node, and a node can be written in one.
func YAMLNodes(text []byte) int {
	count := 0
	for mark, nodes := range map[string]int{",": 1, "[": 1, "\n": 1, "- ": 1, "{": 2, ":": 2, "?": 2} {
		count += nodes * bytes.Count(text, []byte(mark))
	}
	// Between braces a comma begins both a key and its value. Only a parser can tell where they close.
	_, braced, _ := bytes.Cut(text, []byte("{"))
	return count + bytes.Count(braced, []byte(","))
}
