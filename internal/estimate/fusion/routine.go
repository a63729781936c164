package fusion

import "github.com/drkf-ros/drkf/internal/estimate/sensor"

// Routine reports whether the notice is of an event that a healthy run has too, and so is no warning.
func (n Notice) Routine() bool {
	return n.Text == sensor.HeadingSought || n.Text == sensor.HeadingFound
}
