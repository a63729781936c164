package fusion_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/num/spatial"
)

// fixOf returns a fix at a point east and north of latitude 0, longitude 0.
func fixOf(index int, seconds float64, point r3.Vec) sensor.Measurement {
	fix := spatial.Fix{Latitude: point.Y / 110574.2758, Longitude: point.X / 111319.4908}
	return sensor.Measurement{Sensor: index, Stamp: at(seconds), Values: []float64{0, 0}, Geometry: sensor.Geometry{Fix: fix, IsFix: true}}
}

const outdoors = planarBody + `
datum: [0.0, 0.0, 0.0]
sensors:
  gnss: {type: sensor_msgs/msg/NavSatFix, covariance: 0.04, outliers: reject}
  wheels: {measures: [vx, vy, vyaw], covariance: 1.0e-4}
  witness: {measures: [x, y, yaw], covariance: 1.0e-2, differential: true}`

func drive(seconds float64, rng *rand.Rand) (measurements []sensor.Measurement) {
	for k := range int(seconds * 50) {
		now := float64(k) / 50
		s := circle(now)
		measurements = append(measurements, sensor.Measurement{Sensor: 1, Stamp: at(now), Values: []float64{2, 0, 0.5}})
		if k%10 == 0 {
			m := fixOf(0, now+0.001, r3.Add(s.Pose().Apply(mast.Position), r3.Vec{X: 0.2 * rng.NormFloat64(), Y: 0.2 * rng.NormFloat64()}))
			m.Geometry.PoseMount = mast
			measurements = append(measurements, m, poseOf(2, now, s.Pose()))
		}
	}
	return measurements
}

func TestHeadingIsAlignedFromThePathOfFixes(t *testing.T) {
	b := start(t, outdoors, "model.process_noise_density:=1.0e-3")
	b.feed(drive(20, rand.New(rand.NewPCG(1, 1)))...)
	wantState(t, b.final(), circle(19.98), 0.15)
	for _, e := range b.estimates[1:] {
		s := circle(float64(e.Stamp) / 1e9)
		wantNear(t, "the distance from the truth on the way", math.Hypot(e.State[rigid.X]-s[rigid.X], e.State[rigid.Y]-s[rigid.Y]), 0, 2.5)
	}
	if b.said("heading aligned") == 0 {
		t.Errorf("notices: %q", b.notices)
	}
}

func TestOrderOfArrivalDoesNotChangeARigidBody(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	measurements := drive(6, rng)
	const noDatum = "datum: [0.0, 0.0, 0.0]\n"
	parameters := strings.Replace(outdoors, noDatum, "", 1) // The first fix by stamp is then the origin.
	ordered := start(t, parameters)
	ordered.feed(measurements...)
	for range 2 {
		b := start(t, parameters)
		b.feed(shuffled(measurements, 0.5, rng)...)
		wantSame(t, b.final(), ordered.final())
	}
}

func TestHeadingIsAlignedInReverseAfterStanding(t *testing.T) {
	const heading = 2.0
	for receivers := 1; receivers <= 2; receivers++ {
		b, rng := start(t, planarBody+`
datum: [0.0, 0.0, 0.0]
sensors:
  a: {type: sensor_msgs/msg/NavSatFix, covariance: 0.04}
  b: {type: sensor_msgs/msg/NavSatFix, covariance: 0.04}
  wheels: {measures: [vx, vy, vyaw], covariance: 1.0e-4}`, "radii:=zero"), rand.New(rand.NewPCG(1, 1))
		for k := 0; b.said("heading aligned") == 0 && k < 200; k++ {
			now, speed := float64(k)/10, -float64(min(k/50, 1))
			b.give(2, now, speed, 0, 0)
			way := speed * (now - 5)
			for index := 0; k%10 == 0 && index < receivers; index++ {
				b.feed(fixOf(index, now, r3.Vec{X: way*math.Cos(heading) + 0.1*rng.NormFloat64(), Y: way*math.Sin(heading) + 0.1*rng.NormFloat64()}))
			}
		}
		final := b.final()
		if final.Stamp > at(9.5) {
			t.Errorf("with %d receivers the heading was not aligned within 4 m", receivers)
		}
		wantNear(t, "the heading", final.State[rigid.Yaw], heading, 0.15)
	}
}

// yard has fixes with a deviation of 2.5 m.
const yard = planarBody + `
datum: [0.0, 0.0, 0.0]
sensors:
  gnss: {type: sensor_msgs/msg/NavSatFix, covariance: 6.25, outliers: reject}
  wheels: {measures: [vx, vy, vyaw], covariance: 1.0e-4}`

// roam drives for some time at 5 Hz, with a wild fix after 2 s, and returns the true place at each step and the last heading.
func (b *bench) roam(seed uint64, seconds, speed, rate float64) (places []complex128, heading float64) {
	const h = 0.2
	rng, place := rand.New(rand.NewPCG(seed, 1)), 0i
	heading = 2 * math.Pi * rng.Float64()
	for k := range int(seconds / h) {
		if k > 0 {
			place, heading = place+cmplx.Rect(speed*h, heading+rate*h/2), heading+rate*h
		}
		fix := r3.Vec{X: real(place) + 2.5*rng.NormFloat64(), Y: imag(place) + 2.5*rng.NormFloat64()}
		if k == 10 {
			fix.X += 60
		}
		b.feed(fixOf(0, float64(k)*h, fix), sensor.Measurement{Sensor: 1, Stamp: at(float64(k) * h), Values: []float64{speed, 0, rate}})
		places = append(places, place)
	}
	return places, heading
}

func TestHeadingIsAlignedWithinASmallYard(t *testing.T) {
	for seed := range uint64(10) {
		b := start(t, yard, "model.process_noise_density:=1.0e-3")
		places, heading := b.roam(seed, 120, 1, 0.15) // The circle is five deviations across.
		final := b.final()
		wantNear(t, "the heading", spatial.Wrap(final.State[rigid.Yaw]-heading), 0, 0.25)
		if b.said("heading aligned") != 1 || b.stats().SeekingHeading {
			t.Errorf("notices: %q", b.notices)
		}
		for _, e := range b.estimates {
			miss := cmplx.Abs(complex(e.State[rigid.X], e.State[rigid.Y]) - places[(e.Stamp+1)/at(0.2)])
			wantNear(t, "the error in deviations", miss/math.Sqrt(e.Covariance[0]+e.Covariance[rigid.States+1]), 0, 4)
		}
	}
}

func TestAParkedRobotIsFilteredAndSaysThatItHasNoHeading(t *testing.T) {
	b := start(t, yard)
	b.roam(1, 60, 0, 0)
	for _, e := range b.estimates[10:] {
		wantNear(t, "the distance from the truth", math.Hypot(e.State[rigid.X], e.State[rigid.Y]), 0, 2.5)
	}
	if stats := b.stats(); !stats.SeekingHeading || stats.Sensors[0].Faults[fusion.Rejected] == 0 || b.said("nothing measures the heading") != 1 {
		t.Errorf("notices: %q", b.notices)
	}
}
