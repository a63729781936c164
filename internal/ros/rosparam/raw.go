package rosparam

import (
	"fmt"
	"regexp"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/drkf-ros/drkf/internal/sys/textfile"
)

// raw is a value as text: one item, or a list of them.
type raw struct {
	items []string
	list  bool
	// plain marks a scalar without quotes, which may be a Python tuple or a null.
	plain bool
	// fault completes a sentence about the key, where no type can read the value.
	fault string
	// commaPair is the first two items, where the whole list could be numbers with decimal commas: [1,5, 2,0].
	commaPair string
	// commaFault is set where two items can only be a number with a decimal comma: [0,05].
	commaFault string
}

func rawOf(n *yaml.Node) raw {
	switch {
	case isEmpty(n):
		return raw{fault: "has no value; give one, or check the indentation of the lines below it"}
	case n.Kind == yaml.ScalarNode:
		return raw{items: []string{n.Value}, plain: n.Style == 0}
	case n.Kind != yaml.SequenceNode:
		return raw{fault: "is a group of keys; set each by its dotted name"}
	}
	r := raw{items: make([]string, len(n.Content)), list: true}
	for i, item := range n.Content {
		switch item = resolve(item); item.Kind {
		case yaml.SequenceNode:
			return raw{fault: "is a list of lists, which ROS does not have; write a matrix as one flat list, row after row"}
		case yaml.MappingNode:
			return raw{fault: "is a list of groups, which ROS does not have; give each group a name as its key, with no dash"}
		}
		r.items[i] = item.Value
	}
	r.findDecimalCommas(n.Content)
	return r
}

var (
	wholePart    = regexp.MustCompile(`^[-+]?\d+$`)
	fractionPart = regexp.MustCompile(`^\d+([eE][-+]?\d+)?$`)
)

// findDecimalCommas looks for items that only a comma, with no space, keeps apart.
func (r *raw) findDecimalCommas(items []*yaml.Node) {
	paired := len(items) >= 4 && len(items)%2 == 0
	for i := 0; i+1 < len(items); i++ {
		a, b := items[i], items[i+1]
		joined := a.Line == b.Line && b.Column == a.Column+len(a.Value)+1 &&
			wholePart.MatchString(a.Value) && fractionPart.MatchString(b.Value)
		if joined && len(b.Value) > 1 && b.Value[0] == '0' && r.commaFault == "" {
			r.commaFault = decimalComma(a.Value + "," + b.Value)
		}
		paired = paired && joined == (i%2 == 0)
	}
	if paired {
		r.commaPair = items[0].Value + "," + items[1].Value
	}
}

func decimalComma(text string) string {
	return fmt.Sprintf("has a decimal comma in %s; write %s", clip(text), clip(strings.Replace(text, ",", ".", 1)))
}

// parseText reads a value that stands alone, as YAML.
func parseText(text string) raw {
	if len(text) > MaxFileBytes || textfile.YAMLNodes([]byte(text)) > maxValues {
		return raw{fault: fmt.Sprintf("holds more than the limit of %d values", maxValues)}
	}
	var top yaml.Node
	if err := yaml.Unmarshal([]byte(text), &top); err != nil {
		return raw{fault: fmt.Sprintf("is not valid YAML (%s); check its brackets and quotes", clip(text))}
	}
	if len(top.Content) == 0 {
		return raw{fault: "has no value"}
	}
	return rawOf(top.Content[0])
}

// asList reads a list that arrived as one string: launch writes a Python tuple, and ros2 param set sends
// the text of any list that mixes integers and reals.
func (r raw) asList() raw {
	if r.list || r.fault != "" {
		return r
	}
	text := strings.TrimSpace(r.items[0])
	switch {
	case strings.HasPrefix(text, "(") && strings.HasSuffix(text, ")"):
		return parseText("[" + text[1:len(text)-1] + "]")
	case strings.HasPrefix(text, "["):
		return parseText(text)
	}
	return r
}

// unset reports whether the value stands for no value: an empty list as in ROS, or a null as a dump writes it.
func (r raw) unset() bool {
	if r.plain {
		return r.items[0] == "null" || r.items[0] == "~" || r.items[0] == "()"
	}
	return r.list && len(r.items) == 0
}
