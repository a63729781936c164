package scenarios

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/num/spatial"
)

const (
	// epoch is the time at which every drive starts, in nanoseconds.
	epoch    = int64(1_700_000_000e9)
	duration = 40.0
	// step is that of the truth, on which every sample falls.
	step    = 0.002
	gravity = 9.80665
)

func nanos(seconds float64) int64 { return int64(math.Round(seconds * 1e9)) }

// dice draws a scenario's choices.
type dice struct{ *rand.Rand }

func (d dice) chance(p float64) bool              { return d.Float64() < p }
func (d dice) between(low, high float64) float64  { return low + (high-low)*d.Float64() }
func (d dice) anyScale(low, high float64) float64 { return low * math.Pow(high/low, d.Float64()) }
func (d dice) noise(deviation float64) r3.Vec {
	return r3.Scale(deviation, r3.Vec{X: d.NormFloat64(), Y: d.NormFloat64(), Z: d.NormFloat64()})
}

func oneOf[T any](d dice, choices ...T) T { return choices[d.IntN(len(choices))] }

// wave returns a sinusoid that starts at zero.
func (d dice) wave(amplitude float64) func(float64) float64 {
	size, rate := amplitude*d.between(-1, 1), d.anyScale(0.1, 1)
	return func(t float64) float64 { return size * math.Sin(rate*t) }
}

// motion is the truth at one time. Its rates are along the body's axes.
type motion struct {
	pose            spatial.Pose
	velocity, rates r3.Vec
}

// drive is the truth at every step.
type drive []motion

func (v drive) at(t float64) motion { return v[max(0, min(int(math.Round(t/step)), len(v)-1))] }

// newDrive returns a winding drive from a pose. Unless it is flat, it goes over hills.
func newDrive(d dice, start spatial.Pose, flat bool) drive {
	cruise, fromRest := d.anyScale(0.3, 3), d.chance(0.7)
	surge, bend, swerve, circling := d.wave(0.5), d.wave(0.4), d.wave(0.2), d.between(-0.1, 0.1)
	roll, pitch := d.wave(0.1), d.wave(0.15)
	attitude := func(t, yaw float64) spatial.Rotation {
		if flat {
			return spatial.FromEuler(0, 0, yaw)
		}
		return spatial.FromEuler(roll(t), pitch(t), yaw)
	}
	_, _, yaw := start.Rotation.Euler()
	v, position := make(drive, int((duration+1)/step)), start.Position
	for k := range v {
		t, ramp := float64(k)*step, 1.0
		if fromRest {
			ramp = 1 - math.Exp(-t*t/4)
		}
		now := attitude(t, yaw)
		yaw += step * ramp * (circling + bend(t) + swerve(t))
		turn := now.Inverse().Mul(attitude(t+step, yaw)).Vector()
		v[k] = motion{spatial.Pose{Position: position, Rotation: now}, r3.Vec{X: ramp * cruise * (1 + surge(t))}, r3.Scale(1/step, turn)}
		position = r3.Add(position, r3.Scale(step, now.Mul(spatial.FromVector(r3.Scale(0.5, turn))).Rotate(v[k].velocity)))
	}
	return v
}

// twist returns the velocity and rates of a mounted frame, along its own axes.
func (m motion) twist(mount spatial.Pose) (velocity, rates r3.Vec) {
	toMount := mount.Rotation.Inverse()
	return toMount.Rotate(r3.Add(m.velocity, r3.Cross(m.rates, mount.Position))), toMount.Rotate(m.rates)
}

// specificForce returns what an accelerometer on a mount reads.
func (v drive) specificForce(t float64, mount spatial.Pose) r3.Vec {
	inWorld := func(m motion) r3.Vec {
		velocity, _ := m.twist(mount)
		return m.pose.Mul(mount).Rotation.Rotate(velocity)
	}
	now := v.at(t)
	acceleration := r3.Scale(1/step, r3.Sub(inWorld(v.at(t+step)), inWorld(now)))
	return now.pose.Mul(mount).Rotation.Inverse().Rotate(r3.Add(acceleration, r3.Vec{Z: gravity}))
}
