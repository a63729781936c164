package sensor

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/layout"
	"github.com/drkf-ros/drkf/internal/estimate/memory"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
	"github.com/drkf-ros/drkf/internal/num/spatial"
)

// ranges observes the distance from a tag on the robot to one anchor at a time. A range is no use until the position
// is roughly known, so the first ones are only kept, until enough of them give a fix.
type ranges struct {
	*Context
	cfg *config.Sensor
	// position holds the places of x, y and z in the layout. That of z is −1 in the plane.
	position [3]int
	aligner  aligner
	*radio
	// first is the place of the sensor's first anchor among the radio's.
	first   int
	reading rigid.Reading
	fresh   []sphere
}

// radio is one tag. Where each anchor has a topic of its own, several sensors share it.
type radio struct {
	anchors []config.Anchor
	// latest has the latest range from each anchor.
	latest []rangeSample
	now    *tracking
	// scale is the first error of scale that one of its sensors has.
	scale *scale
}

// sameTag reports whether two sensors of ranges are mounted at one place.
func sameTag(a, b *config.Sensor) bool {
	return a.Anchors != nil && b.Anchors != nil && a.Frame == b.Frame && slices.Equal(a.Mount, b.Mount)
}

// radioOf returns the tag that a sensor of ranges belongs to, and the place of its first anchor there.
func (c *Context) radioOf(cfg *config.Sensor) (tag *radio, first int) {
	var anchors []config.Anchor
	var owner string
	for i := range c.Config.Sensors {
		if s := &c.Config.Sensors[i]; sameTag(s, cfg) {
			if s.Name == cfg.Name {
				first = len(anchors)
			}
			owner, anchors = cmp.Or(owner, s.Name), append(anchors, s.Anchors...)
		}
	}
	if c.radios[owner] != nil {
		return c.radios[owner], first
	}
	given := c.Config.InitialState != nil && c.Layout.States[c.Layout.Index("x")].Variance < layout.UnknownVariance
	otherwise := slices.ContainsFunc(c.Config.Sensors, func(s config.Sensor) bool { return s.Anchors == nil && s.Locates() })
	tag = &radio{anchors: anchors, latest: memory.KeepSlice[rangeSample](c.Memory, len(anchors))}
	tag.now = memory.Keep(c.Memory, tracking{located: given || len(anchors) < fewestAnchors || otherwise && c.Config.InitialState != nil})
	if c.radios == nil {
		c.radios = map[string]*radio{}
	}
	c.radios[owner] = tag
	return tag, first
}

type rangeSample struct {
	valid    bool
	stamp    int64
	distance float64
}

type tracking struct {
	located, warned bool
	// agreed is when the ranges last agreed with the estimate, or else when they began.
	agreed int64
	began  bool
}

func newRanges(c *Context, cfg *config.Sensor) Observer {
	if cfg.Anchors == nil {
		return nil
	}
	r := &ranges{
		Context: c, cfg: cfg, position: [3]int{c.Layout.Index("x"), c.Layout.Index("y"), c.Layout.Index("z")},
		aligner: newAligner(c),
	}
	r.radio, r.first = c.radioOf(cfg)
	return r
}

// tag returns where the tag is at the estimate x. For a rigid body it leaves the derivative in the reading.
func (r *ranges) tag(m *Measurement, x []float64) r3.Vec {
	if r.Config.Model.Traits().Framed {
		s := r.Layout.Body(x)
		r.reading.Position(&s, m.Geometry.PoseMount.Position, spatial.Pose{})
		return r.reading.Value
	}
	var place [3]float64
	copy(place[:], r.cfg.Mount)
	for axis, state := range r.position {
		if state >= 0 {
			place[axis] += x[state]
		}
	}
	return spatial.Vec(place[:])
}

func (r *ranges) Observe(o *Observation, x []float64) {
	m := o.Measurement
	offset := r3.Sub(r.tag(m, x), spatial.Vec(r.cfg.Anchors[m.Anchor].Position[:]))
	distance := r3.Norm(offset)
	o.Reference = !r.now.located && !r.World.placed || distance == 0 // At the anchor itself a range has no direction.
	if o.Reference {
		return
	}
	row, direction := o.add(0, PoseBlock, m.Values[0], distance, len(x)), spatial.Array(r3.Scale(1/distance, offset))
	for axis, state := range r.position {
		if !r.Config.Model.Traits().Framed {
			if state >= 0 {
				row.C[state] = direction[axis]
			}
			continue
		}
		for i, carried := range r.Layout.Carried {
			row.C[i] += direction[axis] * r.reading.Jacobian[axis][carried]
		}
	}
	r.aligner.predicted(x)
}

const (
	fewestAnchors = 3
	// RangeFreshFor is how long a range may serve in a fix. Tags poll their anchors in turn, well within it.
	RangeFreshFor = 2 * stamps.Second
	// A position fits the ranges if they miss it by no more than so many deviations, and such a share of their length.
	fitDeviations, fitShare = 5, 0.1
	// fixDeviation, in metres, is how far out a first fix is taken to be, so that the next ranges correct it.
	fixDeviation = 1.0
)

func (r *ranges) settle(o *Observation, u *Update) error {
	m, now := o.Measurement, r.now
	r.latest[r.first+m.Anchor] = rangeSample{true, m.Stamp, m.Values[0]}
	now.located = now.located || r.World.placed
	if !now.began {
		now.began, now.agreed = true, m.Stamp
	}
	r.fresh = r.fresh[:0]
	var tolerance float64
	for i, sample := range r.latest {
		if sample.valid && m.Stamp-sample.stamp <= RangeFreshFor {
			r.fresh = append(r.fresh, sphere{spatial.Vec(r.anchors[i].Position[:]), sample.distance})
			tolerance = max(tolerance, fitShare*sample.distance)
		}
	}
	deviation := math.Sqrt(o.Covariance.At(0, 0))
	tolerance += fitDeviations * deviation

	tag, recovery := r.tag(m, u.X), int64(r.cfg.OutlierRecovery)
	if now.located && (len(r.fresh) < fewestAnchors || recovery == 0 || misfit(r.fresh, tag) <= tolerance) {
		now.agreed = m.Stamp
	}
	if now.located && m.Stamp-now.agreed <= recovery {
		return r.align(o, u, tag)
	}
	if len(r.fresh) < fewestAnchors {
		if m.Stamp-now.agreed > RangeFreshFor && !now.warned {
			now.warned = true
			r.Announce("sensor " + r.cfg.Name + " hears fewer than three anchors, so it cannot tell where the robot starts; give initial_state and initial_covariance")
		}
		return nil
	}
	fix := trilaterate(r.fresh, tag, r.position[2] >= 0 && len(r.fresh) > fewestAnchors)
	if now.located && misfit(r.fresh, fix) > tolerance/2 { // The ranges do not agree with each other either.
		now.agreed = m.Stamp - recovery/2
		return nil
	}
	return r.start(m, u, r3.Sub(fix, tag))
}

// start moves the position to a fix.
func (r *ranges) start(m *Measurement, u *Update, shift r3.Vec) error {
	if r.now.located {
		r.Announce("sensor " + r.cfg.Name + ": the ranges agree with each other and not with the estimate; starting the position again from them")
		r.World.ForgetHeading()
	}
	r.now.located, r.now.agreed = true, m.Stamp
	for axis, state := range r.position {
		if state < 0 {
			continue
		}
		u.X[state] += spatial.Array(shift)[axis]
		if err := u.Isolate(state, fixDeviation*fixDeviation); err != nil {
			return err
		}
	}
	return nil
}

// align takes the tag's place after the update as a fix, for a body whose heading is still to be found.
func (r *ranges) align(o *Observation, u *Update, tag r3.Vec) error {
	if len(o.Rows) == 0 || len(r.fresh) < fewestAnchors {
		return nil
	}
	// Each axis needs a range of its own, and the geometry is seldom the best.
	const dilution = 2
	return r.aligner.align(u, tag, o.Measurement.Geometry.PoseMount.Position, dilution*math.Sqrt(u.Noise.At(0, 0)))
}
