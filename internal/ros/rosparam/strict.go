package rosparam

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"unicode/utf8"

	"gopkg.in/yaml.v3"
)

// CheckStrict returns an error with a line for each thing in a file that ROS's own parser would refuse,
// or would take for something else. Messages call the file name.
func CheckStrict(name string, data []byte) error {
	if !utf8.Valid(data) {
		return fmt.Errorf("%s: is not UTF-8", name)
	}
	d, err := parseBytes(name, data)
	if err != nil {
		return err
	}
	var faults []error
	if d.stray != "" {
		faults = append(faults, fmt.Errorf("%s: %s is not under %s", d.strayPlace, d.stray, parametersKey))
	}
	for _, root := range d.roots {
		if alias := findAlias(root); alias != nil {
			faults = append(faults, fmt.Errorf("%s: ROS does not take aliases; write the value out", d.place(alias)))
		}
	}
	for _, b := range d.blocks {
		for _, e := range b.entries {
			if fault := strictFault(e); fault != "" {
				faults = append(faults, errors.New(e.Say("%s", fault)))
			}
		}
	}
	return errors.Join(faults...)
}

func findAlias(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		return n
	}
	for _, child := range n.Content {
		if alias := findAlias(child); alias != nil {
			return alias
		}
	}
	return nil
}

func strictFault(e Entry) string {
	switch {
	case e.raw.fault != "":
		return e.raw.fault
	case e.repeats.Line != 0:
		return fmt.Sprintf("is a duplicate of line %d", e.repeats.Line)
	case slices.ContainsFunc(scalars(e.node), isBareLetter):
		return "has a bare y or n, which ROS reads as a boolean; quote it"
	case len(rosTypes(e.node)) > 1:
		return "mixes types in one list; write every real with a point, and quote every name"
	}
	return ""
}

// scalars returns the items of a list, or a lone value as the only item.
func scalars(n *yaml.Node) []*yaml.Node {
	if n.Kind == yaml.SequenceNode {
		return n.Content
	}
	return []*yaml.Node{n}
}

func isBareLetter(n *yaml.Node) bool { return len(n.Value) == 1 && rosType(n) == Bool }

var (
	rosBool    = regexp.MustCompile(`^([yYnN]|yes|Yes|YES|no|No|NO|true|True|TRUE|false|False|FALSE|on|On|ON|off|Off|OFF)$`)
	rosInteger = regexp.MustCompile(`^[-+]?(0[0-7]*|[1-9]\d{0,17}|0[xX][[:xdigit:]]+)$`)
	rosDouble  = regexp.MustCompile(`^[-+]?((\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|\.(inf|Inf|INF|nan|NaN|NAN)|(?i:inf|infinity|nan))$`)
)

// rosType is the type that rcl's parser gives a scalar, from its spelling alone.
func rosType(n *yaml.Node) Type {
	switch {
	case n.Style&(yaml.SingleQuotedStyle|yaml.DoubleQuotedStyle) != 0:
		return String
	case rosBool.MatchString(n.Value):
		return Bool
	case rosInteger.MatchString(n.Value):
		return Integer
	case rosDouble.MatchString(n.Value):
		return Double
	}
	return String
}

// rosTypes returns, sorted, the distinct types that ROS finds in a value.
func rosTypes(n *yaml.Node) []Type {
	types := mapped(scalars(n), rosType)
	slices.Sort(types)
	return slices.Compact(types)
}
