package schedule_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/schedule"
	"github.com/drkf-ros/drkf/internal/testenv/paramstest"
	"github.com/drkf-ros/drkf/pkg/filter"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// robot has a design rate of 100 Hz, and a position sensor for each rate.
func robot(t testing.TB, model string, rates []float64, overrides ...string) *config.Config {
	text := "model: {dt: 0.01, process_noise_density: 1.0, " + model + "}\nsensors:\n"
	for i, rate := range rates {
		text += fmt.Sprintf("  s%d: {measures: [x, y], covariance: 0.0%d, rate: %v}\n", i, i+1, rate)
	}
	return paramstest.Config(t, text, overrides...)
}

const (
	planar  = "type: constant_velocity, axes: [x, y]"
	spatial = "type: constant_acceleration, axes: [x, y, z]"
)

func TestRatesBecomeWholeSteps(t *testing.T) {
	r, err := schedule.RatesOf(robot(t, planar, []float64{100, 33.3, 25, 10}))
	if err != nil || !slices.Equal(r.Every, []int{1, 3, 4, 10}) || r.Length != 60 {
		t.Errorf("got %+v and %v", r, err)
	}
}

func TestRatesWithNoScheduleSayWhy(t *testing.T) {
	for reason, rates := range map[string][]float64{
		"s1.rate is 30 Hz, which is not a whole fraction of the 100 Hz of model.dt, so there is no schedule of gains; the nearest such rates are 25 and 33.3333 Hz": {100, 30},
		"s0.rate is 200 Hz, which is faster than the 100 Hz of model.dt, so there is no schedule of gains; set model.dt to 0.005":                                   {200},
		"one report in 2000 steps":      {0.05},
		"one report in 1e+302 steps":    {1e-300},
		"repeats only after 1147 steps": {100.0 / 31, 100.0 / 37},
		"needs 1000000 or more gains":   {1, 1, 1},
	} {
		if _, err := schedule.RatesOf(robot(t, planar, rates)); err == nil || !strings.Contains(err.Error(), reason) {
			t.Errorf("%v gave %v, want %q", rates, err, reason)
		}
	}
}

func solve(t testing.TB, cfg *config.Config) *schedule.Schedule {
	cfg.Mode = config.SteadyState
	d, err := fusion.NewDesign(t.Context(), cfg, sdp.Auto, nil)
	if err != nil {
		t.Fatal(err)
	}
	return d.Schedule
}

func TestEveryPhaseHasItsGains(t *testing.T) {
	s := solve(t, robot(t, planar, []float64{50, 25, 100.0 / 6}, "theta_w:=0.01", "theta_v:=0.1"))
	if s.Length != 12 || s.Phases != 4 || s.Gap > 1e-9 || s.WorstCaseMSE < s.Aligned.WorstCaseMSE {
		t.Errorf("got %+v", s)
	}
	for index := range 2 * 4 * 6 {
		ages := []int{index % 2, index / 2 % 4, index / 8}
		if slices.Min(ages) > 0 {
			continue
		}
		want := 2
		if slices.Contains(ages, 1) {
			want = 1
		}
		if got := s.At(ages).Steps; got != want {
			t.Errorf("the gain for the ages %v comes %d steps after the last, want %d", ages, got, want)
		}
	}
}

func TestTheFilterReportsTheScheduledGainThatItApplied(t *testing.T) {
	cfg := robot(t, planar, []float64{100, 20}, "theta_v:=0.1", "model.scale:=[1, 2, 3, 4]")
	s := solve(t, cfg)
	system, err := fusion.System(cfg)
	if err != nil {
		t.Fatal(err)
	}
	f, err := filter.New(filter.Config{Initial: filter.Noise{Covariance: &s.Aligned.Steps[0].Posterior}})
	if err != nil {
		t.Fatal(err)
	}
	var stage schedule.Stage
	stage.Begin(f)
	if err := stage.Update(f, s.At([]int{0, 1}), []filter.Measurement{{Sensor: system.Sensors[0], Y: []float64{1, 0}}}); err != nil {
		t.Fatal(err)
	}
	var gain mat.Dense
	f.Gain(&gain)
	if want := &s.Aligned.Steps[1].Gain; !mat.Equal(&gain, want) || !slices.Equal(f.State(), mat.Col(nil, 0, want)) {
		t.Errorf("the state is %v and the gain\n%v\nwant\n%v", f.State(), mat.Formatted(&gain), mat.Formatted(want))
	}
}

// BenchmarkDesign gives the time that a node takes to start, or to accept new radii.
func BenchmarkDesign(b *testing.B) {
	for _, c := range []struct {
		model, measures string
		rates           []float64
	}{
		{planar, "[x,y]", []float64{100, 20}},
		{planar, "[x,y]", []float64{100, 50, 20}},
		{planar, "[x,y]", []float64{100, 0.1}},
		{planar, "[x,y]", []float64{100, 10, 10, 1}},
		{spatial, "[x,y,z]", []float64{100, 10, 1}},
		{spatial, "[x,y,z]", []float64{100, 10, 10, 1}},
	} {
		cfg := robot(b, c.model, c.rates, "theta_w:=0.01", "theta_v:=0.1", "sensors.s1.measures:="+c.measures)
		b.Run(fmt.Sprint(len(cfg.Model.States), " states at ", c.rates), func(b *testing.B) {
			for b.Loop() {
				b.ReportMetric(solve(b, cfg).Gap*1e9, "gap/1e-9")
			}
		})
	}
}
