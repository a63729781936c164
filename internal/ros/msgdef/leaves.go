package msgdef

import "fmt"

// maxLeaves is more columns than any log has.
const maxLeaves = 10000

// Leaves returns the path of every value of a message in order, such as header.stamp.sec and covariance[0].
// It is nil for a type with a sequence, whose values vary in number.
func (t *Type) Leaves() []string {
	var paths []string
	if !t.appendLeaves(&paths, "") {
		return nil
	}
	return paths
}

func (t *Type) appendLeaves(paths *[]string, prefix string) bool {
	for _, f := range t.fields {
		if f.shape != single && f.shape != array {
			return false
		}
		for i := range max(f.capacity, 1) {
			path := prefix + f.name
			if f.shape == array {
				path = fmt.Sprintf("%s[%d]", path, i)
			}
			if f.nested == nil {
				*paths = append(*paths, path)
			} else if !f.nested.appendLeaves(paths, path+".") {
				return false
			}
			if len(*paths) > maxLeaves {
				return false
			}
		}
	}
	return true
}

// Outline returns the paths of a message's numbers and of its strings, with empty brackets for any index, as in
// ranges[].distance. It stops after maxLeaves fields.
func (t *Type) Outline() (numbers, texts []string) {
	var visited int
	var visit func(t *Type, prefix string)
	visit = func(t *Type, prefix string) {
		for _, f := range t.fields {
			visited++
			path := prefix + f.name
			if f.shape != single {
				path += "[]"
			}
			switch {
			case visited > maxLeaves || f.name == placeholder:
				return
			case f.nested != nil:
				visit(f.nested, path+".")
			case f.isNumber():
				numbers = append(numbers, path)
			default:
				texts = append(texts, path)
			}
		}
	}
	visit(t, "")
	return numbers, texts
}
