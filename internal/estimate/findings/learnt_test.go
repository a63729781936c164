package findings_test

import (
	"path/filepath"
	"slices"
	"testing"

	"github.com/drkf-ros/drkf/internal/estimate/findings"
	"github.com/drkf-ros/drkf/internal/recording/replay"
	"github.com/drkf-ros/drkf/internal/testenv"
)

var withAuto = []string{"noise:=auto", "radii:=adaptive"}

func autoAnd(overrides ...string) []string { return slices.Concat(withAuto, overrides) }

func TestARadiusThatHasGrownVeryLarge(t *testing.T) {
	r := rover{seconds: 60, speed: 1, fixEvery: 1}
	wantNone(t, r.review(t, "wheels gyro compass beacon", autoAnd("sensors.beacon.covariance:=1.0e-4")...))
	all := r.review(t, "wheels gyro compass beacon", autoAnd("sensors.beacon.covariance:=1.0e-7")...)
	wantOnly(t, all, findings.Radius, findings.Warning, "sensor beacon: its errors were up to", "sensors.beacon.covariance")
	wantNone(t, r.review(t, "wheels gyro compass beacon", autoAnd("sensors.beacon.theta_v:=50.0")...))
}

func TestACalibrationFarBeyondItsPrior(t *testing.T) {
	r := rover{seconds: 60, speed: 1, fixEvery: 5, gyroError: 0.02}
	wantNone(t, r.review(t, "wheels gyro compass beacon", withAuto...))
	r.gyroError = 0.1
	all := r.review(t, "wheels gyro compass beacon", withAuto...)
	wantFirst(t, all, findings.Calibration, findings.Warning, "sensor gyro: its bias in vyaw is estimated at 0.", "±0.01", "raise sensors.gyro.bias.deviation")
	wantNone(t, r.review(t, "wheels gyro compass beacon", autoAnd("sensors.gyro.bias.deviation:=0.1")...))

	r = rover{seconds: 60, speed: 1, fixEvery: 5, wheelError: 0.3}
	all = r.review(t, "wheels gyro compass beacon", autoAnd("sensors.wheels.scale_error:=[0.03, 0.0]")...)
	wantFirst(t, all, findings.Calibration, findings.Warning, "sensor wheels: its vx is estimated to read 1.3 times", "sensors.wheels.scale_error")
}

func TestRangesLocateTheRobot(t *testing.T) {
	r := rover{seconds: 100, speed: 1, fixEvery: 1}
	wantNone(t, r.review(t, "wheels compass ranges", withAuto...))
	r.compassError = 0.5
	all := r.review(t, "wheels compass ranges")
	if !slices.ContainsFunc(all, func(f findings.Finding) bool { return f.Kind == findings.Compass }) {
		t.Errorf("a compass that is 29° off the track of the ranges gives %q", all)
	}
}

func TestRealHealthyRobotsAreQuietWithAuto(t *testing.T) {
	for _, c := range []struct{ run, file, inputs string }{
		{"hanyang/nlos_b3", "fixes", "fixes=fixes"},
		{"hanyang/los_b3", "ranges", "ranges=ranges"},
		{"labyrinth/part1", "ranges", "odom=odom ranges=ranges"},
		{"smartloc/berlin1", "fixes", "odom=odom fixes=fixes"},
		{"wifibot/seq2", "fixes", "odom=odom fixes=fixes"},
		{"kitti/half1", "fixes", "imu=imu fixes=fixes"},
	} {
		folder := testenv.Data(t, "field/"+c.run)
		if all := review(t, filepath.Join(folder, c.file+".yaml"), logsIn(folder, c.inputs), filepath.Join(folder, "truth.csv"), "noise:=auto"); len(all) > 0 {
			t.Errorf("%s, %s: %q", c.run, c.file, all)
		}
	}
}

// A Husky's fixes have errors that last, which the published covariance covers. A Jackal steers by skidding, so its wheels turn more than it does.
func TestRealWheeledRobotsWithAuto(t *testing.T) {
	robot := func(bag, gyro, measures, more string) []findings.Finding {
		file := scratchFile(t, "robot.yaml", `drkf_node:
  ros__parameters:
    noise: auto
    two_d_mode: true
    model: {type: rigid_body}
    sensors:
      imu: {topic: /imu/data, type: sensor_msgs/msg/Imu, `+gyro+`}
      odom: {topic: /`+bag+`_velocity_controller/odom, type: nav_msgs/msg/Odometry, measures: [`+measures+`]}
      `+more)
		return review(t, file, replay.Recording{Bag: testenv.Data(t, "robots/"+bag)}, "")
	}
	wantNone(t, robot("husky", "measures: [vpitch], mount: [0.0, -0.3, 0.52, 1.570796, 0.0, -1.570796]", "vx, vy",
		"gnss: {topic: /fix, type: sensor_msgs/msg/NavSatFix, measures: [x, y], frame: base_link}"))
	wantNone(t, robot("jackal", "measures: [vyaw]", "vx, vy", ""))

	// Its own file fuses the wheels' turn rate, and an accelerometer that shakes.
	file := testenv.Data(t, "robots/jackal.yaml")
	all := review(t, file, replay.Recording{Bag: testenv.Data(t, "robots/jackal"), Node: "test_ekf_localization_node_bag2_ekf"}, "", "noise:=auto")
	wantOnly(t, all, findings.Calibration, findings.Warning, "sensor odom0: its vyaw is estimated to read 2.", "sensor imu0 also measures vyaw")
}
