package findings_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/drkf-ros/drkf/internal/estimate/findings"
	"github.com/drkf-ros/drkf/internal/recording/replay"
)

// Speeds come at 50 Hz, and positions at 10 Hz and 7 ms later.
func TestStagesThatTheScheduleCannotServe(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	speeds, places := "time (s),vx\n", "time (s),x\n"
	for k := range 500 {
		speeds += fmt.Sprintf("%.3f,%.4f\n", float64(k)/50, 0.1*random.NormFloat64())
		if k%5 == 0 {
			places += fmt.Sprintf("%.3f,%.4f\n", float64(k)/50+0.007, 0.1*random.NormFloat64())
		}
	}
	file := scratchFile(t, "robot.yaml", `drkf_node:
  ros__parameters:
    mode: steady_state
    model: {type: constant_velocity, axes: [x], dt: 0.02, process_noise_density: 0.5}
    sensors:
      speed: {measures: [vx], covariance: 0.01, rate: 50.0}
      place: {measures: [x], covariance: 0.01, rate: 10.0}
`)
	logs := replay.Recording{Logs: map[string]string{"speed": scratchFile(t, "speed.csv", speeds), "place": scratchFile(t, "place.csv", places)}}
	const wide = "model.dt_tolerance:=0.5"
	wantOnly(t, review(t, file, logs, ""), findings.OffDesign, findings.Warning, "set model.dt_tolerance to 0.5")
	wantNone(t, review(t, file, logs, "", wide))
	huber := review(t, file, logs, "", wide, "sensors.speed.outliers:=huber", "sensors.speed.covariance:=0.006")
	wantOnly(t, huber, findings.OffDesign, findings.Warning, "set sensors.speed.outliers to reject")
	wantNone(t, review(t, file, logs, "", wide, "sensors.speed.outliers:=reject", "sensors.speed.covariance:=0.006"))
}
