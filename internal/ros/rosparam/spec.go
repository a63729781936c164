package rosparam

import (
	"errors"
	"fmt"
	"math"
	"strings"
)

// Kind says how a parameter's text is read.
type Kind uint8

// The kinds. A list may be given as its only item.
const (
	Flag Kind = iota
	Count
	Real
	Text
	Flags
	Reals
	Texts
	// Covariance is one number, a diagonal or a full matrix.
	Covariance
)

var kinds = [...]struct {
	name string
	typ  Type
}{
	Flag:       {"bool", Bool},
	Count:      {"integer", Integer},
	Real:       {"real", Double},
	Text:       {"string", String},
	Flags:      {"bools", BoolArray},
	Reals:      {"reals", DoubleArray},
	Texts:      {"strings", StringArray},
	Covariance: {"covariance", DoubleArray},
}

// String names the kind as the reference page does.
func (k Kind) String() string { return kinds[k].name }

func (k Kind) takesList() bool { return k >= Flags }

// Range bounds a number from below.
type Range uint8

// The ranges.
const (
	AnySign Range = iota
	NonNegative
	Positive
)

// Wildcard is the segment of a Spec's name that stands for any name, as in sensors.NAME.topic.
const Wildcard = "NAME"

// member ends the name of a Spec that covers every key of a group, as in sensors.NAME.anchors.ID.
const member = ".ID"

// Spec describes one parameter.
type Spec struct {
	Name string
	Kind Kind
	// Default is NotSet where there is none, or where the table's Build supplies it.
	Default Value
	// Choices, if not nil, are the values that a Text takes. Letter case is ignored.
	Choices []string
	// Range and Max bound every number. With a zero Max numbers need only be finite; +Inf admits infinity.
	Range Range
	Max   float64
	// Live allows a change while the node runs, and Optional allows that change to be a deletion.
	Live, Optional bool
	Doc            string
	// DefaultDoc describes a default that Build supplies.
	DefaultDoc string
}

// Descriptor holds what rcl_interfaces/msg/ParameterDescriptor says of one parameter.
type Descriptor struct {
	Name                     string
	Type                     Type
	Description, Constraints string
	ReadOnly, DynamicTyping  bool
}

// Constraints describes in words the values that the parameter takes. It is empty where all of its kind will do.
func (s *Spec) Constraints() string {
	var parts []string
	if s.Choices != nil {
		parts = append(parts, "one of "+strings.Join(s.Choices, ", "))
	}
	if s.Kind == Covariance {
		parts = append(parts, "one number, a diagonal or a full matrix")
	}
	switch s.Range {
	case NonNegative:
		parts = append(parts, "0 or more")
	case Positive:
		parts = append(parts, "more than 0")
	}
	if s.Max != 0 && !math.IsInf(s.Max, 1) {
		parts = append(parts, fmt.Sprintf("at most %.10g", s.Max))
	}
	return strings.Join(parts, " and ")
}

// accept reads a value that a client sent. Clients guess its type from its text, so it is read by its text again.
func (s *Spec) accept(v Value) (Value, error) {
	if v.Type == NotSet {
		return v, nil
	}
	isText := v.Type == String || v.Type == StringArray
	if v.Type > StringArray || v.Type == ByteArray || s.Kind == Text && !isText || s.Kind == Flag && v.Type == Integer {
		return Value{}, fmt.Errorf("has the type %s, which %s is not", s.Kind, clip(v.YAML()))
	}
	return s.read(raw{items: v.texts(), list: v.isList()})
}

// read gives text the spec's type and checks it. Its errors complete a sentence that begins with the key.
func (s *Spec) read(r raw) (Value, error) {
	if s.Kind.takesList() {
		r = r.asList()
	}
	switch {
	case r.fault != "":
		return Value{}, errors.New(r.fault)
	case r.unset():
		return Value{}, nil
	case r.list && !s.Kind.takesList():
		return Value{}, fmt.Errorf("is a list, but takes one %s", s.Kind)
	}
	switch s.Kind {
	case Flag, Flags:
		return collect(s, r, parseBool)
	case Text, Texts:
		return collect(s, r, s.text)
	}
	if r.commaFault != "" {
		return Value{}, errors.New(r.commaFault)
	}
	v, err := collect(s, r, s.number)
	if s.Kind == Count {
		v = Of(int(v.Double))
	}
	return v, err
}

// collect parses every item, and wraps the list or its only item as the spec's kind asks.
func collect[T bool | float64 | string](s *Spec, r raw, parse func(string) (T, error)) (Value, error) {
	values, err := parseEach(r.items, parse)
	if err != nil {
		return Value{}, err
	}
	if !s.Kind.takesList() || s.Kind == Covariance && !r.list {
		return Of(values[0]), nil
	}
	return wrap(values), nil
}

func (s *Spec) text(item string) (string, error) {
	text, err := parseString(item)
	if err != nil || s.Choices == nil {
		return text, err
	}
	spelling := strings.NewReplacer("-", "_", " ", "_").Replace(text)
	for _, choice := range s.Choices {
		if strings.EqualFold(spelling, choice) {
			return choice, nil
		}
	}
	return "", fmt.Errorf("is %q, but must be %s", clip(text), s.Constraints())
}

func (s *Spec) number(item string) (float64, error) {
	x, err := parseReal(item)
	switch {
	case err != nil:
		return 0, err
	case math.IsNaN(x) || math.IsInf(x, 0) && x != s.Max:
		return 0, fmt.Errorf("is %s, but must be finite", clip(item))
	case s.Range == NonNegative && x < 0:
		return 0, fmt.Errorf("is %s, but must not be negative", clip(item))
	case s.Range == Positive && x <= 0:
		return 0, fmt.Errorf("is %s, but must be positive", clip(item))
	case s.Max != 0 && math.Abs(x) > s.Max:
		return 0, fmt.Errorf("is %s, beyond the limit of %.10g", clip(item), s.Max)
	case s.Kind == Count && (x != math.Trunc(x) || math.Abs(x) > 1<<53):
		return 0, fmt.Errorf("is %s, but must be a whole number", clip(item))
	}
	return x, nil
}
