package rosparam

import (
	"fmt"
	"maps"
)

// Edited returns the set that its file would give with some values changed or added.
// Unlike [Set.With], it also takes the parameters that a running node cannot change.
func (s *Set) Edited(changes ...Parameter) (*Set, error) {
	given := maps.Clone(s.given)
	for _, change := range changes {
		spec := s.table.Spec(change.Name)
		if spec == nil {
			return nil, fmt.Errorf("%s is not a parameter of this node", clip(change.Name))
		}
		v, err := spec.accept(change.Value)
		if err != nil {
			return nil, fmt.Errorf("%s %w", clip(change.Name), err)
		}
		given[change.Name] = setting{value: v, entry: Entry{Name: change.Name, Key: change.Name}}
	}
	return newReader(s.table, given).finish()
}
