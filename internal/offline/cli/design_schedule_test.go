package cli

import (
	"encoding/csv"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/testenv"
)

func twoRates(name string) string { return testenv.Path("testdata/cases/two-rates/" + name) }

func withSchedule(command string, more ...string) []string {
	return append([]string{command, twoRates("robot.yaml"), "-p", "mode:=steady_state", "-p", "sensors.pos.rate:=10.0"}, more...)
}

func TestDesignShowsTheSchedule(t *testing.T) {
	radii := []string{"-p", "theta_w:=0.05", "-p", "theta_v:=0.1", "-p", "model.scale:=[1, 2, 3, 4]"}
	path := filepath.Join(t.TempDir(), "problem.dat-s")
	own := asJSON[designResult](t, withSchedule("design", append(radii, "--export", path)...)...)
	general := asJSON[designResult](t, withSchedule("design", append(radii, "--solver", "interior-point")...)...)
	exported := asJSON[struct{ Objective float64 }](t, "sdp", path)
	for _, other := range []float64{general.WorstCaseMSE, -exported.Objective} {
		if math.Abs(other-own.WorstCaseMSE) > 1e-6*other || own.Gap > 1e-9 {
			t.Errorf("the bound is %v with gap %v, and the general solver's %v", own.WorstCaseMSE, own.Gap, other)
		}
	}
	s := own.Schedule
	if s.PeriodSteps != 5 || len(s.Steps) != 5 || !slices.Equal(s.Steps[0].Sensors, []string{"pos", "vel"}) || len(s.Steps[1].Gain[0]) != 2 || len(own.Gain[0]) != 4 {
		t.Errorf("the schedule is %+v", s)
	}
	if text := succeed(t, withSchedule("design", "-p", "sensors.vel.rate:=10.0")...); !strings.Contains(text, "phases: one of 5") || !strings.Contains(text, "gain at step 0, for pos, vel:") {
		t.Errorf("got:\n%s", text)
	}
}

func TestAnalyzeShowsTheSchedule(t *testing.T) {
	got := asJSON[struct {
		Schedule struct {
			Periods   map[string]int `json:"sensor_periods"`
			Nominal   float64        `json:"nominal_mse"`
			WorstCase float64        `json:"worst_case_mse"`
		}
	}](t, withSchedule("analyze")...).Schedule
	want := asJSON[designResult](t, withSchedule("design")...).WorstCaseMSE
	if got.Periods["pos"] != 5 || got.WorstCase != want || math.Abs(got.Nominal-want) > 1e-12 {
		t.Errorf("got %+v, want errors of %v", got, want)
	}
	if text := succeed(t, withSchedule("analyze")...); !strings.Contains(text, "a period of 5 steps") || !strings.Contains(text, "pos, vel") {
		t.Errorf("got:\n%s", text)
	}
}

func TestRatesWithNoScheduleAreNamed(t *testing.T) {
	const reason = "sensors.pos.rate is 30 Hz, which is not a whole fraction"
	for _, command := range []string{"design", "analyze"} {
		args := []string{command, twoRates("robot.yaml"), "-p", "sensors.pos.rate:=30.0"}
		if o := drkf(t, append(args, "-p", "mode:=steady_state")...); o.status != 2 || !strings.Contains(o.stderr, reason) {
			t.Errorf("%s gave %+v", command, o)
		}
		// Time-varying mode needs no schedule.
		if o := drkf(t, args...); o.status != 0 || !strings.Contains(strings.Join(strings.Fields(o.stderr+o.stdout), " "), reason) {
			t.Errorf("%s gave %+v", command, o)
		}
	}
}

// numbersOf returns the rows of a replay's CSV.
func numbersOf(t *testing.T, text string) (rows [][]float64) {
	records, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, record := range records[1:] {
		row := make([]float64, len(record))
		for i, cell := range record {
			row[i], _ = strconv.ParseFloat(cell, 64)
		}
		rows = append(rows, row)
	}
	return rows
}

// The case has no truth. With zero radii the time-varying estimate is the truth's conditional mean, so any other
// estimate's expected squared error is that one's variance plus the squared distance between the two.
func TestTwoRatesStaysSteady(t *testing.T) {
	for log, rate := range map[string]string{"pos_10hz.csv": "10.0", "pos_shifted.csv": "50.0"} {
		args := []string{"replay", twoRates("robot.yaml"), "--input=pos=" + twoRates(log), "--input=vel=" + twoRates("vel.csv"), "-p", "sensors.pos.rate:=" + rate}
		steadyArgs := append(slices.Clone(args), "-p", "mode:=steady_state")
		summary := asJSON[struct {
			Estimates int
			Solved    int `json:"off_design_stages"`
		}](t, steadyArgs...)
		if summary.Estimates != 3000 || summary.Solved > 150 {
			t.Fatalf("%s gave %+v", log, summary)
		}
		steady, solved := numbersOf(t, succeed(t, steadyArgs...)), numbersOf(t, succeed(t, args...))
		var variance, excess float64
		for k, row := range steady {
			other := solved[(k+1)*len(solved)/len(steady)-1] // the last of the step's
			for i := 1; i <= 4; i++ {
				variance, excess = variance+other[4+i], excess+(row[i]-other[i])*(row[i]-other[i])
			}
		}
		ratio := math.Sqrt(1 + excess/variance)
		t.Logf("%s: %d stages solved, and %.4f times the time-varying error", log, summary.Solved, ratio)
		if !(ratio <= 1.05) {
			t.Errorf("%s: the error is %.3f times the time-varying filter's", log, ratio)
		}
	}
}
