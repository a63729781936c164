// Package spatial holds rotations and poses in the conventions of REP-103:
// right-handed axes, and roll, pitch and yaw about the fixed x, y and z axes.
package spatial

import (
	"math"

	"gonum.org/v1/gonum/num/quat"
	"gonum.org/v1/gonum/spatial/r3"
)

// Rotation is a unit quaternion. The zero value is the identity.
type Rotation struct {
	// offset is the quaternion minus one.
	offset quat.Number
}

func fromUnit(q quat.Number) Rotation {
	q.Real--
	return Rotation{q}
}

func (r Rotation) unit() quat.Number {
	r.offset.Real++
	return r.offset
}

// FromQuaternion normalises a quaternion. It reports false for one that is not finite or is nearly zero.
func FromQuaternion(x, y, z, w float64) (Rotation, bool) {
	q := quat.Number{Real: w, Imag: x, Jmag: y, Kmag: z}
	norm := math.Sqrt(x*x + y*y + z*z + w*w)
	if !(norm > 1e-6) || math.IsInf(norm, 0) {
		return Rotation{}, false
	}
	return fromUnit(quat.Scale(1/norm, q)), true
}

// Quaternion returns the rotation's components.
func (r Rotation) Quaternion() (x, y, z, w float64) {
	q := r.unit()
	return q.Imag, q.Jmag, q.Kmag, q.Real
}

// FromEuler returns Rz(yaw) Ry(pitch) Rx(roll).
func FromEuler(roll, pitch, yaw float64) Rotation {
	sr, cr := math.Sincos(roll / 2)
	sp, cp := math.Sincos(pitch / 2)
	sy, cy := math.Sincos(yaw / 2)
	return fromUnit(quat.Number{
		Real: cr*cp*cy + sr*sp*sy,
		Imag: sr*cp*cy - cr*sp*sy,
		Jmag: cr*sp*cy + sr*cp*sy,
		Kmag: cr*cp*sy - sr*sp*cy,
	})
}

// Euler returns roll, pitch and yaw. It works from half their sum and difference,
// which stay well defined, or stop mattering, at a pitch of ±90°.
func (r Rotation) Euler() (roll, pitch, yaw float64) {
	x, y, z, w := r.Quaternion()
	sum, difference := math.Atan2(z+x, w-y), math.Atan2(z-x, w+y)
	pitch = 2*math.Atan2(math.Hypot(w+y, z-x), math.Hypot(w-y, z+x)) - math.Pi/2
	return Wrap(sum - difference), pitch, Wrap(sum + difference)
}

// FromVector returns the rotation by |v| about v.
func FromVector(v r3.Vec) Rotation {
	angle := r3.Norm(v)
	if angle == 0 {
		return Rotation{}
	}
	return fromUnit(quat.Number(r3.NewRotation(angle, v)))
}

// Vector returns the axis of the rotation times its angle, which is at most π.
func (r Rotation) Vector() r3.Vec {
	x, y, z, w := r.Quaternion()
	axis := r3.Vec{X: x, Y: y, Z: z}
	sine := r3.Norm(axis)
	if sine == 0 {
		return r3.Vec{}
	}
	return r3.Scale(math.Copysign(2*math.Atan2(sine, math.Abs(w))/sine, w), axis)
}

// Mul returns the rotation that applies s and then r.
func (r Rotation) Mul(s Rotation) Rotation { return fromUnit(quat.Mul(r.unit(), s.unit())) }

// Inverse returns the rotation that undoes r.
func (r Rotation) Inverse() Rotation { return Rotation{quat.Conj(r.offset)} }

// Rotate applies r to v.
func (r Rotation) Rotate(v r3.Vec) r3.Vec {
	x, y, z, w := r.Quaternion()
	axis := r3.Vec{X: x, Y: y, Z: z}
	t := r3.Scale(2, r3.Cross(axis, v))
	return r3.Add(v, r3.Add(r3.Scale(w, t), r3.Cross(axis, t)))
}

// RotateCovariance applies r to the first three of the n variables of a row-major covariance.
func (r Rotation) RotateCovariance(covariance []float64, n int) {
	turn := func(first, step int) {
		x, y, z := &covariance[first], &covariance[first+step], &covariance[first+2*step]
		v := r.Rotate(r3.Vec{X: *x, Y: *y, Z: *z})
		*x, *y, *z = v.X, v.Y, v.Z
	}
	for row := range n {
		turn(row*n, 1)
	}
	for column := range n {
		turn(column, n)
	}
}

// Pose is where a child frame lies in its parent. The zero value is the identity.
type Pose struct {
	Position r3.Vec
	Rotation Rotation
}

// Apply takes a point from the child frame to the parent.
func (p Pose) Apply(v r3.Vec) r3.Vec { return r3.Add(p.Position, p.Rotation.Rotate(v)) }

// Mul returns the pose of q's child in p's parent.
func (p Pose) Mul(q Pose) Pose { return Pose{p.Apply(q.Position), p.Rotation.Mul(q.Rotation)} }

// Inverse returns the pose of the parent in the child.
func (p Pose) Inverse() Pose {
	inverse := p.Rotation.Inverse()
	return Pose{r3.Scale(-1, inverse.Rotate(p.Position)), inverse}
}

// Interpolate returns the pose a fraction t of the way from p to q, along the shorter turn.
func Interpolate(p, q Pose, t float64) Pose {
	turn := p.Rotation.Inverse().Mul(q.Rotation).Vector()
	return Pose{
		r3.Add(p.Position, r3.Scale(t, r3.Sub(q.Position, p.Position))),
		p.Rotation.Mul(FromVector(r3.Scale(t, turn))),
	}
}

// Wrap returns the angle in [−π, π].
func Wrap(angle float64) float64 {
	if math.Abs(angle) <= math.Pi {
		return angle
	}
	return math.Remainder(angle, 2*math.Pi)
}

// Vec returns the first three values of v.
func Vec(v []float64) r3.Vec { return r3.Vec{X: v[0], Y: v[1], Z: v[2]} }

// Array returns the components of v.
func Array(v r3.Vec) [3]float64 { return [3]float64{v.X, v.Y, v.Z} }

// Axes are the unit vectors along x, y and z.
var Axes = [3]r3.Vec{{X: 1}, {Y: 1}, {Z: 1}}
