package fusion_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/testenv/paramstest"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// shuffled delays each measurement by up to window, and returns them in order of arrival.
func shuffled(measurements []sensor.Measurement, window float64, rng *rand.Rand) []sensor.Measurement {
	late := slices.Clone(measurements)
	for i := range late {
		late[i].Received = 1 + late[i].Stamp + at(window*rng.Float64())
	}
	slices.SortFunc(late, func(a, b sensor.Measurement) int { return cmp.Compare(a.Received, b.Received) })
	return late
}

func TestOrderOfArrivalDoesNotChangeTheState(t *testing.T) {
	for _, mode := range []string{"time_varying", "steady_state"} {
		rng := rand.New(rand.NewPCG(1, 2))
		var measurements []sensor.Measurement
		for k := range 200 {
			stamp := at(float64(k) / 10)
			measurements = append(measurements, sensor.Measurement{Stamp: stamp, Values: []float64{float64(k)/10 + rng.NormFloat64()}})
			if k%7 == 0 {
				stamp += at(0.03)
			}
			measurements = append(measurements, sensor.Measurement{Sensor: 1, Stamp: stamp, Values: []float64{1 + 0.1*rng.NormFloat64()}})
		}
		overrides := []string{"mode:=" + mode, "sensors.a.outliers:=huber"}
		ordered := start(t, tracker, overrides...)
		ordered.feed(measurements...)
		for range 5 {
			b := start(t, tracker, overrides...)
			b.feed(shuffled(measurements, 0.99, rng)...)
			wantSame(t, b.final(), ordered.final())
			if got, want := b.stats(), ordered.stats(); !slices.Equal(got.Sensors, want.Sensors) || got.StageStats != want.StageStats {
				t.Errorf("the totals are %+v, want %+v", got, want)
			}
			for i := 1; i < len(b.estimates); i++ {
				if b.estimates[i].Stamp <= b.estimates[i-1].Stamp {
					t.Fatalf("estimate %d does not follow the one before", i)
				}
			}
		}
	}
}

func TestSensorsThatShareStampsFormOneStage(t *testing.T) {
	b := start(t, tracker, "mode:=steady_state", "initial_state:=[0.0, 0.0]", "initial_covariance:=1.0")
	for k := range 100 {
		b.give(k%2, float64(k)/10, 0)
		if len(b.estimates) != k {
			t.Fatalf("step %d was published before its second sensor", k)
		}
		b.give(1-k%2, float64(k)/10, 0)
		if len(b.estimates) != k+1 {
			t.Fatalf("step %d was not published once it was complete", k)
		}
	}
	if off := b.stats().OffDesign; off != 0 {
		t.Errorf("%d complete steps missed the constant gain", off)
	}
	want := design(t, tracker, "mode:=steady_state").Steady.Solution().Posterior
	wantNear(t, "the settled variance", b.final().Covariance[0], want.At(0, 0), 1e-9)

	b.steady(0, 10, 11, 0) // The other sensor has died.
	if len(b.estimates) != 110 || b.stats().OffDesign != 10 {
		t.Errorf("got %d estimates and %d steps off design, want 110 and 10", len(b.estimates), b.stats().OffDesign)
	}
	b.give(0, 11.05, 0)
	b.give(1, 11.05, 0)
	if off := b.stats().OffDesign; off != 11 {
		t.Errorf("after a step of one and a half periods, %d are off design, want 11", off)
	}
}

func TestFirstMeasurementStartsTheFilter(t *testing.T) {
	b := start(t, tracker, "theta_v:=0")
	b.steady(1, 0, 1, 2)
	wantNear(t, "the first speed", b.estimates[0].State[1], 2, 1e-9)
	wantNear(t, "its variance", b.estimates[0].Covariance[3], 0.01, 1e-7)
	b.give(0, 1, 5e6) // A position sensor that comes late, far from the origin.
	wantNear(t, "the position", b.final().State[0], 5e6, 1e-3)
	wantNear(t, "the speed", b.final().State[1], 2, 1e-3)

	b = start(t, walk, "initial_state:=[1.0]", "initial_covariance:=0.03")
	b.give(0, 0, 5)
	wantNear(t, "the estimate from a given prior", b.final().State[0], 4, 1e-12)
}

func TestMissingValuesLeaveTheOthers(t *testing.T) {
	const plane = `
model: {type: constant_velocity, axes: [x, y], dt: 0.1, process_noise_density: 0.1}
sensors: {a: {measures: [x, y], covariance: 0.01}}`
	b := start(t, plane)
	b.steady(0, 0, 1, 1, 2)
	b.steady(0, 1, 5, math.NaN(), 3)
	b.give(0, 5, math.Inf(1), 1e300)
	b.give(0, 5.1, 1)
	final := b.final()
	wantNear(t, "x", final.State[0], 1, 1e-9)
	wantNear(t, "y", final.State[1], 3, 1e-3)
	b.wantFaults(0, fusion.NoValue, 1)
	b.wantFaults(0, fusion.Malformed, 1)
}

func TestUnsolvableStageKeepsTheLastGoodState(t *testing.T) {
	b := start(t, "model: {type: linear, A: [1.0], dt: 0.1, process_noise_covariance: 0.01}\nsensors: {a: {C: [1.0]}}")
	b.steady(0, 0, 1, 3)
	before := b.final()
	b.feed(sensor.Measurement{Stamp: at(1), Values: []float64{9}, Covariance: []float64{-1}})
	wantSame(t, b.final(), before)
	b.wantFaults(0, fusion.Failed, 1)
	b.give(0, 1.1, 3)
	if len(b.estimates) != 11 {
		t.Errorf("got %d estimates, want 11", len(b.estimates))
	}
}

func TestUnstableModelRestartsAfterAGapThatOverflows(t *testing.T) {
	b := start(t, walk, "model.A:=[2.0]")
	b.steady(0, 0, 1, 0)
	b.steady(0, 500, 500.2, 7)
	wantNear(t, "the state after the gap", b.estimates[10].State[0], 7, 1e-9)
	if b.said("starting again") != 1 {
		t.Errorf("notices: %q", b.notices)
	}
}

func TestPredictionNeverChangesTheState(t *testing.T) {
	plain, asked := start(t, tracker), start(t, tracker)
	for k := range 30 {
		now := float64(k) / 10
		plain.give(0, now, 2*now)
		asked.give(0, now, 2*now)
		if k > 20 {
			latest, ahead := kept(asked.Latest()), asked.Predict(at(now+1))
			wantNear(t, "the predicted position", ahead.State[0], latest.State[0]+latest.State[1], 1e-12)
			if ahead.Covariance[0] <= latest.Covariance[0] {
				t.Error("the prediction is no less certain than the estimate")
			}
		}
	}
	wantSame(t, asked.final(), plain.final())
}

func TestNewDesignCarriesTheStateOver(t *testing.T) {
	b := start(t, walk)
	b.steady(0, 0, 2, 4)
	before := b.final()
	next := design(t, walk, "theta_v:=1.0", "mode:=steady_state")
	if err := b.Apply(next); err != nil {
		t.Fatal(err)
	}
	wantSame(t, b.final(), before)
	b.give(0, 2, 5)
	wantNear(t, "the estimate", b.final().State[0], 4+next.Steady.Solution().Gain.At(0, 0), 1e-12)
	if err := b.Apply(design(t, tracker)); err == nil {
		t.Error("a design with other states was accepted")
	}
}

func TestSteadyStateNamesWhatIsNotDetectable(t *testing.T) {
	cfg := paramstest.Config(t, tracker, "mode:=steady_state", "sensors.a.measures:=[vx]")
	_, err := fusion.NewDesign(t.Context(), cfg, sdp.Auto, nil)
	if err == nil || !strings.Contains(err.Error(), "not detectable") || !strings.Contains(err.Error(), "error in x,") {
		t.Errorf("got %v", err)
	}
}

func TestKnownInputIsFollowedPieceByPiece(t *testing.T) {
	const driven = tracker + "\ninitial_state: [0.0, 0.0]\ninitial_covariance: 0.0\ncontrol: {topic: u, type: std_msgs/msg/Float64MultiArray, timeout: 0.5}"
	b := start(t, driven)
	b.give(0, 0, 0)
	b.final()
	for _, in := range [][2]float64{{0.6, -1}, {0.2, 2}} { // 2 over [0.2, 0.6), −1 over [0.6, 1.1), and then none
		if err := b.AddInput(at(in[0]), in[1:]); err != nil {
			t.Fatal(err)
		}
	}
	e := b.Predict(at(2))
	wantNear(t, "the speed", e.State[1], 0.3, 1e-12)
	wantNear(t, "the position", e.State[0], 0.16+(0.4-0.125)+0.27, 1e-12)
	if b.AddInput(0, []float64{math.NaN()}) == nil || b.AddInput(0, []float64{1, 2}) == nil {
		t.Error("a bad input was accepted")
	}
}

func TestDiscreteModelCountsItsSteps(t *testing.T) {
	// Under an input of 1 and no noise, the state counts the steps taken.
	const counter = `
initial_state: [0.0]
initial_covariance: 0.0
model: {type: linear, A: [1.0], B: [1.0], dt: 0.1, process_noise_covariance: 0.0}
control: {topic: u, type: std_msgs/msg/Float64MultiArray, timeout: 0.0}
sensors: {a: {C: [1.0], covariance: 1.0}}`
	for name, c := range map[string]struct {
		stamps    []float64
		unstamped bool
		want      float64
	}{
		"jitter":                {[]float64{0, 0.12, 0.19, 0.33, 0.4}, false, 4},
		"a gap":                 {[]float64{0, 0.1, 0.9}, false, 9},
		"a faster sensor":       {[]float64{0, 0.03, 0.06, 0.09, 0.12, 0.15, 0.18, 0.21}, false, 2},
		"a burst without stamp": {[]float64{0, 0.001, 0.002, 0.003}, true, 3},
		"a delay without stamp": {[]float64{0, 0.16, 0.2, 0.5}, true, 5},
	} {
		b := start(t, counter)
		if err := b.AddInput(at(-1), []float64{1}); err != nil {
			t.Fatal(err)
		}
		for _, stamp := range c.stamps {
			b.feed(sensor.Measurement{Stamp: at(stamp), Unstamped: c.unstamped, Values: []float64{0}})
		}
		wantNear(t, name, b.final().State[0], c.want, 1e-12)
	}
}

func TestStepDoesNotAllocate(t *testing.T) {
	b, rng := start(t, tracker, "sensors.a.outliers:=huber"), rand.New(rand.NewPCG(1, 1))
	m := sensor.Measurement{Values: []float64{0}}
	step := func() {
		m.Stamp, m.Values[0] = m.Stamp+at(0.06+0.08*rng.Float64()), 0.3*rng.NormFloat64()
		b.Add(&m)
		for b.Next() != nil {
			continue
		}
	}
	for range 200 {
		step()
	}
	if allocations := testing.AllocsPerRun(500, step); allocations != 0 {
		t.Errorf("a step allocates %v times", allocations)
	}
}

func TestJitterDoesNotMoveAnInputToTheStepBefore(t *testing.T) {
	// The state is the input of the latest step.
	b, rng := start(t, `
initial_state: [0.0]
initial_covariance: 0.0
model: {type: linear, A: [0.0], B: [1.0], dt: 0.1, process_noise_covariance: 0.0}
sensors: {a: {C: [1.0], covariance: 1.0}}`), rand.New(rand.NewPCG(1, 1))
	jittered := func(k int) float64 { return float64(k)/10 + 0.004*rng.Float64() }
	for k := range 50 {
		if err := b.AddInput(at(jittered(k)), []float64{float64(k + 1)}); err != nil {
			t.Fatal(err)
		}
		if k%10 < 7 {
			b.give(0, jittered(k), 0)
			wantNear(t, "the input that led to this step", b.Latest().State[0], float64(k), 0)
		}
	}
}
