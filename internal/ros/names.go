package ros

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// maxNameLength leaves room in DDS's 255 bytes for the prefix and suffix of a service.
const maxNameLength = 245

const token = `[A-Za-z_][A-Za-z0-9_]*`

var (
	tokenPattern     = regexp.MustCompile(`^` + token + `$`)
	namespacePattern = regexp.MustCompile(`^(/|(/` + token + `)+)$`)
	namePattern      = regexp.MustCompile(`^(~|(~/|/)?` + token + `(/` + token + `)*)$`)
	typePattern      = regexp.MustCompile(`^(` + token + `)(?:/(` + token + `))?/(` + token + `)$`)
)

// Name is a node's name and its absolute namespace.
type Name struct {
	Namespace, Node string
}

// String returns the full name, such as /robot/filter.
func (n Name) String() string { return join(n.Namespace, n.Node) }

// logger returns the name under which the node logs, such as robot.filter.
func (n Name) logger() string { return strings.ReplaceAll(n.String()[1:], "/", ".") }

func join(namespace, name string) string { return strings.TrimSuffix(namespace, "/") + "/" + name }

// expand makes a valid topic or service name absolute.
func (n Name) expand(name string) string {
	switch name[0] {
	case '/':
		return name
	case '~':
		return n.String() + name[1:]
	default:
		return join(n.Namespace, name)
	}
}

func checkName(name string) error {
	if !namePattern.MatchString(name) {
		return fmt.Errorf("%q is not a valid topic or service name: use letters, digits and _ between single slashes, "+
			"with no part starting with a digit, as in odom, /wheel/odom or ~/state", name)
	}
	return nil
}

// kind tells topics from services, for remapping.
type kind uint8

const (
	anyKind kind = iota
	topicKind
	serviceKind
)

// remap is one rule, [node:][rostopic://|rosservice://]from:=to.
type remap struct {
	node, from, to string
	kind           kind
}

const (
	nodeRule      = "__node"
	namespaceRule = "__ns"
)

func parseRemap(rule string) (r remap, err error) {
	var found bool
	if r.from, r.to, found = strings.Cut(rule, ":="); !found {
		return r, errors.New("it has no :=; write from:=to")
	}
	if node, rest, ok := strings.Cut(r.from, ":"); ok && !strings.HasPrefix(rest, "//") {
		if !tokenPattern.MatchString(node) {
			return r, fmt.Errorf("%q is not a node's name", node)
		}
		r.node, r.from = node, rest
	}
	switch r.from {
	case nodeRule, "__name":
		r.from = nodeRule
		if !tokenPattern.MatchString(r.to) || len(r.to) > maxNameLength {
			err = fmt.Errorf("%q is not a valid node name: use letters, digits and _, and put the namespace in __ns", r.to)
		}
		return r, err
	case namespaceRule:
		if !namespacePattern.MatchString(r.to) || len(r.to) > maxNameLength {
			err = fmt.Errorf("%q is not a valid namespace: it must be absolute, as in /robot1", r.to)
		}
		return r, err
	}
	if rest, ok := strings.CutPrefix(r.from, "rostopic://"); ok {
		r.from, r.kind = rest, topicKind
	} else if rest, ok := strings.CutPrefix(r.from, "rosservice://"); ok {
		r.from, r.kind = rest, serviceKind
	}
	if err := checkName(r.from); err != nil {
		return r, err
	}
	return r, checkName(r.to)
}

func (r remap) appliesTo(node string) bool { return r.node == "" || r.node == node }

// NodeName returns the name that the arguments give to a node whose own name is name.
func (a Args) NodeName(name string) Name {
	first := func(from, node, otherwise string) string {
		for _, r := range a.remaps {
			if r.from == from && r.kind == anyKind && r.appliesTo(node) {
				return r.to
			}
		}
		return otherwise
	}
	name = first(nodeRule, name, name)
	return Name{Namespace: first(namespaceRule, name, "/"), Node: name}
}

// ResolveTopic returns the absolute, remapped name of a topic of the node.
func (a Args) ResolveTopic(node Name, topic string) (string, error) {
	return a.resolve(node, topic, topicKind)
}

// resolve applies the first rule that matches; rules do not chain.
func (a Args) resolve(node Name, name string, k kind) (string, error) {
	name = strings.NewReplacer("{node}", node.Node, "{ns}/", join(node.Namespace, ""), "{namespace}/", join(node.Namespace, "")).Replace(name)
	if err := checkName(name); err != nil {
		return "", err
	}
	name = node.expand(name)
	for _, r := range a.remaps {
		renamesNode := r.kind == anyKind && (r.from == nodeRule || r.from == namespaceRule)
		if !renamesNode && r.appliesTo(node.Node) && (r.kind == anyKind || r.kind == k) && node.expand(r.from) == name {
			name = node.expand(r.to)
			break
		}
	}
	if len(name) > maxNameLength {
		return "", fmt.Errorf("the name %.40s... has %d characters; the most is %d", name, len(name), maxNameLength)
	}
	return name, nil
}

// fullType turns pkg/T into pkg/msg/T.
func fullType(name string) (string, error) {
	parts := typePattern.FindStringSubmatch(name)
	if parts == nil || len(name) > maxNameLength {
		return "", fmt.Errorf("%q is not a type name such as nav_msgs/msg/Odometry", name)
	}
	return parts[1] + "/" + cmp.Or(parts[2], "msg") + "/" + parts[3], nil
}
