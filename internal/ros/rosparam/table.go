package rosparam

import (
	"errors"
	"slices"
	"strings"
)

// Table is all the parameters of one kind of node. It drives reading, checks and descriptors.
type Table struct {
	Specs []Spec
	// Build checks the values together and returns what [Set.Built] gives. It runs for every Set, and declares
	// the parameters that it reads. Where it is nil, every Spec without a wildcard is declared.
	Build func(*Reader) any
	// Lenient lets unknown and repeated keys pass, for files that were written for another program. See [Repeats].
	Lenient bool
}

// UseSimTime is ROS's own parameter, which every table has.
var UseSimTime = Spec{
	Name: "use_sim_time", Kind: Flag, Default: Of(false), Live: true,
	Doc: "Takes the time from /clock in place of the system's clock.",
}

// maxMessages bounds the errors, and the warnings about unknown keys, that one reading reports.
const maxMessages = 40

// Load reads the sources for the node with the given full name. It returns the checked set, and warnings.
func (t *Table) Load(sources []Source, node string) (*Set, []string, error) {
	in, err := Load(sources)
	if err != nil {
		return nil, nil, err
	}
	entries, early, err := in.For(node)
	if err != nil {
		return nil, nil, err
	}
	set, warnings, err := t.Read(entries)
	skipped := in.Skipped(node, func(name string) bool { return t.Spec(name) != nil })
	return set, slices.Concat(early, skipped, warnings), err
}

// Read checks entries against the table. It returns the set and warnings, or an error with a line for each fault.
func (t *Table) Read(entries []Entry) (*Set, []string, error) {
	r := newReader(t, map[string]setting{})
	var unknown, unread []Entry
	for _, e := range entries {
		spec := t.Spec(e.Name)
		if spec == nil {
			if !isBuiltIn(e.Name) {
				unknown = append(unknown, e)
			}
			continue
		}
		r.give(spec, e)
	}
	r.reportUnknown(unknown)
	if i := slices.IndexFunc(entries, func(e Entry) bool { return strings.HasPrefix(e.Name, qosPrefix) }); i >= 0 {
		r.warn(entries[i].Say("has no effect, nor has any other key under qos_overrides"))
	}
	set, err := r.finish()
	if err != nil {
		return nil, nil, err
	}
	for _, e := range entries {
		_, given := set.given[e.Name]
		if _, read := set.declared[e.Name]; given && !read {
			unread = append(unread, e)
		}
	}
	if unread != nil {
		r.warn(sayOfAll(unread, "has no effect with the other parameters as they are"))
	}
	return set, r.warnings, nil
}

const qosPrefix = "qos_overrides."

// isBuiltIn reports whether ROS's client libraries read a key, whatever the node.
func isBuiltIn(name string) bool {
	return strings.HasPrefix(name, qosPrefix) || name == "start_type_description_service"
}

// Spec returns the spec that covers a name, or nil.
func (t *Table) Spec(name string) *Spec {
	if name == UseSimTime.Name {
		return &UseSimTime
	}
	for i := range t.Specs {
		if _, ok := t.Specs[i].instance(name); ok {
			return &t.Specs[i]
		}
	}
	return nil
}

// instance reports whether the spec covers a name, and what its wildcard then stands for.
func (s *Spec) instance(name string) (string, bool) {
	before, after, wild := strings.Cut(s.Name, Wildcard)
	if !wild {
		return "", name == s.Name
	}
	if group, isMember := strings.CutSuffix(after, member); isMember {
		head, id, _ := strings.Cut(name, group+".")
		if id == "" {
			return "", false
		}
		name, after = head, ""
	}
	rest, hasBefore := strings.CutPrefix(name, before)
	middle, hasAfter := strings.CutSuffix(rest, after)
	return middle, hasBefore && hasAfter && middle != "" && !strings.Contains(middle, ".")
}

func (r *Reader) give(spec *Spec, e Entry) {
	if e.repeats.Line != 0 && !r.set.table.Lenient {
		r.fail(e.Say("is a duplicate of line %d; keep one of them", e.repeats.Line))
	}
	v, err := spec.read(e.raw)
	if err != nil {
		r.fail(e.Say("%v%s", err, SubstitutionHint(strings.Join(e.raw.items, " "))))
		return
	}
	if pair := e.raw.commaPair; pair != "" {
		r.warn(e.Say("is read as %d values; if %s is one number, write it with a decimal point", len(e.raw.items), pair))
	}
	if v.Type == NotSet {
		r.warn(e.Say("is empty, and counts as not given"))
		return
	}
	e.raw, e.node = raw{commaPair: e.raw.commaPair}, nil // a Set outlives its files
	r.set.given[e.Name] = setting{value: v, entry: e}
}

// SubstitutionHint ends a message about a text that holds one of launch's substitutions. For any other it is empty.
func SubstitutionHint(text string) string {
	if !strings.Contains(text, "$(") {
		return ""
	}
	return "; only launch fills in $(...), and only with ParameterFile(path, allow_substs=True). Without launch, write the value itself"
}

// finish runs the table's Build, unless a value could not be read.
func (r *Reader) finish() (*Set, error) {
	if !r.Failed() {
		r.Get(UseSimTime.Name)
		r.set.built = r.build()
	}
	if r.Failed() {
		return nil, errors.New(strings.Join(r.faults, "\n"))
	}
	return r.set, nil
}

func (r *Reader) build() any {
	if r.set.table.Build != nil {
		return r.set.table.Build(r)
	}
	for _, spec := range r.set.table.Specs {
		if !strings.Contains(spec.Name, Wildcard) {
			r.Get(spec.Name)
		}
	}
	return nil
}
