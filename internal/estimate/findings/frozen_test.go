package findings_test

import (
	"math"
	"slices"
	"testing"

	"github.com/drkf-ros/drkf/internal/estimate/findings"
)

// holding is a receiver that repeats its last position at the given times.
func holding(when func(t float64) bool) func(float64, complex128) complex128 {
	var last complex128
	return func(t float64, place complex128) complex128 {
		if !when(t) {
			last = place
		}
		return last
	}
}

func TestAFrozenReceiverIsNamed(t *testing.T) {
	for _, c := range []struct{ from, to float64 }{{25, 50}, {0, 50}, {20, 30}} {
		r := rover{seconds: 50, speed: 1, fixEvery: 2, receiver: holding(func(t float64) bool { return t > c.from && t < c.to })}
		for _, overrides := range [][]string{nil, {"noise:=auto"}} {
			all := r.review(t, "wheels gyro gnss", overrides...)
			wantFirst(t, all, findings.Frozen, findings.Error, "sensor gnss", "repeated one position")
			for _, f := range all {
				if f.Kind == findings.HeadingLost && f.Sensor == "" {
					t.Errorf("frozen from %g s, with %q: %q", c.from, overrides, f)
				}
			}
		}
	}
}

func TestAReceiverMayRepeatItselfWithoutBeingFrozen(t *testing.T) {
	for name, r := range map[string]rover{
		"held while parked":         {receiver: holding(func(t float64) bool { return t > 1 })},
		"published five times over": {speed: 8, receiver: holding(func(t float64) bool { return math.Mod(t+0.05, 1) > 0.1 })},
	} {
		r.seconds, r.fixEvery = 40, 2
		for _, f := range r.review(t, "wheels gyro gnss") {
			if f.Kind == findings.Frozen {
				t.Errorf("%s: %q", name, f)
			}
		}
	}
}

// The receiver jumps and is then stuck but for its last digits, so the filter adopts its position and must find the heading anew.
func TestAHeadingThatIsSoughtAgainNamesTheSensor(t *testing.T) {
	stuck := holding(func(t float64) bool { return t > 25 })
	r := rover{seconds: 50, speed: 2, fixEvery: 2, receiver: func(t float64, place complex128) complex128 {
		if t > 25 {
			return stuck(t, place) + complex(50+0.1*math.Sin(7*t), 0)
		}
		return stuck(t, place)
	}}
	all := r.review(t, "wheels gyro gnss", "noise:=auto", "sensors.gnss.outliers:=reject")
	all = slices.DeleteFunc(all, func(f findings.Finding) bool { return f.Kind != findings.HeadingLost })
	wantOnly(t, all, findings.HeadingLost, findings.Warning, "sensor gnss", "jumped")
}
