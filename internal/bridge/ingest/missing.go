package ingest

import (
	"fmt"
	"math"
	"slices"

	"github.com/drkf-ros/drkf/internal/bridge/tf"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
)

// transforms is a set of the three transforms that a measurement can need.
type transforms uint8

const (
	originTransform    transforms = 1 << iota // from the frame that the pose is given in, to the world
	poseMountTransform                        // from the frame that the pose describes, to the base
	mountTransform                            // from the frame of the velocities and accelerations, to the base
)

func (t transforms) has(any transforms) bool { return t&any != 0 }

// optional returns the transforms for which the identity can stand in. A relative pose has a meaning in any frame,
// and ekf_node takes an odometry's pose as the base's where it cannot find the child frame.
func (s *Sensor) optional() (optional transforms) {
	cfg := s.config()
	if cfg.Relative {
		optional |= originTransform
	}
	if s.reader.is(typeOdometry) && cfg.ChildFrame == "" && !cfg.Differential {
		optional |= poseMountTransform
	}
	return optional
}

// lost reports whether a state's value is of no use without the missing transforms.
func (s *Sensor) lost(state int, missing transforms) bool {
	missing &^= s.optional()
	if state < rigid.Vx {
		return missing.has(originTransform | poseMountTransform)
	}
	return missing.has(mountTransform)
}

// partlyUsable reports whether the sensor has values that need none of the missing transforms.
func (s *Sensor) partlyUsable(missing transforms) bool {
	return slices.ContainsFunc(s.reader.states, func(state int) bool { return !s.lost(state, missing) })
}

// addWithout hands on what a measurement says without the missing transforms, and tells the user what was lost.
func (s *Sensor) addWithout(m *sensor.Measurement, names frameNames, missing transforms) {
	topic := s.config().Topic
	if !s.partlyUsable(missing) {
		s.report(fusion.NoTransform, "dropped a message on %s: %s", topic, s.advice(names, missing&^s.optional()))
		return
	}
	leftOut := ""
	for i, state := range s.reader.states {
		if s.lost(state, missing) {
			m.Values[i], leftOut = math.NaN(), "twist"
			if state < rigid.Vx {
				leftOut = "pose"
			}
		}
	}
	switch {
	case leftOut != "":
		s.report(fusion.PartialTransform, "left out the %s on %s, and fused the rest: %s", leftOut, topic, s.advice(names, missing&^s.optional()))
	case missing&^s.givenUp != 0: // Nothing is lost, so once is enough.
		s.report(fusion.PartialTransform, "took two frames on %s to be the same: %s", topic, s.advice(names, missing))
	}
	s.givenUp |= missing
	s.in.sink.Add(m)
}

// advice names one of the missing transforms, and the parameters that replace it.
func (s *Sensor) advice(names frameNames, missing transforms) string {
	cfg, frames := s.config(), &s.in.sink.Config().Frames
	const format = "tf has no transform from %q to %q; publish it, or set sensors.%s.%s to %[2]s if they are the same frame"
	if missing.has(originTransform) {
		return fmt.Sprintf(format, tf.Name(names.origin), frames.World, cfg.Name, "frame")
	}
	source, key := names.mount, "child_frame"
	if missing.has(poseMountTransform) {
		source = names.poseMount
	}
	if s.reader.attached() && cfg.ChildFrame == "" {
		key = "frame"
	}
	return fmt.Sprintf(format+", or set sensors.%[3]s.mount", tf.Name(source), frames.Base, cfg.Name, key)
}
