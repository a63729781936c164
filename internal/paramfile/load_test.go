package paramfile

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	rp "github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/internal/testenv"
)

func TestTrackerAndItsDefaults(t *testing.T) {
	loaded := mustLoad(t, tracker)
	wantEqual(t, loaded.Warnings, nil)
	wantEqual(t, loaded.Config, &config.Config{
		Auto: config.Auto{CovarianceScale: 1},
		Mode: config.TimeVarying, ThetaW: 0.05,
		Model: config.Model{
			Type: config.ConstantVelocity, States: []string{"x", "y", "vx", "vy"}, Axes: []string{"x", "y"}, Dt: 0.1, DtTolerance: 0.05,
			ProcessNoise: mat.NewSymDense(2, []float64{1, 0, 0, 1}), Scale: []float64{1, 1, 1, 1},
		},
		Sensors: []config.Sensor{{
			Name: "uwb", Topic: "uwb/position", Type: "geometry_msgs/msg/PointStamped", Measures: []string{"x", "y"},
			C:          mat.NewDense(2, 4, []float64{1, 0, 0, 0, 0, 1, 0, 0}),
			Covariance: mat.NewSymDense(2, []float64{0.0025, 0, 0, 0.0025}), Scale: []float64{1, 1}, Theta: 2,
			Outliers: config.OutliersNone, OutlierThreshold: 5, OutlierRecovery: 3 * time.Second, QueueSize: 100,
		}},
		Solver: config.Solver{Tolerance: 1e-9}, History: time.Second, MaxTimeJump: time.Second,
		Frames: config.Frames{Map: "map", Odom: "odom", Base: "base_link", BaseOutput: "base_link", World: "odom"},
		GNSS:   config.GNSS{Gravity: 9.80665},
	})
}

func TestOtherModels(t *testing.T) {
	c := mustLoad(t, tracker, "model.type:=constant_acceleration", "model.scale:=2", "world_frame:=/hall").Config
	wantEqual(t, c.Model.States, []string{"x", "y", "vx", "vy", "ax", "ay"})
	wantEqual(t, c.Model.Scale, []float64{2, 2, 2, 2, 2, 2})
	wantEqual(t, []string{c.Frames.World, c.Frames.Map}, []string{"hall", "hall"})

	c = mustLoad(t, linear, "model.B:=[1, 2, 3, 4, 5, 6]", "control.topic:=u").Config
	wantEqual(t, c.Model.States, []string{"x0", "x1"})
	wantEqual(t, c.Model.A, mat.NewDense(2, 2, []float64{1, 0.2, 0, 1}))
	wantEqual(t, c.Model.B, mat.NewDense(2, 3, []float64{1, 2, 3, 4, 5, 6}))
	wantEqual(t, c.Control, config.Control{Topic: "u", Type: rosmsg.TypeFloat64MultiArray})

	c = mustLoad(t, rigidBody).Config
	wantEqual(t, c.Sensors[0].Measures, []string{"x", "y", "z"})
	wantEqual(t, []float64{c.InitialCovariance.At(14, 14), c.Model.ProcessNoise.At(14, 14)}, []float64{1e-9, 0.015})
	wantEqual(t, c.InitialState, nil)
	wantEqual(t, c.Output.TF, true)
	wantEqual(t, mustLoad(t, rigidBody, "two_d_mode:=true").Config.Sensors[0].Measures, []string{"x", "y"})
}

func TestFaultsNameTheKeyAndTheSizes(t *testing.T) {
	list := func(item string, n int) string { return "[" + strings.Repeat(item+",", n) + "]" }
	for _, c := range []struct{ file, override, want string }{
		{strings.Replace(linear, "1, 0.2, 0, 1", list("1", 15)[1:30], 1), "", "robot.yaml:6: model.A has 15 values, but must be square; 4 states need 16 (row-major)"},
		{strings.Replace(tracker, "measures", "measure", 1), "", "robot.yaml:13: sensors.uwb.measure is an unknown parameter; the nearest known one is sensors.uwb.measures"},
		{strings.Replace(tracker, "measures", "fields", 1), "", "robot.yaml:11: sensors.uwb.measures is missing"},
		{strings.Replace(tracker, "type: constant_velocity", "dt: 1", 1), "", "robot.yaml:6: model.type is missing"},
		{tracker[:strings.Index(tracker, "    sensors")], "", "sensors is missing"},
		{linear, "model.states:=[a, b, c]", "model.A has 4 values; 3 states need 9"},
		{linear, "model.states:=[a, a]", `two states the name "a"`},
		{linear, "model.B:=[1, 2, 3]", "model.B has 3 values; 2 states need a multiple of 2, such as 4 for 2 columns"},
		{linear, "sensors.out.C:=" + list("1", 1002), "501 rows, beyond the limit of 500"},
		{linear, "sensors.out.measures:=x0", "are both given"},
		{linear, "model.process_noise_density:=1", "does not apply to linear"},
		{linear, "control.topic:=u", "give model.B"},
		{linear, "initial_state:=[1]", "initial_state has 1 value, but needs 2"},
		{linear, "initial_covariance:=[1, 2, 2, 1]", "initial_covariance must be positive semidefinite"},
		{tracker, "model.axes:=" + list("x", 251), "502 states, beyond the limit of 500"},
		{tracker, "model.axes:=x, y", "as one name"},
		{tracker, "model.axes:=[x, vx]", `two states the name "vx"`},
		{tracker, "model.states:=[a, b, c, d]", "cannot be chosen for constant_velocity"},
		{tracker, "model.dt:=0", "must be positive"},
		{tracker, "model.scale:=[1, 2]", "model.scale has 2 values, but needs 4"},
		{tracker, "model.process_noise_density:=[1, 1, 1]", "2 (the diagonal) or 4 (the full matrix"},
		{tracker, "sensors.uwb.covariance:=0", "must be positive definite"},
		{tracker, "sensors.uwb.covariance:=[1, 1, 1, 1]", "is not positive definite"},
		{tracker, "sensors.uwb.measures:=[x, Y]", `names "Y", which is not one of x, y, vx, vy; the nearest is y`},
		{tracker, "sensors.uwb.measures:=[x, x]", "names x twice"},
		{tracker, "sensors.uwb.fields:=[a]", "has 1 path, but needs 2"},
		{tracker, "sensors.uwb.type:=Odometry", "must name a package and a message"},
		{tracker, "colour:=red", "colour is an unknown parameter"},
		{rigidBody, "mode:=steady_state", "that model is nonlinear"},
		{rigidBody, "sensors.gps.C:=[1]", "does not apply to rigid_body"},
		{rigidBody, "sensors.gps.type:=sensor_msgs/Imu", "sensors.gps.measures is missing"},
		{rigidBody, "datum:=[127, 37, 0]", "latitude first"},
		{rigidBody, "world_frame:=base_link", "needs two frames"},
		{rigidBody + "    map_frame: map\n", "world_frame:=earth", "must be odom_frame"},
		{rigidBody + "    sensors.gps.relative: true\n", "sensors.gps.differential:=true", "are both true"},
	} {
		var overrides []string
		if c.override != "" {
			overrides = append(overrides, c.override)
		}
		_, err := ForCommand(writeFile(t, c.file), "", overrides)
		wantError(t, err, c.want)
	}
}

func TestSensorLimit(t *testing.T) {
	text := tracker
	for i := 1; i < maxSensors; i++ {
		text += fmt.Sprintf("      s%d: {measures: x}\n", i)
	}
	wantEqual(t, len(mustLoad(t, text).Config.Sensors), maxSensors)
	_, err := ForCommand(writeFile(t, text), "", []string{"sensors.more.measures:=x"})
	wantError(t, err, "65 sensors, beyond the limit of 64")
}

func TestKeysWithoutEffectWarn(t *testing.T) {
	for _, override := range []string{"model.A:=1", "two_d_mode:=true", "radii:=zero", "control.timeout:=1", "sensors.uwb.outlier_threshold:=2"} {
		name, _, _ := strings.Cut(override, ":=")
		wantWarning(t, mustLoad(t, tracker, override), name+" has no effect")
	}
}

func TestOracleFilesLoadCleanly(t *testing.T) {
	paths, _ := filepath.Glob(testenv.Path("testdata/oracle/*.yaml"))
	if len(paths) == 0 {
		t.Fatal("no oracle files")
	}
	for _, path := range paths {
		loaded, err := ForNode([]rp.Source{{File: path}}, "/drkf_node")
		if err != nil {
			t.Fatal(err)
		}
		wantEqual(t, loaded.Warnings, nil)
	}
}

func TestChoosingTheNode(t *testing.T) {
	named := func(name string) string { return strings.Replace(tracker, "drkf_node", name, 1) }
	other := "plant:\n  ros__parameters:\n    rate: 1.0\n"
	for _, c := range []struct{ file, wanted, want string }{
		{named("a") + tracker, "", "/drkf_node"},
		{named("/**"), "", "/drkf_node"},
		{named("/**"), "any", "/any"},
		{named("/robot/*"), "", "/robot/drkf_node"},
		{named("a") + named("/robot/drkf_node"), "", "/robot/drkf_node"},
		{other + named("/**/a"), "", "/a"},
		{"/**:\n  ros__parameters:\n    use_sim_time: true\n" + named("a"), "", "/a"},
		{named("/robot/a") + named("b"), "a", "/robot/a"},
		{named("/robot/a") + named("a"), "a", "/a"},
	} {
		loaded, err := ForCommand(writeFile(t, c.file), c.wanted, nil)
		if err != nil {
			t.Fatal(err)
		}
		wantEqual(t, loaded.Node, c.want)
	}
	for wanted, want := range map[string]string{
		"":      "several filters: /a, /b. Choose one with --node",
		"c":     "no parameters for node /c; its keys are: a, b, plant",
		"plant": "node /plant is given no sensors; there are parameters for /a, /b",
	} {
		_, err := ForCommand(writeFile(t, named("a")+named("b")+other), wanted, nil)
		wantError(t, err, want)
	}
}

func TestOfflineOverridesAlwaysWin(t *testing.T) {
	loaded := mustLoad(t, "/**:\n  ros__parameters:\n    theta_w: 9.0\n"+tracker, "theta_w:=3")
	wantEqual(t, loaded.Config.ThetaW, 3)
	wantEqual(t, loaded.Overrides, []rp.Parameter{{Name: "theta_w", Value: rp.Of(3.0)}})
}

func TestTheNodeNeedsMore(t *testing.T) {
	_, err := ForNode(nil, "/drkf_node")
	wantError(t, err, "--params-file")
	_, err = ForNode([]rp.Source{{File: writeFile(t, linear)}}, "/drkf_node")
	wantError(t, err, "sensors.out.topic is missing")
	_, err = ForNode([]rp.Source{{File: writeFile(t, tracker)}}, "/robot/drkf_node")
	wantError(t, err, "no parameters for node /robot/drkf_node; its keys are: drkf_node")
}

func TestLiveChanges(t *testing.T) {
	set := mustLoad(t, tracker, "sensors.b.measures:=x").Set
	set = mustSet(t, set, "sensors.b.theta_v", rp.Of(7))
	set = mustSet(t, set, "theta_v", rp.Of(3))
	set = mustSet(t, set, "mode", rp.Of("steady_state"))
	set = mustSet(t, set, "sensors.uwb.outliers", rp.Of("huber"))
	set = mustSet(t, set, "sensors.uwb.covariance", rp.Of([]float64{2, 1, 1, 2}))
	c := ConfigOf(set)
	wantEqual(t, []float64{c.Sensors[0].Theta, c.Sensors[1].Theta, c.Sensors[1].OutlierThreshold}, []float64{7, 3, 1.5})
	wantEqual(t, c.Sensors[1].Covariance, mat.NewSymDense(2, []float64{2, 1, 1, 2}))
	wantEqual(t, c.Mode, config.SteadyState)

	_, err := set.With(rp.Parameter{Name: "model.dt", Value: rp.Of(0.2)})
	wantError(t, err, "model.dt is read-only")
}

func TestRadiiSelectsTheRigidDefaults(t *testing.T) {
	radii := func(set *rp.Set) []float64 {
		c := ConfigOf(set)
		return []float64{c.ThetaW, c.ThetaX0, c.Sensors[0].Theta}
	}
	set := mustLoad(t, ekf).Set
	wantEqual(t, radii(set), []float64{0, 0, 0})
	set = mustSet(t, set, "radii", rp.Of("default"))
	wantEqual(t, radii(set), []float64{rigidThetaW, rigidThetaX0, rigidThetaV[rosmsg.TypeOdometry]})
	wantEqual(t, radii(mustSet(t, set, "theta_v", rp.Of(9.0))), []float64{rigidThetaW, rigidThetaX0, 9})
}

// checkDump checks that what ros2 param dump would print can be loaded into the node, and can start one.
func checkDump(t *testing.T, loaded *Loaded) {
	t.Helper()
	dump := "/drkf_node:\n  ros__parameters:\n"
	for _, name := range loaded.Set.Names() {
		v, _ := loaded.Set.Get(name)
		dump += "    " + rp.Of(name).YAML() + ": " + v.YAML() + "\n"
		if mustSet(t, loaded.Set, name, v) != loaded.Set {
			t.Errorf("setting %s to its value changes the set", name)
		}
	}
	wantEqual(t, mustLoad(t, dump).Config, loaded.Config)
}

func TestErrorsInReserveSurviveADump(t *testing.T) {
	for _, turns := range []string{"{measures: [vyaw]}", "{type: sensor_msgs/Imu, measures: [yaw, vyaw]}"} {
		loaded := mustLoad(t, `/**: {ros__parameters: {noise: auto, model: {type: rigid_body}, sensors: {
  a: `+turns+`, fixes: {measures: ["x", "y"]}, wheels: {measures: [vx, vy]}}}}`)
		if !loaded.Config.Sensors[0].Errors.BiasInReserve[0] {
			t.Errorf("%s has no bias in reserve", turns)
		}
		checkDump(t, loaded)
	}
}

func FuzzLoad(f *testing.F) {
	for _, text := range []string{tracker, linear, rigidBody, ekf, ekf + ekfControl + ekfImu} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if q, err := requestOf("robot.yaml", []byte(text), ""); err == nil {
			if loaded, err := q.load(); err == nil {
				checkDump(t, loaded)
			}
		}
	})
}

func BenchmarkLiveChange(b *testing.B) {
	q, _ := requestOf("robot.yaml", []byte(ekf+ekfImu), "")
	loaded, err := q.load()
	for i := 1; err == nil && b.Loop(); i++ {
		_, err = loaded.Set.With(rp.Parameter{Name: "theta_w", Value: rp.Of(i)})
	}
	if err != nil {
		b.Fatal(err)
	}
}
