package fusion

import (
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/inertial"
	"github.com/drkf-ros/drkf/internal/estimate/layout"
	"github.com/drkf-ros/drkf/internal/estimate/memory"
	"github.com/drkf-ros/drkf/internal/estimate/radii"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
	"github.com/drkf-ros/drkf/internal/num/spatial"
)

// Where only an IMU and the fixes can show the heading, an alignment runs beside the filter until it has found it.
// If the filter then disagrees, it starts again from the alignment's answer.

// inertialSearch is that alignment, with the latest readings of the IMU in the body's frame.
type inertialSearch struct {
	alignment           inertial.Alignment
	stamp               int64
	rates, acceleration r3.Vec
	// levels is set where the acceleration holds gravity, and nothing else gives the tilt.
	levels bool
}

// foundVariance, about 10°, ends the search.
const foundVariance = 0.03

// newInertialSearch returns nil unless the configuration needs one.
func newInertialSearch(c *sensor.Context) *inertialSearch {
	cfg := c.Config
	if !cfg.Auto.NoiseFromSensors || c.HeadingFromWheels() || c.HeadingGiven() || cfg.Measured("yaw") ||
		!cfg.Measured("ax") || !cfg.Measured("ay") || !cfg.Measured("vyaw") || !slices.Contains(locatingSensors(cfg), true) {
		return nil
	}
	return memory.Keep(c.Memory, inertialSearch{})
}

// searchHeading gives the stage's observations to the alignment. The filter must hold the prediction.
func (r *runner) searchHeading() {
	s, world := r.search, &r.now.world
	if s == nil || world.HeadingFound() {
		return
	}
	body := r.layout.Body(r.filter.State())
	for i := range r.observations {
		s.read(&r.observations[i], r.design.Config)
	}
	if world.SeekingHeading() {
		if !s.levels {
			s.alignment.Tilt(body[rigid.Roll], body[rigid.Pitch])
		}
		s.alignment.Advance(stamps.Seconds(r.now.stamp-s.stamp), s.rates, s.acceleration, s.levels)
	}
	s.stamp = r.now.stamp
	for i := range r.observations {
		o := &r.observations[i]
		if !r.locates[o.Measurement.Sensor] || len(o.Rows) == 0 {
			continue
		}
		if !world.SeekingHeading() {
			s.alignment = inertial.Start(body.Pose().Rotation, body.Pose().Position)
			world.SeekHeading(true)
			r.announce("%s", sensor.HeadingSought)
		}
		for k := range o.Rows {
			row := &o.Rows[k]
			if x, y := s.alignment.Place(); row.Reads(rigid.X) || row.Reads(rigid.Y) {
				cx, cy := row.C[rigid.X], row.C[rigid.Y]
				s.alignment.Fuse(cx, cy, row.Innovation+cx*(body[rigid.X]-x)+cy*(body[rigid.Y]-y), o.inflated.At(k, k))
			}
		}
	}
}

// read keeps the rates and the acceleration that an observation has.
func (s *inertialSearch) read(o *observation, cfg *config.Config) {
	var values rigid.State
	var turns, accelerates bool
	for i := range o.Rows {
		if state := slices.Index(rigid.Names[:], o.Config.Measures[o.Rows[i].Value]); state >= rigid.Vroll {
			values[state] = o.Rows[i].Measured
			turns, accelerates = turns || state < rigid.Ax, accelerates || state >= rigid.Ax
		}
	}
	geometry := &o.Measurement.Geometry
	if turns {
		s.rates = geometry.Mount.Rotation.Rotate(spatial.Vec(values[rigid.Vroll:]))
	}
	if accelerates {
		s.acceleration = geometry.Mount.Rotation.Rotate(spatial.Vec(values[rigid.Ax:]))
		s.levels = o.Config.RemoveGravity && (!geometry.HasAttitude || geometry.YawOnly) && values[rigid.Az] != 0 && !cfg.Measured("roll")
	}
}

// headingDoubt returns the alignment's attitude, the variance of its heading, and the square of how far the filter's is from it.
func (r *runner) headingDoubt() (attitude spatial.Rotation, variance, miss float64) {
	attitude, variance = r.search.alignment.Attitude(r.design.Config.GNSS.Gravity)
	_, _, yaw := attitude.Euler()
	return attitude, variance, square(spatial.Wrap(yaw - r.filter.State()[r.layout.Index("yaw")]))
}

// endSearch takes the alignment's answer once that is good enough.
func (r *runner) endSearch() error {
	if r.search == nil || !r.now.world.SeekingHeading() {
		return nil
	}
	attitude, variance, miss := r.headingDoubt()
	if variance > foundVariance {
		return nil
	}
	r.now.world.SeekHeading(false)
	r.announce("%s", sensor.HeadingFound)
	if miss <= foundVariance {
		return nil
	}

	x := append(r.y[:0], r.filter.State()...)
	body := r.layout.Body(x)
	velocity := body.Pose().Rotation.Rotate(spatial.Vec(body[rigid.Vx:]))
	var speedVariance float64
	velocity.X, velocity.Y, speedVariance = r.search.alignment.Velocity()
	roll, pitch, yaw := attitude.Euler()
	if r.search.levels {
		body[rigid.Roll], body[rigid.Pitch] = roll, pitch
	}
	body[rigid.Yaw] = yaw
	body[rigid.X], body[rigid.Y] = r.search.alignment.Place()
	own := body.Pose().Rotation.Inverse().Rotate(velocity)
	body[rigid.Vx], body[rigid.Vy], body[rigid.Vz] = own.X, own.Y, own.Z
	r.layout.SetBody(x, &body)
	r.y = x
	return r.startAgain(x, variance, speedVariance+variance*r3.Norm2(velocity))
}

// startAgain sets the state, and forgets what the filter learnt while its heading was wrong.
func (r *runner) startAgain(x []float64, headingVariance, speedVariance float64) error {
	const tiltVariance = 0.05 * 0.05
	for i, state := range r.layout.States {
		variance := 1.0
		switch {
		case state.Role == layout.Calibration:
			x[i], variance = state.Mean, state.Variance
		case state.Name == "yaw":
			variance = headingVariance
		case rigid.IsAngle(r.layout.Carried[i]):
			variance = tiltVariance
		case state.Role == layout.Pose:
			variance = layout.UnknownVariance
		case r.layout.Carried[i] < rigid.Vroll:
			variance = speedVariance
		}
		err := r.isolate(i, variance)
		if err != nil {
			return err
		}
	}
	if r.lasting != nil {
		clear(r.lasting.effect)
	}
	for index := range r.sensors {
		for block := range sensor.Blocks {
			r.radii.Forget(radii.Source{Sensor: index, Block: block})
		}
	}
	return r.filter.SetState(x)
}

// coverUnknownHeading widens the covariance p of the heading, and of the velocity in the body's frame, during the search.
func (r *runner) coverUnknownHeading(p []float64) {
	if r.search == nil || !r.now.world.SeekingHeading() {
		return
	}
	_, variance, miss := r.headingDoubt()
	variance = min(variance+miss, inertial.Unknown)
	x, stride, vx := r.filter.State(), len(r.layout.States)+1, r.layout.Index("vx")
	p[r.layout.Index("yaw")*stride] += variance
	for state := vx; state <= vx+1; state++ {
		p[state*stride] += min(variance, 1) * (square(x[vx]) + square(x[vx+1]))
	}
}
