package ingest

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/num/spatial"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// triples is the number of groups of three in a rigid body's state: position, angles, velocity, rates and acceleration.
const triples = rigid.States / 3

// content is what any standard message says, laid out as a rigid body's states.
type content struct {
	hasHeader    bool
	stamp        int64
	frame, child string

	values     rigid.State
	covariance [rigid.States]rigid.State
	// absent marks the triples that the message disowns.
	absent [triples]bool

	attitude    spatial.Rotation
	hasAttitude bool
	yawOnly     bool
	// unfilled marks an orientation that is as a new message has it: no rotation, and no covariance.
	unfilled bool

	// status is a fix's. A negative one means that there is no fix.
	status float64
	// lacks names the field of its type before which the message ends, if it does.
	lacks string
}

func (c *content) header(h *rosmsg.Header) {
	c.hasHeader, c.stamp, c.frame = true, h.Stamp.Nanos(), h.FrameID
}

func (c *content) vector(first int, v r3.Vec) {
	c.values[first], c.values[first+1], c.values[first+2] = v.X, v.Y, v.Z
}

func (c *content) orientation(q rosmsg.Quaternion) {
	angles := r3.Vec{X: math.NaN(), Y: math.NaN(), Z: math.NaN()}
	if c.attitude, c.hasAttitude = spatial.FromQuaternion(q.X, q.Y, q.Z, q.W); c.hasAttitude {
		angles.X, angles.Y, angles.Z = c.attitude.Euler()
	}
	c.vector(rigid.Roll, angles)
}

func (c *content) pose(p *rosmsg.Pose) {
	c.vector(rigid.X, r3.Vec(p.Position))
	c.orientation(p.Orientation)
}

func (c *content) twist(t *rosmsg.Twist) {
	c.vector(rigid.Vx, r3.Vec(t.Linear))
	c.vector(rigid.Vroll, r3.Vec(t.Angular))
}

// block stores the leading size×size part of a row-major covariance whose rows are stride long.
func (c *content) block(first, size int, covariance []float64, stride int) {
	for i := range size {
		copy(c.covariance[first+i][first:first+size], covariance[i*stride:])
	}
}

// markAbsent finds an Imu's blocks whose covariance starts with −1, which says that it has no such estimate.
func (c *content) markAbsent() {
	for triple := range c.absent {
		c.absent[triple] = c.covariance[3*triple][3*triple] == -1
	}
	c.unfilled = spatial.Vec(c.values[rigid.Roll:]) == r3.Vec{} && c.covariance[rigid.Roll][rigid.Roll] == 0
}

// moving reports whether any speed or rate is other than zero.
func (c *content) moving() bool {
	return slices.ContainsFunc(c.values[rigid.Vx:rigid.Ax], func(v float64) bool { return math.Abs(v) > sensor.AtRest })
}

// turnTwist takes an odometry's velocity, with its covariance, into the frame of its pose.
func (c *content) turnTwist() {
	const size = rigid.Ax - rigid.Vx
	var covariance [size * size]float64
	for i := range size {
		copy(covariance[i*size:], c.covariance[rigid.Vx+i][rigid.Vx:rigid.Ax])
	}
	c.attitude.RotateCovariance(covariance[:], size)
	c.block(rigid.Vx, size, covariance[:], size)
	c.vector(rigid.Vx, c.attitude.Rotate(spatial.Vec(c.values[rigid.Vx:])))
}

// mirrorCovariance copies the entries above the diagonal to those below.
func (c *content) mirrorCovariance() {
	for i := range c.covariance {
		for j := range i {
			c.covariance[i][j] = c.covariance[j][i]
		}
	}
}
