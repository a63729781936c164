package spatial

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"
)

func wantVec(t *testing.T, what string, got, want r3.Vec, tolerance float64) {
	t.Helper()
	if !(r3.Norm(r3.Sub(got, want)) <= tolerance) {
		t.Fatalf("%s is %v, want %v", what, got, want)
	}
}

func TestRotationsAgreeWithGonumAndRoundTrip(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for i := range 500 {
		roll, pitch, yaw := 6*rng.Float64()-3, 3*rng.Float64()-1.5, 6*rng.Float64()-3
		if i%5 == 0 {
			pitch = math.Copysign(math.Pi/2, pitch)
		}
		r, v := FromEuler(roll, pitch, yaw), r3.Vec{X: rng.NormFloat64(), Y: rng.NormFloat64(), Z: rng.NormFloat64()}
		want := r3.Rotate(r3.Rotate(r3.Rotate(v, roll, Axes[0]), pitch, Axes[1]), yaw, Axes[2])
		wantVec(t, "the rotated vector", r.Rotate(v), want, 1e-12)
		wantVec(t, "that by its Euler angles", FromEuler(r.Euler()).Rotate(v), want, 1e-12)
		wantVec(t, "that by its rotation vector", FromVector(r.Vector()).Rotate(v), want, 1e-12)
		p := Pose{want, r}
		wantVec(t, "a point moved there and back", p.Inverse().Mul(p).Apply(v), v, 1e-12)
	}
}

func TestBadQuaternionsAreRefused(t *testing.T) {
	for _, w := range []float64{0, math.NaN(), math.Inf(1)} {
		if _, ok := FromQuaternion(0, 0, 0, w); ok {
			t.Errorf("w = %v was accepted", w)
		}
	}
}

func TestInterpolationTakesTheShorterTurn(t *testing.T) {
	middle := Interpolate(Pose{Rotation: FromEuler(0, 0, 3)}, Pose{r3.Vec{X: 2}, FromEuler(0, 0, -3)}, 0.5)
	wantVec(t, "the point ahead", middle.Apply(Axes[0]), r3.Vec{}, 1e-12)
}

func TestEarth(t *testing.T) {
	wantVec(t, "the pole", Fix{Latitude: 90}.ECEF(), r3.Vec{Z: 6356752.3142}, 1e-3)
	wantVec(t, "a point on the equator", Fix{Longitude: 90, Altitude: 10}.ECEF(), r3.Vec{Y: 6378147}, 1e-3)
	// At 45°, a degree of latitude is 111,132 m long and one of longitude 78,847 m.
	local := Fix{45, -70, 100}.ENU()
	wantVec(t, "a step to the north-east and up", local.Apply(Fix{45.0001, -69.9998, 103}.ECEF()), r3.Vec{X: 15.7694, Y: 11.1132, Z: 3}, 1e-3)
}
