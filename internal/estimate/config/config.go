// Package config holds the estimator's settings as the engine takes them. Package paramfile reads them from files.
package config

import (
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"
)

// Config is the estimator's parameters, checked and with defaults filled in.
// It is never changed once built, so goroutines may share it.
type Config struct {
	Mode    Mode
	ThetaW  float64
	ThetaX0 float64
	Model   Model
	Auto    Auto
	// InitialState and InitialCovariance are the prior at the first measurement.
	// Each is nil where the user gave none.
	InitialState      []float64
	InitialCovariance *mat.SymDense
	// Sensors is sorted by name.
	Sensors []Sensor
	Control Control
	Solver  Solver
	// History is how late a measurement may be and still be fused in stamp order.
	History time.Duration
	// MaxTimeJump is the largest step between stamps that is believed without a second stamp to confirm it.
	MaxTimeJump time.Duration
	Output      Output
	Frames      Frames
	GNSS        GNSS
}

// Kalman returns the plain Kalman filter with the same nominals: time varying, with no radii, no outlier rule
// and no part of noise: auto.
// The caller may change the copy and its sensors, but not the matrices that they share with c.
func (c *Config) Kalman() *Config {
	plain := *c
	plain.Mode, plain.ThetaW, plain.ThetaX0, plain.Sensors = TimeVarying, 0, 0, slices.Clone(c.Sensors)
	plain.Auto = Auto{}
	for i := range plain.Sensors {
		plain.Sensors[i].Errors = Errors{}
		plain.Sensors[i].Theta, plain.Sensors[i].Outliers = 0, OutliersNone
	}
	return &plain
}

// Mode selects one of the paper's two algorithms.
type Mode string

// The modes.
const (
	TimeVarying Mode = "time_varying"
	SteadyState Mode = "steady_state"
)

// ModelType names a motion model.
type ModelType string

// The motion models.
const (
	Linear               ModelType = "linear"
	Continuous           ModelType = "continuous"
	ConstantVelocity     ModelType = "constant_velocity"
	ConstantAcceleration ModelType = "constant_acceleration"
	RigidBody            ModelType = "rigid_body"
)

// Model describes how the state moves.
type Model struct {
	Type ModelType
	// States names every state, whatever the type.
	States []string
	// Axes is set for the constant-velocity and constant-acceleration types.
	Axes []string
	// Dt is the design period in seconds.
	Dt float64
	// DtTolerance is how far a step may differ from Dt, as a fraction of it, and still count as Dt.
	DtTolerance float64
	// A and B are set for the linear and continuous types. B is nil without inputs.
	A, B *mat.Dense
	// ProcessNoise is the covariance per step for the linear type, and the density otherwise.
	// It has one row for each axis where there are Axes, and else one for each state.
	ProcessNoise *mat.SymDense
	// ProcessMean has one value for each state, per step for the linear type and per second otherwise.
	// It is nil for zero.
	ProcessMean []float64
	// Scale has one positive value for each state.
	Scale []float64
	// Unwrapped lists the states of a linear model that are no angles, though named roll, pitch or yaw.
	Unwrapped []string
	// Planar holds a rigid body to the plane.
	Planar bool
	// DynamicNoise scales a rigid body's pose noise by its speed.
	DynamicNoise bool
	// Centripetal has a rigid body's accelerometers read ω × v, which ekf_node's do not.
	Centripetal bool
	// LongestStep, in seconds, divides a rigid body's predictions. Zero means twice Dt.
	LongestStep float64
}

// Outliers names what a sensor does with a large innovation.
type Outliers string

// The ways to treat outliers.
const (
	OutliersNone   Outliers = "none"
	OutliersHuber  Outliers = "huber"
	OutliersReject Outliers = "reject"
	// OutliersRedescending is Huber's weight up to a few times the threshold, beyond which the pull falls to zero.
	OutliersRedescending Outliers = "redescending"
)

// Sensor describes one source of measurements.
type Sensor struct {
	Name string
	// Topic and Type may be empty offline, for a sensor that is read from CSV.
	Topic string
	// Type is the full message type, such as geometry_msgs/msg/PointStamped.
	Type string
	// Measures names the states that the sensor reads directly. It is nil where the user gave C.
	Measures []string
	// C has one row for each value of a measurement. It is always set.
	C *mat.Dense
	// Fields has a path into the message for each row of C, or is nil.
	Fields []string
	// Covariance is nil where the message's own is used.
	Covariance *mat.SymDense
	// Mean is nil for zero. Scale always has one positive value for each row.
	Mean, Scale []float64
	Theta       float64
	// EvenBall gives the sensor's pose, twist and acceleration a ball each, shaped like its covariance.
	EvenBall bool
	// Inertial is set for an IMU, whose readings are of an instant, and biased.
	Inertial bool
	Errors   Errors
	// Anchors, sorted by ID, is set for a sensor of ranges. Its C is one row of zeros.
	Anchors []Anchor
	// AnchorFields has, for each of its Fields, the path of the anchor's ID. It is nil where frame_id or the index is the ID.
	AnchorFields []string
	Outliers     Outliers
	// OutlierThreshold is a Mahalanobis distance, in standard deviations.
	OutlierThreshold float64
	// BlockThresholds override OutlierThreshold for a rigid body's pose, twist and acceleration,
	// each of which is judged alone. Zero leaves OutlierThreshold in force; +Inf passes everything.
	BlockThresholds [3]float64
	// OutlierRecovery is how long the sensor may be gated out, with nothing else confirming its states,
	// before the filter adopts it. Zero is never.
	OutlierRecovery time.Duration
	Reliable        bool
	QueueSize       int
	// Rate is in hertz, for the steady-state schedule. Zero is one report in each design period.
	Rate float64
	// TimeOffset is added to the sensor's stamps.
	TimeOffset time.Duration
	// Frame, if not empty, replaces the frame that messages name.
	Frame string
	// ChildFrame, if not empty, is the frame on a rigid body whose pose or twist the messages give.
	ChildFrame string
	// Mount, if not nil, is the pose of the sensor on the base, in place of tf: x, y, z, roll, pitch and yaw.
	Mount []float64
	// Differential fuses a pose as the velocity between messages, and Relative as the change since the first.
	Differential, Relative bool
	// PoseUsesChildFrame takes an odometry pose as that of its child frame, not of the base.
	PoseUsesChildFrame bool
	RemoveGravity      bool
	// Convention is the axes of the messages. YawOffset, in radians, is added to the yaw once they are converted.
	Convention Convention
	YawOffset  float64
}

// Rows returns the number of values in one measurement.
func (s *Sensor) Rows() int {
	rows, _ := s.C.Dims()
	return rows
}

// Control describes the known input. Topic is empty where there is none.
type Control struct {
	Topic, Type string
	// Fields has a path into the message for each input, or is nil.
	Fields []string
	// Timeout is how long an input holds before it counts as zero. Zero holds it until the next.
	Timeout time.Duration
	// A rigid body takes a commanded twist (vx vy vz vroll vpitch vyaw) and accelerates towards it.
	// Axes selects the components that are commanded.
	Axes                                  [6]bool
	AccelerationLimits, AccelerationGains [6]float64
	DecelerationLimits, DecelerationGains [6]float64
}

// Solver holds the limits of a solve.
type Solver struct {
	Tolerance float64
	// MaxEvaluations is the budget of one stage. Zero selects the solver's default.
	MaxEvaluations int
}

// Output describes when and what the node publishes.
type Output struct {
	// Frequency is in hertz. Zero publishes once for each measurement.
	Frequency float64
	// SensorTimeout is the silence after which a fixed-rate output is predicted to the current time.
	SensorTimeout time.Duration
	// PredictToNow predicts every fixed-rate output to the current time.
	PredictToNow bool
	// TF and Acceleration add the transform and accel/filtered.
	TF, Acceleration bool
	// TFOffset is added to the transform's stamp.
	TFOffset time.Duration
	// StartDisabled waits for the enable service before filtering.
	StartDisabled bool
}

// Frames names the frames of REP-105. World is Map or Odom, and BaseOutput is the child of what is published.
type Frames struct {
	Map, Odom, Base, BaseOutput, World string
	// Timeout is how long a message may wait for its transform.
	Timeout time.Duration
}

// GNSS describes the Earth under the world frame.
type GNSS struct {
	// Datum is the world origin as latitude and longitude in degrees and altitude in metres.
	// Where it is nil, the first fix is the origin.
	Datum []float64
	// Gravity is in m/s².
	Gravity float64
}
