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
// Whenever the filter disagrees with it, the filter starts again from the alignment's answer.

// inertialSearch is that alignment, with the latest readings of the IMU in the body's frame.
type inertialSearch struct {
	alignment           inertial.Alignment
	stamp               int64
	rates, acceleration r3.Vec
	// levels is set where the acceleration holds gravity, and nothing else gives the tilt.
	levels bool
	// restarted is set once the filter has had to start again.
	restarted bool
}

const (
	// foundVariance, about 10°, ends the search.
	foundVariance = 0.03
	// strayDistance is how far, in the alignment's deviations, the filter's velocity may be from its own.
	strayDistance = 3
)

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

// answer returns the alignment's, and the square of how far the filter's heading is from it.
func (r *runner) answer() (found inertial.Answer, miss float64) {
	found = r.search.alignment.Answer(r.design.Config.GNSS.Gravity)
	_, _, yaw := found.Attitude.Euler()
	return found, square(spatial.Wrap(yaw - r.filter.State()[r.layout.Index("yaw")]))
}

// followSearch holds the filter against the alignment after each fix, and ends the search once its heading is good enough.
func (r *runner) followSearch() error {
	locates := func(o observation) bool { return r.locates[o.Measurement.Sensor] }
	if r.search == nil || !r.now.world.SeekingHeading() || !slices.ContainsFunc(r.observations, locates) {
		return nil
	}
	found, miss := r.answer()
	body := r.layout.Body(r.filter.State())
	velocity := body.Pose().Rotation.Rotate(spatial.Vec(body[rigid.Vx:]))
	strays := square(velocity.X-found.Velocity.X)+square(velocity.Y-found.Velocity.Y) > square(strayDistance)*found.VelocityVariance
	if found.HeadingVariance <= foundVariance {
		r.now.world.SeekHeading(false)
		r.announce("%s", sensor.HeadingFound)
		strays = strays || r.search.restarted || miss > foundVariance
	}
	if !strays {
		return nil
	}
	r.search.restarted = true
	roll, pitch, yaw := found.Attitude.Euler()
	if r.search.levels {
		body[rigid.Roll], body[rigid.Pitch] = roll, pitch
	}
	body[rigid.X], body[rigid.Y], body[rigid.Yaw] = found.Position.X, found.Position.Y, yaw
	own := body.Pose().Rotation.Inverse().Rotate(r3.Add(found.Velocity, r3.Vec{Z: velocity.Z}))
	body[rigid.Vx], body[rigid.Vy], body[rigid.Vz] = own.X, own.Y, own.Z
	return r.startAgain(&body, &found)
}

// startAgain sets the state, and forgets what the filter learnt while its heading was wrong.
func (r *runner) startAgain(body *rigid.State, found *inertial.Answer) error {
	heading := min(found.HeadingVariance, 1)
	speed := found.VelocityVariance + heading*r3.Norm2(found.Velocity)
	variances := rigid.State{
		found.PositionVariance, found.PositionVariance, found.PositionVariance, found.TiltVariance, found.TiltVariance, heading,
		speed, speed, speed, 1, 1, 1, 1, 1, 1,
	}
	r.y = append(r.y[:0], r.filter.State()...)
	r.layout.SetBody(r.y, body)
	for i, state := range r.layout.States {
		variance := state.Variance
		if state.Role == layout.Calibration {
			r.y[i] = state.Mean
		} else {
			variance = variances[r.layout.Carried[i]]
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
	return r.filter.SetState(r.y)
}

// coverUnknownHeading widens the covariance p of the heading, and of the velocity in the body's frame, during the search.
func (r *runner) coverUnknownHeading(p []float64) {
	if r.search == nil || !r.now.world.SeekingHeading() {
		return
	}
	found, miss := r.answer()
	variance := min(found.HeadingVariance+miss, inertial.Unknown)
	x, stride, vx := r.filter.State(), len(r.layout.States)+1, r.layout.Index("vx")
	p[r.layout.Index("yaw")*stride] += variance
	for state := vx; state <= vx+1; state++ {
		p[state*stride] += min(variance, 1) * (square(x[vx]) + square(x[vx+1]))
	}
}
