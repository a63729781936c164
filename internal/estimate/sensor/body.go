package sensor

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/memory"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/num/spatial"
)

// body observes a sensor that is mounted on a rigid body.
type body struct {
	*Context
	// measured holds the state that each of the sensor's values names.
	measured []int
	// sensesTilt is set where some sensor measures roll, pitch or their rates.
	sensesTilt bool
	turns      config.Turns
	aligner    aligner
	// reference is a relative sensor's first pose, or a differential sensor's latest.
	reference *poseSample
	// twists is the reference's, with the measurement in hand.
	twists  twistHistory
	reading rigid.Reading
}

func newBody(c *Context, cfg *config.Sensor) Observer {
	if !c.Config.Model.Traits().Framed {
		return nil
	}
	b := &body{Context: c, measured: measuredStates(cfg), aligner: newAligner(c), reference: memory.Keep(c.Memory, poseSample{})}
	b.turns = c.Config.DiscountedTurns()
	for i := range c.Config.Sensors {
		b.sensesTilt = b.sensesTilt || slices.ContainsFunc(measuredStates(&c.Config.Sensors[i]), isTilt)
	}
	return b
}

func measuredStates(s *config.Sensor) []int {
	states := make([]int, s.Rows())
	for row := range states {
		states[row] = floats.MaxIdx(s.C.RawRowView(row))
	}
	return states
}

func (b *body) settle(o *Observation, u *Update) error {
	if err := b.closeGap(o, u); err != nil {
		return err
	}
	b.remember(o)
	g := &o.Measurement.Geometry
	switch {
	case len(o.Rows) == 0 || !b.isFix(o):
		return nil
	case g.IsFix:
		return b.aligner.align(u, b.World.datum.Apply(g.Fix.ECEF()), g.PoseMount.Position, math.Sqrt(u.Noise.At(0, 0)))
	}
	return b.aligner.align(u, g.Origin.Apply(g.Pose.Position), g.PoseMount.Position, math.Sqrt(u.Noise.At(0, 0)))
}

// isFix reports whether a measurement can show the heading by its path. Without noise: auto, the process noise
// lets the filter find the heading from any position but that of GNSS.
func (b *body) isFix(o *Observation) bool {
	return o.Measurement.Geometry.IsFix || b.Config.Auto.NoiseFromSensors && o.Config.Locates()
}

// Observe adds rows for each triple of states that the measurement has values for.
func (b *body) Observe(o *Observation, x []float64) {
	s, m, reading := b.Layout.Body(x), o.Measurement, &b.reading
	o.Reference = o.Config.Differential && !b.reference.valid
	if b.isFix(o) {
		b.aligner.predicted(x)
	}
	geometry := &m.Geometry
	var values rigid.State
	var present [rigid.States / 3]bool
	for i, state := range b.measured {
		values[state] = m.Values[i]
		present[state/3] = present[state/3] || Usable(m.Values[i])
	}
	if present[rigid.X/3] || present[rigid.Roll/3] {
		b.observePose(o, &s)
	}
	if present[rigid.Vx/3] {
		reading.Velocity(&s, geometry.Mount)
		b.addRows(o, rigid.Vx, rigid.Vx, spatial.Vec(values[rigid.Vx:]))
	}
	if present[rigid.Vroll/3] {
		reading.Rates(&s, geometry.Mount)
		b.addRows(o, rigid.Vroll, rigid.Vroll, spatial.Vec(values[rigid.Vroll:]))
	}
	if present[rigid.Ax/3] {
		b.observeAcceleration(o, &s, spatial.Vec(values[rigid.Ax:]))
	}
}

// observeAcceleration takes out gravity by the sensor's own attitude where it has one, and else by the filter's.
func (b *body) observeAcceleration(o *Observation, s *rigid.State, measured r3.Vec) {
	geometry := &o.Measurement.Geometry
	var gravity float64
	if o.Config.RemoveGravity {
		gravity = b.Config.GNSS.Gravity
	}
	if geometry.HasAttitude && !geometry.YawOnly {
		measured, gravity = r3.Sub(measured, geometry.Pose.Rotation.Inverse().Rotate(r3.Vec{Z: gravity})), 0
	}
	rates, steadied := b.gyroRates(o)
	if steadied {
		own := *s
		s = &own
		s[rigid.Vroll], s[rigid.Vpitch], s[rigid.Vyaw] = rates.X, rates.Y, rates.Z
	}
	if b.turns != (config.Turns{}) {
		measured = r3.Sub(measured, geometry.Mount.Rotation.Inverse().Rotate(b.turns.Acceleration(s[:])))
	}
	if b.Config.Model.Centripetal {
		b.reading.Acceleration(s, geometry.Mount, gravity)
	} else {
		b.reading.StraightAcceleration(s, geometry.Mount, gravity)
	}
	for k := 0; steadied && k < len(b.reading.Jacobian); k++ {
		clear(b.reading.Jacobian[k][rigid.Vroll:rigid.Ax])
	}
	b.addRows(o, rigid.Ax, rigid.Ax, measured)
}

// gyroRates returns the body's rates by a differential IMU's own gyro, and whether there are any. The differences of its attitudes
// make the filter's rates noisy, and the square of that noise, on a lever arm, would pass for a lasting acceleration.
func (b *body) gyroRates(o *Observation) (rates r3.Vec, ok bool) {
	if !o.Config.Differential {
		return rates, false
	}
	var own rigid.State
	for i, state := range b.measured {
		if value := o.Measurement.Values[i]; rigid.Vroll <= state && state <= rigid.Vyaw && Usable(value) {
			own[state], ok = value, true
		}
	}
	return o.Measurement.Geometry.Mount.Rotation.Rotate(spatial.Vec(own[rigid.Vroll:])), ok
}

// leastInPlane is the least share of a sensor's axis that must lie along the filter's states for it to be fused.
// It drops the axes that planar mode has no use for.
const leastInPlane = 0.5

// addRows compares measured with the current reading, for each of the sensor's values that names
// one of the three states from named. The reading is of the three states from read.
func (b *body) addRows(o *Observation, named, read int, measured r3.Vec) {
	values, predicted := spatial.Array(measured), spatial.Array(b.reading.Value)
	first, _ := slices.BinarySearch(b.Layout.Carried, read)
	last, _ := slices.BinarySearch(b.Layout.Carried, read+3)
	before, turnedAway := len(o.Rows), false
	for i, state := range b.measured {
		axis := state - named
		if axis < 0 || axis >= 3 || !Usable(o.Measurement.Values[i]) {
			continue
		}
		derivative := &b.reading.Jacobian[axis]
		var inPlane float64
		for _, carried := range b.Layout.Carried[first:last] {
			inPlane += derivative[carried] * derivative[carried]
		}
		if inPlane < leastInPlane*leastInPlane {
			turnedAway = turnedAway || slices.Contains(b.Layout.Carried, read+axis)
			continue
		}
		row := o.add(i, named/rigid.Vx, values[axis], predicted[axis], len(b.Layout.States))
		row.First, row.Last, row.Angle = first, last, rigid.IsAngle(read)
		for j, carried := range b.Layout.Carried {
			// A lever arm is too weak a clue to a tilt that nothing else measures, which would only soak up errors.
			if b.sensesTilt || !isTilt(carried) || read == rigid.Ax || (first <= j && j < last) {
				row.C[j] = derivative[carried]
			}
		}
	}
	if turnedAway && len(o.Rows) == before {
		o.OutOfPlane = rigid.Names[named : named+3]
	}
}

func isTilt(state int) bool {
	return state == rigid.Roll || state == rigid.Pitch || state == rigid.Vroll || state == rigid.Vpitch
}
