package ingest

import (
	"cmp"
	"slices"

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
	attached := r.attached()
	if attached {
		child = cmp.Or(cfg.ChildFrame, header)
	}

	var names frameNames
	if hasPose && !attached && !cfg.Differential {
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

// attached reports whether header.frame_id names the sensor's own frame, and not one fixed in the world.
// A message that is not a standard one names a fixed frame if it gives a position.
func (r *reader) attached() bool {
	if r.standard != nil {
		return r.standard.attached
	}
	return slices.Min(r.states) > rigid.Z
}

// locate fills in a measurement's transforms, and returns those that tf lacks. The identity stands in for them.
func (s *Sensor) locate(m *sensor.Measurement, names frameNames) (missing transforms) {
	frames, g := &s.in.sink.Config().Frames, &m.Geometry
	if mount := s.config().Mount; mount != nil {
		g.Mount = spatial.Pose{Position: spatial.Vec(mount), Rotation: spatial.FromEuler(mount[rigid.Roll], mount[rigid.Pitch], mount[rigid.Yaw])}
		g.PoseMount, names.mount, names.poseMount = g.Mount, "", ""
	}
	if s.config().Relative && s.movesWithEstimate(names.origin) {
		g.Origin, names.origin = s.startOf(names.origin, m.Stamp), ""
	}
	var stale error
	for _, need := range [...]struct {
		transform      transforms
		pose           *spatial.Pose
		target, source string
	}{
		{originTransform, &g.Origin, frames.World, names.origin},
		{poseMountTransform, &g.PoseMount, frames.Base, names.poseMount},
		{mountTransform, &g.Mount, frames.Base, names.mount},
	} {
		if need.source == "" {
			continue
		}
		pose, ok := s.in.Frames().Lookup(need.target, need.source, m.Stamp)
		if !ok {
			missing |= need.transform
			continue
		}
		*need.pose = pose
		stale = cmp.Or(stale, s.in.Frames().Stale(need.target, need.source, m.Stamp))
	}
	if stale != nil && missing&^s.givenUp == 0 {
		s.report(fusion.StaleTransform, "%v", stale)
	}
	return missing
}

// movesWithEstimate reports whether a frame's place in the world depends on the robot's pose, or on a transform
// that this filter publishes. A relative pose that followed such a frame would feed on its own result.
func (s *Sensor) movesWithEstimate(frame string) bool {
	cfg, buffer := s.in.sink.Config(), s.in.Frames()
	f := &cfg.Frames
	return buffer.MovesWith(f.World, frame, f.Base) ||
		cfg.Output.TF && f.World != f.Odom && buffer.MovesWith(f.World, frame, f.Odom)
}

// startOf returns the place that a relative sensor's frame had when it was first needed.
func (s *Sensor) startOf(frame string, stamp int64) spatial.Pose {
	if s.start == nil {
		s.start = new(spatial.Pose)
		if !s.givenUp.has(originTransform) {
			*s.start, _ = s.in.Frames().Lookup(s.in.sink.Config().Frames.World, frame, stamp)
		}
	}
	return *s.start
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
	if s.givenUp != 0 {
		s.release()
	}
	if s.tryAdd(m, names) {
		return
	}
	kept := *m
	kept.Values, kept.Covariance = slices.Clone(m.Values), slices.Clone(m.Covariance)
	s.waiting = append(s.waiting, unplaced{kept, names})
}

// tryAdd hands on a measurement, unless it is worth waiting for one of its transforms.
// Once a wait has been in vain, the part that needs no such transform is not held up again.
func (s *Sensor) tryAdd(m *sensor.Measurement, names frameNames) bool {
	missing := s.locate(m, names)
	switch {
	case missing == 0:
		s.in.sink.Add(m)
	case missing&^s.givenUp == 0 && s.partlyUsable(missing):
		s.addWithout(m, names, missing)
	default:
		return false
	}
	return true
}

// release hands on the waiting measurements whose transforms have come.
func (s *Sensor) release() {
	for len(s.waiting) > 0 && s.tryAdd(&s.waiting[0].measurement, s.waiting[0].frames) {
		s.waiting = s.waiting[1:]
	}
}

// expire gives up waiting for the oldest measurements.
func (s *Sensor) expire(count int) {
	for i := range min(count, len(s.waiting)) {
		u := &s.waiting[i]
		if missing := s.locate(&u.measurement, u.frames); missing != 0 {
			s.addWithout(&u.measurement, u.frames, missing)
		} else {
			s.in.sink.Add(&u.measurement)
		}
	}
	s.waiting = s.waiting[min(count, len(s.waiting)):]
}
