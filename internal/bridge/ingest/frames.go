package ingest

import (
	"cmp"
	"slices"

	"github.com/drkf-ros/drkf/internal/bridge/tf"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/num/spatial"
)

// frameNames holds the frames behind a measurement's geometry. An empty one needs no transform.
type frameNames struct {
	origin, poseMount, mount string
}

// unplaced is a measurement that waits for a transform, as the first ones do when they overtake /tf_static.
type unplaced struct {
	measurement sensor.Measurement
	frames      frameNames
}

// frameNames returns the frames that the latest message needs, given what the sensor measures.
func (s *Sensor) frameNames() frameNames {
	cfg, r := s.config(), s.reader
	header, child := cmp.Or(cfg.Frame, r.content.frame), cmp.Or(cfg.ChildFrame, r.content.child)
	hasPose := slices.Min(r.states) < rigid.Vx
	// A message that is not a standard one names a fixed frame if it gives a position.
	attached := slices.Min(r.states) > rigid.Z
	if r.standard != nil {
		attached = r.standard.attached
	}
	if attached {
		child = cmp.Or(cfg.ChildFrame, header)
	}

	var names frameNames
	if hasPose && !attached && !cfg.Differential && !cfg.Relative {
		names.origin = header
	}
	if hasPose && (attached || cfg.ChildFrame != "" || cfg.PoseUsesChildFrame) {
		names.poseMount = child
	}
	if slices.Max(r.states) >= rigid.Vx {
		names.mount = child
	}
	return names
}

// locate fills in a measurement's transforms. It returns the two frames of one that is missing.
func (s *Sensor) locate(m *sensor.Measurement, names frameNames) (from, to string, ok bool) {
	frames, g := &s.in.sink.Config().Frames, &m.Geometry
	if mount := s.config().Mount; mount != nil {
		g.Mount = spatial.Pose{Position: spatial.Vec(mount), Rotation: spatial.FromEuler(mount[rigid.Roll], mount[rigid.Pitch], mount[rigid.Yaw])}
		g.PoseMount, names.mount, names.poseMount = g.Mount, "", ""
	}
	var stale error
	for _, need := range [...]struct {
		pose           *spatial.Pose
		target, source string
	}{{&g.Origin, frames.World, names.origin}, {&g.PoseMount, frames.Base, names.poseMount}, {&g.Mount, frames.Base, names.mount}} {
		if need.source == "" {
			continue
		}
		if *need.pose, ok = s.in.Frames().Lookup(need.target, need.source, m.Stamp); !ok {
			return tf.Name(need.source), need.target, false
		}
		stale = cmp.Or(stale, s.in.Frames().Stale(need.target, need.source, m.Stamp))
	}
	if stale != nil {
		s.report(fusion.StaleTransform, "%v", stale)
	}
	return "", "", true
}

// place hands on a measurement whose transforms are known, and otherwise keeps it for a while.
func (s *Sensor) place(m *sensor.Measurement, names frameNames) {
	cfg := s.in.sink.Config()
	timeout := int64(max(cfg.Frames.Timeout, cfg.History/2))
	overdue := slices.IndexFunc(s.waiting, func(u unplaced) bool {
		waited := m.Received - u.measurement.Received
		return waited >= 0 && waited <= timeout
	})
	if overdue < 0 {
		overdue = len(s.waiting)
	}
	s.expire(max(overdue, len(s.waiting)-s.config().QueueSize+1))
	if _, _, ok := s.locate(m, names); ok {
		s.in.sink.Add(m)
		return
	}
	kept := *m
	kept.Values, kept.Covariance = slices.Clone(m.Values), slices.Clone(m.Covariance)
	s.waiting = append(s.waiting, unplaced{kept, names})
}

// release hands on the waiting measurements whose transforms have come.
func (s *Sensor) release() {
	for len(s.waiting) > 0 {
		u := &s.waiting[0]
		if _, _, ok := s.locate(&u.measurement, u.frames); !ok {
			return
		}
		s.in.sink.Add(&u.measurement)
		s.waiting = s.waiting[1:]
	}
}

// expire gives up waiting for the oldest measurements.
func (s *Sensor) expire(count int) {
	cfg := s.config()
	for i := range min(count, len(s.waiting)) {
		u := &s.waiting[i]
		from, to, ok := s.locate(&u.measurement, u.frames)
		if ok {
			s.in.sink.Add(&u.measurement)
			continue
		}
		s.report(fusion.NoTransform, "dropped a message on %s: tf has no transform from %q to %q; publish it, or set sensors.%s.frame or .mount",
			cfg.Topic, from, to, cfg.Name)
	}
	s.waiting = s.waiting[min(count, len(s.waiting)):]
}
