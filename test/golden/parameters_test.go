package golden

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/paramfile"
	"github.com/drkf-ros/drkf/internal/testenv"
)

// effect is a change to one of the filters that must show in what it publishes.
type effect struct {
	filter, change string
	// given applies with and without the change.
	given []string
}

func on(filter, change string, given ...string) effect { return effect{filter, change, given} }

// effects has a change for each parameter, and a second where the rigid body reads it by other code.
var effects = []effect{
	on("constant_velocity", "mode:=steady_state"),
	on("constant_velocity", "theta_w:=0.5"),
	on("relative", "theta_w:=0.5"),
	on("constant_velocity", "theta_v:=0.5"),
	on("relative", "theta_v:=0.5"),
	on("constant_acceleration", "theta_x0:=1.0"),
	on("relative", "radii:=zero"),
	on("constant_acceleration", "initial_state:=[0,0,0,0,1,1]"),
	on("gnss", "initial_state:=[0,0,0,0,0,1,0,0,0,0,0,0,0,0,0]"),
	on("constant_acceleration", "initial_covariance:=2.0"),
	on("relative", "initial_covariance:=2.0"),

	on("constant_velocity", "model.type:=constant_acceleration"),
	on("constant_velocity", "model.dt:=0.2"),
	on("relative", "model.dt:=0.2"),
	on("constant_velocity", "model.dt_tolerance:=0.2", "mode:=steady_state", "model.dt:=0.11"),
	on("matrix", "model.A:=[0,1,-1,0]"),
	on("linear", "model.B:=[0,0,0,0,1,0,0,1]"),
	on("matrix", "model.states:=[a,b]"),
	on("constant_velocity", "model.axes:=[y,x]"),
	on("linear", "model.process_noise_covariance:=0.1"),
	on("continuous", "model.process_noise_density:=0.1"),
	on("relative", "model.process_noise_density:=0.1"),
	on("linear", "model.process_noise_mean:=[0.1,0,0,0]"),
	on("relative", "model.process_noise_mean:=[1,0,0,0,0,0,0,0,0,0,0,0,0,0,0]"),
	on("constant_velocity", "model.scale:=2.0"),
	on("relative", "model.scale:=2.0"),
	on("gated", "model.centripetal:=false", "sensors.imu.measures:=[ay]"),
	on("relative", "model.longest_step:=0.01"),
	on("relative", "two_d_mode:=false"),
	on("commanded", "dynamic_process_noise_covariance:=false"),

	on("constant_velocity", "sensors.point.topic:=other_point"),
	on("constant_velocity", "sensors.point.type:=geometry_msgs/PoseStamped"),
	on("constant_velocity", "sensors.point.measures:=[x]"),
	on("matrix", "sensors.point.C:=[1,1]"),
	on("matrix", "sensors.point.fields:=[point.y]"),
	on("constant_velocity", "sensors.point.covariance:=0.1"),
	on("relative", "sensors.wheels.covariance:=0.1"),
	on("constant_velocity", "sensors.point.mean:=[0.1,0]"),
	on("constant_velocity", "sensors.point.mean:=[0.1,0]", "mode:=steady_state"),
	on("relative", "sensors.wheels.mean:=[0.1,0,0]"),
	on("constant_velocity", "sensors.point.theta_v:=0.5"),
	on("constant_velocity", "sensors.point.scale:=2.0"),
	on("constant_velocity", "sensors.point.outliers:=none"),
	on("constant_velocity", "sensors.point.outlier_threshold:=3.0"),
	on("gated", "sensors.point.outlier_recovery:=1.0"),
	on("constant_velocity", "sensors.point.rate:=10.0", "mode:=steady_state", "model.dt:=0.05"),
	on("constant_velocity", "sensors.point.time_offset:=0.01"),
	on("gated", "sensors.point.frame:=map"),

	on("gated", "sensors.point.child_frame:=antenna"),
	on("gnss", "sensors.gnss.mount:=[1,0,0,0,0,0]"),
	on("commanded", "sensors.wheels.differential:=true"),
	on("commanded", "sensors.wheels.relative:=true"),
	on("commanded", "sensors.wheels.pose_use_child_frame:=true"),
	on("spatial", "sensors.imu.convention:=ned"),
	on("spatial", "sensors.imu.yaw_offset:=0.5"),
	on("spatial", "sensors.imu.magnetic_declination_radians:=0.1"),
	on("spatial", "sensors.imu.remove_gravitational_acceleration:=false"),
	on("gated", "sensors.imu.pose_outlier_threshold:=0.05"),
	on("gated", "sensors.imu.twist_outlier_threshold:=0.05"),
	on("gated", "sensors.imu.acceleration_outlier_threshold:=0.05"),

	on("constant_velocity", "noise:=auto"),
	on("constant_velocity", "radii:=adaptive"),
	on("constant_velocity", "sensors.point.outliers:=redescending"),
	on("gnss", "model.process_noise:=from_sensors"),
	on("gnss", "lasting_errors:=true"),
	on("gnss", "covariance_scale:=2.0"),
	on("constant_velocity", "sensors.point.bias.deviation:=0.1"),
	on("constant_velocity", "sensors.point.bias.time_constant:=1.0", "sensors.point.bias.deviation:=0.1"),
	on("gnss", "sensors.wheels.scale_error:=0.03"),

	on("constant_velocity", "control.topic:=input"),
	on("linear", "control.type:=geometry_msgs/Twist", "control.topic:=cmd_vel", "control.fields:=[linear.x,linear.y]"),
	on("linear", `control.fields:=["data[1]","data[0]"]`),
	on("continuous", "control.timeout:=0.15"),
	on("commanded", "control.timeout:=0.15"),
	on("commanded", "control.axes:=[vx]"),
	on("commanded", "control.acceleration_limits:=[0.1,1,1,1,1,1]", "control.deceleration_limits:=[1,1,1,1,1,1]"),
	on("commanded", "control.acceleration_gains:=[0.1,1,1,1,1,1]", "control.deceleration_gains:=[1,1,1,1,1,1]"),
	on("commanded", "control.deceleration_limits:=[0.1,1,1,1,1,1]"),
	on("commanded", "control.deceleration_gains:=[0.1,1,1,1,1,1]"),

	on("relative", "publish_tf:=false"),
	on("relative", "publish_acceleration:=true"),
	on("relative", "transform_time_offset:=0.1"),
	on("relative", "odom_frame:=start"),
	on("relative", "base_link_frame:=axle"),
	on("relative", "base_link_frame_output:=estimate"),
	on("commanded", "world_frame:=map"),
	on("gated", "transform_timeout:=2.0", "sensors.point.child_frame:=tardy"),
	on("gnss", "datum:=[60.0001,10,0]"),
	on("spatial", "gravitational_acceleration:=9.7"),

	on("constant_velocity", "history_length:=0.1"),
	on("constant_velocity", "max_time_jump:=5.0"),
	on("constant_velocity", "solver.tolerance:=0.01"),
	on("constant_velocity", "solver.max_evaluations:=1"),
}

// testedElsewhere names the test of each parameter that a replay cannot show.
var testedElsewhere = map[string]string{
	"sensors.NAME.reliability":   "TestAReliableOverrideSaysWhyItHearsNothing",
	"sensors.NAME.queue_size":    "TestOverloadShedsTheOldestCountsItAndStillAnswers",
	"frequency":                  "TestAFixedRateWaitsForNewsUntilTheSensorsTimeOut",
	"sensor_timeout":             "TestAFixedRateWaitsForNewsUntilTheSensorsTimeOut",
	"predict_to_current_time":    "TestPredictToCurrentTimeMakesUpForTheDelay",
	"disabled_at_startup":        "TestDisabledAtStartupWaitsForEnable",
	"standstill":                 "TestWheelsAtRestTeachTheGyroItsBias",
	"sensors.NAME.anchors.ID":    "TestRangesFindTheirAnchors",
	"sensors.NAME.anchor_fields": "TestRangesFindTheirAnchors",
	"model.unwrapped":            "TestAStateNamedPitchCanBeKeptFromWrapping",
	"map_frame":                  "TestWorldFrameMustBeTheMapOrOdom",
}

func TestEveryParameterChangesTheResult(t *testing.T) {
	recording := writeRecording(t)
	for _, e := range effects {
		t.Run(e.change, func(t *testing.T) {
			t.Parallel()
			// A parameter that names a type decides whether the recording can be read at all.
			without, errWithout := run(t, recording, e.filter, e.given...)
			with, errWith := run(t, recording, e.filter, append([]string{e.change}, e.given...)...)
			if !strings.Contains(e.change, ".type:=") {
				check(t, errWithout)
				check(t, errWith)
			}
			if with.published == without.published {
				t.Errorf("the %s filter publishes the same with and without it", e.filter)
			}
		})
	}
}

func TestEveryParameterHasATest(t *testing.T) {
	tested, instance := map[string]bool{}, regexp.MustCompile(`^sensors\.\w+\.`)
	for _, e := range effects {
		name, _, _ := strings.Cut(e.change, ":=")
		tested[instance.ReplaceAllString(name, "sensors.NAME.")] = true
	}
	var tests strings.Builder
	for _, pattern := range []string{"internal/*/*_test.go", "internal/*/*/*_test.go"} {
		files, err := filepath.Glob(testenv.Path(pattern))
		check(t, err)
		for _, file := range files {
			text, err := os.ReadFile(file)
			check(t, err)
			tests.Write(text)
		}
	}
	for _, spec := range paramfile.Specs() {
		if !tested[spec.Name] && !strings.Contains(tests.String(), "func "+testedElsewhere[spec.Name]+"(t ") {
			t.Errorf("no test would fail if %s were ignored; add it to effects or testedElsewhere", spec.Name)
		}
	}
}
