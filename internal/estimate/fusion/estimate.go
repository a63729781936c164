package fusion

import (
	"cmp"
	"math"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/layout"
	"github.com/drkf-ros/drkf/internal/estimate/radii"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
)

// Estimate is the filter's output at one instant.
type Estimate struct {
	Stamp int64
	// Steady is Stamp on a clock that runs on when the filter starts to follow another sensor's.
	Steady int64
	// State and its row-major Covariance follow the configuration's state names.
	State, Covariance []float64
	// WorstCaseMSE and Gap are those of the gain last used.
	WorstCaseMSE, Gap float64
	// Held is set while [Engine.Hold] keeps the state still, so that it no longer follows the plant.
	Held bool
	// Radii holds, for each sensor, the radius of its latest stage. Growth is how many times its nominal deviation that allows.
	Radii, Growth []float64
	// Allowances holds, for each sensor, how many times wider than that its innovations have been, in a way that lasts.
	Allowances []float64
	// Blocks holds both for each sensor's pose, twist and acceleration. Growth and Allowances are the largest of these.
	Blocks [][sensor.Blocks]BlockNoise
	// ProcessGrowth is how many times its nominal deviation the process noise has been raised to. It is 1 where it has not.
	ProcessGrowth float64
	// Calibrations holds the errors of the sensors that the filter estimates.
	Calibrations []Calibration
	// Config holds the mode and the configured radii.
	Config *config.Config
}

// BlockNoise is what the filter has made of the errors in one block of a sensor.
type BlockNoise struct{ Growth, Allowance float64 }

// Calibration is the estimate of one error of a sensor.
type Calibration struct {
	// Name is the sensor's, the kind of error and the value's, as in imu.bias.vyaw or uwb.scale.range.
	Name, Sensor string
	// Deviation is that of Value now, and Prior what it was at the start.
	Value, Deviation, Prior float64
}

// frozenVariance is published for the states that planar mode holds at zero, so that the covariance has an inverse.
const frozenVariance = 1e-6

// estimate stores the filter's present output in dst.
func (r *runner) estimate(dst *Estimate) {
	cfg, states, report := r.design.Config, r.layout.Carried, r.filter.Report()
	n := len(cfg.Model.States)
	*dst = Estimate{
		Stamp: r.now.stamp, WorstCaseMSE: report.WorstCaseMSE, Gap: report.Gap, Held: r.now.held, Config: cfg, ProcessGrowth: r.processGrowth(),
		Radii: dst.Radii[:0], Growth: dst.Growth[:0], Allowances: dst.Allowances[:0], Blocks: dst.Blocks[:0], Calibrations: dst.Calibrations[:0],
		State: slices.Grow(dst.State[:0], n)[:n], Covariance: slices.Grow(dst.Covariance[:0], n*n)[:n*n],
	}
	clear(dst.State)
	clear(dst.Covariance)
	for i := range n {
		dst.Covariance[i*n+i] = frozenVariance
	}
	r.filter.Covariance(&r.covariance)
	p := r.covariance.RawSymmetric().Data
	all, scale := len(r.layout.States), cmp.Or(cfg.Auto.CovarianceScale, 1)
	for i := r.layout.Model.Size; i < all; i++ {
		s := &r.layout.States[i]
		value, variance := r.calibration(i)
		if s.Logarithm {
			value, variance = math.Expm1(value), math.Exp(2*value)*variance
		}
		dst.Calibrations = append(dst.Calibrations, Calibration{s.Name, s.Sensor, value, math.Sqrt(variance), math.Sqrt(s.Variance)})
	}
	for i := range cfg.Sensors {
		kept, growth, allowance := &r.now.sensors[i], 1.0, 1.0
		var blocks [sensor.Blocks]BlockNoise
		for block, noise := range kept.noise {
			blocks[block] = BlockNoise{noise.growth, r.radii.Allowance(radii.Source{Sensor: i, Block: block})}
			growth, allowance = max(growth, noise.growth), max(allowance, blocks[block].Allowance)
		}
		dst.Blocks = append(dst.Blocks, blocks)
		dst.Radii, dst.Growth, dst.Allowances = append(dst.Radii, max(kept.radius, cfg.Sensors[i].Theta)), append(dst.Growth, growth), append(dst.Allowances, allowance)
	}
	if r.lasting != nil {
		r.coverLastingErrors(p)
		r.coverDisputes(p)
	}
	r.coverUnknownHeading(p)
	for i, x := range r.layout.Model.Of(r.filter.State()) {
		dst.State[states[i]] = x
		for j, other := range states {
			dst.Covariance[states[i]*n+other] = scale * p[i*all+j]
		}
	}
}

// firstFixWait is how long noise: auto holds its estimates back for a first position.
const firstFixWait = 2 * stamps.Second

// awaitsFix reports whether the filter has just started, and a sensor is yet to say where the robot is.
func (r *runner) awaitsFix() bool {
	cfg := r.design.Config
	if r.now.stamp-r.now.began >= firstFixWait || r.now.placed {
		return false
	}
	awaited := func(s config.Sensor) bool { return s.Anchors != nil || cfg.Auto.On && s.Locates() }
	if !slices.ContainsFunc(cfg.Sensors, awaited) {
		return false
	}
	x := r.layout.Index("x")
	r.filter.Covariance(&r.covariance)
	return r.covariance.At(x, x) >= layout.UnknownVariance
}
