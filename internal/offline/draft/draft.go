// Package draft writes a first parameter file from what a bag holds. It is drkf init.
//
// It reads the bag once (survey.go), sets aside the topics that are not sensors (screen.go), chooses what to fuse from
// the others (choose.go, which calls the rest), and writes the choice with its reasons (write.go).
package draft

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/drkf-ros/drkf/internal/num/spatial"
)

// Draft is the choice that was made for a bag. Its JSON keys are a contract.
type Draft struct {
	Model   string    `json:"model"`
	Planar  bool      `json:"planar"`
	Sensors []*Sensor `json:"sensors"`
	LeftOut []LeftOut `json:"left_out"`
	// Warnings lists what the user should check, since the bag could not tell.
	Warnings []string `json:"warnings"`
	// Unplaced lists the anchors that need a place before their ranges can be fused.
	Unplaced []string `json:"unplaced_anchors"`

	// planarReason and tfAdvice are comments for the file.
	planarReason, tfAdvice string
	base, odom, world      string
	// history, unless it is zero, is the history_length that the topic latest needs.
	history   float64
	latest    string
	simulated bool
	// aligning is the IMU from whose accelerations the filter must find the heading, or nil.
	aligning *Sensor
}

// Sensor is a topic that is fused.
type Sensor struct {
	Name     string   `json:"name"`
	Topic    string   `json:"topic"`
	Type     string   `json:"type"`
	Rate     float64  `json:"rate"`
	Measures []string `json:"measures"`
	// Notes says why these values are fused, and not the others.
	Notes []string `json:"notes"`

	source *topic
	states []int
	// pose is where it sits on the base, and origin is where the frame of its positions lies in the world.
	pose, origin spatial.Pose
	// covariance and mount are nil where the messages and tf give them.
	covariance, mount                        []float64
	differential, removeGravity, poseOfChild bool
	// frame and convention are empty, and the offsets are zero, where the messages need no correction.
	frame, convention     string
	yawOffset, timeOffset float64
	// guessedMount is set where tf does not have the sensor.
	guessedMount bool
	// inDegrees is set where its turn rates were left out for their unit.
	inDegrees bool
	// overGround is set for a velocity that is along the world's axes.
	overGround bool
}

// LeftOut is a topic that is not fused.
type LeftOut struct {
	Topic  string `json:"topic"`
	Type   string `json:"type"`
	Reason string `json:"reason"`
}

// Options holds what the user knows and the bag does not say.
type Options struct {
	// Topics, unless it is nil, names the only topics to fuse. They are sensors whatever they are called.
	Topics []string
	// Anchors holds the x, y and z of radio anchors, by their IDs.
	Anchors map[string][3]float64
	// Fields gives, for a topic of the user's own type, the path of each state that it measures.
	Fields map[string]map[string]string
}

// FromBag makes a draft.
func FromBag(ctx context.Context, path string, options Options) (*Draft, error) {
	d := &Draft{LeftOut: []LeftOut{}, Warnings: []string{}, Unplaced: []string{}}
	s, err := d.survey(ctx, path, options)
	if err != nil {
		return nil, err
	}
	if err := s.checkAnchors(); err != nil {
		return nil, err
	}
	d.choose(s)
	if missing := d.missing(); missing != "" {
		return nil, errors.New(strings.Join(append([]string{printable(path) + ": " + missing}, d.leftOutLines()...), "\n  "))
	}
	return d, nil
}

// missing says why no filter can be made, or is empty.
func (d *Draft) missing() string {
	const wanted = "Record a nav_msgs/Odometry, a sensor_msgs/NavSatFix, or a geometry_msgs pose, point or twist."
	switch {
	case len(d.Unplaced) > 0 && !d.measures(isPosition) && !d.measures(isVelocity):
		return "the anchors' places are missing."
	case len(d.Sensors) == 0:
		return "no topic can be fused as it is. " + wanted
	case !d.measures(isPosition) && !d.measures(isVelocity):
		return "nothing measures a position or a speed, and " + d.Sensors[0].Topic + " alone would drift within seconds. " + wanted
	}
	return ""
}

func (d *Draft) warn(format string, args ...any) {
	d.Warnings = append(d.Warnings, fmt.Sprintf(format, args...))
}

func (s *Sensor) note(format string, args ...any) {
	s.Notes = append(s.Notes, fmt.Sprintf(format, args...))
}

// String gives the choice in a few lines.
func (d *Draft) String() string {
	var text strings.Builder
	space := "in 3D"
	if d.Planar {
		space = "in the plane"
	}
	fmt.Fprintf(&text, "A %s model %s, which fuses:", d.Model, space)
	for _, s := range d.Sensors {
		fmt.Fprintf(&text, "\n  %s: %s from %s, at %.3g Hz", s.Name, strings.Join(s.Measures, ", "), s.Topic, s.Rate)
	}
	if lines := d.leftOutLines(); len(lines) > 0 {
		text.WriteString("\nLeft out:\n  " + strings.Join(lines, "\n  "))
	}
	return text.String()
}

// printable quotes a name from the bag that could end a comment, or steer a terminal.
func printable(name string) string {
	if strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsPrint(r) || r == unicode.ReplacementChar }) {
		return strconv.QuoteToASCII(name)
	}
	return name
}
