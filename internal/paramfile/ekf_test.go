package paramfile

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	rp "github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/internal/testenv"
)

const (
	everything = "[true, true, true, true, true, true, true, true, true, true, true, true, true, true, true]"
	ekfImu     = "    imu0: imu\n    imu0_config: " + everything + "\n"
	ekfControl = `    use_control: true
    control_config: [true, false, false, false, false, true]
    acceleration_limits: [1.5, 0, 0, 0, 0, 3]
`
)

func TestEKFDefaults(t *testing.T) {
	loaded := mustLoad(t, ekf)
	c, s := loaded.Config, loaded.Config.Sensors[0]
	wantEqual(t, loaded.Warnings, nil)
	wantEqual(t, c.Model.Type, config.RigidBody)
	wantEqual(t, c.Output, config.Output{Frequency: 30, SensorTimeout: time.Second / 30, TF: true})
	wantEqual(t, []any{s.Name, s.Topic, s.Type, s.QueueSize, s.Outliers}, []any{"odom0", "wheels", rosmsg.TypeOdometry, 10, config.OutliersNone})
	wantEqual(t, s.Measures, []string{"vx", "vy", "vyaw"})
}

func TestEKFSensorsSupplyWhatTheirMessagesHold(t *testing.T) {
	loaded := mustLoad(t, ekf+ekfImu, "odom0_config:="+everything,
		"pose0:=p", "pose0_config:="+everything, "twist0:=t", "twist0_config:="+everything)
	got := map[string]string{}
	for _, s := range loaded.Config.Sensors {
		got[s.Name] = strings.Join(s.Measures, " ")
	}
	wantEqual(t, got, map[string]string{
		"imu0":   "roll pitch yaw vroll vpitch vyaw ax ay az",
		"odom0":  "x y z roll pitch yaw vx vy vz vroll vpitch vyaw",
		"pose0":  "x y z roll pitch yaw",
		"twist0": "vx vy vz vroll vpitch vyaw",
	})
	wantWarning(t, loaded, "odom0_config selects ax, ay, az, which nav_msgs/msg/Odometry does not hold")
	wantWarning(t, loaded, "x, y, z, vx, vy, vz of imu0_config")
}

func TestEKFSensorOptions(t *testing.T) {
	s := mustLoad(t, ekf+ekfImu, "imu0_linear_acceleration_rejection_threshold:=0.8", "imu0_pose_rejection_threshold:=3",
		"imu0_relative:=true", "imu0_differential:=true", "imu0_remove_gravitational_acceleration:=true", "imu0_queue_size:=4").Config.Sensors[0]
	wantEqual(t, []any{s.Outliers, s.OutlierThreshold, s.BlockThresholds}, []any{config.OutliersReject, math.Inf(1), [3]float64{3, 0, 0.8}})
	wantEqual(t, []any{s.Differential, s.Relative, s.RemoveGravity, s.QueueSize}, []any{true, false, true, 4})
}

func TestEKFControl(t *testing.T) {
	limits, gains := [6]float64{1.5, 0, 0, 0, 0, 3}, [6]float64{1, 1, 1, 1, 1, 1}
	wantEqual(t, mustLoad(t, ekf+ekfControl, "stamped_control:=true", "control_timeout:=0.5").Config.Control, config.Control{
		Topic: "cmd_vel", Type: rosmsg.TypeTwistStamped, Timeout: time.Second / 2, Axes: [6]bool{0: true, 5: true},
		AccelerationLimits: limits, DecelerationLimits: limits, AccelerationGains: gains, DecelerationGains: gains,
	})
	wantEqual(t, mustLoad(t, ekf+ekfControl+ekfImu).Config.Control.Axes, [6]bool{5: true})
	wantEqual(t, mustLoad(t, ekf+ekfControl, "use_control:=false").Config.Control, config.Control{})
}

func TestOurKeysWinInAnEKFFile(t *testing.T) {
	text := ekf + `    process_noise_covariance: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]
    theta_v: 0.1
    sensors.odom0.theta_v: 0.2
    sensors.gps: {topic: fix, type: sensor_msgs/NavSatFix}
`
	c := mustLoad(t, text).Config
	wantEqual(t, []float64{c.Sensors[0].Theta, c.Sensors[1].Theta, c.ThetaW, c.Model.ProcessNoise.At(14, 14)}, []float64{0.1, 0.2, 0, 15})

	text += "    model.process_noise_density: 0.5\n"
	loaded := mustLoad(t, text)
	wantEqual(t, loaded.Config.Model.ProcessNoise.At(14, 14), 0.5)
	wantWarning(t, loaded, "robot.yaml:5: process_noise_covariance is overridden by model.process_noise_density")
	wantEqual(t, mustLoad(t, text, "process_noise_covariance:=4").Config.Model.ProcessNoise.At(14, 14), 4)
}

func TestEKFKeysAreNeverSilentlyIgnored(t *testing.T) {
	for line, want := range map[string]string{
		"odom0_diferential: true":            "odom0_diferential is not a parameter of this node and has no effect; the nearest is odom0_differential",
		"theta_vv: 1":                        "theta_vv is not a parameter of this node and has no effect; the nearest is theta_v",
		"odom0: again":                       "odom0 is also set on line 3",
		"odom2: gap":                         "odom2 has no effect: like ekf_node, we stop at the first missing number, odom1",
		"imu0: imu":                          "imu0 has no effect: imu0_config selects nothing",
		"use_control: true":                  "use_control has no effect",
		"permit_corrected_publication: true": "permit_corrected_publication has no effect",
		"debug: true":                        "debug has no effect",
	} {
		wantWarning(t, mustLoad(t, ekf+"    "+line+"\n"), "robot.yaml:5: "+want)
	}
}

func TestEKFFaultsUseTheirNames(t *testing.T) {
	for line, want := range map[string]string{
		"process_noise_covariance: [1, 2]":   "process_noise_covariance has 2 values, but needs 1 (one variance for all), 15 (the diagonal) or 225",
		"odom0_config: [true]":               "odom0_config has 1 value, but needs 15",
		"odom0_pose_rejection_threshold: -1": "odom0_pose_rejection_threshold is -1.0, but must be positive",
	} {
		_, err := ForCommand(writeFile(t, ekf+"    "+line+"\n"), "", nil)
		wantError(t, err, "robot.yaml:5: "+want)
	}
}

func TestPublicEKFFiles(t *testing.T) {
	for _, c := range []struct {
		file, node string
		sensors    int
	}{
		{"ekf-configs/clearpath_a200.yaml", "/ekf_node", 1},
		{"ekf-configs/husarion_ugv_gps.yaml", "/panther/ekf_filter", 3},
		{"ekf-configs/linorobot2.yaml", "/ekf_filter_node", 2},
		{"ekf-configs/nav2_gps_dual_ekf.yaml", "/ekf_filter_node_odom", 2},
		{"ekf-configs/nav2_gps_dual_ekf.yaml", "/ekf_filter_node_map", 3},
		{"ekf-configs/nav2_sam_bot.yaml", "/ekf_filter_node", 2},
		{"robots/husky.yaml", "/test_ekf_localization_node_bag1_ekf", 2},
		{"robots/jackal.yaml", "/test_ekf_localization_node_bag2_ekf", 2},
	} {
		path := testenv.Data(t, c.file)
		loaded, err := ForNode([]rp.Source{{File: path}}, c.node)
		if err != nil {
			t.Fatal(err)
		}
		wantEqual(t, len(loaded.Config.Sensors), c.sensors)
		checkDump(t, loaded)
		checkRewrite(t, readFile(t, path), c.node)
	}
	_, err := ForCommand(testenv.Data(t, "ekf-configs/husarion_ugv_gps.yaml"), "navsat_transform", nil)
	wantError(t, err, "is a navsat_transform_node, not a filter; there are parameters for /ekf_filter")
}

func TestGNSSBesideEKFSensors(t *testing.T) {
	loaded := mustLoad(t, ekf+ekfImu+"    imu0_relative: true\n",
		"sensors.gps.type:=sensor_msgs/NavSatFix", "sensors.gps.mount:=[1, 0, 2, 0, 0, 0]", "sensors.gps.child_frame:=/antenna")
	gps := loaded.Config.Sensors[0]
	wantEqual(t, []any{gps.Mount, gps.ChildFrame}, []any{[]float64{1, 0, 2, 0, 0, 0}, "antenna"})
	wantWarning(t, loaded, "robot.yaml:7: imu0_relative makes yaw start at 0")
}
