package rosparam

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
)

// getters gives a Set and a Reader their typed access. A parameter with no value reads as zero.
type getters struct {
	value func(name string) Value
}

// Bool returns a Flag.
func (g getters) Bool(name string) bool { return g.value(name).Bool }

// Int returns a Count.
func (g getters) Int(name string) int { return int(g.value(name).Integer) }

// Real returns a Real.
func (g getters) Real(name string) float64 { return g.value(name).Double }

// Seconds returns a Real as a duration. Its spec needs a Max.
func (g getters) Seconds(name string) time.Duration {
	return time.Duration(math.Round(g.Real(name) * float64(time.Second)))
}

// Text returns a Text.
func (g getters) Text(name string) string { return g.value(name).String }

// Reals returns Reals, or a Covariance as it was written.
func (g getters) Reals(name string) []float64 { return g.value(name).Reals() }

// Texts returns Texts.
func (g getters) Texts(name string) []string { return g.value(name).Strings }

// Reader is what a table's Build reads through. Reading a parameter declares it.
// Faults are collected, so Build goes on past them where it can.
type Reader struct {
	getters
	set              *Set
	faults, warnings []string
}

func newReader(t *Table, given map[string]setting) *Reader {
	set := &Set{table: t, given: given, declared: map[string]declaration{}}
	set.value = func(name string) Value { return set.declared[name].value }
	r := &Reader{set: set}
	r.value = r.Get
	return r
}

// Get returns the value that was given, or else the default. The name must be in the table.
func (r *Reader) Get(name string) Value {
	if d, ok := r.set.declared[name]; ok {
		return d.value
	}
	return r.Default(name, r.set.table.Spec(name).Default)
}

// Default is Get with a default that depends on other parameters.
func (r *Reader) Default(name string, v Value) Value {
	return r.declare(name, declaration{value: v})
}

// Follow is Default for a live value that tracks another until it is given its own. Until then it is not listed.
func (r *Reader) Follow(name string, v Value) Value {
	return r.declare(name, declaration{value: v, follows: true})
}

func (r *Reader) declare(name string, d declaration) Value {
	if s, ok := r.set.given[name]; ok {
		d = declaration{value: s.value}
	}
	r.set.declared[name] = d
	return d.value
}

// Has reports whether the user gave a parameter. It declares nothing.
func (r *Reader) Has(name string) bool { return r.set.Given(name) }

// Require fails, and returns false, unless the user gave a parameter.
func (r *Reader) Require(name string) bool {
	if !r.Has(name) {
		spec := r.set.table.Spec(name)
		about := spec.Doc
		if constraints := spec.Constraints(); constraints != "" {
			about += " It must be " + constraints + "."
		}
		r.Failf(name, "is missing. %s", strings.TrimSpace(about))
	}
	return r.Has(name)
}

// Instances lists, sorted, the names that stand for the wildcard in the given parameters under group.NAME.
func (r *Reader) Instances(group string) []string {
	var names []string
	for name := range r.set.given {
		if instance, _ := r.set.table.Spec(name).instance(name); strings.HasPrefix(name, group+"."+instance+".") {
			names = append(names, instance)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// Members lists, sorted, the keys that were given under a group.
func (r *Reader) Members(group string) []string {
	var keys []string
	for name := range r.set.given {
		if key, ok := strings.CutPrefix(name, group+"."); ok {
			keys = append(keys, key)
		}
	}
	slices.Sort(keys)
	return keys
}

// Entry returns where a parameter was given. One that was not takes the place of the first key in the nearest
// group round it, which is where it belongs.
func (r *Reader) Entry(name string) Entry { return r.set.Entry(name) }

// Entry is [Reader.Entry] for a finished set.
func (s *Set) Entry(name string) Entry {
	if given, ok := s.given[name]; ok {
		return given.entry
	}
	e := Entry{Name: name, Key: name}
	for group := name; e.Place.File == "" && group != ""; {
		group = group[:strings.LastIndex(strings.TrimSuffix(group, "."), ".")+1]
		for other, given := range s.given {
			if p := given.entry.Place; strings.HasPrefix(other, group) && p.Line != 0 && (e.Place.File == "" || p.before(e.Place)) {
				e.Place = p
			}
		}
	}
	return e
}

func (p Place) before(q Place) bool { return p.File < q.File || p.File == q.File && p.Line < q.Line }

// Failf refuses the set. The text completes a sentence that begins with the parameter's place and name.
func (r *Reader) Failf(name, format string, args ...any) {
	if len(r.faults) > maxMessages {
		return
	}
	e := r.Entry(name)
	message := e.Say(format, args...)
	if pair := e.raw.commaPair; pair != "" {
		message += "; if " + pair + " is one number with a decimal comma, write it with a point"
	}
	r.fail(message)
}

// Warnf adds a warning in the form of Failf.
func (r *Reader) Warnf(name, format string, args ...any) { r.warn(r.Entry(name).Say(format, args...)) }

// Failed reports whether the set has been refused.
func (r *Reader) Failed() bool { return len(r.faults) > 0 }

func (r *Reader) fail(message string) {
	if len(r.faults) < maxMessages {
		r.faults = append(r.faults, message)
	} else if len(r.faults) == maxMessages {
		r.faults = append(r.faults, fmt.Sprintf("stopped after %d faults", maxMessages))
	}
}

func (r *Reader) warn(message string) { r.warnings = append(r.warnings, message) }
