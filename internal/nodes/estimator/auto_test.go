package estimator_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
)

// cell returns one value of the latest table on a topic, found by the names in its layout.
func (r *rig) cell(inbox *rostest.Inbox[rosmsg.Float64MultiArray], row, column string) float64 {
	r.Helper()
	table := last(r, inbox)
	rows, columns := table.Layout.Dim[0], table.Layout.Dim[1]
	i, j := slices.Index(strings.Split(rows.Label, ","), row), slices.Index(strings.Split(columns.Label, ","), column)
	if i < 0 || j < 0 || len(table.Data) != int(rows.Size*columns.Size) {
		r.Fatalf("%s has no %s of %s: %+v", inbox.Topic(), column, row, table)
	}
	return table.Data[i*int(columns.Stride)+j]
}

// scatter sends fixes of a tag at the origin, with noise of a given deviation.
func (r *rig) scatter(length time.Duration, deviation float64) {
	random := rand.New(rand.NewPCG(1, 2))
	every(period, length, func(float64) { r.fix(deviation*random.NormFloat64(), deviation*random.NormFloat64()) })
}

func TestTheRadiiInUseArePublishedAndOneThatIsHugeIsReported(t *testing.T) {
	withNode(t, tagFile, "noise:=auto", func(r *rig) {
		radii := collect[rosmsg.Float64MultiArray](r, "drkf_node/radii")
		r.scatter(20*time.Second, 1)
		wait(time.Second)
		radius, growth := r.cell(radii, "tag", "radius"), r.cell(radii, "tag", "growth")
		r.wantNear("the growth, for ten times the nominal deviation", growth, 10, 4)
		r.wantNear("the radius", radius, 0.1*math.Sqrt2*(growth-1), 1e-9)
		r.wantNear("the radius in the diagnostics", r.figure("sensor tag", "radius"), radius, 1e-3)
		r.wantNear("the growth in the diagnostics", r.figure("sensor tag", "growth"), growth, 1e-2)
		r.wantNear("the process's growth", r.figure("filter", "process_growth"), r.cell(radii, "process", "growth"), 1e-2)
		r.wantStatus("sensor tag", rosmsg.DiagnosticOK)

		r.scatter(20*time.Second, 15)
		r.wantStatus("sensor tag", rosmsg.DiagnosticWarn, "radius has grown very large", "sensors.tag.covariance")
		r.wantLogged("radius has grown very large", 1)

		check(r, r.set("sensors.tag.covariance", rosparam.Of(225.0)))
		r.scatter(20*time.Second, 15)
		r.wantStatus("sensor tag", rosmsg.DiagnosticOK)
		r.wantNear("the growth, once the covariance is right", r.cell(radii, "tag", "growth"), 1, 1)
	})
}

// park sends robotFile's sensors as the robot stands, with a gyro that is out by a bias.
func (r *rig) park(length time.Duration, bias float64) {
	every(period, length, func(float64) {
		r.send("odom", odometry(0))
		r.send("imu", gyro("base_link", bias))
	})
}

var autoRobotFile = strings.Replace(strings.Replace(robotFile, "radii: zero", "noise: auto", 1), "[vx, vy]", "[vx, vy, vyaw]", 1)

func TestCalibrationsArePublishedAndOneThatIsHugeIsReported(t *testing.T) {
	for bias, level := range map[float64]uint8{0.01: rosmsg.DiagnosticOK, 0.08: rosmsg.DiagnosticWarn} {
		withNode(t, autoRobotFile, "", func(r *rig) {
			calibration := collect[rosmsg.Float64MultiArray](r, "drkf_node/calibration")
			r.park(30*time.Second, bias)
			r.wantNear("the bias", r.cell(calibration, "imu.bias.vyaw", "value"), bias, bias/10)
			r.wantNear("its deviation", r.cell(calibration, "imu.bias.vyaw", "deviation"), 0.001, 0.0009)
			r.wantNear("the bias in the diagnostics", r.figure("sensor imu", "bias.vyaw"), bias, bias/10)
			r.wantNear("its deviation there", r.figure("sensor imu", "bias.vyaw.deviation"), 0.001, 0.0009)
			r.wantStatus("sensor imu", level)
			r.wantLogged("its bias in vyaw", int(level))
		})
	}
}

func TestLiveChangesUnderAutoKeepWhatWasLearnt(t *testing.T) {
	withNode(t, autoRobotFile, "", func(r *rig) {
		radii, calibration := collect[rosmsg.Float64MultiArray](r, "drkf_node/radii"), collect[rosmsg.Float64MultiArray](r, "drkf_node/calibration")
		r.park(20*time.Second, 0.02)
		for _, change := range []rosparam.Parameter{
			{Name: "theta_w", Value: rosparam.Of(0.01)},
			{Name: "sensors.imu.theta_v", Value: rosparam.Of(0.05)},
			{Name: "sensors.wheels.outliers", Value: rosparam.Of("huber")},
			{Name: "radii", Value: rosparam.Of("zero")},
			{Name: "radii", Value: rosparam.Of("adaptive")},
			{Name: "covariance_scale", Value: rosparam.Of(2.0)},
		} {
			check(r, r.set(change.Name, change.Value))
			r.park(3*period, 0.02)
			r.wantNear("the bias after a change of "+change.Name, r.cell(calibration, "imu.bias.vyaw", "value"), 0.02, 0.002)
		}
		r.wantNear("the gyro's radius", r.cell(radii, "imu", "radius"), 0.05, 0)
		r.wantNear("the process's radius", r.cell(radii, "process", "radius"), 0.01, 0)
		r.wantState("yaw", 0, 0.02)
		if err := r.set("noise", rosparam.Of("given")); err == nil || !strings.Contains(err.Error(), "read-only") {
			t.Errorf("turning auto off gave %v", err)
		}
		r.wantCounts("filter", map[string]float64{"restarts": 0})
	})
}

func TestTheModeChangesUnderAuto(t *testing.T) {
	withNode(t, tagFile, "noise:=auto", func(r *rig) {
		radii := collect[rosmsg.Float64MultiArray](r, "drkf_node/radii")
		for _, mode := range []string{"time_varying", "steady_state", "time_varying"} {
			check(r, r.set("mode", rosparam.Of(mode)))
			r.scatter(10*time.Second, 1)
			if radius := r.cell(radii, "tag", "radius"); last(r, r.estimates).Mode != mode || (radius == 0) != (mode == "steady_state") {
				t.Errorf("in %s mode, the estimates say %s and the radius is %g", mode, last(r, r.estimates).Mode, radius)
			}
		}
		r.wantEstimates(300, 300)
	})
}
