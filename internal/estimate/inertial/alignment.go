// Package inertial finds the heading of a body that has an IMU and position fixes, but no compass and no wheels.
// Navigation texts call that in-motion alignment.
//
// A linearised filter cannot recover from a heading that is more than a right angle out. This one is linear whatever
// the heading. The gyro carries an attitude whose heading is arbitrary, and in which the accelerometer reads the
// horizontal acceleration a. With points in the plane as complex numbers, the true acceleration is
//
//	u a + e,      u = exp(i δ),
//
// where δ is the error of that heading, and e is the gravity that the error of the tilt lets in.
// The states are the position, the velocity, e, its rate, and u.
package inertial

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/internal/num/spatial"
)

// Each complex state has its real part at this index, and its imaginary part at the next.
const (
	position = 2 * iota
	velocity
	leak
	leakRate
	turn
	size
)

// Alignment is the search. It holds no pointers, so a copy is a snapshot.
type Alignment struct {
	attitude spatial.Rotation
	x        [size]float64
	p        [size * size]float64
}

// These allow for a MEMS IMU that was not calibrated. Each is the variance of one part, or its growth in a second.
var (
	prior = [size / 2]float64{
		1e4,       // the first fix places the body
		30 * 30,   // a car on a motorway
		2 * 2,     // 0.2 rad of tilt
		0.1 * 0.1, // 0.01 rad/s of gyro bias
		0.5,       // any heading
	}
	growth = [size / 2]float64{0, 1e-2, 1e-3, 1e-5, 1e-4}
)

// levellingTime, in seconds, is how slowly the accelerometer pulls the attitude level. It keeps the tilt small enough to be linear.
const levellingTime = 10

// Start begins at an attitude and a place.
func Start(attitude spatial.Rotation, place r3.Vec) Alignment {
	a := Alignment{attitude: attitude}
	a.x[position], a.x[position+1] = place.X, place.Y
	for i := range size {
		a.p[i*size+i] = prior[i/2]
	}
	return a
}

func (a *Alignment) state(i int) complex128 { return complex(a.x[i], a.x[i+1]) }

func horizontal(v r3.Vec) complex128 { return complex(v.X, v.Y) }

// Tilt gives the attitude a roll and pitch that are known.
func (a *Alignment) Tilt(roll, pitch float64) {
	_, _, yaw := a.attitude.Euler()
	a.attitude = spatial.FromEuler(roll, pitch, yaw)
}

// Advance takes h seconds of the body's rates and acceleration. With levels set, the acceleration includes gravity and corrects the tilt.
func (a *Alignment) Advance(h float64, rates, acceleration r3.Vec, levels bool) {
	a.attitude = a.attitude.Mul(spatial.FromVector(r3.Scale(h, rates)))
	force := a.attitude.Rotate(acceleration)
	var pulled complex128
	if size := r3.Norm(force); levels && size > 0 {
		pull := spatial.FromVector(r3.Scale(min(h/levellingTime, 1)/size, r3.Cross(force, r3.Vec{Z: 1})))
		a.attitude, pulled = pull.Mul(a.attitude), horizontal(pull.Rotate(force))-horizontal(force)
	}

	var f, product [size * size]float64
	set := func(row, column int, z complex128) {
		at := row*size + column
		f[at], f[at+1], f[at+size], f[at+size+1] = real(z), -imag(z), imag(z), real(z)
	}
	for i := 0; i < size; i += 2 {
		set(i, i, 1)
	}
	step := complex(h, 0)
	set(position, velocity, step)
	set(position, leak, step*step/2)
	set(position, turn, step*step/2*horizontal(force))
	set(velocity, leak, step)
	set(velocity, turn, step*horizontal(force))
	set(leak, leakRate, step)
	set(leak, turn, -pulled)                                             // What the levelling takes from a is known, and goes to e.
	set(leakRate, leakRate, cmplx.Rect(1, h*a.attitude.Rotate(rates).Z)) // A gyro's bias turns with the body.

	x := a.x
	for i := range size {
		a.x[i] = floats.Dot(f[i*size:][:size], x[:])
	}
	for range 2 { // P ← F Pᵀ, twice
		for i := range size {
			for j := range size {
				product[i*size+j] = floats.Dot(f[i*size:][:size], a.p[j*size:][:size])
			}
		}
		a.p = product
	}
	for i := range size {
		a.p[i*size+i] += h * growth[i/2]
	}
}

// Place returns the position in the plane.
func (a *Alignment) Place() (x, y float64) { return a.x[position], a.x[position+1] }

// Fuse takes a reading with the derivative (cx, cy) by the position, and an innovation about [Alignment.Place].
func (a *Alignment) Fuse(cx, cy, innovation, variance float64) {
	const wild = 3 // deviations
	var pc [size]float64
	for i := range size {
		pc[i] = a.p[i*size+position]*cx + a.p[i*size+position+1]*cy
	}
	spread := max(cx*pc[position]+cy*pc[position+1]+variance, innovation*innovation/(wild*wild))
	floats.AddScaled(a.x[:], innovation/spread, pc[:])
	for i := range size {
		floats.AddScaled(a.p[i*size:][:size], -pc[i]/spread, pc[:])
	}
}

// Unknown is the variance of an angle drawn evenly.
const Unknown = math.Pi * math.Pi / 3

// Answer is what the search has found so far.
type Answer struct {
	Attitude spatial.Rotation
	// Position and Velocity lie in the plane.
	Position, Velocity r3.Vec
	// These are the variances of each part.
	HeadingVariance, TiltVariance, PositionVariance, VelocityVariance float64
}

// Answer returns it, for the local gravity.
func (a *Alignment) Answer(gravity float64) Answer {
	variance := func(i int) float64 { return max(a.p[i*size+i], a.p[(i+1)*size+i+1]) }
	u := a.state(turn)
	// The fit has no way to know that |u| is 1, so how far it is from that tests the fit.
	doubt := variance(turn)/real(u*cmplx.Conj(u)) + math.Pow(math.Log(cmplx.Abs(u)), 2)
	if !linalg.Finite(doubt) {
		doubt = Unknown
	}
	level := spatial.FromVector(r3.Vec{X: -a.x[leak+1] / gravity, Y: a.x[leak] / gravity})
	return Answer{
		Attitude: level.Mul(spatial.FromEuler(0, 0, cmplx.Phase(u))).Mul(a.attitude),
		Position: r3.Vec{X: a.x[position], Y: a.x[position+1]}, Velocity: r3.Vec{X: a.x[velocity], Y: a.x[velocity+1]},
		HeadingVariance: min(doubt, Unknown), TiltVariance: variance(leak) / (gravity * gravity),
		PositionVariance: variance(position), VelocityVariance: variance(velocity),
	}
}
