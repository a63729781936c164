package msgdef

import (
	"fmt"
	"regexp"
	"strings"
)

// A bag stores a "ros2msg" schema: the type's own definition, then that of each nested type under a rule of
// equals signs and a line with its name.
var sectionStart = regexp.MustCompile(`(?m)^={3,}[ \t\r]*\n(?:MSG|SRV):[ \t]*(\S+)[ \t\r]*$\n?`)

// Schema returns the definitions of t and of the types nested in it, joined as a bag stores them.
func (t *Type) Schema() string {
	var schema strings.Builder
	schema.WriteString(t.text)
	for _, nested := range t.referenced() {
		fmt.Fprintf(&schema, "\n%s\nMSG: %s\n%s", strings.Repeat("=", 80), shortName(nested.Name), nested.text)
	}
	return schema.String()
}

// FromSchema returns a type from the schema that a bag stores for it. What the schema lacks is looked up as by
// Find: with an empty one, as older bags have, that is the type itself.
func FromSchema(typeName, schema string) (*Type, error) {
	if len(schema) > maxText {
		return nil, fmt.Errorf("the schema of %.80s has %d bytes; the limit is %d", typeName, len(schema), maxText)
	}
	d := definitions{}
	if schema == "" {
		return d.resolve(typeName)
	}
	section := definition{origin: fmt.Sprintf("schema of %.80s", typeName)}
	name, start := typeName, 0
	if strings.HasSuffix(name, "_Event") {
		name = fileOf(name) // a service's events are recorded with its .srv file
	}
	for _, m := range sectionStart.FindAllStringSubmatchIndex(schema, maxTypes) {
		section.text = schema[start:m[0]]
		if err := d.addSection(name, section); err != nil {
			return nil, err
		}
		section.linesBefore += strings.Count(schema[start:m[1]], "\n")
		name, start = schema[m[2]:m[3]], m[1]
	}
	section.text = schema[start:]
	if err := d.addSection(name, section); err != nil {
		return nil, err
	}
	return d.resolve(typeName)
}

func (d definitions) addSection(typeName string, def definition) error {
	name, err := fullName(typeName)
	if err != nil {
		return fmt.Errorf("%s: %w", def.origin, err)
	}
	return d.add(name, def)
}
