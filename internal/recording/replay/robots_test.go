package replay_test

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/num/spatial"
	"github.com/drkf-ros/drkf/internal/paramfile"
	"github.com/drkf-ros/drkf/internal/recording/replay"
	"github.com/drkf-ros/drkf/internal/testenv"
	"github.com/drkf-ros/drkf/internal/testenv/paramstest"
)

// The tolerances are those of robot_localization's own tests of these recordings.
func TestRobotsFollowEKFNode(t *testing.T) {
	for robot, tolerance := range map[string]float64{"husky": 1.0452, "jackal": 0.1383} {
		t.Run(robot, func(t *testing.T) {
			t.Parallel()
			path := testenv.Data(t, "robots/"+robot)
			loaded, err := paramfile.ForCommand(path+".yaml", "", nil)
			check(t, err)
			reference := truthOf(t, loaded.Config, replay.Recording{}, path+"_ekf_node.csv")
			estimates := estimatesOf(t, loaded.Config, replay.Recording{Bag: path})
			worst, compared, difference := 0.0, 0, make([]float64, len(reference.States))
			for i := range estimates {
				if reference.Error(&estimates[i], difference) {
					worst, compared = max(worst, floats.Norm(difference[:3], 2)), compared+1
				}
			}
			t.Logf("at most %.3f m from ekf_node over %d estimates", worst, compared)
			if worst > tolerance || compared < 5000 {
				t.Errorf("the tolerance is %v m", tolerance)
			}
		})
	}
}

// car has a u-blox receiver, a speedometer, and a gyro whose axes are forward, right and down.
// It does not slide sideways. The noise on its position allows for a speedometer that is out by 1%,
// and the receiver's fixes are stamped about one period of 0.1 s after they were true.
const car = `
two_d_mode: true
model:
  type: rigid_body
  process_noise_density: [0.25, 0.25, 0.0, 0.0, 0.0, 1.0e-5, 0.5, 0.0, 0.0, 0.0, 0.0, 0.02, 0.5, 0.0, 0.0]
sensors:
  gnss: {type: sensor_msgs/msg/NavSatFix, covariance: 1.0, time_offset: -0.1}
  speed: {type: geometry_msgs/msg/TwistStamped, measures: [vx], fields: [speed], covariance: 0.01}
  gyro: {type: sensor_msgs/msg/Imu, measures: [vyaw], fields: [down], mount: [0.0, 0.0, 0.0, 3.14159265, 0.0, 0.0], covariance: 1.0e-4}`

func readTable(t *testing.T, path string) (rows [][]float64) {
	t.Helper()
	text, err := os.ReadFile(path)
	check(t, err)
	records, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	check(t, err)
	for _, record := range records[1:] {
		row := make([]float64, len(record))
		for i, cell := range record {
			row[i], err = strconv.ParseFloat(cell, 64)
			check(t, err)
		}
		rows = append(rows, row)
	}
	return rows
}

// highway is a minute's drive, with its reference and raw fixes in the frame of the first fix.
type highway struct {
	folder string
	fixes  [][]float64 // t, lat, lon, …
	truth  *replay.Truth
	raw    []fusion.Estimate
}

func loadHighway(t *testing.T) *highway {
	h := &highway{folder: testenv.Data(t, "highway") + "/"}
	h.fixes = readTable(t, h.folder+"live_gnss_ublox.csv")
	fixOf := func(row []float64) spatial.Fix {
		return spatial.Fix{Latitude: row[1], Longitude: row[2], Altitude: row[5]}
	}
	local := fixOf(h.fixes[0]).ENU()
	for _, row := range h.fixes {
		p := local.Apply(fixOf(row).ECEF())
		h.raw = append(h.raw, fusion.Estimate{Stamp: int64(row[0] * 1e9), State: []float64{p.X, p.Y}})
	}
	text := "t,x,y\n"
	for _, row := range readTable(t, h.folder+"reference.csv") {
		p := local.Apply(spatial.Vec(row[1:]))
		text += fmt.Sprintf("%.6f,%f,%f\n", row[0], p.X, p.Y)
	}
	h.truth = truthOf(t, paramstest.Config(t, car), replay.Recording{}, writeFile(t, "truth.csv", text))
	return h
}

// drive fuses all but the fixes in [from, to) seconds from the first, and returns the estimates after the first.
func (h *highway) drive(t *testing.T, from, to float64, overrides ...string) []fusion.Estimate {
	text := "t,lat,lon\n"
	for _, row := range h.fixes {
		if since := row[0] - h.fixes[0][0]; since < from || since >= to {
			text += fmt.Sprintf("%.9f,%.9f,%.9f\n", row[0], row[1], row[2])
		}
	}
	logs := map[string]string{"gnss": writeFile(t, "gnss.csv", text), "speed": h.folder + "speed.csv", "gyro": h.folder + "gyro.csv"}
	estimates := estimatesOf(t, paramstest.Config(t, car, overrides...), replay.Recording{Logs: logs})
	return slices.DeleteFunc(estimates, func(e fusion.Estimate) bool { return e.Stamp < h.raw[0].Stamp })
}

func TestHighwayIsNoWorseThanItsFixes(t *testing.T) {
	t.Parallel()
	h := loadHighway(t)
	t.Logf("RMSE with the stamps as they are: raw fixes %.3f m, fused %.3f m",
		rmse(h.truth, h.raw), rmse(h.truth, h.drive(t, 0, 0, "sensors.gnss.time_offset:=0")))
	fused := rmse(h.truth, h.drive(t, 0, 0))
	for i := range h.raw {
		h.raw[i].Stamp -= 1e8
	}
	raw := rmse(h.truth, h.raw)
	t.Logf("RMSE with the delay taken out of both: raw fixes %.3f m, fused %.3f m", raw, fused)
	if !(fused <= raw) {
		t.Error("fusion made the fixes worse")
	}
}

func TestHighwayRidesOutAnOutage(t *testing.T) {
	t.Parallel()
	h := loadHighway(t)
	for _, from := range []float64{10, 25, 40} {
		var metres, deviations, last float64
		e := make([]float64, 2)
		for _, estimate := range h.drive(t, from, from+10) {
			if since := float64(estimate.Stamp-h.raw[0].Stamp) / 1e9; since < from || since >= from+10 || !h.truth.Error(&estimate, e) {
				continue
			}
			last = max(math.Abs(e[0])/math.Sqrt(estimate.Covariance[0]), math.Abs(e[1])/math.Sqrt(estimate.Covariance[rigid.States+1]))
			metres, deviations = max(metres, floats.Norm(e, 2)), max(deviations, last)
		}
		t.Logf("outage from %v s: error up to %.2f m, or %.2f σ, and %.2f σ at its end", from, metres, deviations, last)
		if deviations == 0 || deviations > 3 {
			t.Error("the truth left the 3σ bound")
		}
	}
}

func TestHighwayWithAutoIsHonestThroughAnOutage(t *testing.T) {
	t.Parallel()
	h := loadHighway(t)
	score := replay.NewScore(h.truth)
	for _, e := range h.drive(t, 25, 35, "noise:=auto", "model.process_noise:=from_sensors") {
		score.Add(&e)
	}
	t.Logf("RMSE %.3f m, with %.0f%% inside the ellipse", score.RMSE(), 100*score.Coverage())
	if score.RMSE() > 1 || score.Coverage() < 0.9 {
		t.Error("want at most 1 m, the fixes' own deviation, and at least 90%")
	}
}
