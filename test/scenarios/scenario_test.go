package scenarios

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/num/spatial"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// scenario is one robot's drive, as both filters get it.
type scenario struct {
	// dice draws the robot, its drive and its faults, and errors draws the sensors' noise, biases and errors of scale.
	dice
	errors dice
	truth  drive
	flat   bool
	world  string
	// located is set once a sensor gives the position.
	located bool
	// parameters holds the lines of the file, and traits says in words what was drawn.
	parameters, traits []string
	// events is in the order of arrival.
	events []event
	frames rosmsg.TFMessage
	// wrongClock is set once a sensor has one, so that the others stay right.
	wrongClock bool
}

type event struct {
	received int64
	topic    string
	message  rosmsg.Message
}

const (
	baseFrame   = "base_link"
	staticTopic = "/tf_static"
)

// trial names a scenario, and one draw of its sensors' errors.
type trial struct{ seed, draw int }

func newDice(seed, stream int) dice { return dice{rand.New(rand.NewPCG(uint64(seed), uint64(stream)))} }

func generate(t trial) *scenario {
	s := &scenario{dice: newDice(t.seed, 0), errors: newDice(t.seed, 1+t.draw), world: "odom"}
	s.flat = s.chance(0.8)
	located := s.chance(0.7)
	var start spatial.Pose
	if located && s.chance(0.4) {
		reach := s.anyScale(1, 200)
		start = s.placeWithin(reach)
		s.note("starts %.0f m out", r3.Norm(start.Position))
	}
	if located {
		s.world, s.located = "map", true
	}
	s.truth = newDrive(s.dice, start, s.flat)
	s.chooseFlags()
	if start != (spatial.Pose{}) && s.chance(0.25) {
		_, _, yaw := start.Rotation.Euler()
		s.flag("initial_state", fmt.Sprintf("[%.3f, %.3f, 0.0, 0.0, 0.0, %.3f%s]", start.Position.X, start.Position.Y, yaw, strings.Repeat(", 0.0", 9)))
	}

	hasIMU := !s.flat || s.chance(0.75)
	if !located || s.chance(0.93) {
		s.addWheels(!hasIMU || s.chance(0.5))
	}
	if hasIMU {
		s.addIMU(start == spatial.Pose{})
	}
	if located {
		s.addLocator(start != spatial.Pose{})
	}
	if s.chance(0.35) {
		s.addVisualOdometry()
	}
	s.events = slices.Insert(s.events, 0, event{epoch, staticTopic, &s.frames})
	slices.SortStableFunc(s.events, func(a, b event) int { return cmp.Compare(a.received, b.received) })
	return s
}

func (s *scenario) note(format string, args ...any) {
	s.traits = append(s.traits, fmt.Sprintf(format, args...))
}

func (s *scenario) set(name string, value any) {
	if number, ok := value.(float64); ok {
		value = fmt.Sprintf("%.6e", number) // ROS takes a number with no point for an integer.
	}
	s.parameters = append(s.parameters, fmt.Sprintf("%s: %v", name, value))
}

// flag sets a parameter, and notes it.
func (s *scenario) flag(name string, value any) {
	s.set(name, value)
	s.note("%s %v", name, value)
}

func (s *scenario) file() string {
	return "ekf_filter_node:\n  ros__parameters:\n    " + strings.Join(s.parameters, "\n    ") + "\n"
}

func (s *scenario) chooseFlags() {
	s.flag("two_d_mode", s.flat)
	s.set("world_frame", s.world)
	s.set("publish_tf", false)
	if s.chance(0.3) {
		s.flag("smooth_lagged_data", true)
		s.flag("history_length", oneOf(s.dice, 0.5, 1.0, 3.0))
	}
	if s.chance(0.3) {
		s.flag("sensor_timeout", oneOf(s.dice, 0.1, 1.0))
	}
	for _, name := range []string{"predict_to_current_time", "dynamic_process_noise_covariance"} {
		if s.chance(0.15) {
			s.flag(name, true)
		}
	}
	if s.chance(0.25) {
		s.setDiagonal("initial_estimate_covariance", oneOf(s.dice, 1e-3, 1), slices.Repeat([]float64{1}, rigid.States))
	}
	if s.chance(0.3) {
		usual := []float64{0.05, 0.05, 0.06, 0.03, 0.03, 0.06, 0.025, 0.025, 0.04, 0.01, 0.01, 0.02, 0.01, 0.01, 0.015}
		s.setDiagonal("process_noise_covariance", oneOf(s.dice, 0.1, 10), usual)
	}
}

func (s *scenario) setDiagonal(name string, factor float64, values []float64) {
	entries := slices.Repeat([]string{"0.0"}, len(values)*len(values))
	for i, v := range values {
		entries[i*len(values)+i] = fmt.Sprintf("%.6f", factor*v)
	}
	s.set(name, "["+strings.Join(entries, ", ")+"]")
	s.note("%s × %v", name, factor)
}

// fuse declares a sensor, whose topic is its name.
func (s *scenario) fuse(name string, states ...string) {
	flags := make([]string, rigid.States)
	for i, state := range rigid.Names {
		flags[i] = fmt.Sprint(slices.Contains(states, state))
	}
	s.set(name, name)
	s.set(name+"_config", "["+strings.Join(flags, ", ")+"]")
	s.note("%s %v", name, states)
}

// orSpatial returns the states that a sensor gives in the plane, with those that it adds over hills.
func (s *scenario) orSpatial(planar, spatial string) []string {
	if s.flat {
		return strings.Fields(planar)
	}
	return strings.Fields(planar + " " + spatial)
}

// placeWithin returns a level pose with any heading.
func (s *scenario) placeWithin(reach float64) spatial.Pose {
	return spatial.Pose{
		Position: r3.Vec{X: s.between(-reach, reach), Y: s.between(-reach, reach)},
		Rotation: spatial.FromEuler(0, 0, s.between(-math.Pi, math.Pi)),
	}
}

func (s *scenario) addFrame(parent, child string, pose spatial.Pose) {
	s.frames.Transforms = append(s.frames.Transforms, rosmsg.TransformStamped{
		Header: rosmsg.Header{Stamp: rosmsg.TimeOf(epoch), FrameID: parent}, ChildFrameID: child,
		Transform: rosmsg.Transform{Translation: vector(pose.Position), Rotation: quaternion(pose.Rotation)},
	})
}

// span is a stretch of time.
type span struct{ from, to float64 }

func (p span) holds(t float64) bool { return p.from <= t && t < p.to }

// mishap returns, with some chance, a stretch that starts after a time. Otherwise it is empty.
func (s *scenario) mishap(what string, chance, after, longest float64) span {
	if !s.chance(chance) {
		return span{}
	}
	from := s.between(after, duration-longest)
	p := span{from, from + s.between(longest/5, longest)}
	s.note("%s %.1f to %.1f s", what, p.from, p.to)
	return p
}

// link is when a sensor reports, and how its messages travel.
type link struct {
	name                 string
	start, period, delay float64
	longestDropout       float64
}

// send has a sensor report throughout the drive. read returns its messages for a true time, with the given stamp.
func (s *scenario) send(l link, read func(t float64, stamp rosmsg.Time) []rosmsg.Message) {
	s.note("%s at %.3g Hz from %.1f s, %.2g s late", l.name, 1/l.period, l.start, l.delay)
	dropout, stall := s.mishap(l.name+" drops out", 0.25, l.start, l.longestDropout), s.mishap(l.name+" stalls", 0.1, l.start, 2)
	var clock float64
	if s.chance(0.06) && !s.wrongClock {
		clock, s.wrongClock = oneOf(s.dice, 100-float64(epoch)/1e9, -3600, -90, 3, 37), true
		s.note("%s's clock is off by %g s", l.name, clock)
	}
	var received int64
	for due := l.start + l.period*s.Float64(); due < duration; due += l.period {
		t := step * math.Round(due/step)
		messages := read(t, rosmsg.TimeOf(epoch+nanos(t)+nanos(clock)))
		arrival := t + l.delay*s.between(0.9, 1.1)
		if stall.holds(arrival) {
			arrival = stall.to
		}
		for _, m := range messages {
			received = max(received+1000, epoch+nanos(arrival))
			if !dropout.holds(t) && arrival < duration {
				s.events = append(s.events, event{received, "/" + l.name, m})
			}
		}
	}
}
