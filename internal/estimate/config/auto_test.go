package config

import "testing"

func TestADifferentialSensorMeasuresItsRatesAndNotItsPose(t *testing.T) {
	c := Config{Sensors: []Sensor{{Measures: []string{"x", "yaw", "vx", "vyaw", "ax"}, Differential: true}, {Measures: []string{"z"}}}}
	for state, want := range map[string]bool{"x": false, "yaw": false, "vy": false, "vx": true, "vyaw": true, "ax": true, "z": true} {
		if c.Measured(state) != want {
			t.Errorf("%s: measured is not %v", state, want)
		}
	}
}
