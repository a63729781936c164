package paramfile

import (
	"math"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	rp "github.com/drkf-ros/drkf/internal/ros/rosparam"
)

// Limits on a configuration.
const (
	maxStates  = 500 // and inputs, and values of one sensor
	maxSensors = 64

	maxSeconds    = 1e6
	maxTimeOffset = 4e9   // seconds, so that a clock that starts at zero can be set to any date that a stamp can hold
	maxMagnitude  = 1e100 // so that squares and products stay finite
)

// section is one heading of the reference page.
type section struct {
	title string
	specs []rp.Spec
}

var sections = []section{
	{"Filter", filterSpecs},
	{"Model", modelSpecs},
	{"Sensors", sensorSpecs},
	{"Sensors of a rigid body", slices.Concat(rigidSensorSpecs, conventionSpecs)},
	{"Range sensors", rangeSpecs},
	{"Automatic noise", autoSpecs},
	{"Control input", controlSpecs},
	{"Output", outputSpecs},
	{"Frames and the Earth", frameSpecs},
	{"Time and solver", limitSpecs},
}

// specs is the estimator's one table of parameters.
var specs = func() (all []rp.Spec) {
	for _, s := range sections {
		all = slices.Concat(all, s.specs)
	}
	return all
}()

// Specs returns a copy of the table.
func Specs() []rp.Spec { return slices.Clone(specs) }

const (
	radiiDefault = "default"
	radiiZero    = "zero"
	reliable     = "reliable"
	bestEffort   = "best_effort"
)

var filterSpecs = []rp.Spec{
	{
		Name: "mode", Kind: rp.Text, Live: true, Default: rp.Of(string(config.TimeVarying)),
		Choices: []string{string(config.TimeVarying), string(config.SteadyState)},
		Doc:     "Whether a gain is solved for at each step, or is solved ahead of time: one constant gain, or a schedule for sensors of several rates.",
	},
	radius("theta_w", "Radius of the ball round the process noise, for a step of model.dt. It adds about this much to the noise's standard deviation."),
	radius("theta_v", "Radius of the ball round the measurement noise, for each sensor without its own."),
	radius("theta_x0", "Radius of the ball round the initial covariance."),
	{
		Name: "radii", Kind: rp.Text, Live: true, Choices: []string{radiiDefault, radiiZero, radiiAdaptive},
		DefaultDoc: "default; zero in an ekf_node file; adaptive with auto",
		Doc:        "Whether radii that are not given take rigid_body's defaults or zero, which makes a plain Kalman filter. With adaptive they are zero, and each sensor's grows with its noise.",
	},
	{
		Name: "initial_state", Kind: rp.Reals, Max: maxMagnitude,
		Doc: "The prior mean at the first measurement, one value for each state. Without it, that measurement starts the filter.",
	},
	{
		Name: "initial_covariance", Kind: rp.Covariance, Max: maxMagnitude, Live: true, Optional: true,
		DefaultDoc: "1e-9 for rigid_body",
		Doc:        "The nominal prior covariance at the first measurement. Positive semidefinite.",
	},
}

func radius(name, doc string) rp.Spec {
	return rp.Spec{
		Name: name, Kind: rp.Real, Range: rp.NonNegative, Max: maxMagnitude, Live: true,
		DefaultDoc: "0; for rigid_body see radii", Doc: doc,
	}
}

func seconds(name string, least rp.Range, value float64, doc string) rp.Spec {
	return rp.Spec{Name: name, Kind: rp.Real, Range: least, Max: maxSeconds, Default: rp.Of(value), Doc: doc}
}

func toggle(name, doc string) rp.Spec {
	return rp.Spec{Name: name, Kind: rp.Flag, Default: rp.Of(false), Doc: doc}
}

var modelSpecs = []rp.Spec{
	{
		Name: "model.type", Kind: rp.Text, DefaultDoc: "required",
		Choices: []string{string(config.Linear), string(config.Continuous), string(config.ConstantVelocity), string(config.ConstantAcceleration), string(config.RigidBody)},
		Doc:     "The motion model.",
	},
	seconds("model.dt", rp.Positive, 0.1, "The design period in seconds: the step of a linear model, of the steady-state gain and of theta_w."),
	{
		Name: "model.dt_tolerance", Kind: rp.Real, Range: rp.NonNegative, Max: 0.5, Default: rp.Of(0.05),
		Doc: "How far a step may differ from model.dt, as a fraction of it, and still count as one period. In steady_state mode, stamps this close form one stage.",
	},
	{
		Name: "model.A", Kind: rp.Reals, Max: maxMagnitude, DefaultDoc: "required",
		Doc: "For linear and continuous: the square state matrix, row-major.",
	},
	{
		Name: "model.B", Kind: rp.Reals, Max: maxMagnitude,
		Doc: "For linear and continuous: the input matrix, row-major, with a row for each state and a column for each input.",
	},
	{
		Name: "model.states", Kind: rp.Texts, DefaultDoc: "x0, x1, ...",
		Doc: "For linear and continuous: the states' names. The other types name their own.",
	},
	{
		Name: "model.axes", Kind: rp.Texts, DefaultDoc: "required",
		Doc: "For constant_velocity and constant_acceleration: the positions' names. Axes x and y give the states x, y, vx, vy, and then ax, ay.",
	},
	{
		Name: "model.process_noise_covariance", Kind: rp.Covariance, Max: maxMagnitude, Live: true, DefaultDoc: "required",
		Doc: "For linear: the nominal covariance of the process noise in one step. Positive semidefinite.",
	},
	{
		Name: "model.process_noise_density", Kind: rp.Covariance, Max: maxMagnitude, Live: true,
		DefaultDoc: "required; ekf_node's for rigid_body",
		Doc:        "For every type but linear: the nominal covariance of the process noise per second, with a row for each axis, or else for each state. Positive semidefinite.",
	},
	{
		Name: "model.process_noise_mean", Kind: rp.Reals, Max: maxMagnitude, Live: true, Optional: true, DefaultDoc: "zeros",
		Doc: "The mean of the process noise for each state: per step for linear, and per second otherwise.",
	},
	scale("model.scale", "The size that counts as one unit of each state, in the balls and in the error. One number serves for all."),
	{
		Name: "model.centripetal", Kind: rp.Flag, Default: rp.Of(true),
		Doc: "For rigid_body: an accelerometer also reads the acceleration of turning, and gravity corrects the tilt. An ekf_node file makes it false. Turning is then allowed for only where ay is measured and vy is not.",
	},
	seconds("model.longest_step", rp.NonNegative, 0, "For rigid_body: the longest step of a prediction, in seconds. 0 means twice model.dt. An ekf_node file makes it 1/30."),
	{
		Name: "model.unwrapped", Kind: rp.Texts,
		Doc: "For every type but rigid_body: the states that are named roll, pitch or yaw but must not wrap at ±π, such as an angle in degrees.",
	},
	toggle("two_d_mode", "For rigid_body: holds the body to the plane."),
	toggle("dynamic_process_noise_covariance", "For rigid_body: scales the process noise of the pose by the speed."),
}

func scale(name, doc string) rp.Spec {
	return rp.Spec{Name: name, Kind: rp.Reals, Range: rp.Positive, Max: maxMagnitude, DefaultDoc: "ones; rigid_body has its own", Doc: doc}
}

var sensorSpecs = []rp.Spec{
	{Name: "sensors.NAME.topic", Kind: rp.Text, DefaultDoc: "required by the node", Doc: "The topic that the sensor publishes on."},
	{
		Name: "sensors.NAME.type", Kind: rp.Text, DefaultDoc: "required by the node",
		Doc: "The topic's message type, such as nav_msgs/msg/Odometry or nav_msgs/Odometry.",
	},
	{
		Name: "sensors.NAME.measures", Kind: rp.Texts, DefaultDoc: "the position for NavSatFix",
		Doc: "The states that the sensor reads directly. Its covariance, mean, scale and fields follow this order.",
	},
	{
		Name: "sensors.NAME.C", Kind: rp.Reals, Max: maxMagnitude,
		Doc: "In place of measures: the measurement matrix, row-major, with a column for each state. Not for rigid_body.",
	},
	{
		Name: "sensors.NAME.fields", Kind: rp.Texts,
		Doc: "A path into the message for each measured value, such as pose.pose.position.x or data[2]. Standard types need none.",
	},
	{
		Name: "sensors.NAME.covariance", Kind: rp.Covariance, Max: maxMagnitude, Live: true, Optional: true, DefaultDoc: "the message's own",
		Doc: "The nominal covariance of the measurement noise. Positive definite.",
	},
	{
		Name: "sensors.NAME.mean", Kind: rp.Reals, Max: maxMagnitude, Live: true, Optional: true, DefaultDoc: "zeros",
		Doc: "The mean of the measurement noise: a known bias of each value.",
	},
	{
		Name: "sensors.NAME.theta_v", Kind: rp.Real, Range: rp.NonNegative, Max: maxMagnitude, Live: true, Optional: true,
		DefaultDoc: "follows theta_v", Doc: "Radius of the ball round this sensor's noise.",
	},
	scale("sensors.NAME.scale", "The size that counts as one unit of each measured value, in the sensor's ball. One number serves for all."),
	{
		Name: "sensors.NAME.outliers", Kind: rp.Text, Live: true, DefaultDoc: "none; redescending with auto",
		Choices: []string{string(config.OutliersNone), string(config.OutliersHuber), string(config.OutliersRedescending), string(config.OutliersReject)},
		Doc:     "Whether an innovation beyond the threshold is fused as it is, given less weight, given a weight that falls to zero, or dropped.",
	},
	threshold("sensors.NAME.outlier_threshold", "1.5 for huber and redescending, 5 for reject", "The innovation's Mahalanobis distance, in standard deviations, beyond which it is an outlier."),
	{
		Name: "sensors.NAME.outlier_recovery", Kind: rp.Real, Range: rp.NonNegative, Max: maxSeconds, Live: true, Default: rp.Of(3.0), DefaultDoc: "3; 10 for redescending",
		Doc: "Seconds for which the sensor may be gated out, with nothing else confirming its states, before the filter adopts it. 0 is never.",
	},
	{
		Name: "sensors.NAME.reliability", Kind: rp.Text, Default: rp.Of(bestEffort), Choices: []string{bestEffort, reliable},
		Doc: "The subscription's QoS. A reliable one hears nothing from a best-effort publisher.",
	},
	{
		Name: "sensors.NAME.queue_size", Kind: rp.Count, Range: rp.Positive, Max: 100_000, Default: rp.Of(100),
		Doc: "How many messages may wait to be read.",
	},
	{
		Name: "sensors.NAME.rate", Kind: rp.Real, Range: rp.Positive, Max: maxMagnitude, Optional: true, DefaultDoc: "1 / model.dt",
		Doc: "How often the sensor reports, in hertz. Only steady_state mode reads it, and needs a whole fraction of 1 / model.dt.",
	},
	{
		Name: "sensors.NAME.time_offset", Kind: rp.Real, Range: rp.AnySign, Max: maxTimeOffset, Default: rp.Of(0.0),
		Doc: "Seconds added to the sensor's stamps. For a receiver that stamps each fix 0.1 s after it was true, give -0.1. For a sensor that counts from its boot, give the time of that boot.",
	},
	{Name: "sensors.NAME.frame", Kind: rp.Text, DefaultDoc: "the message's own", Doc: "Replaces the frame in the messages' header."},
}

func threshold(name, defaultDoc, doc string) rp.Spec {
	return rp.Spec{
		Name: name, Kind: rp.Real, Range: rp.Positive, Max: math.Inf(1), Live: true, Optional: true,
		DefaultDoc: defaultDoc, Doc: doc,
	}
}

// BlockThresholds names the parameters behind Sensor.BlockThresholds.
var BlockThresholds = [3]string{"pose_outlier_threshold", "twist_outlier_threshold", "acceleration_outlier_threshold"}

var rigidSensorSpecs = []rp.Spec{
	{
		Name: "sensors.NAME.child_frame", Kind: rp.Text, DefaultDoc: "the message's own",
		Doc: "The frame on the robot whose pose or twist the messages give. It replaces an Odometry's child frame, and gives a point or a pose a lever arm.",
	},
	{
		Name: "sensors.NAME.mount", Kind: rp.Reals, Max: maxMagnitude, DefaultDoc: "from tf",
		Doc: "Where the sensor sits on the base: x, y, z in metres, then roll, pitch, yaw in radians. It replaces the lookup in tf.",
	},
	toggle("sensors.NAME.differential", "Fuses a pose as the velocity between one message and the next."),
	toggle("sensors.NAME.relative", "Fuses a pose as its change since the first message."),
	toggle("sensors.NAME.pose_use_child_frame", "Takes an odometry pose as that of the message's child frame, not of the base."),
	toggle("sensors.NAME.remove_gravitational_acceleration", "Subtracts gravity from an IMU's acceleration."),
	threshold("sensors.NAME."+BlockThresholds[0], "outlier_threshold", "The threshold for the pose alone; .inf passes everything."),
	threshold("sensors.NAME."+BlockThresholds[1], "outlier_threshold", "The threshold for the velocities alone."),
	threshold("sensors.NAME."+BlockThresholds[2], "outlier_threshold", "The threshold for the acceleration alone."),
}

var controlSpecs = []rp.Spec{
	{
		Name: "control.topic", Kind: rp.Text,
		Doc: "The topic of the known input: a value for each column of model.B, an acceleration (constant_velocity) or jerk (constant_acceleration) for each axis, or a rigid body's commanded twist.",
	},
	{
		Name: "control.type", Kind: rp.Text, DefaultDoc: "Float64MultiArray; Twist for rigid_body",
		Doc: "The message type of the known input.",
	},
	{Name: "control.fields", Kind: rp.Texts, Doc: "A path into the message for each input. Not for rigid_body."},
	seconds("control.timeout", rp.NonNegative, 0, "Seconds after which an input counts as zero. 0 holds it until the next."),
	{
		Name: "control.axes", Kind: rp.Texts, DefaultDoc: "vx, vyaw",
		Doc: "For rigid_body: the commanded velocities, among vx, vy, vz, vroll, vpitch and vyaw.",
	},
	twistLimit("control.acceleration_limits", "ones", "For rigid_body: the largest acceleration towards the command, for each of the six velocities."),
	twistLimit("control.acceleration_gains", "ones", "For rigid_body: the acceleration for each unit of velocity still to gain, six values."),
	twistLimit("control.deceleration_limits", "acceleration_limits", "For rigid_body: the limits when slowing down."),
	twistLimit("control.deceleration_gains", "acceleration_gains", "For rigid_body: the gains when slowing down."),
}

func twistLimit(name, defaultDoc, doc string) rp.Spec {
	return rp.Spec{Name: name, Kind: rp.Reals, Range: rp.NonNegative, Max: maxMagnitude, DefaultDoc: defaultDoc, Doc: doc}
}

var outputSpecs = []rp.Spec{
	{
		Name: "frequency", Kind: rp.Real, Range: rp.NonNegative, Max: 10_000, Default: rp.Of(0.0),
		Doc: "The rate of estimates in hertz. 0 publishes one for each measurement.",
	},
	{
		Name: "sensor_timeout", Kind: rp.Real, Range: rp.NonNegative, Max: maxSeconds, DefaultDoc: "1 / frequency",
		Doc: "At a fixed rate: the seconds of silence after which the estimate is predicted to the current time.",
	},
	toggle("predict_to_current_time", "At a fixed rate: predicts every estimate to the current time."),
	{
		Name: "publish_tf", Kind: rp.Flag, DefaultDoc: "false; true for rigid_body",
		Doc: "Publishes the transform from odom to the base, or from map to odom where world_frame is the map.",
	},
	toggle("publish_acceleration", "Publishes accel/filtered."),
	seconds("transform_time_offset", rp.AnySign, 0, "Seconds added to the stamp of the published transform."),
	toggle("disabled_at_startup", "Waits for the enable service before filtering."),
}

var frameSpecs = []rp.Spec{
	{Name: "map_frame", Kind: rp.Text, DefaultDoc: "map, or a world_frame other than odom_frame", Doc: "The frame of REP-105 that does not drift, and may jump."},
	{Name: "odom_frame", Kind: rp.Text, Default: rp.Of("odom"), Doc: "The frame of REP-105 that is continuous, and may drift."},
	{Name: "base_link_frame", Kind: rp.Text, Default: rp.Of("base_link"), Doc: "The frame fixed to the robot."},
	{Name: "base_link_frame_output", Kind: rp.Text, DefaultDoc: "base_link_frame", Doc: "The child frame named in what is published."},
	{Name: "world_frame", Kind: rp.Text, DefaultDoc: "odom_frame", Doc: "The frame of the estimate: odom_frame or map_frame."},
	seconds("transform_timeout", rp.NonNegative, 0, "Seconds that a message may wait for its transform."),
	{
		Name: "datum", Kind: rp.Reals, Max: maxMagnitude, DefaultDoc: "the first fix",
		Doc: "The world origin for GNSS: latitude and longitude in degrees, and altitude in metres.",
	},
	{
		Name: "gravitational_acceleration", Kind: rp.Real, Range: rp.NonNegative, Max: 1000, Default: rp.Of(9.80665),
		Doc: "Gravity in m/s².",
	},
}

var limitSpecs = []rp.Spec{
	seconds("history_length", rp.NonNegative, 1, "How many seconds late any measurement may be and still be fused in stamp order. A sensor whose stamps stay in order may be up to 10 s late, with a warning, unless this is 0."),
	seconds("max_time_jump", rp.Positive, 1, "The largest step between stamps, in seconds, that is believed without a second stamp to confirm it."),
	{
		Name: "solver.tolerance", Kind: rp.Real, Range: rp.Positive, Max: 0.1, Default: rp.Of(1e-9),
		Doc: "The relative gap at which a solve stops.",
	},
	{
		Name: "solver.max_evaluations", Kind: rp.Count, Range: rp.NonNegative, Max: 1e9, Default: rp.Of(0),
		Doc: "The budget of one time-varying stage, in evaluations. 0 selects the solver's own. The first only checks the previous gain, so it takes 2 for the gain to move.",
	},
}
