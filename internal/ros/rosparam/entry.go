package rosparam

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"gopkg.in/yaml.v3"
)

// Place is where a value was written. The zero Place is a live change.
type Place struct {
	File string
	Line int
}

const rulePlace = "-p"

// IsRule reports whether the place is a -p on the command line.
func (p Place) IsRule() bool { return p == Place{File: rulePlace} }

// String returns file:line, or the file alone where there is no line.
func (p Place) String() string {
	if p.Line == 0 {
		return p.File
	}
	return p.File + ":" + strconv.Itoa(p.Line)
}

// Entry is one parameter as the user wrote it, before it has a type.
type Entry struct {
	// Name is the parameter that it sets, and Key what messages call it. They differ after a translation.
	Name, Key string
	Place     Place

	raw     raw
	shared  bool       // other nodes may read it too
	repeats Place      // an earlier line with the same key
	changes bool       // that line has another value
	node    *yaml.Node // the value in its file
}

// Translate returns an entry that sets another parameter to v, and that messages trace back to e.
func (e Entry) Translate(name string, v Value) Entry {
	return Entry{Name: name, Key: e.Key, Place: e.Place, raw: raw{items: v.texts(), list: v.isList()}}
}

// Private returns the entry as one that no other node reads, so that an unknown name is an error.
func (e Entry) Private() Entry {
	e.shared = false
	return e
}

// Word returns the entry's text in lower case, for a choice that must be made before the table is known.
func (e Entry) Word() string {
	return strings.ToLower(strings.TrimSpace(strings.Join(e.raw.items, " ")))
}

// Say returns a message about the entry: its place, its key, and then the formatted text.
func (e Entry) Say(format string, args ...any) string {
	message := clip(e.Key) + " " + fmt.Sprintf(format, args...)
	if e.Place.File == "" {
		return message
	}
	return e.Place.String() + ": " + message
}

// List joins names for a message, and cuts a long list short.
func List(names []string) string {
	const most = 20
	list := strings.Join(mapped(names[:min(len(names), most)], clip), ", ")
	if len(names) > most {
		list += fmt.Sprintf(" and %d more", len(names)-most)
	}
	return list
}

// clip makes a user's text fit for one line of a message.
func clip(text string) string {
	const most = 100
	if len(text) > most {
		text = strings.ToValidUTF8(text[:most], "") + "..."
	}
	if strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return strconv.Quote(text)
	}
	return text
}

// Len returns the number of values that the entry holds.
func (e Entry) Len() int { return len(e.raw.items) }
