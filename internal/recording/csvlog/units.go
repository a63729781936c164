package csvlog

import (
	"math"
	"strings"
	"time"
)

var timeUnits = map[string]time.Duration{
	"s": time.Second, "sec": time.Second, "secs": time.Second, "second": time.Second, "seconds": time.Second,
	"ms": time.Millisecond, "msec": time.Millisecond, "millis": time.Millisecond,
	"millisec": time.Millisecond, "millisecond": time.Millisecond, "milliseconds": time.Millisecond,
	"us": time.Microsecond, "usec": time.Microsecond, "micros": time.Microsecond,
	"microsec": time.Microsecond, "microsecond": time.Microsecond, "microseconds": time.Microsecond,
	"ns": time.Nanosecond, "nsec": time.Nanosecond, "nsecs": time.Nanosecond, "nanos": time.Nanosecond,
	"nanosec": time.Nanosecond, "nanosecond": time.Nanosecond, "nanoseconds": time.Nanosecond,
	"min": time.Minute, "minutes": time.Minute, "h": time.Hour, "hours": time.Hour, "days": day,
}

const (
	degree          = math.Pi / 180
	standardGravity = 9.80665
	foot            = 0.3048
	mile            = 1609.344
	knot            = 1852.0 / 3600
)

// suffixUnits gives the size in SI of the units that are recognised even
// without brackets, as in x_mm.
var suffixUnits = map[string]float64{
	"m": 1, "meter": 1, "meters": 1, "metre": 1, "metres": 1,
	"km": 1e3, "kilometers": 1e3, "kilometres": 1e3, "dm": 0.1, "um": 1e-6,
	"cm": 1e-2, "centimeters": 1e-2, "centimetres": 1e-2,
	"mm": 1e-3, "millimeters": 1e-3, "millimetres": 1e-3,
	"ft": foot, "feet": foot, "inch": 0.0254, "inches": 0.0254, "yd": 3 * foot, "miles": mile,
	"rad": 1, "radian": 1, "radians": 1, "mrad": 1e-3,
	"deg": degree, "degs": degree, "degree": degree, "degrees": degree, "°": degree, "mdeg": degree / 1e3,
	"kmh": 1 / 3.6, "kph": 1 / 3.6, "kmph": 1 / 3.6, "mph": mile / 3600, "knots": knot, "kts": knot,
	"dps": degree, "rpm": 2 * math.Pi / 60,
}

// bracketUnits could be any other word or letter outside brackets.
var bracketUnits = map[string]float64{
	"in": 0.0254, "mi": mile, "kt": knot, "g": standardGravity,
	"": 1, "-": 1, "1": 1, "s": 1, "hz": 1, "kg": 1, "n": 1, "pa": 1, "j": 1, "w": 1, "v": 1, "a": 1, "k": 1, "°c": 1,
}

// rates are the endings that divide a unit by a time, with that time in seconds.
var rates = []struct {
	ending  string
	seconds float64
}{
	{"", 1}, {"/s", 1}, {"/sec", 1}, {"/second", 1}, {"ps", 1}, {"s-1", 1},
	{"/s2", 1}, {"/s/s", 1}, {"/s/2", 1}, {"/sec2", 1}, {"ps2", 1}, {"s-2", 1},
	{"/min", 60}, {"/h", 3600}, {"/hr", 3600},
}

var unitSpellings = strings.NewReplacer(
	"µ", "u", "μ", "u", "º", "°", "²", "2", "⁻", "-", "¹", "1",
	"^", "", "*", "", "·", "", " per ", "/", "/per/", "/", " ", "",
)

func foldUnit(unit string) string { return unitSpellings.Replace(strings.ToLower(unit)) }

// sizeOfSuffix returns the size in SI of a folded unit of suffixUnits, its square or its rate.
func sizeOfSuffix(unit string) (float64, bool) {
	for _, rate := range rates {
		if base, ok := strings.CutSuffix(unit, rate.ending); ok && suffixUnits[base] != 0 {
			return suffixUnits[base] / rate.seconds, true
		}
	}
	base, squared := strings.CutSuffix(unit, "2")
	size, known := suffixUnits[base]
	return size * size, squared && known
}

// sizeOf returns the size in SI of a folded unit.
func sizeOf(unit string) (float64, bool) {
	if size, ok := bracketUnits[unit]; ok {
		return size, true
	}
	return sizeOfSuffix(unit)
}

// isUnit reports whether a folded unit is one of time or of a value.
func isUnit(unit string) bool {
	_, ok := sizeOf(unit)
	return ok || timeUnits[unit] != 0
}
