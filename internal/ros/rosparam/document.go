package rosparam

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/drkf-ros/drkf/internal/sys/textfile"
)

// MaxFileBytes bounds a parameter file. It holds several full matrices of 500 rows.
const MaxFileBytes = 32 << 20

const (
	maxValues     = 1_500_000 // in one file, with aliases expanded
	maxKeys       = 20_000
	maxBlocks     = 500
	maxDepth      = 32
	maxNameLength = 256

	parametersKey = "ros__parameters"
)

// document is one source. A rule has no file, and one block with one entry.
type document struct {
	file   string
	text   []byte
	roots  []*yaml.Node
	blocks []*block
	// stray is the first key that has a value outside ros__parameters.
	stray      string
	strayPlace Place
	topKeys    []string

	keys, values int
	// seen finds a repeated key by its pattern and name.
	seen map[[2]string]Entry
}

// block is the contents of one ros__parameters.
type block struct {
	pattern, written string
	mapping          *yaml.Node
	entries          []Entry
}

// shared reports whether nodes of other names read the block too.
func (b *block) shared() bool { return strings.HasSuffix(b.pattern, "*") }

func parseBytes(name string, data []byte) (*document, error) {
	if len(data) > MaxFileBytes {
		return nil, fmt.Errorf("%s: larger than the limit of %d bytes", name, MaxFileBytes)
	}
	reader, err := textfile.NewReader(bytes.NewReader(data), name)
	if err != nil {
		return nil, err
	}
	text, err := io.ReadAll(reader)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return parseFile(name, text)
}

func parseFile(name string, text []byte) (*document, error) {
	d := &document{file: name, text: text, seen: map[[2]string]Entry{}}
	if textfile.YAMLNodes(text) > maxValues {
		return nil, fmt.Errorf("%s: holds more than the limit of %d values and lines", name, maxValues)
	}
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	for {
		var top yaml.Node
		if err := decoder.Decode(&top); errors.Is(err, io.EOF) {
			return d, nil
		} else if err != nil {
			return nil, syntaxError(name, text, err)
		}
		root := top.Content[0]
		if isEmpty(root) {
			continue
		}
		if root.Kind != yaml.MappingNode {
			return nil, fmt.Errorf("%s: is not a parameter file, which begins with a node's name and then %s", d.place(root), parametersKey)
		}
		d.roots = append(d.roots, root)
		if err := d.walkNodes(root, "", 0); err != nil {
			return nil, err
		}
	}
}

func (d *document) place(n *yaml.Node) Place { return Place{File: d.file, Line: n.Line} }

// eachPair visits the keys of a mapping within the limits, with aliases and merge keys expanded.
// The merged keys come first, since the mapping's own override them.
func (d *document) eachPair(mapping *yaml.Node, depth int, visit func(key, value *yaml.Node, merged bool) error) error {
	if depth > maxDepth {
		return fmt.Errorf("%s: keys nest deeper than the limit of %d", d.place(mapping), maxDepth)
	}
	for _, base := range mergedMappings(mapping) {
		if err := d.countKey(base); err != nil {
			return err
		}
		if base.Kind != yaml.MappingNode {
			return fmt.Errorf("%s: << takes an alias of a group of keys", d.place(mapping))
		}
		if err := d.eachPair(base, depth+1, func(k, v *yaml.Node, _ bool) error { return visit(k, v, true) }); err != nil {
			return err
		}
	}
	for i := 0; i+1 < len(mapping.Content); i += 2 {
		key := mapping.Content[i]
		if err := d.countKey(key); err != nil {
			return err
		}
		if key.Kind != yaml.ScalarNode {
			return fmt.Errorf("%s: a key must be a name; fill in any template first", d.place(key))
		}
		if strings.HasPrefix(key.Value, "\u00a0") {
			return fmt.Errorf("%s: %s", d.place(key), noBreakSpace)
		}
		if key.Tag != mergeTag {
			if err := visit(key, mapping.Content[i+1], false); err != nil {
				return err
			}
		}
	}
	return nil
}

func (d *document) countKey(n *yaml.Node) error {
	if d.keys++; d.keys > maxKeys {
		return fmt.Errorf("%s: the file holds more than the limit of %d keys, with aliases expanded", d.place(n), maxKeys)
	}
	return nil
}

const mergeTag = "!!merge"

// mergedMappings returns what a mapping's << keys name, the one that wins last.
func mergedMappings(mapping *yaml.Node) []*yaml.Node {
	var bases []*yaml.Node
	for i := 0; i+1 < len(mapping.Content); i += 2 {
		if mapping.Content[i].Tag != mergeTag {
			continue
		}
		value := resolve(mapping.Content[i+1])
		if value.Kind != yaml.SequenceNode {
			bases = append(bases, value)
			continue
		}
		for j := len(value.Content) - 1; j >= 0; j-- {
			bases = append(bases, resolve(value.Content[j]))
		}
	}
	return bases
}

// walkNodes descends through namespaces and node names to each ros__parameters.
func (d *document) walkNodes(mapping *yaml.Node, path string, depth int) error {
	return d.eachPair(mapping, depth, func(key, value *yaml.Node, _ bool) error {
		value = resolve(value)
		inner := key.Value
		if depth == 0 {
			d.topKeys = append(d.topKeys, key.Value)
		} else {
			inner = strings.TrimSuffix(path, "/") + "/" + strings.TrimPrefix(key.Value, "/")
		}
		switch {
		case len(inner) > maxNameLength:
			return d.longName(key)
		case key.Value == parametersKey && depth > 0 && (value.Kind == yaml.MappingNode || isEmpty(value)):
			b := &block{pattern: absolute(path), written: path, mapping: value}
			if err := checkPattern(b.pattern); err != nil {
				return fmt.Errorf("%s: %s: %w", d.place(key), path, err)
			}
			if d.blocks = append(d.blocks, b); len(d.blocks) > maxBlocks {
				return fmt.Errorf("%s: the file holds more than the limit of %d nodes", d.place(key), maxBlocks)
			}
			return d.walkParameters(b, value, "", depth+1, false)
		case value.Kind == yaml.MappingNode:
			return d.walkNodes(value, inner, depth+1)
		case d.stray == "":
			d.stray, d.strayPlace = strconv.Quote(inner), d.place(key)
		}
		return nil
	})
}

func (d *document) walkParameters(b *block, mapping *yaml.Node, prefix string, depth int, inherited bool) error {
	return d.eachPair(mapping, depth, func(key, value *yaml.Node, merged bool) error {
		name, target := prefix+key.Value, resolve(value)
		if len(name) > maxNameLength {
			return d.longName(key)
		}
		if target.Kind == yaml.MappingNode {
			return d.walkParameters(b, target, name+".", depth+1, inherited || merged)
		}
		if d.values += 1 + len(target.Content); d.values > maxValues {
			return fmt.Errorf("%s: the file holds more than the limit of %d values, with aliases expanded", d.place(key), maxValues)
		}
		e := Entry{Name: name, Key: name, Place: d.place(key), shared: b.shared(), raw: rawOf(target), node: value}
		if id := [2]string{b.pattern, name}; !inherited && !merged {
			if earlier, seen := d.seen[id]; seen {
				e.repeats, e.changes = earlier.Place, earlier.changes || !slices.Equal(earlier.raw.items, e.raw.items)
			}
			d.seen[id] = e
		}
		b.entries = append(b.entries, e)
		return nil
	})
}

func (d *document) longName(key *yaml.Node) error {
	return fmt.Errorf("%s: a name is longer than the limit of %d bytes", d.place(key), maxNameLength)
}

func resolve(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

// isEmpty reports whether nothing at all was written for a value.
func isEmpty(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.Style == 0 && n.Value == "" }
