package paramfile

import (
	"regexp"
	"slices"
	"strings"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	rp "github.com/drkf-ros/drkf/internal/ros/rosparam"
)

// builder turns checked values into a Config, and checks them against each other.
type builder struct {
	*rp.Reader
	config.Config
	// subscribes is set for the node, whose sensors need topics.
	subscribes bool
	// defaultRadii is set where radii that are not given take the rigid body's defaults, not zero.
	defaultRadii bool
	// errorStates counts the states that the sensors' errors add.
	errorStates int
}

func (b *builder) build() *config.Config {
	if !b.readModel() {
		return nil
	}
	b.readFilter()
	b.readSensors()
	if b.rigid() {
		b.chooseRigidPrior()
	}
	b.readControl()
	b.readOutput()
	b.readFrames()
	b.readEarth()
	b.History, b.MaxTimeJump = b.Seconds("history_length"), b.Seconds("max_time_jump")
	b.Solver = config.Solver{Tolerance: b.Real("solver.tolerance"), MaxEvaluations: b.Int("solver.max_evaluations")}
	built := b.Config
	return &built
}

func (b *builder) rigid() bool { return b.Model.Type == config.RigidBody }

func (b *builder) readFilter() {
	b.Mode = config.Mode(b.Text("mode"))
	radii := b.readRadii()
	if b.rigid() {
		if b.Mode == config.SteadyState {
			b.Failf("mode", "cannot be steady_state for rigid_body: that model is nonlinear, so no one gain serves every step; use time_varying")
		}
		b.defaultRadii = radii == radiiDefault
		b.Default("initial_covariance", rp.Of(rigidInitialVariance))
	}
	thetaW, thetaX0, thetaV := 0.0, 0.0, rp.Of(0.0)
	if b.defaultRadii {
		thetaW, thetaX0, thetaV = rigidThetaW, rigidThetaX0, rp.Value{} // each kind of sensor has its own
	}
	b.ThetaW = b.Default("theta_w", rp.Of(thetaW)).Double
	b.ThetaX0 = b.Default("theta_x0", rp.Of(thetaX0)).Double
	b.Default("theta_v", thetaV)
	b.InitialState = b.Vector("initial_state", len(b.Model.States))
	b.InitialCovariance = b.Covariance("initial_covariance", len(b.Model.States), rp.Semidefinite)
}

func (b *builder) readOutput() {
	const minFrequency = 1 / maxSeconds
	frequency, period := b.Real("frequency"), 0.0
	if frequency >= minFrequency {
		period = 1 / frequency
	} else if frequency > 0 {
		b.Failf("frequency", "is %g, but must be 0 or at least %g", frequency, minFrequency)
	}
	b.Default("sensor_timeout", rp.Of(period))
	b.Output = config.Output{
		Frequency:     frequency,
		SensorTimeout: b.Seconds("sensor_timeout"),
		PredictToNow:  b.Bool("predict_to_current_time"),
		TF:            b.Default("publish_tf", rp.Of(b.rigid())).Bool,
		Acceleration:  b.Bool("publish_acceleration"),
		TFOffset:      b.Seconds("transform_time_offset"),
		StartDisabled: b.Bool("disabled_at_startup"),
	}
	if frequency == 0 && (b.Output.PredictToNow || b.Output.SensorTimeout > 0) {
		b.Warnf("frequency", "is 0, so sensor_timeout and predict_to_current_time have no effect")
	}
}

func (b *builder) readFrames() {
	f := config.Frames{Odom: b.frame("odom_frame"), Base: b.frame("base_link_frame"), Timeout: b.Seconds("transform_timeout")}
	b.Default("base_link_frame_output", rp.Of(f.Base))
	b.Default("world_frame", rp.Of(f.Odom))
	f.BaseOutput, f.World = b.frame("base_link_frame_output"), b.frame("world_frame")
	if f.World == f.Odom {
		b.Default("map_frame", rp.Of("map"))
		f.Map = b.frame("map_frame")
	} else {
		b.Default("map_frame", rp.Of(f.World))
		if other := b.frame("map_frame"); other != f.World && b.Output.TF {
			b.Failf("world_frame", "is %q, but to publish a transform it must be odom_frame (%q) or map_frame (%q)", f.World, f.Odom, other)
		}
		f.Map = f.World
	}
	if b.Output.TF && (f.World == f.Base || f.World == f.BaseOutput) {
		b.Failf("world_frame", "is %q, which is also the robot's own frame; a transform needs two frames", f.World)
	}
	b.Frames = f
}

// optionalFrame reads a frame's name without the leading slash of ROS 1, which tf2 forbids.
func (b *builder) optionalFrame(name string) string { return strings.TrimPrefix(b.Text(name), "/") }

func (b *builder) frame(name string) string {
	frame := b.optionalFrame(name)
	if frame == "" {
		b.Failf(name, "is empty; name a frame, or remove the key")
	}
	return frame
}

func (b *builder) readEarth() {
	b.GNSS = config.GNSS{Datum: b.Vector("datum", 3), Gravity: b.Real("gravitational_acceleration")}
	if d := b.GNSS.Datum; d != nil && (d[0] < -90 || d[0] > 90 || d[1] < -180 || d[1] > 360) {
		b.Failf("datum", "has latitude %g and longitude %g; give degrees, latitude first and within ±90, then longitude, then altitude", d[0], d[1])
	}
}

var messageTypeName = regexp.MustCompile(`^(\w+)(?:/|::)(?:msg(?:/|::))?(\w+)$`)

// messageType reads a type's name in its full form, or "" where there is none.
func (b *builder) messageType(name string) string {
	text := b.Text(name)
	parts := messageTypeName.FindStringSubmatch(text)
	if parts != nil {
		return parts[1] + "/msg/" + parts[2]
	}
	if text != "" {
		b.Failf(name, "is %s, but must name a package and a message, such as nav_msgs/msg/Odometry", rp.List([]string{text}))
	}
	return ""
}

// fields reads the paths of n values in a message.
func (b *builder) fields(name string, n int) []string {
	fields := b.Texts(name)
	if fields != nil && len(fields) != n {
		b.Failf(name, "has %s, but needs %d: one for each value", rp.Quantity(len(fields), "path"), n)
	} else if slices.Contains(fields, "") {
		b.Failf(name, "has an empty path")
	}
	return fields
}

// scale reads a size for each value; one number serves for all.
func (b *builder) scale(name string, defaults []float64) []float64 {
	const minScale = 1 / maxMagnitude
	values := b.Default(name, rp.Of(defaults)).Doubles
	if least := slices.Min(values); least < minScale {
		b.Failf(name, "has %g, below the limit of %g", least, minScale)
	}
	if len(values) == 1 {
		return slices.Repeat(values, len(defaults))
	}
	return b.Vector(name, len(defaults))
}

func ones(n int) []float64 { return slices.Repeat([]float64{1}, n) }
