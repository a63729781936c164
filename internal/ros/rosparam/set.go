package rosparam

import (
	"errors"
	"fmt"
	"maps"
	"slices"
)

// Set is a node's parameters, checked together. It never changes, so goroutines may share it.
type Set struct {
	getters
	table    *Table
	given    map[string]setting
	declared map[string]declaration
	built    any
}

// setting is a value that the user gave.
type setting struct {
	value Value
	entry Entry
}

// declaration is the value in force for a parameter that the node uses.
type declaration struct {
	value Value
	// follows marks a value that tracks another parameter. Writing it to a dump would pin it.
	follows bool
}

func (d declaration) listed() bool { return d.value.Type != NotSet && !d.follows }

// Built returns what the table's Build made of the set.
func (s *Set) Built() any { return s.built }

// Names lists, sorted, the parameters that have a value of their own. A file of them gives the same set again.
func (s *Set) Names() []string {
	names := slices.Sorted(maps.Keys(s.declared))
	return slices.DeleteFunc(names, func(name string) bool { return !s.declared[name].listed() })
}

// Get returns the value in force, which may be NotSet, and whether the parameter is declared.
func (s *Set) Get(name string) (Value, bool) {
	d, ok := s.declared[name]
	return d.value, ok
}

// Given reports whether the user set a parameter, in a source or live.
func (s *Set) Given(name string) bool {
	_, ok := s.given[name]
	return ok
}

// Describe returns a parameter's descriptor, and whether it is declared.
func (s *Set) Describe(name string) (Descriptor, bool) {
	d, ok := s.declared[name]
	if !ok {
		return Descriptor{}, false
	}
	spec := s.table.Spec(name)
	typ := d.value.Type
	if typ == NotSet {
		typ = kinds[spec.Kind].typ
	}
	return Descriptor{
		Name: name, Type: typ, Description: spec.Doc, Constraints: spec.Constraints(),
		ReadOnly: !spec.Live, DynamicTyping: spec.Kind == Covariance || spec.Optional,
	}, true
}

// With returns the set with all the changes made, or the reason for making none. A NotSet value deletes an
// optional parameter. Where every change repeats the present value, as those of a dump do, it returns s itself.
func (s *Set) With(changes ...Parameter) (*Set, error) {
	given, changed := maps.Clone(s.given), false
	for _, change := range changes {
		v, same, err := s.admit(change)
		if err != nil {
			return nil, fmt.Errorf("%s %w", clip(change.Name), err)
		}
		changed = changed || !same
		if v.Type == NotSet {
			delete(given, change.Name)
		} else if s.table.Spec(change.Name).Live {
			given[change.Name] = setting{value: v, entry: Entry{Name: change.Name, Key: change.Name}}
		}
	}
	if !changed {
		return s, nil
	}
	return newReader(s.table, given).finish()
}

// admit checks one change alone, and reports whether it leaves things as they are.
func (s *Set) admit(change Parameter) (v Value, same bool, err error) {
	present, declared := s.declared[change.Name]
	spec := s.table.Spec(change.Name)
	if !declared {
		names := slices.Sorted(maps.Keys(s.declared))
		return v, false, fmt.Errorf("is not a parameter of this node; the nearest is %s", Nearest(change.Name, names))
	}
	v, err = spec.accept(change.Value)
	same = err == nil && v.Equal(present.value) && !present.follows
	switch {
	case same:
	case !spec.Live:
		err = errors.New("is read-only while the node runs; change it in the parameter file and restart")
	case err == nil && v.Type == NotSet && !spec.Optional:
		err = errors.New("cannot be deleted; set it to another value")
	}
	return v, same, err
}

// Changes compares the set with an earlier one, which may be nil, as /parameter_events reports it.
func (s *Set) Changes(old *Set) (added, changed, deleted []Parameter) {
	if old == nil {
		old = &Set{}
	}
	for _, name := range s.Names() {
		now := Parameter{Name: name, Value: s.declared[name].value}
		if before := old.declared[name]; !before.listed() {
			added = append(added, now)
		} else if !before.value.Equal(now.Value) {
			changed = append(changed, now)
		}
	}
	for _, name := range old.Names() {
		if !s.declared[name].listed() {
			deleted = append(deleted, Parameter{Name: name})
		}
	}
	return added, changed, deleted
}
