// Package rigid is the nonlinear model of a rigid body with robot_localization's 15 states:
// its motion, what sensors mounted on it read, and the derivatives of both.
package rigid

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/num/spatial"
)

// The states. The pose is in the world frame; the rest are in the body's.
const (
	X = iota
	Y
	Z
	Roll
	Pitch
	Yaw
	Vx
	Vy
	Vz
	Vroll
	Vpitch
	Vyaw
	Ax
	Ay
	Az
	States
)

// Names holds the name of each state.
var Names = [States]string{"x", "y", "z", "roll", "pitch", "yaw", "vx", "vy", "vz", "vroll", "vpitch", "vyaw", "ax", "ay", "az"}

// Planar lists the states of a body that stays in the plane.
var Planar = []int{X, Y, Yaw, Vx, Vy, Vyaw, Ax, Ay}

// IsAngle reports whether a state wraps.
func IsAngle(state int) bool { return Roll <= state && state <= Yaw }

// State is a value for each state, or the derivative of something by each.
type State [States]float64

func (s *State) vec(first int) r3.Vec { return spatial.Vec(s[first:]) }

// Pose returns the body's pose in the world.
func (s *State) Pose() spatial.Pose {
	return spatial.Pose{Position: s.vec(X), Rotation: spatial.FromEuler(s[Roll], s[Pitch], s[Yaw])}
}

// angleAxes returns the axes, in the world frame, about which roll, pitch and yaw turn the body.
// The derivative of R v by an angle is its axis crossed with R v.
func (s *State) angleAxes() [3]r3.Vec {
	sp, cp := math.Sincos(s[Pitch])
	sy, cy := math.Sincos(s[Yaw])
	return [3]r3.Vec{{X: cy * cp, Y: sy * cp, Z: -sp}, {X: -sy, Y: cy}, {Z: 1}}
}

// setColumn stores v in one column of three consecutive rows.
func setColumn(rows []State, column int, v r3.Vec) {
	rows[0][column], rows[1][column], rows[2][column] = v.X, v.Y, v.Z
}

// leastCosine keeps the angles' rates finite at a pitch of ±90°, where Euler angles are singular.
const leastCosine = 1e-3

// Advance moves the body for h seconds at its present attitude, rates and acceleration,
// and stores the derivative of the new state by the old in jacobian.
func (s *State) Advance(h float64, jacobian *[States]State) {
	*jacobian = [States]State{}
	for i := range jacobian {
		jacobian[i][i] = 1
	}
	rotation := s.Pose().Rotation
	move := rotation.Rotate(r3.Add(r3.Scale(h, s.vec(Vx)), r3.Scale(h*h/2, s.vec(Ax))))
	for k, axis := range s.angleAxes() {
		along := rotation.Rotate(spatial.Axes[k])
		setColumn(jacobian[X:], Roll+k, r3.Cross(axis, move))
		setColumn(jacobian[X:], Vx+k, r3.Scale(h, along))
		setColumn(jacobian[X:], Ax+k, r3.Scale(h*h/2, along))
		jacobian[Vx+k][Ax+k] = h
	}

	sr, cr := math.Sincos(s[Roll])
	sp, cp := math.Sincos(s[Pitch])
	secant := 1 / math.Copysign(max(math.Abs(cp), leastCosine), cp)
	tangent := sp * secant
	// With the roll taken out, the body turns by nod about its level y axis and by turn about its z axis.
	nod, turn := h*(cr*s[Vpitch]-sr*s[Vyaw]), h*(sr*s[Vpitch]+cr*s[Vyaw])
	angles := jacobian[Roll:]
	setColumn(angles, Roll, r3.Vec{X: 1 + tangent*nod, Y: -turn, Z: secant * nod})
	setColumn(angles, Pitch, r3.Vec{X: secant * secant * turn, Y: 1, Z: secant * tangent * turn})
	setColumn(angles, Vroll, r3.Vec{X: h})
	setColumn(angles, Vpitch, r3.Vec{X: h * sr * tangent, Y: h * cr, Z: h * sr * secant})
	setColumn(angles, Vyaw, r3.Vec{X: h * cr * tangent, Y: -h * sr, Z: h * cr * secant})

	s[Roll] += h*s[Vroll] + tangent*turn
	s[Pitch] += nod
	s[Yaw] += secant * turn
	for k, d := range spatial.Array(move) {
		s[X+k] += d
		s[Vx+k] += h * s[Ax+k]
	}
	s.Wrap()
}

// AdvanceByMidpoint is Advance at the attitude of the step's middle. Its error is of the third order in h, not the second.
func (s *State) AdvanceByMidpoint(h float64, jacobian *[States]State) {
	start := *s
	s.Advance(h/2, jacobian)
	middle := *s
	*s = start
	copy(s[Roll:Vx], middle[Roll:Vx])
	s.Advance(h, jacobian)
	for angle := Roll; angle <= Yaw; angle++ {
		s[angle] += start[angle] - middle[angle]
	}
	s.Wrap()
	// The rates turn the body for half the step before it moves.
	for row := X; row <= Z; row++ {
		for rate := Vroll; rate <= Vyaw; rate++ {
			for angle := Roll; angle <= Yaw; angle++ {
				jacobian[row][rate] += jacobian[row][angle] * jacobian[angle][rate] / 2
			}
		}
	}
}

// Wrap brings the angles into [−π, π].
func (s *State) Wrap() {
	for i := Roll; i <= Yaw; i++ {
		s[i] = spatial.Wrap(s[i])
	}
}
