package ingest

import (
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// standard is a message type that needs no `fields`.
type standard struct {
	// paths holds the message's field for each triple that it gives, and "" for the others.
	paths       [triples]string
	covariances []covarianceField
	// attached is set where header.frame_id names the sensor's own frame, and not one fixed in the world.
	attached bool
	// newDecoder returns a decoder with storage of its own.
	newDecoder func() decoder
	name       string
}

// covarianceField is a message's row-major covariance, whose rows are stride long, of size states from first.
type covarianceField struct {
	path                string
	first, size, stride int
}

var (
	poseCovariance  = covarianceField{"pose.covariance", rigid.X, 6, 6}
	twistCovariance = covarianceField{"twist.covariance", rigid.Vx, 6, 6}
)

type decoder func(data []byte, c *content) error

// Types that are treated apart from the rest.
const (
	typeArray    = "std_msgs/msg/Float64MultiArray"
	typeFix      = "sensor_msgs/msg/NavSatFix"
	typeImu      = "sensor_msgs/msg/Imu"
	typeOdometry = "nav_msgs/msg/Odometry"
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
	reads(standard{paths: [triples]string{"pose.pose.position", "pose.pose.orientation"}, covariances: []covarianceField{poseCovariance}},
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
	reads(standard{paths: [triples]string{2: "twist.twist.linear", 3: "twist.twist.angular"}, covariances: []covarianceField{twistCovariance}, attached: true},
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
	reads(standard{paths: [triples]string{4: "accel.accel.linear"}, covariances: []covarianceField{{"accel.covariance", rigid.Ax, 3, 6}}, attached: true},
		func(m *rosmsg.AccelWithCovarianceStamped, c *content) {
			c.header(&m.Header)
			c.vector(rigid.Ax, r3.Vec(m.Accel.Accel.Linear))
			c.block(rigid.Ax, 3, m.Accel.Covariance[:], 6)
		}),
	reads(standard{
		paths:       [triples]string{"pose.pose.position", "pose.pose.orientation", "twist.twist.linear", "twist.twist.angular"},
		covariances: []covarianceField{poseCovariance, twistCovariance},
	}, func(m *rosmsg.Odometry, c *content) {
		c.header(&m.Header)
		c.child = m.ChildFrameID
		c.pose(&m.Pose.Pose)
		c.twist(&m.Twist.Twist)
		c.block(rigid.X, 6, m.Pose.Covariance[:], 6)
		c.block(rigid.Vx, 6, m.Twist.Covariance[:], 6)
	}),
	reads(standard{
		paths: [triples]string{1: "orientation", 3: "angular_velocity", 4: "linear_acceleration"}, attached: true,
		covariances: []covarianceField{
			{"orientation_covariance", rigid.Roll, 3, 3},
			{"angular_velocity_covariance", rigid.Vroll, 3, 3},
			{"linear_acceleration_covariance", rigid.Ax, 3, 3},
		},
	}, func(m *rosmsg.Imu, c *content) {
		c.header(&m.Header)
		c.orientation(m.Orientation)
		c.vector(rigid.Vroll, r3.Vec(m.AngularVelocity))
		c.vector(rigid.Ax, r3.Vec(m.LinearAcceleration))
		c.block(rigid.Roll, 3, m.OrientationCovariance[:], 3)
		c.block(rigid.Vroll, 3, m.AngularVelocityCovariance[:], 3)
		c.block(rigid.Ax, 3, m.LinearAccelerationCovariance[:], 3)
	}),
	// A fix has its latitude, longitude and altitude where x, y and z go, and a covariance that is east, north and up.
	reads(standard{paths: [triples]string{"fix"}, covariances: []covarianceField{{"position_covariance", rigid.X, 3, 3}}, attached: true},
		func(m *rosmsg.NavSatFix, c *content) {
			c.header(&m.Header)
			c.status = float64(m.Status.Status)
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

// path returns the field that holds a state, or "". An angle has none, since it comes from a quaternion.
func (s *standard) path(state int) string {
	switch {
	case rigid.IsAngle(state) || s.paths[state/3] == "":
		return ""
	case s.name == typeFix:
		return [...]string{"latitude", "longitude", "altitude"}[state]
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
