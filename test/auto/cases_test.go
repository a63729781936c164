package auto

import (
	"math"
	"testing"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/testenv"
)

func inCase(name string, logs map[string]string) folder {
	return folder{path: testenv.Path("testdata/cases/" + name), file: "robot.yaml", logs: logs}
}

func wantAtMost(t *testing.T, what string, got, limit float64) {
	t.Helper()
	if got <= limit {
		t.Logf("%s is %.3g", what, got)
	} else {
		t.Errorf("%s is %.3g, want at most %.3g", what, got, limit)
	}
}

func TestADronesVelocityFollowsItsIMU(t *testing.T) {
	o := inCase("drone", nil).replay(t, nil, "noise:=auto")
	wantAtMost(t, "the velocity's RMSE", o.rmse, 0.06)
	wantAtMost(t, "the share outside the ellipsoid", 1-o.coverage, 0.1)
}

func TestFixesTeachTheGyroItsBias(t *testing.T) {
	o := inCase("gnss-heading", map[string]string{"wheels": "body.csv", "imu": "body.csv", "gnss": "fix.csv"}).replay(t, nil, "noise:=auto")
	wantAtMost(t, "the yaw's RMSE", o.rmse, 0.02)
}

func TestAParkedRobotDoesNotTurn(t *testing.T) {
	var worst float64
	inCase("parked", nil).replay(t, func(e *fusion.Estimate) { worst = max(worst, math.Abs(e.State[rigid.Yaw])) }, "noise:=auto")
	wantAtMost(t, "the largest yaw", worst, 0.05)
}

func TestAHeightThatNothingMeasuresStaysInsideItsCovariance(t *testing.T) {
	for _, standstill := range []string{"true", "false"} {
		var worst float64
		inCase("still-3d", nil).replay(t, func(e *fusion.Estimate) {
			for _, state := range []int{rigid.Z, rigid.Vz} {
				worst = max(worst, math.Abs(e.State[state])/math.Sqrt(e.Covariance[state*(rigid.States+1)]))
			}
		}, "noise:=auto", "standstill:="+standstill)
		wantAtMost(t, "the largest error of z or vz, in deviations,", worst, 3)
	}
}
