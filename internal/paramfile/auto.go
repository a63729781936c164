package paramfile

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/num/linalg"
	rp "github.com/drkf-ros/drkf/internal/ros/rosparam"
)

const (
	given         = "given"
	automatic     = "auto"
	fromSensors   = "from_sensors"
	radiiAdaptive = "adaptive"
)

var autoSpecs = []rp.Spec{
	{
		Name: "noise", Kind: rp.Text, Default: rp.Of(given), Choices: []string{given, automatic},
		Doc: "Whether the noise is taken as the file gives it, or the filter chooses whatever the file leaves unsaid.",
	},
	{
		Name: "model.process_noise", Kind: rp.Text, Choices: []string{given, fromSensors}, DefaultDoc: "given; with auto from_sensors, unless the file has its own",
		Doc: "For rigid_body: whether the process noise follows the wheels, gyros and accelerometers. The density then serves for what they do not measure.",
	},
	{
		Name: "lasting_errors", Kind: rp.Flag, DefaultDoc: "false; true with auto",
		Doc: "Widens the published covariance by what the sensors' lasting errors leave in the estimate. The estimate does not change.",
	},
	{
		Name: "standstill", Kind: rp.Flag, DefaultDoc: "false; true with auto",
		Doc: "For rigid_body: holds the robot still while its wheels read exactly zero, so that a gyro's bias is learnt.",
	},
	{
		Name: "covariance_scale", Kind: rp.Real, Range: rp.Positive, Max: 1e12, Live: true, Default: rp.Of(1.0),
		Doc: "Multiplies the published covariance. drkf tune sets it from a truth.",
	},
	{
		Name: "sensors.NAME.bias.deviation", Kind: rp.Reals, Range: rp.NonNegative, Max: maxDeviation, DefaultDoc: "0; with auto 0.01 for a gyro and 0.1 for an accelerometer",
		Doc: "The standard deviation of an offset that the filter estimates, for each value. One number serves for all, and 0 is none.",
	},
	{
		Name: "sensors.NAME.bias.time_constant", Kind: rp.Real, Range: rp.Positive, Max: math.Inf(1), DefaultDoc: ".inf",
		Doc: "The seconds over which that offset changes, as a Gauss–Markov error. .inf is a constant bias, which may still drift by 0.1% of its deviation in a second.",
	},
	{
		Name: "sensors.NAME.scale_error", Kind: rp.Reals, Range: rp.NonNegative, Max: 1, DefaultDoc: "0; with auto 0.05 for ranges, and 0.2 for the wheels' turn rate beside a gyro",
		Doc: "The standard deviation of a relative error that the filter estimates, for each value: 0.03 suits wheels. One number serves for all, and 0 is none.",
	},
}

// What auto chooses. The evidence is in docs/auto.md.
const (
	gyroBias          = 0.01 // rad/s: a MEMS gyro that was not calibrated at the start
	accelerometerBias = 0.1  // m/s²
	rangeScaleError   = 0.05 // radios read several per cent long
	// turnScaleError is that of the wheels' turn rate beside a gyro, which would otherwise take it for its own bias. Wheels skid in a turn.
	turnScaleError = 0.2
	// autoDensity suits a robot or a person that changes speed by about 1 m/s in a second.
	autoDensity = 1.0
	// motionThreshold, in standard deviations, passes any jolt and stops only a value that cannot be motion.
	motionThreshold = 30.0
	// redescendingRecovery, in seconds, outlasts a usual burst of multipath.
	redescendingRecovery = 10.0

	maxDeviation = 1e6
	// maxErrorStates bounds the states that the sensors' errors add to the model's.
	maxErrorStates = 100
)

// asksForAuto reports whether entries in our own words set noise to auto.
func asksForAuto(entries []rp.Entry) bool {
	table := &rp.Table{Specs: autoSpecs[:1], Lenient: true}
	set, _, err := table.Read(slices.DeleteFunc(slices.Clone(entries), func(e rp.Entry) bool { return e.Name != "noise" }))
	if err != nil {
		return false // The whole table will say why.
	}
	noise, _ := set.Get("noise")
	return noise.String == automatic
}

// readAuto reads the parts that concern the whole filter, but for the radii.
func (b *builder) readAuto() {
	a := &b.Auto
	a.On = b.Text("noise") == automatic
	a.LastingErrors = b.Default("lasting_errors", rp.Of(a.On)).Bool
	a.CovarianceScale = b.Real("covariance_scale")
	if b.rigid() {
		a.Standstill = b.Default("standstill", rp.Of(a.On)).Bool
	}
}

// readRadii returns the rule for the radii.
func (b *builder) readRadii() string {
	radii := radiiDefault
	if b.Auto.On && b.Mode != config.SteadyState {
		radii = radiiAdaptive
	}
	radii = b.Default("radii", rp.Of(radii)).String
	b.Auto.AdaptiveRadii = radii == radiiAdaptive
	if b.Has("radii") && !b.rigid() && !b.Auto.On && !b.Auto.AdaptiveRadii {
		b.Warnf("radii", "has no effect: the default radii of %s are zero", b.Model.Type)
	}
	if b.Auto.AdaptiveRadii && b.Mode == config.SteadyState {
		b.Failf("radii", "cannot be adaptive in steady_state mode, whose gain is for fixed radii; use time_varying")
	}
	return radii
}

// templateEntries marks the states whose process noise is still that of robot_localization's template, which counts as unsaid.
// It marks none unless several different values match, since one may be chance.
func templateEntries(density []float64) (same [rigid.States]bool) {
	const leastMatches = 3
	if len(density) != rigid.States && len(density) != rigid.States*rigid.States {
		return same
	}
	stride, matched := (len(density)-1)/(rigid.States-1), map[float64]bool{}
	for state, value := range rigidProcessNoise {
		if density[state*stride] == value {
			same[state], matched[value] = true, true
		}
	}
	if len(matched) < leastMatches {
		return [rigid.States]bool{}
	}
	return same
}

// readNoiseSource decides where a rigid body's process noise comes from.
func (b *builder) readNoiseSource() {
	source := given
	if q := b.Model.ProcessNoise; b.Auto.On && q != nil && !b.Has("model.process_noise") {
		for state, unsaid := range templateEntries(q.RawSymmetric().Data) {
			b.Auto.OwnNoise[state] = !unsaid
			if unsaid {
				source = fromSensors
			}
		}
	}
	b.Auto.NoiseFromSensors = b.Default("model.process_noise", rp.Of(source)).String == fromSensors
}

// readErrors reads the errors of a sensor that the filter estimates.
func (b *builder) readErrors(key string, s *config.Sensor) {
	hasGyro := slices.ContainsFunc(b.Sensors, func(s config.Sensor) bool { return s.Inertial && slices.Contains(s.Measures, "vyaw") })
	bias, scale := make([]float64, s.Rows()), make([]float64, s.Rows())
	// A constant gain has no states to spare.
	if b.Auto.On && b.Mode != config.SteadyState {
		for i, name := range s.Measures {
			switch state := slices.Index(rigidStates, name); {
			case s.Anchors != nil:
				scale[i] = rangeScaleError
			case s.Inertial && state >= rigid.Ax:
				bias[i] = accelerometerBias
			case s.Inertial && state >= rigid.Vroll:
				bias[i] = gyroBias
			case hasGyro && !s.Inertial && (state == rigid.Vyaw || state == rigid.Yaw && s.Differential):
				scale[i] = turnScaleError
			}
		}
	}
	s.Errors = config.Errors{Bias: b.deviations(key+"bias.deviation", bias), Scale: b.deviations(key+"scale_error", scale)}
	if s.Errors.Bias != nil {
		s.Errors.TimeConstant = b.Default(key+"bias.time_constant", rp.Of(math.Inf(1))).Double
	}
}

// deviations reads a deviation for each value, or nil where all are zero.
func (b *builder) deviations(name string, defaults []float64) []float64 {
	if !b.Has(name) && slices.Max(defaults) == 0 {
		return nil
	}
	values := b.Default(name, rp.Of(defaults)).Doubles
	if len(values) == 1 {
		values = slices.Repeat(values, len(defaults))
	} else {
		values = b.Vector(name, len(defaults))
	}
	var count int
	for _, v := range values {
		if v > 0 {
			count++
		}
	}
	b.errorStates += count
	switch {
	case count == 0:
		return nil
	case b.Mode == config.SteadyState:
		b.Failf(name, "adds a state to the filter, for which the constant gain has no place; use mode time_varying")
	case b.errorStates > maxErrorStates:
		b.Failf(name, "brings the estimated errors to %d, beyond the limit of %d", b.errorStates, maxErrorStates)
	}
	return values
}

// chooseRigidPrior widens robot_localization's prior, which is sure of everything, where the sensors can tell better.
// The pose that defines the frame stays certain.
func (b *builder) chooseRigidPrior() {
	if p := b.InitialCovariance; !b.Auto.On || p == nil || !mat.Equal(p, linalg.Isotropic(rigid.States, rigidInitialVariance)) {
		return
	}
	const (
		tilt    = 0.2 * 0.2 // a robot may start on a slope
		heading = 1.0
		place   = 1e6
	)
	p, located := b.InitialCovariance, slices.ContainsFunc(b.Sensors, func(s config.Sensor) bool { return s.Locates() })
	if slices.ContainsFunc(b.Sensors, func(s config.Sensor) bool { return s.RemoveGravity && slices.Contains(s.Measures, "ax") }) {
		p.SetSym(rigid.Roll, rigid.Roll, tilt)
		p.SetSym(rigid.Pitch, rigid.Pitch, tilt)
	}
	// If these were known to start at zero, the noise of an IMU's first reading would pass for its bias.
	for state := rigid.Vroll; state < rigid.States; state++ {
		if b.Measured(rigidStates[state]) {
			p.SetSym(state, state, 1)
		}
	}
	if !located || b.InitialState != nil {
		return
	}
	speed := 1.0
	if !b.Measured("vx") {
		speed = 100 // A car may start at speed.
	}
	for state, variance := range map[int]float64{rigid.X: place, rigid.Y: place, rigid.Yaw: heading, rigid.Vx: speed, rigid.Vy: speed} {
		p.SetSym(state, state, variance)
	}
	if b.Measured("z") {
		p.SetSym(rigid.Vz, rigid.Vz, 1)
	}
}
