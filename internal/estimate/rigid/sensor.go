package rigid

import (
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/num/spatial"
)

// Reading is what a perfect sensor would read along its three axes, with the derivative of each by the state.
type Reading struct {
	Value    r3.Vec
	Jacobian [3]State
}

// rotate expresses the reading in the axes of a frame with the given rotation.
func (r *Reading) rotate(frame spatial.Rotation) {
	if frame == (spatial.Rotation{}) {
		return
	}
	inverse := frame.Inverse()
	r.Value = inverse.Rotate(r.Value)
	for j := range States {
		if column := (r3.Vec{X: r.Jacobian[0][j], Y: r.Jacobian[1][j], Z: r.Jacobian[2][j]}); column != (r3.Vec{}) {
			setColumn(r.Jacobian[:], j, inverse.Rotate(column))
		}
	}
}

// direct starts a reading of three consecutive states.
func (r *Reading) direct(s *State, first int) {
	*r = Reading{Value: s.vec(first)}
	for k := range r.Jacobian {
		r.Jacobian[k][first+k] = 1
	}
}

// Position reads the place of a point on the body, in a fixed frame whose pose in the world is origin.
func (r *Reading) Position(s *State, lever r3.Vec, origin spatial.Pose) {
	r.direct(s, X)
	arm := s.Pose().Rotation.Rotate(lever)
	r.Value = r3.Sub(r3.Add(r.Value, arm), origin.Position)
	for k, axis := range s.angleAxes() {
		setColumn(r.Jacobian[:], Roll+k, r3.Cross(axis, arm))
	}
	r.rotate(origin.Rotation)
}

// Angles reads the body's roll, pitch and yaw.
func (r *Reading) Angles(s *State) { r.direct(s, Roll) }

// Velocity reads v + ω × r, in the axes of a sensor mounted at r.
func (r *Reading) Velocity(s *State, mount spatial.Pose) {
	r.direct(s, Vx)
	r.Value = r3.Add(r.Value, r3.Cross(s.vec(Vroll), mount.Position))
	for k, axis := range spatial.Axes {
		setColumn(r.Jacobian[:], Vroll+k, r3.Cross(axis, mount.Position))
	}
	r.rotate(mount.Rotation)
}

// Rates reads ω, in the axes of a mounted sensor.
func (r *Reading) Rates(s *State, mount spatial.Pose) {
	r.direct(s, Vroll)
	r.rotate(mount.Rotation)
}

// Acceleration reads what an accelerometer mounted at r does: a + ω × (v + ω × r) + Rᵀ (0, 0, gravity),
// where a is the rate of change of v in the turning body. The term in the angular acceleration is left to the noise.
func (r *Reading) Acceleration(s *State, mount spatial.Pose, gravity float64) {
	r.direct(s, Ax)
	rates := s.vec(Vroll)
	velocity := r3.Add(s.vec(Vx), r3.Cross(rates, mount.Position))
	toBody, up := s.Pose().Rotation.Inverse(), r3.Vec{Z: gravity}
	r.Value = r3.Add(r.Value, r3.Add(r3.Cross(rates, velocity), toBody.Rotate(up)))
	angleAxes := s.angleAxes()
	for k, axis := range spatial.Axes {
		setColumn(r.Jacobian[:], Roll+k, toBody.Rotate(r3.Cross(up, angleAxes[k])))
		setColumn(r.Jacobian[:], Vx+k, r3.Cross(rates, axis))
		setColumn(r.Jacobian[:], Vroll+k, r3.Add(r3.Cross(axis, velocity), r3.Cross(rates, r3.Cross(axis, mount.Position))))
	}
	r.rotate(mount.Rotation)
}

// StraightAcceleration is Acceleration as robot_localization has it, without ω × v. A turn would then pass for
// a tilt, so the reading says nothing of the attitude.
func (r *Reading) StraightAcceleration(s *State, mount spatial.Pose, gravity float64) {
	still := *s
	clear(still[Vx:Vroll])
	r.Acceleration(&still, mount, gravity)
	for k := range r.Jacobian {
		clear(r.Jacobian[k][Roll:Vroll])
	}
}
