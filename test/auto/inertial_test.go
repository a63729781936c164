package auto

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
	"github.com/drkf-ros/drkf/internal/num/spatial"
	"github.com/drkf-ros/drkf/internal/testenv"
	"github.com/drkf-ros/drkf/internal/testenv/paramstest"
)

const gravity = 9.80665

// flight is a drone that hovers for 10 s, and then flies curves. It leans into its acceleration.
type flight struct{ heading float64 }

func (flight) flown(t float64) float64 {
	u := max(0, t-10)
	return u * u * u / ((u + 4) * (u + 1))
}

func (f flight) position(t float64) r3.Vec {
	s := f.flown(t)
	return r3.Vec{X: 15*math.Sin(0.25*s) + 3*math.Sin(0.7*s), Y: 12*math.Cos(0.18*s) + 2*math.Sin(0.9*s), Z: 3 * math.Sin(0.2*s)}
}

// difference is the step of the central differences.
const difference = 0.01

func (f flight) force(t float64) r3.Vec {
	bend := r3.Sub(r3.Add(f.position(t+difference), f.position(t-difference)), r3.Scale(2, f.position(t)))
	return r3.Add(r3.Scale(1/(difference*difference), bend), r3.Vec{Z: gravity})
}

func (f flight) attitude(t float64) spatial.Rotation {
	yaw := f.heading + math.Sin(0.1*f.flown(t))
	lean := spatial.FromEuler(0, 0, -yaw).Rotate(f.force(t))
	return spatial.FromEuler(-math.Atan2(lean.Y, gravity), math.Atan2(lean.X, gravity), yaw)
}

// imu returns the true rates and specific force.
func (f flight) imu(t float64) []float64 {
	rates := r3.Scale(1/(2*difference), f.attitude(t-difference).Inverse().Mul(f.attitude(t+difference)).Vector())
	force := f.attitude(t).Inverse().Rotate(f.force(t))
	return []float64{rates.X, rates.Y, rates.Z, force.X, force.Y, force.Z}
}

func TestAnIMUAndFixesFindAnyHeading(t *testing.T) {
	cfg := paramstest.Config(t, `noise: auto
model: {type: rigid_body}
sensors:
  fix: {measures: [x, y, z], covariance: 0.25}
  imu: {type: sensor_msgs/Imu, measures: [vroll, vpitch, vyaw, ax, ay, az], covariance: [1.0e-4, 1.0e-4, 1.0e-4, 0.01, 0.01, 0.01], remove_gravitational_acceleration: true}`)
	for seed, heading := range []float64{0, 2, math.Pi, -1.6} {
		f, engine, rng := flight{heading}, newEngine(t, cfg), rand.New(rand.NewPCG(uint64(seed), 13))
		deviations := []float64{0.01, 0.01, 0.01, 0.1, 0.1, 0.1}
		var biases []float64
		for _, deviation := range deviations {
			biases = append(biases, deviation/2*rng.NormFloat64())
		}
		var worstYaw, worstDistance, worstNormalised float64
		for k := range 50 * 50 {
			now := float64(k) / 50
			imu := sensor.Measurement{Sensor: 1, Stamp: stamps.Nanos(now), Values: f.imu(now)}
			for i := range imu.Values {
				imu.Values[i] += biases[i] + deviations[i]*rng.NormFloat64()
			}
			engine.Add(&imu)
			if k%10 == 0 {
				p := r3.Add(f.position(now), r3.Scale(0.5, r3.Vec{X: rng.NormFloat64(), Y: rng.NormFloat64(), Z: rng.NormFloat64()}))
				engine.Add(&sensor.Measurement{Stamp: imu.Stamp, Values: []float64{p.X, p.Y, p.Z}, Geometry: sensor.Geometry{Pose: spatial.Pose{Position: p}}})
			}
			engine.Flush()
			for e := engine.Next(); e != nil; e = engine.Next() {
				_, _, yaw := f.attitude(now).Euler()
				miss := math.Abs(spatial.Wrap(e.State[rigid.Yaw] - yaw))
				worstNormalised = max(worstNormalised, miss/math.Sqrt(e.Covariance[rigid.Yaw*(rigid.States+1)]))
				if now >= 40 {
					worstYaw, worstDistance = max(worstYaw, miss), max(worstDistance, r3.Norm(r3.Sub(spatial.Vec(e.State), f.position(now))))
				}
			}
		}
		from := fmt.Sprintf("from a heading of %.2f, the largest", heading)
		wantAtMost(t, from+" error of yaw after 30 s of flight", worstYaw, 0.17) // the deviation at which the search ends
		wantAtMost(t, from+" distance then", worstDistance, 1)
		wantAtMost(t, from+" error of yaw at any time, in deviations,", worstNormalised, 4)
	}
}

// The car is at 9.5 m/s as the recording starts, and has a fix every 5 s.
func TestARealCarNeedsNoInitialState(t *testing.T) {
	recording := testenv.Data(t, "field/kitti/half1")
	text, err := os.ReadFile(filepath.Join(recording, "fixes.yaml"))
	check(t, err)
	path := filepath.Join(t.TempDir(), "car.yaml")
	check(t, os.WriteFile(path, regexp.MustCompile(`(?m)^ *initial_.*$`).ReplaceAll(text, nil), 0o600))
	path, err = filepath.Rel(recording, path)
	check(t, err)

	var latest *fusion.Estimate
	var squared, count float64
	run := folder{path: recording, file: path, truth: func(x, y float64) {
		if latest.Stamp >= 30*stamps.Second {
			squared, count = squared+math.Pow(math.Hypot(latest.State[0]-x, latest.State[1]-y), 2), count+1
		}
	}}
	run.replay(t, func(e *fusion.Estimate) { latest = e }, "noise:=auto")
	wantAtMost(t, "the RMSE from 30 s on", math.Sqrt(squared/count), 2.2)
}
