// Package rosparam reads and checks the parameters of a ROS 2 node.
//
// [Load] parses files and -p rules, [Input.For] picks the entries that apply to one node, and [Table.Read] turns
// them into an immutable, checked [Set]. A value keeps its text until the table says what type it has, so that a
// bare y can be a name and 1 a real.
package rosparam

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// Type is a ROS parameter type, numbered as in rcl_interfaces/msg/ParameterType.
type Type uint8

// The types.
const (
	NotSet Type = iota
	Bool
	Integer
	Double
	String
	ByteArray
	BoolArray
	IntegerArray
	DoubleArray
	StringArray
)

// Value mirrors rcl_interfaces/msg/ParameterValue: only the field that Type names has a meaning.
// Its slices are shared, and must not be changed.
type Value struct {
	Type     Type
	Bool     bool
	Integer  int64
	Double   float64
	String   string
	Bytes    []byte
	Bools    []bool
	Integers []int64
	Doubles  []float64
	Strings  []string
}

// Parameter is a value with its name.
type Parameter struct {
	Name  string
	Value Value
}

// Plain is any Go type that a parameter can be made from.
type Plain interface {
	bool | int | float64 | string | []bool | []float64 | []string
}

// Of wraps a Go value.
func Of[T Plain](plain T) Value { return wrap(plain) }

func wrap(plain any) Value {
	var v Value
	switch p := plain.(type) {
	case bool:
		v = Value{Type: Bool, Bool: p}
	case int:
		v = Value{Type: Integer, Integer: int64(p)}
	case float64:
		v = Value{Type: Double, Double: p}
	case string:
		v = Value{Type: String, String: p}
	case []bool:
		v = Value{Type: BoolArray, Bools: p}
	case []float64:
		v = Value{Type: DoubleArray, Doubles: p}
	case []string:
		v = Value{Type: StringArray, Strings: p}
	}
	return v
}

// Reals returns a Double or a DoubleArray as a list, and nil for any other type.
func (v Value) Reals() []float64 {
	if v.Type == Double {
		return []float64{v.Double}
	}
	return v.Doubles
}

// Equal reports whether two values have the same type and contents.
func (v Value) Equal(w Value) bool {
	return v.Type == w.Type && slices.Equal(v.texts(), w.texts())
}

// YAML writes the value on one line, in a form that ROS's own parser reads back with the same type.
func (v Value) YAML() string {
	items := v.literals()
	if v.isList() {
		return "[" + strings.Join(items, ", ") + "]"
	}
	return strings.Join(items, "")
}

func (v Value) isList() bool { return v.Type >= ByteArray }

// literals is texts with strings quoted.
func (v Value) literals() []string {
	if v.Type == String || v.Type == StringArray {
		return mapped(v.texts(), strconv.Quote)
	}
	return v.texts()
}

// texts spells each element.
func (v Value) texts() []string {
	switch v.Type {
	case Bool:
		return []string{strconv.FormatBool(v.Bool)}
	case Integer:
		return []string{formatInteger(v.Integer)}
	case Double:
		return []string{formatReal(v.Double)}
	case String:
		return []string{v.String}
	case ByteArray:
		return mapped(v.Bytes, formatInteger)
	case BoolArray:
		return mapped(v.Bools, strconv.FormatBool)
	case IntegerArray:
		return mapped(v.Integers, formatInteger)
	case DoubleArray:
		return mapped(v.Doubles, formatReal)
	case StringArray:
		return v.Strings
	}
	return nil
}

func formatInteger[T byte | int64](i T) string { return strconv.FormatInt(int64(i), 10) }

// formatReal always writes a point, without which ROS reads 1 as an integer and Python reads 1e-09 as a string.
func formatReal(x float64) string {
	switch {
	case math.IsNaN(x):
		return ".nan"
	case math.IsInf(x, 1):
		return ".inf"
	case math.IsInf(x, -1):
		return "-.inf"
	}
	digits, exponent, scientific := strings.Cut(strconv.FormatFloat(x, 'g', -1, 64), "e")
	if !strings.Contains(digits, ".") {
		digits += ".0"
	}
	if scientific {
		return digits + "e" + exponent
	}
	return digits
}

func mapped[A, B any](list []A, f func(A) B) []B {
	out := make([]B, len(list))
	for i, a := range list {
		out[i] = f(a)
	}
	return out
}
