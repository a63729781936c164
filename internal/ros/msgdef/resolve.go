package msgdef

import (
	"fmt"
	"strings"
)

// Limits on definitions. Real types nest under ten deep, and their text is a few kilobytes.
const (
	maxDepth   = 32
	maxTypes   = 1024
	maxText    = 4 << 20
	maxMinSize = 1 << 30
)

// A definition is the text of one message, and where it came from.
type definition struct {
	text        string
	origin      string
	linesBefore int
	installed   bool
}

// definitions maps full type names to their text.
type definitions map[string]definition

// addService adds a service's request and response, and the two types that ROS derives from them.
func (d definitions) addService(name string, request, response definition) {
	d[name+"_Request"], d[name+"_Response"] = request, response
	d[name+"_Event"] = definition{origin: name, text: fmt.Sprintf(
		"service_msgs/ServiceEventInfo info\n%[1]s_Request[<=1] request\n%[1]s_Response[<=1] response\n", name)}
	d[name] = definition{origin: name, text: fmt.Sprintf(
		"%[1]s_Request request_message\n%[1]s_Response response_message\n%[1]s_Event event_message\n", name)}
}

// add adds the text of a .msg file or, for a name such as pkg/srv/T, of a .srv file.
func (d definitions) add(name string, def definition) error {
	if !strings.Contains(name, "/srv/") || name != fileOf(name) {
		d[name] = def
		return nil
	}
	request, response, err := splitService(def)
	if err == nil {
		d.addService(name, request, response)
	}
	return err
}

// fileOf returns the name of the interface whose file defines a type: pkg/srv/T for pkg/srv/T_Request.
func fileOf(name string) string {
	for _, suffix := range []string{"_Request", "_Response", "_Event"} {
		if service, ok := strings.CutSuffix(name, suffix); ok && strings.Contains(name, "/srv/") {
			return service
		}
	}
	return name
}

// Find returns a built-in type, or else one installed under a prefix in AMENT_PREFIX_PATH.
func Find(typeName string) (*Type, error) { return definitions{}.resolve(typeName) }

// resolve builds a type from d, taking what d lacks from the built-in types and then from the ament index.
func (d definitions) resolve(typeName string) (*Type, error) {
	name, err := fullName(typeName)
	if err != nil {
		return nil, err
	}
	r := resolver{known: d, types: map[string]*Type{}}
	return r.resolve(name, 1)
}

type resolver struct {
	known definitions
	types map[string]*Type // nil while a type's fields are being resolved
}

func (r *resolver) lookUp(name string) (definition, error) {
	if def, ok := r.known[name]; ok {
		return def, nil
	}
	if def, ok := builtIn()[name]; ok {
		return def, nil
	}
	def, err := readInstalled(fileOf(name))
	if err == nil {
		err = r.known.add(fileOf(name), def)
	}
	return r.known[name], err
}

func (r *resolver) resolve(name string, level int) (*Type, error) {
	t, seen := r.types[name]
	switch {
	case seen && t == nil:
		return nil, fmt.Errorf("%s contains itself", name)
	case level > maxDepth || seen && level-1+t.depth > maxDepth:
		return nil, fmt.Errorf("%s: types nest more than %d deep", name, maxDepth)
	case seen:
		return t, nil
	case len(r.types) == maxTypes:
		return nil, fmt.Errorf("%s: the definition uses more than %d types", name, maxTypes)
	}
	def, err := r.lookUp(name)
	if err != nil {
		return nil, err
	}
	pkg, _, _ := strings.Cut(name, "/")
	t = &Type{Name: name, text: def.text, installed: def.installed, depth: 1}
	if t.fields, err = parseFields(pkg, def); err != nil {
		return nil, err
	}
	r.types[name] = nil
	if err := r.resolveFields(t, level); err != nil {
		return nil, err
	}
	r.types[name] = t
	return t, nil
}

func (r *resolver) resolveFields(t *Type, level int) (err error) {
	for i := range t.fields {
		f := &t.fields[i]
		if f.class == message {
			if f.nested, err = r.resolve(f.nestedName, level+1); err != nil {
				return err
			}
			t.depth = max(t.depth, f.nested.depth+1)
		}
		if t.minSize += f.minSize(); t.minSize > maxMinSize {
			return fmt.Errorf("%s: with field %s, every message would exceed %d MiB", t.Name, f.name, maxMinSize>>20)
		}
	}
	return nil
}
