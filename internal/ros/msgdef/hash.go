package msgdef

import (
	"crypto/sha256"
	"fmt"
	"strings"
)

// Hash returns the RIHS01 hash of the message or service that Find gives for typeName.
func Hash(typeName string) (string, error) {
	t, err := Find(typeName)
	if err != nil {
		return "", err
	}
	return t.Hash(), nil
}

// Hash returns t's RIHS01 hash, which ROS 2 announces with each endpoint from Iron on. It is the SHA-256 of a
// line of JSON whose spacing and key order are fixed, so the line is printed rather than marshalled.
func (t *Type) Hash() string {
	var referenced []string
	for _, nested := range t.referenced() {
		referenced = append(referenced, nested.description())
	}
	whole := fmt.Appendf(nil, `{"type_description": %s, "referenced_type_descriptions": [%s]}`,
		t.description(), strings.Join(referenced, ", "))
	return fmt.Sprintf("RIHS01_%x", sha256.Sum256(whole))
}

func (t *Type) description() string {
	var fields []string
	for _, f := range t.fields {
		fields = append(fields, fmt.Sprintf(
			`{"name": %q, "type": {"type_id": %d, "capacity": %d, "string_capacity": %d, "nested_type_name": %q}}`,
			f.name, f.id+int(f.shape), f.capacity, f.stringBound, f.nestedName))
	}
	return fmt.Sprintf(`{"type_name": %q, "fields": [%s]}`, t.Name, strings.Join(fields, ", "))
}
