package textfile_test

import (
	"strings"
	"testing"

	"gopkg.in/yaml.v3"

	"github.com/drkf-ros/drkf/internal/sys/textfile"
)

func countNodes(n *yaml.Node) int {
	count := len(n.Content)
	for _, child := range n.Content {
		count += countNodes(child)
	}
	return count
}

func TestYAMLNodesBoundsTheDensestTexts(t *testing.T) {
	for _, form := range [][3]string{
		{"[", "0,", "]"}, {"{", "a,", "}"}, {`{"}[",`, "a,", "}"}, {"[", `"a":0,`, "]"}, {"[", "? a,", "]"}, {"[", "{a},", "]"},
		{"", "a:\n", ""}, {"", "-\n", ""}, {"", "- - a:\n", ""}, {"", "?\n", ""},
	} {
		text := []byte(form[0] + strings.Repeat(form[1], 100) + form[2])
		var document yaml.Node
		if err := yaml.Unmarshal(text, &document); err != nil {
			t.Fatal(form, err)
		}
		if got, nodes := textfile.YAMLNodes(text), countNodes(document.Content[0]); got < nodes || got > 2*nodes+10 {
			t.Errorf("%q has %d nodes, and the bound is %d", form, nodes, got)
		}
	}
}
