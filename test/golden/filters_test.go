package golden

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"slices"
	"testing"

	"github.com/drkf-ros/drkf/internal/bridge/output"
	"github.com/drkf-ros/drkf/internal/bridge/tf"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/recording/replay"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/testenv/paramstest"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

const (
	points = `
theta_w: 0.05
theta_v: 0.1
sensors:
  point: {topic: point, type: geometry_msgs/PointStamped, measures: [x, y], covariance: 0.01, outliers: huber}`
	withInput = `
control: {topic: input}`
	wheels = `
  wheels: {topic: odom, type: nav_msgs/Odometry, measures: [vx, vy, vyaw]}`
	imu = `
  imu: {topic: imu, type: sensor_msgs/Imu, measures: [roll, pitch, yaw, vroll, vpitch, vyaw, ax, ay, az], remove_gravitational_acceleration: true}`
	planar = `
model: {type: rigid_body}
two_d_mode: true
sensors:`
)

// filters holds a parameter file for each model type, and for each way in which a rigid body takes a sensor.
var filters = map[string]string{
	"linear": `
model:
  type: linear
  dt: 0.1
  states: [x, y, vx, vy]
  A: [1, 0, 0.1, 0,  0, 1, 0, 0.1,  0, 0, 1, 0,  0, 0, 0, 1]
  B: [0, 0,  0, 0,  0.1, 0,  0, 0.1]
  process_noise_covariance: [0.001, 0.001, 0.02, 0.02]` + withInput + points,
	"continuous": `
model:
  type: continuous
  states: [x, y, vx, vy]
  A: [0, 0, 1, 0,  0, 0, 0, 1,  0, 0, -0.1, 0,  0, 0, 0, -0.1]
  B: [0, 0,  0, 0,  1, 0,  0, 1]
  process_noise_density: [0, 0, 0.2, 0.2]` + withInput + points,
	"constant_velocity": `
model: {type: constant_velocity, axes: [x, y], process_noise_density: 0.2}` + points,
	"constant_acceleration": `
model: {type: constant_acceleration, axes: [x, y], process_noise_density: 0.2}
initial_state: [4, -4, 1, 1, 0, 0]
initial_covariance: 1.0
theta_x0: 0.2` + points + `
  wheels: {topic: odom, type: nav_msgs/Odometry, measures: [vx, vy], covariance: 0.01}`,
	"matrix": `
model: {type: continuous, A: [0, 1, -0.09, 0], process_noise_density: 0.1}
sensors:
  point: {topic: point, type: geometry_msgs/PointStamped, C: [1, 0], fields: [point.x], covariance: 0.01}`,

	"spatial": `
model: {type: rigid_body}
sensors:` + wheels + imu + `
  pose: {topic: pose, type: geometry_msgs/PoseWithCovarianceStamped, measures: [x, y, z, yaw]}`,
	"gated": planar + `
  imu: {topic: imu, type: sensor_msgs/Imu, measures: [yaw, vyaw, ax], outliers: reject}
  point: {topic: point, type: geometry_msgs/PointStamped, measures: [x, y], covariance: 0.01, outliers: reject}` + wheels,
	"gnss": planar + wheels + `
  gnss: {topic: fix, type: sensor_msgs/NavSatFix}`,
	"differential": planar + `
  wheels: {topic: odom, type: nav_msgs/Odometry, measures: [x, y, yaw], differential: true}
  point: {topic: other_point, type: geometry_msgs/PointStamped, measures: [x, y], covariance: 0.01, differential: true}`,
	"relative": planar + `
  wheels: {topic: odom, type: nav_msgs/Odometry, measures: [x, y, yaw], relative: true}`,
	"commanded": `
control: {topic: cmd_vel}
dynamic_process_noise_covariance: true` + planar + `
  wheels: {topic: odom, type: nav_msgs/Odometry, measures: [x, y, yaw]}`,
	"ekf_node": `
two_d_mode: true
odom0: odom
odom0_config: [false, false, false, false, false, false, true, true, false, false, false, true, false, false, false]
imu0: imu
imu0_config: [false, false, false, false, false, true, false, false, false, false, false, true, true, false, false]`,
}

// result is what a replay gave.
type result struct {
	Estimates int
	// Digest covers the bits of every estimate.
	Digest string
	// Samples holds the state and then the variances of every hundredth estimate.
	Samples [][]float64
	// published covers the bytes of every message, and the transform.
	published string
}

// run replays the recording through one of the filters.
func run(t *testing.T, recording, filter string, overrides ...string) (r result, err error) {
	cfg := paramstest.Config(t, filters[filter], overrides...)
	design, err := fusion.NewDesign(t.Context(), cfg, sdp.Auto, nil)
	check(t, err)
	engine, err := fusion.New(design)
	check(t, err)
	bits, published, messages := sha256.New(), sha256.New(), output.New(cfg)
	var frames tf.Buffer
	source := replay.Recording{Bag: recording, Node: "/drkf_node", Warn: func(string) {}}
	err = source.Run(t.Context(), engine, func(e *fusion.Estimate) error {
		if r.Estimates%100 == 19 {
			sample := slices.Clone(e.State)
			for i := range e.State {
				sample = append(sample, e.Covariance[i*len(e.State)+i])
			}
			r.Samples = append(r.Samples, sample)
		}
		r.Estimates++
		for _, topic := range messages.Topics(cfg) {
			published.Write(rosmsg.Marshal(nil, topic.Message(e)))
		}
		if cfg.Output.TF {
			transform, err := messages.Transform(e, &frames)
			fmt.Fprint(published, transform, err)
		}
		return binary.Write(bits, binary.LittleEndian, slices.Concat(e.State, e.Covariance, []float64{float64(e.Stamp - firstStamp), e.WorstCaseMSE}))
	})
	r.Digest, r.published = hex.EncodeToString(bits.Sum(nil)), hex.EncodeToString(published.Sum(nil))
	return r, err
}
