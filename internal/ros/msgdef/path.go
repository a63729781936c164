package msgdef

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A selection marks what is wanted from one value. Paths that share a start share their selections, so one walk
// of a message serves them all.
type selection struct {
	fields  [][]element // of a message: for each of its fields, the elements wanted, by rising index
	outputs []int       // of a number: where it goes in the values
	isFrame bool        // of a string: it is the header's frame_id
	texts   []int       // of a string: where it goes in the texts
}

// An element is one wanted value of a field. A field that is no array has only index 0.
type element struct {
	index int
	*selection
}

// child returns the selection of one element of a field of t, adding it if need be.
func (s *selection) child(t *Type, fieldIndex, index int) *selection {
	if s.fields == nil {
		s.fields = make([][]element, len(t.fields))
	}
	wanted := &s.fields[fieldIndex]
	i, found := slices.BinarySearchFunc(*wanted, index, func(e element, index int) int { return e.index - index })
	if !found {
		*wanted = slices.Insert(*wanted, i, element{index, &selection{}})
	}
	return (*wanted)[i].selection
}

var stepPattern = regexp.MustCompile(`^(\w+)(?:\[(\d{1,9})\])?$`)

// follow adds a path from t to s, and returns the selection and the field at its end.
func (s *selection) follow(t *Type, path string) (*selection, *field, error) {
	var f *field
	for step := range strings.SplitSeq(strings.TrimSpace(path), ".") {
		if t == nil {
			return nil, nil, fmt.Errorf("%s has no fields; end the path there", f.name)
		}
		m := stepPattern.FindStringSubmatch(step)
		if m == nil {
			return nil, nil, fmt.Errorf("%q is not a name or name[index]; %s", step, t.listFields())
		}
		i := slices.IndexFunc(t.fields, func(f field) bool { return f.name == m[1] })
		if i < 0 || m[1] == placeholder {
			return nil, nil, fmt.Errorf("there is no field %s; %s", m[1], t.listFields())
		}
		f = &t.fields[i]
		index, err := f.parseIndex(m[2])
		if err != nil {
			return nil, nil, err
		}
		s, t = s.child(t, i, index), f.nested
	}
	return s, f, nil
}

// parseIndex checks the digits between a step's brackets, if it has any, against f.
func (f *field) parseIndex(digits string) (int, error) {
	switch {
	case f.shape == single && digits == "":
		return 0, nil
	case f.shape == single:
		return 0, fmt.Errorf("%s is not an array; remove the index", f.name)
	case digits == "":
		return 0, fmt.Errorf("%s is an array; give an index, as in %[1]s[0]", f.name)
	}
	index, err := strconv.Atoi(digits)
	if err == nil && f.shape != sequence && index >= f.capacity {
		err = fmt.Errorf("the indices of %s run from 0 to %d", f.name, f.capacity-1)
	}
	return index, err
}

// selectNumber adds a path that must end at a number, which is to go to the values at output.
func (s *selection) selectNumber(t *Type, path string, output int) error {
	end, f, err := s.follow(t, path)
	switch {
	case err != nil:
		return err
	case f.class == message:
		return fmt.Errorf("%s is not a number; %s", f.name, f.nested.listFields())
	case !f.isNumber():
		return fmt.Errorf("%s is a string, not a number", f.name)
	}
	end.outputs = append(end.outputs, output)
	return nil
}

func (t *Type) listFields() string {
	if t.fields[0].name == placeholder {
		return t.Name + " has no fields"
	}
	names := make([]string, len(t.fields))
	for i, f := range t.fields {
		names[i] = f.name
		if f.shape != single {
			names[i] += "[]"
		}
	}
	return t.Name + " has " + strings.Join(names, ", ")
}
