package rigid

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/num/spatial"
)

func randomState(rng *rand.Rand) (s State) {
	for i := range s {
		s[i] = 2*rng.Float64() - 1
	}
	return s
}

func wantJacobian(t *testing.T, what string, at State, got []State, f func(State) []float64) {
	t.Helper()
	want := mat.NewDense(len(got), States, nil)
	fd.Jacobian(want, func(y, x []float64) { copy(y, f(State(x))) }, at[:], &fd.JacobianSettings{Formula: fd.Central})
	for i := range got {
		for j := range States {
			if math.Abs(got[i][j]-want.At(i, j)) > 1e-7 {
				t.Fatalf("%s: row %d by %s is %v, want %v", what, i, Names[j], got[i][j], want.At(i, j))
			}
		}
	}
}

func TestDerivativesMatchFiniteDifferences(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 20 {
		s, a, b := randomState(rng), randomState(rng), randomState(rng)
		var jacobian, unused [States]State
		moved := s
		moved.Advance(0.1, &jacobian)
		wantJacobian(t, "motion", s, jacobian[:], func(s State) []float64 {
			s.Advance(0.1, &unused)
			return s[:]
		})
		mount, origin := a.Pose(), b.Pose()
		for name, read := range map[string]func(*Reading, *State){
			"position":     func(r *Reading, s *State) { r.Position(s, mount.Position, origin) },
			"angles":       (*Reading).Angles,
			"velocity":     func(r *Reading, s *State) { r.Velocity(s, mount) },
			"rates":        func(r *Reading, s *State) { r.Rates(s, mount) },
			"acceleration": func(r *Reading, s *State) { r.Acceleration(s, mount, 9.8) },
		} {
			var r Reading
			read(&r, &s)
			wantJacobian(t, name, s, r.Jacobian[:], func(s State) []float64 {
				var r Reading
				read(&r, &s)
				return []float64{r.Value.X, r.Value.Y, r.Value.Z}
			})
		}
	}
}

// Over a short step, the angles turn the body by its rates, and a mounted point moves at the velocity that it reads.
func TestMotionAgreesWithTheReadings(t *testing.T) {
	const h = 1e-7
	rng := rand.New(rand.NewPCG(2, 2))
	for range 20 {
		s, m := randomState(rng), randomState(rng)
		mount := m.Pose()
		var velocity, rates Reading
		velocity.Velocity(&s, mount)
		rates.Rates(&s, mount)
		before := s.Pose().Mul(mount)
		s.Advance(h, new([States]State))
		change := before.Inverse().Mul(s.Pose().Mul(mount))
		if r3.Norm(r3.Sub(r3.Scale(1/h, change.Position), velocity.Value)) > 1e-5 ||
			r3.Norm(r3.Sub(r3.Scale(1/h, change.Rotation.Vector()), rates.Value)) > 1e-5 {
			t.Fatalf("the sensor moved by %+v, but read %v and %v", change, velocity.Value, rates.Value)
		}
	}
}

func TestAccelerometerFeelsGravityAndTheLeverArm(t *testing.T) {
	s := State{Vyaw: 2}
	var r Reading
	r.Acceleration(&s, spatial.Pose{Position: r3.Vec{X: 0.5}, Rotation: spatial.FromEuler(math.Pi, 0, 0)}, 9.8)
	if want := (r3.Vec{X: -2, Z: -9.8}); r3.Norm(r3.Sub(r.Value, want)) > 1e-12 {
		t.Errorf("upside down, half a metre from the axis of a turn, it reads %v, want %v", r.Value, want)
	}
}

func TestVerticalBodyStaysFinite(t *testing.T) {
	s := State{Pitch: math.Pi / 2, Vyaw: 1, Vpitch: 1}
	var jacobian [States]State
	s.Advance(0.01, &jacobian)
	if math.Abs(s[Roll]) > math.Pi || math.Abs(s[Yaw]) > math.Pi || math.Abs(jacobian[Yaw][Pitch]) > 1e5 {
		t.Errorf("the state is %v, and the yaw's derivative %v", s, jacobian[Yaw])
	}
}
