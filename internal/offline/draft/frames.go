package draft

import (
	"cmp"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/drkf-ros/drkf/internal/bridge/tf"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/num/spatial"
	"github.com/drkf-ros/drkf/internal/recording/bag"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// tree is the bag's transforms.
type tree struct {
	frames tf.Buffer
	latest int64
	// parents maps each frame to the one above it.
	parents map[string]string
	// global is set where they are on /tf or /tf_static, on which a node with no namespace listens.
	global  bool
	message rosmsg.TFMessage
}

// add passes over a transform that cannot be used. Replay reports it.
func (t *tree) add(m bag.Message) {
	if rosmsg.Unmarshal(m.Data, &t.message) != nil {
		return
	}
	if t.parents == nil {
		t.parents = map[string]string{}
	}
	t.global = t.global || path.Dir("/"+m.Topic.Name) == "/"
	for i := range t.message.Transforms {
		transform := &t.message.Transforms[i]
		if t.frames.Add(transform, path.Base(m.Topic.Name) == "tf_static") == nil {
			t.parents[tf.Name(transform.ChildFrameID)] = tf.Name(transform.Header.FrameID)
			t.latest = max(t.latest, transform.Header.Stamp.Nanos())
		}
	}
}

// base chooses the frame that is fixed to the robot. The filter publishes the transform to it, so it must be
// the top of the robot's own tree, which is what wheel odometry names.
func (s *survey) base() string {
	var children, attached []string
	for _, t := range s.topics {
		if t.child != "" && !isFixed(t.child) {
			children = append(children, t.child)
		}
		if t.Attached && t.frame != "" {
			attached = append(attached, t.frame)
		}
	}
	known := slices.Concat(children, slices.Sorted(maps.Keys(s.parents)), slices.Sorted(maps.Values(s.parents)), attached)
	for _, frame := range known {
		if isBase(frame) {
			for range 2 { // base_footprint may lie above base_link. A loop in tf must not hold us.
				if parent := s.parents[frame]; isBase(parent) {
					frame = parent
				}
			}
			return frame
		}
	}
	return append(children, "base_link")[0]
}

func isBase(frame string) bool {
	return named(frame, "base_link", "base_footprint") || path.Base(frame) == "base"
}

// isSummed reports whether poses in a frame drift, as REP-105 has it for odom.
func isSummed(frame string) bool { return named(frame, "odom", "odometry") }

// isFixed reports whether a frame, by its name, stays in the world when the robot moves.
func isFixed(frame string) bool {
	return slices.Contains([]string{"odom", "map", "world", "earth", "utm", "enu", "wgs84"}, strings.ToLower(path.Base(frame)))
}

// ownFrame is the frame on the robot that the messages are about, if they name one.
func (t *topic) ownFrame() string {
	if t.Attached {
		return t.frame
	}
	return t.child
}

// mounting returns a sensor's pose on the base. Where the node will not find that in tf, it gives the sensor a mount.
func (d *Draft) mounting(s *Sensor, transforms *tree) spatial.Pose {
	frame := s.source.ownFrame()
	turned := upright(s.source) != spatial.Rotation{}
	if (frame == d.base || frame == "") && !turned {
		return spatial.Pose{}
	}
	pose, found := transforms.frames.Lookup(d.base, frame, transforms.latest)
	switch {
	case !found || isFixed(frame) || frame == d.base: // Some drivers name the world in place of the sensor.
		pose, s.guessedMount = spatial.Pose{Rotation: upright(s.source)}, true
	case transforms.global:
		s.poseOfChild = !s.source.Attached && s.has(rigid.X)
		return pose
	default:
		s.note("The mount is copied from tf, which the bag has in a namespace.")
	}
	s.setMount(pose)
	return pose
}

func (d *Draft) warnOfMount(s *Sensor) {
	how := "with the same axes"
	if s.pose.Rotation != (spatial.Rotation{}) {
		how = "and turned as gravity shows"
	}
	d.warn("the bag's tf does not place the frame %q on the robot, so %s is taken to sit at the origin of %s, %s; correct sensors.%[2]s.mount, or record /tf_static too",
		s.source.ownFrame(), s.Name, printable(d.base), how)
	s.note("The mount is a guess, since the bag's tf does not have it: x, y, z, roll, pitch, yaw.")
}

func (s *Sensor) setMount(pose spatial.Pose) {
	roll, pitch, yaw := pose.Rotation.Euler()
	s.mount = []float64{pose.Position.X, pose.Position.Y, pose.Position.Z, roll, pitch, yaw}
}

// placeInWorld chooses the frame of the estimate. Positions in any other frame cannot be fused as they are.
func (d *Draft) placeInWorld(s *survey) {
	if parent := s.parents[d.base]; isSummed(parent) {
		d.odom = parent
	}
	var anchor *Sensor
	for _, sensor := range slices.Backward(d.Sensors) {
		if t := sensor.source; !t.Attached && isSummed(t.frame) {
			d.odom = t.frame
		}
		if sensor.hasFrame() && (anchor == nil || steadiness(sensor) >= steadiness(anchor)) {
			anchor = sensor
		}
	}
	d.world = cmp.Or(d.odom, "odom")
	if anchor != nil {
		d.world = cmp.Or(anchor.source.frame, "map")
		if anchor.Type == rosmsg.TypeNavSatFix || d.world == d.base {
			d.world = "map"
		} else if _, above := s.fixedPlace(d.world, d.base); above != "" && s.global && !isFixed(d.world) && !s.frames.MovesWith(above, d.world, d.world) {
			d.world = above // The sensor has a frame of its own, which tf fixes in the map.
		}
		d.Sensors = slices.DeleteFunc(d.Sensors, func(sensor *Sensor) bool { return !d.join(sensor, anchor, s) })
	}
	d.tfAdvice = "If another node publishes this transform, such as the drive controller, turn that off."
	if d.odom == "" {
		d.odom = d.world
		if !isSummed(d.world) {
			d.tfAdvice = "The bag shows no odom frame. If another node publishes odom -> " + printable(d.base) + ", set odom_frame to odom."
		}
	}
	if d.world != d.odom {
		d.tfAdvice = "That needs " + printable(d.odom) + " -> " + printable(d.base) + " from another node, such as the drive controller."
	}
}

// hasFrame reports whether a sensor gives a position in a frame that is fixed in the world.
func (s *Sensor) hasFrame() bool {
	return slices.ContainsFunc(s.states, isPosition) && !s.isAltimeter()
}

// steadiness ranks the sources of positions: the Earth, then a map, then a frame that drifts.
func steadiness(s *Sensor) int {
	switch {
	case s.Type == rosmsg.TypeNavSatFix:
		return 2
	case isSummed(s.source.frame):
		return 0
	}
	return 1
}

// join reports whether a sensor can be fused in the world that anchor sets.
func (d *Draft) join(s, anchor *Sensor, survey *survey) bool {
	t := s.source
	if !s.hasFrame() || s.Type == rosmsg.TypeNavSatFix {
		return true
	}
	var joined bool
	s.origin, joined = survey.frames.Lookup(d.world, t.frame, survey.latest)
	switch {
	case s == anchor:
	case anchor.Type != rosmsg.TypeNavSatFix && t.frame == anchor.source.frame && (!isSummed(t.frame) || s.Type != rosmsg.TypeOdometry):
	case isSummed(t.frame) && t.radio == nil:
		s.useMotion("drifts away from "+anchor.Topic, survey.topics)
	case anchor.Type != rosmsg.TypeNavSatFix && joined && survey.global:
	case s.Type == rosmsg.TypeOdometry:
		s.useMotion("is in another frame than "+anchor.Topic, survey.topics)
	default:
		d.leaveOut(t, "nothing joins its frame, %q, to that of %s", t.frame, anchor.Topic)
		return false
	}
	return true
}
