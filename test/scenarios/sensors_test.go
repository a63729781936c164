package scenarios

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/num/spatial"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// lostVariance is what a visual odometry gives while it is lost.
const lostVariance = 9999

// declared returns the variance that a driver states for a deviation, which is seldom the true one.
func (s *scenario) declared(deviation float64) float64 {
	return deviation * deviation * s.anyScale(0.5, 10)
}

// unfilled reports whether a driver leaves its covariances at zero.
func (s *scenario) unfilled(name string) bool {
	if !s.chance(0.08) {
		return false
	}
	s.note("%s has no covariance", name)
	return true
}

// addWheels adds a twist with an error of scale, on its own or as an Odometry with the pose that it sums to.
func (s *scenario) addWheels(turns bool) {
	name, states := oneOf(s.dice, "odom0", "odom0", "twist0"), s.orSpatial(oneOf(s.dice, "vx vy", "vx vy", "vx vy", "vx"), "vz")
	if turns {
		states = append(states, "vyaw")
	}
	if name == "odom0" && s.flat && s.chance(0.3) {
		states = append(states, "x", "y", "yaw")
		if s.located || s.chance(0.3) {
			s.flag("odom0_differential", true)
		}
		s.located = true
	}
	s.fuse(name, states...)
	var slip span
	if s.chance(0.15) {
		s.flag(map[string]string{"odom0": "odom0_twist", "twist0": "twist0"}[name]+"_rejection_threshold", 5.0)
		slip = s.mishap(name+" slips", 0.6, 2, 1)
	}
	speedNoise, turnNoise := s.anyScale(0.01, 0.1), s.anyScale(0.01, 0.05)
	speedScale, turnScale := 1+0.02*s.errors.NormFloat64(), 1+0.03*s.errors.NormFloat64()
	covariance := diagonal6(s.declared(speedNoise), s.declared(turnNoise))
	if s.unfilled(name) {
		covariance = [36]float64{}
	}
	l := link{name, 0, oneOf(s.dice, 0.02, 0.05, 0.1), s.anyScale(0.002, 0.05), 2}
	var reckoned spatial.Pose
	var before float64
	s.send(l, func(t float64, stamp rosmsg.Time) []rosmsg.Message {
		now := s.truth.at(t)
		speed, turn := speedScale*now.velocity.X+speedNoise*s.errors.NormFloat64(), turnScale*now.rates.Z+turnNoise*s.errors.NormFloat64()
		if slip.holds(t) {
			speed += 3
		}
		half := spatial.Pose{Rotation: spatial.FromEuler(0, 0, turn*(t-before)/2)}
		reckoned, before = reckoned.Mul(half).Mul(spatial.Pose{Position: r3.Vec{X: speed * (t - before)}}).Mul(half), t
		twist := rosmsg.TwistWithCovariance{Covariance: covariance}
		twist.Twist.Linear.X, twist.Twist.Angular.Z = speed, turn
		if name == "twist0" {
			return []rosmsg.Message{&rosmsg.TwistWithCovarianceStamped{Header: rosmsg.Header{Stamp: stamp, FrameID: baseFrame}, Twist: twist}}
		}
		header := rosmsg.Header{Stamp: stamp, FrameID: "odom"}
		return []rosmsg.Message{&rosmsg.Odometry{Header: header, ChildFrameID: baseFrame, Pose: poseWith(reckoned, covariance), Twist: twist}}
	})
}

// addIMU adds a gyro with a bias, and perhaps an attitude and an accelerometer.
func (s *scenario) addIMU(startsAtOrigin bool) {
	mount := spatial.Pose{Position: s.noise(0.1), Rotation: spatial.FromEuler(0, 0, oneOf(s.dice, 0, 0, math.Pi/2, math.Pi))}
	states := s.orSpatial("vyaw", "roll pitch vroll vpitch")
	switch {
	case s.chance(0.5):
		states = append(states, "yaw")
		if s.flat && s.chance(0.2) {
			s.flag("imu0_differential", true)
		} else if startsAtOrigin && s.chance(0.3) {
			s.flag("imu0_relative", true)
		}
	case s.flat && s.chance(0.3):
		mount.Rotation = spatial.FromEuler(math.Pi, 0, 0)
	}
	if s.chance(0.25) {
		states = append(states, "ax", "ay")
		s.set("imu0_remove_gravitational_acceleration", true)
	}
	s.fuse("imu0", states...)
	s.addFrame(baseFrame, "imu", mount)
	roll, _, yaw := mount.Rotation.Euler()
	s.note("imu0 rolled %.1f, yawed %.1f", roll, yaw)

	angleNoise, rateNoise, forceNoise := s.anyScale(0.005, 0.05), s.anyScale(0.002, 0.02), s.anyScale(0.05, 0.3)
	bias, compassError := s.errors.noise(0.002), s.errors.wave(0.03)
	template := rosmsg.Imu{
		OrientationCovariance:        diagonal3(s.declared(angleNoise)),
		AngularVelocityCovariance:    diagonal3(s.declared(rateNoise)),
		LinearAccelerationCovariance: diagonal3(s.declared(forceNoise)),
	}
	if s.unfilled("imu0") {
		template = rosmsg.Imu{}
	}
	l := link{"imu0", 0, oneOf(s.dice, 0.01, 0.02, 0.04), s.anyScale(0.001, 0.03), 2}
	s.send(l, func(t float64, stamp rosmsg.Time) []rosmsg.Message {
		now, m := s.truth.at(t), template
		_, rates := now.twist(mount)
		attitudeError := r3.Add(s.errors.noise(angleNoise), r3.Vec{Z: compassError(t)})
		m.Header = rosmsg.Header{Stamp: stamp, FrameID: "imu"}
		m.Orientation = quaternion(spatial.FromVector(attitudeError).Mul(now.pose.Mul(mount).Rotation))
		m.AngularVelocity = vector(r3.Add(r3.Add(rates, bias), s.errors.noise(rateNoise)))
		m.LinearAcceleration = vector(r3.Add(s.truth.specificForce(t, mount), s.errors.noise(forceNoise)))
		return []rosmsg.Message{&m}
	})
}

// addLocator adds poses in the map, as from SLAM, markers or GNSS.
func (s *scenario) addLocator(startsFarOut bool) {
	states := s.orSpatial("x y", "z")
	if startsFarOut || s.chance(0.6) {
		states = append(states, "yaw")
	}
	s.fuse("pose0", states...)
	frame, origin := s.world, spatial.Pose{}
	if s.chance(0.25) {
		frame, origin = "site", s.placeWithin(30)
		s.addFrame(s.world, frame, origin)
		s.note("pose0 in its own frame")
	}
	l := link{"pose0", 0, s.anyScale(0.1, 1), s.anyScale(0.01, 2.5), 10}
	if s.chance(0.3) {
		l.start = s.between(1, 15)
	}
	var multipath span
	if s.chance(0.35) {
		s.flag("pose0_rejection_threshold", oneOf(s.dice, 3.0, 5.0))
		multipath = s.mishap("pose0 is out", 0.6, l.start, 6)
	}
	lost, perStamp := s.lostTracking("pose0", l.start), oneOf(s.dice, 1, 1, 1, 1, 2)
	noise, angleNoise, shift := s.anyScale(0.03, 1.5), s.anyScale(0.01, 0.1), s.placeWithin(30).Position
	covariance := diagonal6(s.declared(noise), s.declared(angleNoise))
	s.note("pose0 ±%.2g m, %d a stamp", noise, perStamp)
	s.send(l, func(t float64, stamp rosmsg.Time) (messages []rosmsg.Message) {
		for range perStamp {
			pose := origin.Inverse().Mul(s.truth.at(t).pose).Mul(s.poseError(noise, angleNoise))
			if multipath.holds(t) {
				pose.Position = r3.Add(pose.Position, shift)
			}
			m := &rosmsg.PoseWithCovarianceStamped{Header: rosmsg.Header{Stamp: stamp, FrameID: frame}, Pose: poseWith(pose, covariance)}
			if lost.holds(t) {
				m.Pose = poseWith(spatial.Pose{}, diagonal6(lostVariance, lostVariance))
			}
			messages = append(messages, m)
		}
		return messages
	})
}

// lostTracking returns a stretch in which a sensor is lost, perhaps from its start.
func (s *scenario) lostTracking(name string, start float64) span {
	if s.chance(0.12) {
		p := span{0, start + s.between(1, 5)}
		s.note("%s is lost until %.1f s", name, p.to)
		return p
	}
	return s.mishap(name+" is lost", 0.15, start, 6)
}

func (s *scenario) poseError(noise, angleNoise float64) spatial.Pose {
	shift, turn := s.errors.noise(noise), s.errors.noise(angleNoise)
	if s.flat {
		shift.Z, turn.X, turn.Y = 0, 0, 0
	}
	return spatial.Pose{Position: shift, Rotation: spatial.FromVector(turn)}
}

// addVisualOdometry adds an Odometry that drifts. It is fused as a mounted camera's twist, or as the base's pose.
func (s *scenario) addVisualOdometry() {
	name := "odom0"
	if s.declares(name) {
		name = "odom1"
	}
	l := link{name, 0, oneOf(s.dice, 0.05, 0.1, 0.2), s.anyScale(0.02, 0.3), 5}
	child, mount, origin := baseFrame, spatial.Pose{}, spatial.Pose{}
	use := oneOf(s.dice, "twist", "differential", "relative", "absolute")
	if s.located && use != "twist" {
		use = "differential" // Two sources of one pose would disagree.
	}
	if use == "twist" {
		child, mount = "camera", s.placeWithin(0.5)
		s.addFrame(baseFrame, child, mount)
		s.fuse(name, s.orSpatial("vx vy vyaw", "vz")...)
	} else {
		s.fuse(name, s.orSpatial("x y yaw", "z")...)
	}
	var lost span
	if use == "differential" || use == "relative" {
		s.flag(name+"_"+use, true)
		origin = s.placeWithin(20)
	}
	if use != "relative" {
		l.start = oneOf(s.dice, 0, 0, s.between(1, 10))
		lost = s.lostTracking(name, l.start)
	}
	if s.chance(0.25) {
		s.flag(name+"_pose_rejection_threshold", 5.0)
	}
	noise, angleNoise := s.anyScale(0.02, 0.1), s.anyScale(0.005, 0.03)
	covariance, before := diagonal6(s.declared(noise), s.declared(angleNoise)), s.truth.at(0).pose
	reckoned := origin.Mul(before)
	s.send(l, func(t float64, stamp rosmsg.Time) []rosmsg.Message {
		now := s.truth.at(t)
		reckoned = reckoned.Mul(before.Inverse().Mul(now.pose)).Mul(s.poseError(noise*l.period, angleNoise*l.period))
		before = now.pose
		velocity, rates := now.twist(mount)
		m := &rosmsg.Odometry{Header: rosmsg.Header{Stamp: stamp, FrameID: s.world}, ChildFrameID: child, Pose: poseWith(reckoned, covariance)}
		m.Twist.Twist = rosmsg.Twist{Linear: vector(r3.Add(velocity, s.errors.noise(noise))), Angular: vector(r3.Add(rates, s.errors.noise(angleNoise)))}
		m.Twist.Covariance = covariance
		if lost.holds(t) {
			unknown := diagonal6(lostVariance, lostVariance)
			m.Pose, m.Twist = poseWith(spatial.Pose{}, unknown), rosmsg.TwistWithCovariance{Covariance: unknown}
		}
		return []rosmsg.Message{m}
	})
}

func (s *scenario) declares(name string) bool {
	return slices.Contains(s.parameters, name+": "+name)
}

func vector(v r3.Vec) rosmsg.Vector3 { return rosmsg.Vector3{X: v.X, Y: v.Y, Z: v.Z} }

func quaternion(r spatial.Rotation) (q rosmsg.Quaternion) {
	q.X, q.Y, q.Z, q.W = r.Quaternion()
	return q
}

func poseWith(pose spatial.Pose, covariance [36]float64) rosmsg.PoseWithCovariance {
	return rosmsg.PoseWithCovariance{
		Pose:       rosmsg.Pose{Position: rosmsg.Point(vector(pose.Position)), Orientation: quaternion(pose.Rotation)},
		Covariance: covariance,
	}
}

func diagonal3(variance float64) [9]float64 { return [9]float64{0: variance, 4: variance, 8: variance} }

func diagonal6(linear, angular float64) [36]float64 {
	return [36]float64{0: linear, 7: linear, 14: linear, 21: angular, 28: angular, 35: angular}
}
