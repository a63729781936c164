package rosparam

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/drkf-ros/drkf/internal/sys/textfile"
)

// Source is one --params-file or one -p. Exactly one field is set.
type Source struct {
	// File is the path of a parameter file.
	File string
	// Rule is the argument of -p: [node:]name:=value.
	Rule string
}

// Input is parsed sources, in order.
type Input struct {
	documents []*document
}

// Load reads and parses the sources.
func Load(sources []Source) (*Input, error) {
	in := &Input{}
	for _, source := range sources {
		doc, err := source.parse()
		if err != nil {
			return nil, err
		}
		in.documents = append(in.documents, doc)
	}
	return in, nil
}

// Parse is Load for one file that is already in memory, in any encoding. Messages call it name.
func Parse(name string, data []byte) (*Input, error) {
	doc, err := parseBytes(name, data)
	if err != nil {
		return nil, err
	}
	return &Input{documents: []*document{doc}}, nil
}

func (s Source) parse() (*document, error) {
	if s.File == "" {
		return parseRule(s.Rule)
	}
	text, err := textfile.Read(s.File, MaxFileBytes)
	if err != nil {
		return nil, err
	}
	return parseFile(s.File, text)
}

func parseRule(rule string) (*document, error) {
	target, text, _ := strings.Cut(rule, ":=")
	node, name, named := strings.Cut(target, ":")
	if !named {
		node, name = everyNode, target
	}
	name = strings.TrimSpace(name)
	if name == "" || len(name) > maxNameLength || strings.TrimSpace(text) == "" {
		return nil, fmt.Errorf("-p %s: write -p name:=value", clip(rule))
	}
	b := &block{pattern: absolute(node), written: node}
	if err := checkPattern(b.pattern); err != nil {
		return nil, fmt.Errorf("-p %s: %w", clip(rule), err)
	}
	b.entries = []Entry{{Name: name, Key: name, Place: Place{File: rulePlace}, shared: b.shared(), raw: parseText(text)}}
	return &document{blocks: []*block{b}}, nil
}

// Patterns lists the node patterns of the sources in order of first appearance, each with a leading slash.
func (in *Input) Patterns() []string {
	var patterns []string
	seen := map[string]bool{}
	for _, doc := range in.documents {
		for _, b := range doc.blocks {
			if !seen[b.pattern] {
				seen[b.pattern] = true
				patterns = append(patterns, b.pattern)
			}
		}
	}
	return patterns
}

// For returns the entries that apply to a node, one for each name, and warnings about rules that have no effect.
// It refuses a file that has nothing for the node, unless another file configures the node.
//
// Precedence is ROS's: values merge per pattern, and patterns apply in order of first appearance.
// A more specific pattern has no priority, and a plain -p belongs to /**. Patterns count as they are written,
// so that node and /node are two.
func (in *Input) For(node string) ([]Entry, []string, error) {
	node = absolute(node)
	configured := slices.ContainsFunc(in.documents, func(d *document) bool { return d.configures(node) })
	var warnings []string
	var layers [][]Entry
	layerOf := map[string]int{}
	for _, doc := range in.documents {
		blocks := doc.matching(node)
		if err := doc.checkShape(node); err != nil {
			return nil, nil, err
		}
		switch {
		case len(blocks) > 0:
		case doc.file == "":
			rule := doc.blocks[0]
			warnings = append(warnings, rule.entries[0].Say("has no effect: it is for node %s, and this is %s", rule.pattern, node))
		case !configured:
			return nil, nil, errors.New(doc.notFor(node))
		}
		for _, b := range blocks {
			if _, seen := layerOf[b.written]; !seen {
				layerOf[b.written], layers = len(layers), append(layers, nil)
			}
			layers[layerOf[b.written]] = append(layers[layerOf[b.written]], b.entries...)
		}
	}
	entries := Merge(layers...)
	return entries, append(warnings, shadowedRules(layers, entries)...), nil
}

// shadowedRules warns of each -p that loses to a file, which few users expect.
func shadowedRules(layers [][]Entry, winners []Entry) []string {
	var warnings []string
	for _, rule := range slices.Concat(layers...) {
		if !rule.Place.IsRule() {
			continue
		}
		winner := winners[slices.IndexFunc(winners, func(e Entry) bool { return e.Name == rule.Name })]
		if !winner.Place.IsRule() && !slices.Equal(winner.raw.items, rule.raw.items) {
			warnings = append(warnings, rule.Say("has no effect: by ROS's order of precedence, %s overrides it", winner.Place))
		}
	}
	return warnings
}

// Merge joins lists of entries. Of two with the same name, the later takes the earlier's position.
func Merge(layers ...[]Entry) []Entry {
	var merged []Entry
	index := map[string]int{}
	for _, e := range slices.Concat(layers...) {
		if i, ok := index[e.Name]; ok {
			merged[i] = e
			continue
		}
		index[e.Name] = len(merged)
		merged = append(merged, e)
	}
	return merged
}

func (d *document) matching(node string) []*block {
	var blocks []*block
	for _, b := range d.blocks {
		if matches(b.pattern, node) {
			blocks = append(blocks, b)
		}
	}
	return blocks
}

// configures reports whether a file gives the node more than the use_sim_time that launch gives to all.
func (d *document) configures(node string) bool {
	return d.file != "" && slices.ContainsFunc(d.matching(node), func(b *block) bool {
		return slices.ContainsFunc(b.entries, func(e Entry) bool { return e.Name != UseSimTime.Name })
	})
}

// checkShape refuses a file that has values outside ros__parameters, or none at all.
func (d *document) checkShape(node string) error {
	advice := fmt.Sprintf("begin the file with %q, then %q indented below it, then the parameters indented again", node[1:]+":", parametersKey+":")
	if d.stray != "" {
		return fmt.Errorf("%s: %s is not under a node's %s. This node is %s and the file's top keys are: %s; %s",
			d.strayPlace, clip(d.stray), parametersKey, node, List(d.topKeys), advice)
	}
	if len(d.blocks) == 0 {
		return fmt.Errorf("%s: holds no parameters; %s", d.file, advice)
	}
	return nil
}

// notFor says that a file is for other nodes. With such a file a ROS node would start on its defaults, and say nothing.
func (d *document) notFor(node string) string {
	keys := mapped(d.blocks, func(b *block) string { return b.written })
	return fmt.Sprintf("%s: has no parameters for node %s; its keys are: %s. Change the key to %s or /**, or give the node the file's name%s",
		d.file, node, List(keys), node, SubstitutionHint(strings.Join(keys, " ")))
}

const everyNode = "/**"

func absolute(name string) string { return "/" + strings.Trim(name, "/") }

func checkPattern(pattern string) error {
	for segment := range strings.SplitSeq(pattern, "/") {
		if strings.Contains(segment, "*") && !isWildcard(segment) {
			return errors.New("a wildcard must be a whole segment: * for one, ** for any number")
		}
	}
	return nil
}

func isWildcard(segment string) bool { return segment == "*" || segment == "**" }

// matches reports whether an absolute pattern covers a node's full name.
func matches(pattern, node string) bool {
	names := strings.Split(node[1:], "/")
	// reached[i] is whether the pattern so far can consume exactly i names.
	reached := make([]bool, len(names)+1)
	reached[0] = true
	for segment := range strings.SplitSeq(pattern[1:], "/") {
		next := make([]bool, len(reached))
		for i := range next {
			if segment == "**" {
				next[i] = reached[i] || i > 0 && next[i-1]
			} else {
				next[i] = i > 0 && reached[i-1] && (segment == "*" || segment == names[i-1])
			}
		}
		reached = next
	}
	return reached[len(names)]
}
