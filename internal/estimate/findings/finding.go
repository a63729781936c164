// Package findings says what is wrong with a running filter, and which line of its file to change.
//
// A [Monitor] follows one engine. The node asks it once a second what is wrong now, for its diagnostics and log.
// A replay asks it at the end what was wrong with the whole run, for its warnings, JSON and report.
// Like the engine, it has no clock, no I/O and no ROS.
package findings

import (
	"cmp"
	"slices"
	"strings"
)

// Kind names a cause. Each of the engine's faults is one too, under its own name. The names are a contract.
type Kind string

// The kinds.
const (
	Silent        Kind = "silent"        // a sensor has stopped, or never started
	Frozen        Kind = "frozen"        // a sensor repeats one position while the robot drives
	Innovations   Kind = "innovations"   // a sensor lies further from the predictions than its noise explains
	Compass       Kind = "compass"       // a measured heading disagrees with the track
	Speed         Kind = "speed"         // the measured speed disagrees with the track
	TurnRate      Kind = "turn_rate"     // so does the measured turn rate
	Anchor        Kind = "anchor"        // the ranges from one anchor disagree with the others
	HeadingLost   Kind = "heading_lost"  // the track no longer gives the heading, or never did
	Unmeasured    Kind = "unmeasured"    // nothing measures a state or its rate
	Radius        Kind = "radius"        // a sensor's radius, or its allowance for lasting errors, has grown very large
	Calibration   Kind = "calibration"   // a bias or a scale error is far beyond its prior
	Restarted     Kind = "restarted"     // the filter had to start again
	Uncertified   Kind = "uncertified"   // the solver ran out of its budget
	OffDesign     Kind = "off_design"    // the steady-state gain could not serve
	Overconfident Kind = "overconfident" // the truth lies outside the published covariance
)

// Severity says how far a finding spoils the estimate.
type Severity string

// The severities.
const (
	// Warning is for an estimate that is worse than it need be.
	Warning Severity = "warning"
	// Error is for one that must not be trusted, in some state or for some time.
	Error Severity = "error"
)

// Finding is one thing that is wrong. Its JSON keys are a contract.
type Finding struct {
	Kind     Kind     `json:"kind"`
	Severity Severity `json:"severity"`
	// Sensor is empty for a finding about the whole filter.
	Sensor string `json:"sensor,omitempty"`
	// Message says what is wrong, and Advice what to change. Neither has a capital or a full stop.
	Message string `json:"message"`
	Advice  string `json:"advice"`
	// Parameter is the first one that the advice would change. It is empty where the file is not at fault.
	Parameter string `json:"parameter,omitempty"`
	// From is when it first showed, in seconds from the start of the run. Only [Monitor.Review] sets it.
	From float64 `json:"from"`
	// Announced is set where the user has been told of the cause as it happened, so that a log need not repeat it.
	Announced bool `json:"-"`
}

// Text returns the message and the advice as one sentence.
func (f Finding) Text() string {
	if f.Advice == "" {
		return f.Message
	}
	return f.Message + "; " + f.Advice
}

// String is Text with the sensor's name in front.
func (f Finding) String() string {
	if f.Sensor == "" {
		return f.Text()
	}
	return "sensor " + f.Sensor + ": " + f.Text()
}

// Sort puts errors first, and otherwise the likeliest cause of the others: the earliest, but for those that any fault can bring about.
func Sort(all []Finding) {
	symptom := func(f Finding) int { return slices.Index([]Kind{Overconfident, Innovations}, f.Kind) }
	slices.SortStableFunc(all, func(a, b Finding) int {
		return cmp.Or(cmp.Compare(a.Severity, b.Severity), cmp.Compare(symptom(a), symptom(b)), cmp.Compare(a.From, b.From))
	})
}

// list joins names as prose does, with a word such as "or" before the last.
func list(names []string, word string) string {
	last := len(names) - 1
	if last < 1 {
		return strings.Join(names, "")
	}
	return strings.Join(names[:last], ", ") + " " + word + " " + names[last]
}
