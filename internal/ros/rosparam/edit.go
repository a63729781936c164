package rosparam

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"
)

// Edit returns a parameter file with values changed or added for one node, and its comments, order, layout and
// line ends kept. A list that ROS would refuse for its mixed types, such as [1.0, 2] or [x, y], is respelled with
// the same values. Of two changes to one name the later counts. Messages call the file name.
//
// The result is read again, and refused unless it differs from the original in the changes alone.
func Edit(name string, data []byte, node string, changes []Parameter) ([]byte, error) {
	before, err := Parse(name, data)
	if err != nil {
		return nil, err
	}
	node = absolute(node)
	entries, _, err := before.For(node)
	if err != nil {
		return nil, err
	}
	doc := before.documents[0]
	ed := &editor{text: newText(data, doc.text), blocks: byPrecedence(before, node), touched: map[*yaml.Node]bool{}}
	wanted := Merge(mapped(changes, func(c Parameter) Entry { return Entry{Key: c.Name}.Translate(c.Name, c.Value) }))
	values := map[string]Value{}
	for _, change := range changes {
		values[change.Name] = change.Value
	}
	for _, e := range wanted {
		if v := values[e.Name]; len(v.texts()) == 0 || !ed.set(e.Name, v) {
			return nil, fmt.Errorf("%s: cannot write %s into this file; set it to %s by hand", name, e.Name, v.YAML())
		}
	}
	for _, b := range doc.blocks {
		for _, e := range b.entries {
			ed.respell(e)
		}
	}
	result := ed.result()
	if !ed.verify(doc, result, node, Merge(entries, wanted)) {
		return nil, fmt.Errorf("%s: cannot be changed without disturbing other values; write out its anchors and aliases, and try again", name)
	}
	return result, nil
}

type editor struct {
	*text
	// blocks holds the blocks that the node reads; the last wins.
	blocks  []*block
	touched map[*yaml.Node]bool
	// changed holds the block and name of each value that was set.
	changed [][2]string
}

func byPrecedence(in *Input, node string) []*block {
	patterns, blocks := in.Patterns(), in.documents[0].matching(node)
	slices.SortStableFunc(blocks, func(a, b *block) int {
		return slices.Index(patterns, a.pattern) - slices.Index(patterns, b.pattern)
	})
	return slices.DeleteFunc(blocks, func(b *block) bool { return len(b.entries) == 0 })
}

// set changes a value where it stands. If other nodes share that block, and the node has one of its own that
// overrides it, the value goes there instead.
func (ed *editor) set(name string, v Value) bool {
	var home *block
	for _, b := range slices.Backward(ed.blocks) {
		for _, e := range slices.Backward(b.entries) {
			if e.Name != name {
				continue
			}
			if home == nil || home.shared() || !b.shared() {
				ed.changed = append(ed.changed, [2]string{b.pattern, name})
				return ed.change(e.node, v)
			}
			ed.add(home, name, v)
			return true
		}
		if home == nil || home.shared() && !b.shared() {
			home = b
		}
	}
	if home != nil {
		ed.add(home, name, v)
	}
	return home != nil
}

// change replaces a value: item by item where a list keeps its length, and otherwise whole.
func (ed *editor) change(n *yaml.Node, v Value) bool {
	ed.touched[n] = true
	literals := v.literals()
	if old := scalars(n); len(old) == len(literals) && v.isList() == (n.Kind == yaml.SequenceNode) {
		for i, text := range v.texts() {
			if rosType(old[i]) == itemType(v) && old[i].Kind == yaml.ScalarNode && sameItem(old[i].Value, text) {
				continue
			}
			if !ed.replaceItem(old[i], literals[i]) {
				return false
			}
		}
		return true
	}
	at, ok := ed.find(n)
	if !ok {
		return false
	}
	indent := ""
	if n.Kind == yaml.SequenceNode && n.Style&yaml.FlowStyle == 0 {
		indent = "  " // a dash may stand under its key, but no other value may
	}
	with := indent + ed.layout(v, n.Column+len(indent))
	if n.Kind == yaml.SequenceNode {
		for _, kept := range comment.FindAllStringSubmatch(ed.data[at.start:at.end], -1) {
			with += ed.newline(n.Column) + kept[1]
		}
	}
	ed.replace(at, with)
	return true
}

func itemType(v Value) Type {
	if v.isList() {
		return v.Type - BoolArray + Bool
	}
	return v.Type
}

func (ed *editor) replaceItem(n *yaml.Node, with string) bool {
	at, ok := ed.find(n)
	if ok {
		ed.replace(at, with)
	}
	return ok
}

// layout writes a value that begins at a column, and a large square matrix with one row on each line.
func (ed *editor) layout(v Value, column int) string {
	const mostOnOneLine = 15
	items := v.literals()
	n := int(math.Sqrt(float64(len(items))))
	if len(items) <= mostOnOneLine || n*n != len(items) {
		return v.YAML()
	}
	rows := mapped(slices.Collect(slices.Chunk(items, n)), func(row []string) string { return strings.Join(row, ", ") })
	return "[" + strings.Join(rows, ","+ed.newline(column+1)) + "]"
}

var plainKey = regexp.MustCompile(`^[A-Za-z_][\w.-]*$`)

// add writes a new key in the deepest group that the block has for it, after that group's last plain value.
func (ed *editor) add(b *block, name string, v Value) {
	ed.changed = append(ed.changed, [2]string{b.pattern, name})
	group, key := deepestGroup(b.mapping, name)
	if !plainKey.MatchString(key) {
		key = strconv.Quote(key)
	}
	first := group.Content[0]
	line := key + ": " + ed.layout(v, first.Column+len(key)+2)
	at := ed.offset(first)
	if group.Style&yaml.FlowStyle != 0 {
		ed.replace(span{at, at}, line+", ")
		return
	}
	for i := len(group.Content) - 1; i > 0; i -= 2 {
		if value, ok := ed.find(group.Content[i]); ok {
			end := ed.endOfLine(value.end)
			ed.replace(span{end, end}, ed.newline(first.Column)+line)
			return
		}
	}
	ed.replace(span{at, at}, line+ed.newline(first.Column))
}

// deepestGroup follows a dotted name into a mapping as far as it can, and returns what is left of the name.
func deepestGroup(mapping *yaml.Node, name string) (*yaml.Node, string) {
	for i := 0; i+1 < len(mapping.Content); i += 2 {
		inner := mapping.Content[i+1]
		if rest, ok := strings.CutPrefix(name, mapping.Content[i].Value+"."); ok && inner.Kind == yaml.MappingNode && len(inner.Content) > 0 {
			return deepestGroup(inner, rest)
		}
	}
	return mapping, name
}

// respell gives one type to a list of reals with integers in it, or of names that ROS reads as something else.
func (ed *editor) respell(e Entry) {
	if ed.touched[e.node] || e.raw.fault != "" || e.raw.commaFault != "" {
		return
	}
	ed.touched[e.node] = true
	types := rosTypes(e.node)
	reals := slices.Equal(types, []Type{Integer, Double})
	names := len(types) > 1 && slices.Contains(types, String) || e.raw.list && slices.ContainsFunc(scalars(e.node), isBareLetter)
	for _, item := range scalars(e.node) {
		if x, err := parseReal(item.Value); reals && err == nil && rosType(item) == Integer {
			ed.replaceItem(item, formatReal(x))
		} else if names && item.Kind == yaml.ScalarNode && rosType(item) != String {
			ed.replaceItem(item, strconv.Quote(item.Value))
		}
	}
}

// verify reports whether the result gives the node the wanted entries, and leaves every other value as it was.
func (ed *editor) verify(before *document, result []byte, node string, wanted []Entry) bool {
	after, err := Parse(before.file, result)
	if err != nil {
		return false
	}
	got, _, err := after.For(node)
	return err == nil && sameEntries(got, wanted) && sameEntries(ed.unchanged(after.documents[0]), ed.unchanged(before))
}

// unchanged returns the entries of every block that were not set, each named with its pattern.
func (ed *editor) unchanged(d *document) []Entry {
	var entries []Entry
	for _, b := range d.blocks {
		for _, e := range b.entries {
			if !slices.Contains(ed.changed, [2]string{b.pattern, e.Name}) {
				e.Name = b.pattern + ":" + e.Name
				entries = append(entries, e)
			}
		}
	}
	return Merge(entries)
}

func sameEntries(a, b []Entry) bool {
	sorted := func(entries []Entry) []Entry {
		return slices.SortedFunc(slices.Values(entries), func(e, f Entry) int { return strings.Compare(e.Name, f.Name) })
	}
	return slices.EqualFunc(sorted(a), sorted(b), func(e, f Entry) bool {
		return e.Name == f.Name && e.raw.list == f.raw.list && slices.EqualFunc(e.raw.items, f.raw.items, sameItem)
	})
}

// sameItem reports whether two texts are the same, or spell the same number.
func sameItem(a, b string) bool {
	if a == b {
		return true
	}
	x, errA := parseReal(a)
	y, errB := parseReal(b)
	return errA == nil && errB == nil && x == y
}
