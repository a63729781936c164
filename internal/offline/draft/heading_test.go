package draft

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/num/spatial"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// A car weaves and changes its speed. Its IMU has no attitude. With an altitude, the IMU is also tilted, and tf does not say so.
func TestAnIMUAndFixesAloneGiveTheHeading(t *testing.T) {
	const duration, degree, start = 40, 111_000.0, 2.5
	yaw := func(t float64) float64 { return start + 0.8*math.Sin(t/2) }
	for _, altitude := range []bool{false, true} {
		random := rand.New(rand.NewPCG(1, 2))
		noisy := func(v r3.Vec, deviation float64) rosmsg.Vector3 {
			return rosmsg.Vector3(r3.Add(v, r3.Scale(deviation, r3.Vec{X: random.NormFloat64(), Y: random.NormFloat64(), Z: random.NormFloat64()})))
		}
		var tilt spatial.Rotation
		if altitude {
			tilt = spatial.FromEuler(0.03, -0.05, 0)
		}
		var place complex128
		path := recordFor(t, duration, func(m moment) topics {
			speed := func(t float64) float64 { return 5 + 2*math.Sin(t/1.5) }
			turn, imu, fix := 0.4*math.Cos(m.t/2), m.imu("base_link", tilt), m.fix()
			imu.AngularVelocity = noisy(tilt.Rotate(r3.Vec{Z: turn}), 0.005)
			imu.LinearAcceleration = noisy(tilt.Rotate(r3.Vec{X: 2 / 1.5 * math.Cos(m.t/1.5), Y: speed(m.t) * turn, Z: 9.81}), 0.05)
			seen := noisy(r3.Vec{X: real(place), Y: imag(place), Z: 30}, 0.1)
			fix.Latitude, fix.Longitude = 1+seen.Y/degree, 1+seen.X/degree
			if altitude {
				fix.Altitude = seen.Z
			}
			midway := m.t + 0.5/rate
			place += cmplx.Rect(speed(midway)/rate, yaw(midway))
			return topics{"/imu": imu, "/fix": fix}
		})
		d, err := FromBag(t.Context(), path, Options{})
		check(t, err)
		x := finalState(t, d, path)
		if len(x) != rigid.States || d.Planar == altitude {
			t.Fatalf("with an altitude %v, the file is:\n%s", altitude, d.YAML())
		}
		if miss := spatial.Wrap(x[rigid.Yaw] - yaw(duration)); math.Abs(miss) > 0.05 {
			t.Errorf("the yaw ends %.2f rad out:\n%s", miss, d.YAML())
		}
	}
}
