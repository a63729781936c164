// Package output turns estimates into the ROS messages that the node publishes and replay records.
package output

import (
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/num/spatial"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/msgs"
)

// Messages builds messages in storage that it reuses: each holds until the next of its topic.
type Messages struct {
	// index holds the model's state for each of a rigid body's, or −1.
	index [rigid.States]int
	// worldTwist is set for a kinematic model, whose velocities must be turned into the child frame.
	worldTwist bool
	// angularIndex holds the states aroll, apitch and ayaw, or −1. Without them, recent rates are kept.
	angularIndex [3]int
	rates        []rateSample

	odometry           rosmsg.Odometry
	acceleration       rosmsg.AccelWithCovarianceStamped
	estimate           msgs.StateEstimate
	state, covariance  rosmsg.Float64MultiArray
	radii, calibration rosmsg.Float64MultiArray
}

// New returns the builder for a configuration's states.
func New(cfg *config.Config) *Messages {
	m := &Messages{worldTwist: cfg.Model.Axes != nil}
	for state, name := range rigid.Names {
		m.index[state] = slices.Index(cfg.Model.States, name)
	}
	for axis, name := range rigid.Names[rigid.Roll:rigid.Vx] {
		m.angularIndex[axis] = slices.Index(cfg.Model.States, "a"+name)
	}
	n := uint32(len(cfg.Model.States))
	m.state.Layout.Dim = []rosmsg.MultiArrayDimension{{Label: "state", Size: n, Stride: n}}
	m.covariance.Layout.Dim = []rosmsg.MultiArrayDimension{{Label: "row", Size: n, Stride: n * n}, {Label: "column", Size: n, Stride: n}}
	return m
}

// Topic is one of the filter's outputs.
type Topic struct {
	// Name is yet to be resolved.
	Name string
	// Type is an empty message of the topic's type.
	Type    rosmsg.Message
	Message func(*fusion.Estimate) rosmsg.Message
	// Dormant marks a topic that only repeats the configuration, unless a parameter changes. A recording leaves it out.
	Dormant bool
}

func topic[M rosmsg.Message](name string, empty M, build func(*fusion.Estimate) M) Topic {
	return Topic{Name: name, Type: empty, Message: func(e *fusion.Estimate) rosmsg.Message { return build(e) }}
}

// Topics lists the topics that carry a configuration's estimates, the most urgent first.
func (m *Messages) Topics(cfg *config.Config) []Topic {
	var topics []Topic
	if m.HasOdometry() {
		topics = append(topics, topic("odometry/filtered", new(rosmsg.Odometry), m.odometryOf))
	}
	if cfg.Output.Acceleration {
		topics = append(topics, topic("accel/filtered", new(rosmsg.AccelWithCovarianceStamped), m.accelerationOf))
	}
	topics = append(topics,
		topic("~/estimate", new(msgs.StateEstimate), m.estimateOf),
		topic("~/state", new(rosmsg.Float64MultiArray), m.stateOf),
		topic("~/covariance", new(rosmsg.Float64MultiArray), m.covarianceOf))
	return append(topics, m.noiseTopics(cfg)...)
}

// HasOdometry reports whether any state has the name of a pose or twist component.
func (m *Messages) HasOdometry() bool { return slices.Max(m.index[:rigid.Ax]) >= 0 }

// kinematics returns the estimate as a rigid body's. States that the model lacks are zero.
func (m *Messages) kinematics(e *fusion.Estimate) (s rigid.State) {
	for state, i := range m.index {
		if i >= 0 {
			s[state] = e.State[i]
		}
	}
	return s
}

// block stores the covariance of size states from first in a 6×6 matrix.
func (m *Messages) block(dst *[36]float64, e *fusion.Estimate, first, size int) {
	*dst = [36]float64{}
	for row, i := range m.index[first : first+size] {
		for col, j := range m.index[first : first+size] {
			if i >= 0 && j >= 0 {
				dst[row*6+col] = e.Covariance[i*len(e.State)+j]
			}
		}
	}
}

// Pose returns the pose of the base in the world.
func (m *Messages) Pose(e *fusion.Estimate) spatial.Pose {
	s := m.kinematics(e)
	return s.Pose()
}

// Quaternion returns a rotation as a message.
func Quaternion(r spatial.Rotation) rosmsg.Quaternion {
	x, y, z, w := r.Quaternion()
	return rosmsg.Quaternion{X: x, Y: y, Z: z, W: w}
}

// odometryOf gives the pose in the world frame and the twist in the child frame.
func (m *Messages) odometryOf(e *fusion.Estimate) *rosmsg.Odometry {
	o, s, frames := &m.odometry, m.kinematics(e), &e.Config.Frames
	pose, velocity := s.Pose(), spatial.Vec(s[rigid.Vx:])
	m.block(&o.Pose.Covariance, e, rigid.X, 6)
	m.block(&o.Twist.Covariance, e, rigid.Vx, 6)
	if m.worldTwist {
		toChild := pose.Rotation.Inverse()
		velocity = toChild.Rotate(velocity)
		toChild.RotateCovariance(o.Twist.Covariance[:], 6)
	}
	o.Header, o.ChildFrameID = rosmsg.Header{Stamp: rosmsg.TimeOf(e.Stamp), FrameID: frames.World}, frames.BaseOutput
	o.Pose.Pose = rosmsg.Pose{Position: rosmsg.Point(pose.Position), Orientation: Quaternion(pose.Rotation)}
	o.Twist.Twist = rosmsg.Twist{Linear: vector(velocity), Angular: vector(spatial.Vec(s[rigid.Vroll:]))}
	return o
}

func vector(v r3.Vec) rosmsg.Vector3 { return rosmsg.Vector3(v) }

// accelerationOf gives the acceleration: in the child frame for a rigid body, and in the world for a kinematic model.
// It includes that of turning where the states ax, ay and az leave that out.
func (m *Messages) accelerationOf(e *fusion.Estimate) *rosmsg.AccelWithCovarianceStamped {
	a, s := &m.acceleration, m.kinematics(e)
	a.Header = rosmsg.Header{Stamp: rosmsg.TimeOf(e.Stamp), FrameID: e.Config.Frames.BaseOutput}
	if m.worldTwist {
		a.Header.FrameID = e.Config.Frames.World
	}
	linear := spatial.Vec(s[rigid.Ax:])
	if e.Config.Model.Centripetal {
		linear = r3.Add(linear, r3.Cross(spatial.Vec(s[rigid.Vroll:]), spatial.Vec(s[rigid.Vx:])))
	} else if e.Config.Model.Traits().Framed {
		linear = r3.Add(linear, e.Config.DiscountedTurns().Acceleration(s[:]))
	}
	a.Accel.Accel.Linear = vector(linear)
	m.block(&a.Accel.Covariance, e, rigid.Ax, 3)
	angular := m.angularAcceleration(e, &a.Accel.Covariance)
	a.Accel.Accel.Angular = vector(spatial.Vec(angular[:]))
	return a
}

// estimateOf gives the whole estimate, with the design behind it.
func (m *Messages) estimateOf(e *fusion.Estimate) *msgs.StateEstimate {
	cfg, names, radii := e.Config, m.estimate.SensorNames[:0], m.estimate.ThetaV[:0]
	for i := range cfg.Sensors {
		names, radii = append(names, cfg.Sensors[i].Name), append(radii, cfg.Sensors[i].Theta)
	}
	m.estimate = msgs.StateEstimate{
		Header:     rosmsg.Header{Stamp: rosmsg.TimeOf(e.Stamp), FrameID: cfg.Frames.World},
		StateNames: cfg.Model.States, State: e.State, Covariance: e.Covariance,
		Mode: string(cfg.Mode), ThetaW: cfg.ThetaW, ThetaX0: cfg.ThetaX0, SensorNames: names, ThetaV: radii,
		WorstCaseMSE: e.WorstCaseMSE, Gap: e.Gap,
	}
	return &m.estimate
}

// stateOf gives the state alone, for tools that cannot decode our own type.
func (m *Messages) stateOf(e *fusion.Estimate) *rosmsg.Float64MultiArray {
	m.state.Data = e.State
	return &m.state
}

// covarianceOf gives the row-major covariance alone.
func (m *Messages) covarianceOf(e *fusion.Estimate) *rosmsg.Float64MultiArray {
	m.covariance.Data = e.Covariance
	return &m.covariance
}
