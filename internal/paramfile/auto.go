package paramfile

import (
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

var autoSpecs = append([]rp.Spec{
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
}, calibrationSpecs...)

// What auto chooses. The evidence is in docs/auto.md.
const (
	// autoDensity suits a robot or a person that changes speed by about 1 m/s in a second.
	autoDensity = 1.0
	// motionThreshold, in standard deviations, passes any jolt and stops only a value that cannot be motion.
	motionThreshold = 30.0
	// redescendingRecovery, in seconds, outlasts a usual burst of multipath.
	redescendingRecovery = 10.0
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
	p, located := b.InitialCovariance, b.Located()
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
