package rosparam

import (
	"fmt"
	"slices"
)

// reportUnknown refuses each unknown key, unless it may be meant for another node. Launch passes its global
// parameters to every node as -p, so such a rule is refused only where it looks like a slip for a known name.
// Of the keys that pass, each slip has a warning of its own, and the rest share one.
func (r *Reader) reportUnknown(unknown []Entry) {
	const noEffect = "is not a parameter of this node and has no effect; the nearest is %s"
	var others []Entry
	for i, e := range unknown {
		passes := r.set.table.Lenient || e.shared
		// Finding the nearest name is slow, so it is done for a bounded number of keys.
		if i >= maxMessages && (passes || r.Failed()) {
			others = append(others, e)
			continue
		}
		nearest, slip := r.set.table.nearest(e.Name)
		switch {
		case r.set.table.Spec(e.Name+member) != nil:
			r.fail(e.Say("is a group; below it, give each member a line of its own, as in ID: [1.0, 2.0, 3.0]"))
		case !passes, !r.set.table.Lenient && slip && e.Place.IsRule():
			r.fail(e.Say("is an unknown parameter; the nearest known one is %s", nearest))
		case slip:
			r.warn(e.Say(noEffect, nearest))
		default:
			others = append(others, e)
		}
	}
	if len(others) > 0 {
		nearest, _ := r.set.table.nearest(others[0].Name)
		r.warn(sayOfAll(others, fmt.Sprintf(noEffect, nearest)))
	}
}

// Repeats returns at most one warning, about the keys that a file sets twice with different values.
func Repeats(entries []Entry) []string {
	changed := slices.DeleteFunc(slices.Clone(entries), func(e Entry) bool { return !e.changes })
	if len(changed) == 0 {
		return nil
	}
	return []string{sayOfAll(changed, fmt.Sprintf("is also set on line %d; the later value is used", changed[0].repeats.Line))}
}

// sayOfAll returns one message for entries that share a cause. The text is about the first.
func sayOfAll(entries []Entry, text string) string {
	var keys []string
	for _, e := range entries[1:] {
		if e.Key != entries[0].Key && (len(keys) == 0 || e.Key != keys[len(keys)-1]) {
			keys = append(keys, e.Key)
		}
	}
	if keys != nil {
		text += ". The same goes for " + List(keys)
	}
	return entries[0].Say("%s", text)
}

// Skipped warns of each file that has nothing for a node, though it is mostly parameters that the node knows.
// Such a file may have the wrong name at its top. Any other is plainly for other nodes.
func (in *Input) Skipped(node string, knows func(name string) bool) (warnings []string) {
	for _, doc := range in.documents {
		isOurs := func(e Entry) bool { return e.Name != UseSimTime.Name && knows(e.Name) }
		mostlyOurs := func(b *block) bool {
			known := len(slices.DeleteFunc(slices.Clone(b.entries), func(e Entry) bool { return !isOurs(e) }))
			return 2*known > len(b.entries)
		}
		if doc.file != "" && len(doc.matching(absolute(node))) == 0 && slices.ContainsFunc(doc.blocks, mostlyOurs) {
			warnings = append(warnings, doc.notFor(absolute(node)))
		}
	}
	return warnings
}
