package msgdef

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// placeholder is the field that ROS gives to a message that has none.
const placeholder = "structure_needs_at_least_one_member"

var (
	// type, name, and the = of a constant; a default value is ignored
	linePattern = regexp.MustCompile(`^(\S+)\s+([A-Za-z]\w*)(?:\s*(=).*|\s.*)?$`)
	// element, bound of a string, brackets, their <=, their number
	typePattern = regexp.MustCompile(`^([\w/]+)(?:<=(\d+))?(\[(?:(<=)?(\d+))?\])?$`)
	// package, kind, name
	namePattern = regexp.MustCompile(`^([A-Za-z]\w*)/(?:(msg|srv|action)/)?([A-Za-z]\w*)$`)
)

// fullName turns pkg/T into pkg/msg/T. It lets through nothing that could leave a folder when used as a path.
func fullName(name string) (string, error) {
	m := namePattern.FindStringSubmatch(name)
	switch {
	case m == nil:
		return "", fmt.Errorf("%.80q is not a type name; write it as in nav_msgs/msg/Odometry", name)
	case m[2] == "":
		return m[1] + "/msg/" + m[3], nil
	}
	return name, nil
}

// parseFields returns the fields in a definition from package pkg, with nested types named but not yet resolved.
func parseFields(pkg string, def definition) ([]field, error) {
	var fields []field
	seen := map[string]bool{}
	number := def.linesBefore
	for line := range strings.Lines(def.text) {
		number++
		f, err := parseLine(pkg, line)
		if err == nil && seen[f.name] {
			err = fmt.Errorf("field %s is defined twice", f.name)
		}
		if err != nil {
			return nil, fmt.Errorf("%s:%d: %w", def.origin, number, err)
		}
		if f.name != "" {
			seen[f.name] = true
			fields = append(fields, f)
		}
	}
	if len(fields) == 0 {
		fields = append(fields, field{name: placeholder, primitive: primitives["uint8"]})
	}
	return fields, nil
}

// parseLine returns a field without a name for a blank line, a comment or a constant.
func parseLine(pkg, line string) (field, error) {
	line, _, _ = strings.Cut(line, "#")
	if line = strings.TrimSpace(line); line == "" {
		return field{}, nil
	}
	m := linePattern.FindStringSubmatch(line)
	if m == nil {
		return field{}, fmt.Errorf("%.80q is not a field; expected a type and a name, as in float64 x", line)
	}
	if m[3] == "=" {
		return field{}, nil
	}
	f, err := parseType(pkg, m[1])
	f.name = m[2]
	return f, err
}

func parseType(pkg, word string) (f field, err error) {
	m := typePattern.FindStringSubmatch(word)
	if m == nil {
		return f, fmt.Errorf("%.80q is not a type", word)
	}
	element, stringBound, brackets, atMost, capacity := m[1], m[2], m[3], m[4], m[5]
	if err = f.setElement(pkg, element); err != nil {
		return f, err
	}
	if stringBound != "" {
		if f.class != text && f.class != wideText {
			return f, fmt.Errorf("%.80q has a bound, which only a string can have", word)
		}
		f.id += boundedStringOffset
		if f.stringBound, err = parseSize(stringBound); err != nil {
			return f, err
		}
	}
	switch {
	case brackets == "":
		return f, nil
	case capacity == "":
		f.shape = sequence
		return f, nil
	case atMost != "":
		f.shape = bounded
	default:
		f.shape = array
	}
	f.capacity, err = parseSize(capacity)
	return f, err
}

func (f *field) setElement(pkg, name string) (err error) {
	if p, ok := primitives[name]; ok {
		f.primitive = p
		return nil
	}
	if !strings.Contains(name, "/") {
		if name[0] < 'A' || name[0] > 'Z' {
			return fmt.Errorf("%.80q is neither a primitive type nor a message, which starts with a capital", name)
		}
		name = pkg + "/" + name
	}
	f.primitive = nestedMessage
	f.nestedName, err = fullName(name)
	return err
}

func parseSize(digits string) (int, error) {
	n, err := strconv.ParseInt(digits, 10, 32)
	if err != nil || n < 1 {
		return 0, fmt.Errorf("the size %.20s is not between 1 and 2^31-1", digits)
	}
	return int(n), nil
}

// splitService cuts the text of a .srv file at its line of three dashes.
func splitService(srv definition) (request, response definition, err error) {
	request, response = srv, srv
	end := 0
	for line := range strings.Lines(srv.text) {
		response.linesBefore++
		if strings.TrimSpace(line) == "---" {
			request.text, response.text = srv.text[:end], srv.text[end+len(line):]
			return request, response, nil
		}
		end += len(line)
	}
	return request, response, fmt.Errorf("%s: a service needs a line --- between request and response", srv.origin)
}
