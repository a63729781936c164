package fusion_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/num/spatial"
)

// BenchmarkRigidStep gives the cost of one measurement in 15 states: a 200 Hz IMU, with odometry after every fourth.
func BenchmarkRigidStep(b *testing.B) {
	const robot = `
model: {type: rigid_body}
sensors:
  imu: {type: sensor_msgs/msg/Imu, measures: [roll, pitch, yaw, vroll, vpitch, vyaw, ax, ay, az], covariance: 1.0e-4}
  wheels: {type: nav_msgs/msg/Odometry, measures: [vx, vy, vz, vyaw], covariance: 1.0e-4}`
	for _, setting := range [][]string{
		{"default", "radii:=default"}, {"zero", "radii:=zero"}, {"auto", "noise:=auto"},
		{"grown", "noise:=auto", "sensors.imu.covariance:=1.0e-6"}, // Its radii have to grow.
	} {
		b.Run(setting[0], func(b *testing.B) {
			e, rng := start(b, robot, setting[1:]...), rand.New(rand.NewPCG(1, 1))
			imu, wheels := sensor.Measurement{Values: make([]float64, 9)}, sensor.Measurement{Sensor: 1, Values: []float64{1, 0, 0, 0}}
			for k := 0; b.Loop(); k++ {
				now, m := float64(k)/250, &imu
				if k%5 == 4 {
					m = &wheels
				}
				imu.Geometry = sensor.Geometry{Pose: spatial.Pose{Rotation: spatial.FromEuler(0, 0, 0.5*math.Sin(now)+0.01*rng.NormFloat64())}, HasAttitude: true}
				imu.Values[5], wheels.Values[3] = 0.5*math.Cos(now)+0.01*rng.NormFloat64(), 0.5*math.Cos(now)
				m.Stamp = at(now + 1e-4*rng.Float64())
				for e.Add(m); e.Next() != nil; {
					continue
				}
			}
			stats := e.stats()
			b.ReportMetric(float64(stats.Evaluations)/float64(stats.Stages), "evaluations/op")
		})
	}
}
