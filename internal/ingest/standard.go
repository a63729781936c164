package ingest

import (
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/rigid"
	"github.com/drkf-ros/drkf/internal/rosmsg"
)

// standard is a message type that needs no `fields`.
type standard struct {
	// paths holds the message's field for each triple that it gives, and "" for the others.
	paths         [triples]string
	hasCovariance bool
	// attached is set where header.frame_id names the sensor's own frame, and not one fixed in the world.
	attached bool
	// newDecoder returns a decoder with storage of its own.
	newDecoder func() decoder
	name       string
}

type decoder func(data []byte, c *content) error

// Types that are treated apart from the rest.
const (
	typeArray = "std_msgs/msg/Float64MultiArray"
	typeFix   = "sensor_msgs/msg/NavSatFix"
)

// reads completes s with the way to read one message type.
func reads[T any, M interface {
	*T
	rosmsg.Message
}](s standard, read func(M, *content)) *standard {
	s.name = M(new(T)).TypeName()
	s.newDecoder = func() decoder {
		m := M(new(T))
		return func(data []byte, c *content) error {
			err := rosmsg.Unmarshal(data, m)
			if err == nil {
				read(m, c)
			}
			return err
		}
	}
	return &s
}

// standards lists the standard types. A new one is one more entry.
var standards = []*standard{
	reads(standard{paths: [triples]string{"point"}}, func(m *rosmsg.PointStamped, c *content) {
		c.header(&m.Header)
		c.vector(rigid.X, r3.Vec(m.Point))
	}),
	reads(standard{paths: [triples]string{"position", "orientation"}}, func(m *rosmsg.Pose, c *content) {
		c.pose(m)
	}),
	reads(standard{paths: [triples]string{"pose.position", "pose.orientation"}}, func(m *rosmsg.PoseStamped, c *content) {
		c.header(&m.Header)
		c.pose(&m.Pose)
	}),
	reads(standard{paths: [triples]string{"pose.pose.position", "pose.pose.orientation"}, hasCovariance: true},
		func(m *rosmsg.PoseWithCovarianceStamped, c *content) {
			c.header(&m.Header)
			c.pose(&m.Pose.Pose)
			c.block(rigid.X, 6, m.Pose.Covariance[:], 6)
		}),
	reads(standard{paths: [triples]string{2: "linear", 3: "angular"}, attached: true}, func(m *rosmsg.Twist, c *content) {
		c.twist(m)
	}),
	reads(standard{paths: [triples]string{2: "twist.linear", 3: "twist.angular"}, attached: true}, func(m *rosmsg.TwistStamped, c *content) {
		c.header(&m.Header)
		c.twist(&m.Twist)
	}),
	reads(standard{paths: [triples]string{2: "twist.twist.linear", 3: "twist.twist.angular"}, hasCovariance: true, attached: true},
		func(m *rosmsg.TwistWithCovarianceStamped, c *content) {
			c.header(&m.Header)
			c.twist(&m.Twist.Twist)
			c.block(rigid.Vx, 6, m.Twist.Covariance[:], 6)
		}),
	reads(standard{paths: [triples]string{4: "linear"}, attached: true}, func(m *rosmsg.Accel, c *content) {
		c.vector(rigid.Ax, r3.Vec(m.Linear))
	}),
	reads(standard{paths: [triples]string{4: "accel.linear"}, attached: true}, func(m *rosmsg.AccelStamped, c *content) {
		c.header(&m.Header)
		c.vector(rigid.Ax, r3.Vec(m.Accel.Linear))
	}),
	reads(standard{paths: [triples]string{4: "accel.accel.linear"}, hasCovariance: true, attached: true},
		func(m *rosmsg.AccelWithCovarianceStamped, c *content) {
			c.header(&m.Header)
			c.vector(rigid.Ax, r3.Vec(m.Accel.Accel.Linear))
			c.block(rigid.Ax, 3, m.Accel.Covariance[:], 6)
		}),
	reads(standard{paths: [triples]string{"pose.pose.position", "pose.pose.orientation", "twist.twist.linear", "twist.twist.angular"}, hasCovariance: true},
		func(m *rosmsg.Odometry, c *content) {
			c.header(&m.Header)
			c.child = m.ChildFrameID
			c.pose(&m.Pose.Pose)
			if c.worldTwist {
				m.Twist.Twist.Linear = rosmsg.Vector3(c.attitude.Rotate(r3.Vec(m.Twist.Twist.Linear)))
				c.attitude.RotateCovariance(m.Twist.Covariance[:], 6)
			}
			c.twist(&m.Twist.Twist)
			c.block(rigid.X, 6, m.Pose.Covariance[:], 6)
			c.block(rigid.Vx, 6, m.Twist.Covariance[:], 6)
		}),
	reads(standard{paths: [triples]string{1: "orientation", 3: "angular_velocity", 4: "linear_acceleration"}, hasCovariance: true, attached: true},
		func(m *rosmsg.Imu, c *content) {
			c.header(&m.Header)
			c.orientation(m.Orientation)
			c.vector(rigid.Vroll, r3.Vec(m.AngularVelocity))
			c.vector(rigid.Ax, r3.Vec(m.LinearAcceleration))
			c.imuBlock(rigid.Roll, &m.OrientationCovariance)
			c.imuBlock(rigid.Vroll, &m.AngularVelocityCovariance)
			c.imuBlock(rigid.Ax, &m.LinearAccelerationCovariance)
		}),
	// A fix has its latitude, longitude and altitude where x, y and z go, and a covariance that is east, north and up.
	reads(standard{paths: [triples]string{"fix"}, hasCovariance: true, attached: true}, func(m *rosmsg.NavSatFix, c *content) {
		c.header(&m.Header)
		c.noFix = m.Status.Status == rosmsg.NavSatNoFix
		c.vector(rigid.X, r3.Vec{X: m.Latitude, Y: m.Longitude, Z: m.Altitude})
		c.block(rigid.X, 3, m.PositionCovariance[:], 3)
	}),
}

// findStandard returns the standard type of that name, or nil.
func findStandard(name string) *standard {
	for _, s := range standards {
		if s.name == name {
			return s
		}
	}
	return nil
}

// gives lists the states that the type has values for.
func (s *standard) gives() []int {
	var states []int
	for state := range rigid.States {
		if s.paths[state/3] != "" {
			states = append(states, state)
		}
	}
	return states
}

// path returns the field that holds a state. An angle has none, since it comes from a quaternion.
func (s *standard) path(state int) string {
	switch {
	case s.name == typeFix:
		return [...]string{"latitude", "longitude", "altitude"}[state]
	case rigid.IsAngle(state):
		return ""
	}
	return s.paths[state/3] + "." + rigid.Names[state%3]
}

// namesGiven lists the names of the states that a standard message type has values for. It is nil for any other type.
func namesGiven(typeName string) []string {
	var names []string
	if s := findStandard(typeName); s != nil {
		for _, state := range s.gives() {
			names = append(names, rigid.Names[state])
		}
	}
	return names
}
