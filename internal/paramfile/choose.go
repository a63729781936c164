package paramfile

import (
	"fmt"
	"path"
	"slices"
	"strings"

	rp "github.com/drkf-ros/drkf/internal/ros/rosparam"
)

const defaultNode = "/drkf_node"

// chooseNode returns the full name that an offline command reads a file for.
// A name without a leading slash need not give its namespace, if that leaves no doubt.
func chooseNode(in *rp.Input, file, wanted string) (string, error) {
	full := "/" + strings.Trim(wanted, "/")
	if wanted == "" {
		full = defaultNode
	}
	nodes := nodeNames(in)
	var candidates []string
	switch {
	case strings.HasPrefix(wanted, "/"), configuresFilter(in, full) && (wanted == "" || slices.Contains(nodes, full)):
	case wanted != "":
		candidates = withSuffix(nodes, full)
	case len(nodes) == 1:
		candidates = nodes
	default:
		filters := filterNodes(in)
		if candidates = withSuffix(filters, full); len(candidates) == 0 {
			candidates = filters
		}
	}
	switch len(candidates) {
	case 0:
		return full, nil
	case 1:
		return candidates[0], nil
	}
	return "", fmt.Errorf("%s: holds several filters: %s. Choose one with --node", file, rp.List(candidates))
}

func withSuffix(nodes []string, suffix string) []string {
	return slices.DeleteFunc(slices.Clone(nodes), func(node string) bool { return !strings.HasSuffix(node, suffix) })
}

// nodeNames returns a name that matches each of the input's patterns.
func nodeNames(in *rp.Input) []string {
	var names []string
	for _, pattern := range in.Patterns() {
		if strings.HasSuffix(pattern, "*") {
			pattern = path.Dir(pattern) + defaultNode
		}
		name := path.Clean(strings.NewReplacer("**", "", "*", "any").Replace(pattern))
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

func filterNodes(in *rp.Input) []string {
	return slices.DeleteFunc(nodeNames(in), func(node string) bool { return !configuresFilter(in, node) })
}

func configuresFilter(in *rp.Input, node string) bool {
	entries, _, err := in.For(node)
	return err == nil && isFilter(entries)
}
