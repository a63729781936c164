package fusion

import (
	"cmp"
	"reflect"

	"github.com/drkf-ros/drkf/internal/estimate/sensor"
)

// compareMeasurements orders the measurements of a stage by sensor and then by content, so that the order of their
// arrival cannot change the rounding. It returns zero for an exact repeat, whenever each arrived.
func compareMeasurements(a, b *sensor.Measurement) int {
	if a.Sensor != b.Sensor {
		return cmp.Compare(a.Sensor, b.Sensor)
	}
	x, y := reflect.ValueOf(a).Elem(), reflect.ValueOf(b).Elem()
	for _, i := range contentFields {
		if order := compareContent(x.Field(i), y.Field(i)); order != 0 {
			return order
		}
	}
	return 0
}

// contentFields lists every field of a measurement but its time of arrival. They are found by reflection,
// so that a field for a new kind of sensor cannot be forgotten, and two different readings taken for a repeat.
var contentFields = func() (fields []int) {
	t := reflect.TypeFor[sensor.Measurement]()
	for i := range t.NumField() {
		if t.Field(i).Name != "Received" {
			fields = append(fields, i)
		}
	}
	return fields
}()

// compareContent orders two values of one type. NaN, which marks a missing value, equals itself.
func compareContent(a, b reflect.Value) (order int) {
	switch kind := a.Kind(); {
	case a.CanFloat():
		return cmp.Compare(a.Float(), b.Float())
	case a.CanInt():
		return cmp.Compare(a.Int(), b.Int())
	case a.CanUint():
		return cmp.Compare(a.Uint(), b.Uint())
	case kind == reflect.String:
		return cmp.Compare(a.String(), b.String())
	case kind == reflect.Bool && a.Bool() != b.Bool():
		if a.Bool() {
			return 1
		}
		return -1
	case kind == reflect.Struct:
		for i := 0; order == 0 && i < a.NumField(); i++ {
			order = compareContent(a.Field(i), b.Field(i))
		}
	case kind == reflect.Slice || kind == reflect.Array:
		order = cmp.Compare(a.Len(), b.Len())
		for i := 0; order == 0 && i < a.Len(); i++ {
			order = compareContent(a.Index(i), b.Index(i))
		}
	}
	return order
}
