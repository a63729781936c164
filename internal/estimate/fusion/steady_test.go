package fusion_test

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
)

// The simulated robot has a white acceleration. Its sensors pos, range and vel read x, x and vx.
const (
	accelerationDensity = 0.5
	threeRates          = `
mode: steady_state
initial_state: [0.0, 0.0]
initial_covariance: 1.0
sensors:
  pos: {C: [1.0, 0.0], covariance: 0.04, rate: 10}
  range: {C: [1.0, 0.0], covariance: 0.09, rate: 25}
  vel: {C: [0.0, 1.0], covariance: 0.01}
model: `
	kinematic = threeRates + `{type: constant_velocity, axes: [x], dt: 0.02, process_noise_density: 0.5}`
)

// stream says when one of those sensors reports.
type stream struct {
	// period, offset and the greatest jitter are in seconds, and so is the delay until a measurement arrives.
	period, offset, jitter, delay float64
	// The sensor is silent from one time to another.
	silent [2]float64
}

type streams [3]stream

func aligned() streams { return streams{{period: 0.1}, {period: 0.04}, {period: 0.02}} }

// journey is a simulated run.
type journey struct {
	// measurements is in the order of arrival.
	measurements []sensor.Measurement
	// truth holds x and vx at each stamp.
	truth map[int64][2]float64
}

// simulate drives for so many seconds, from a place and speed that the prior allows.
func simulate(s streams, seconds float64) *journey {
	rng, d := rand.New(rand.NewPCG(15, 1)), &journey{truth: map[int64][2]float64{}}
	for i, stream := range s {
		for k := range int(seconds / stream.period) {
			t := float64(k)*stream.period + stream.offset + stream.jitter*(2*rng.Float64()-1)
			if t < stream.silent[0] || t >= stream.silent[1] || stream.silent[1] == 0 {
				d.measurements = append(d.measurements, sensor.Measurement{Sensor: i, Stamp: at(100 + t), Received: at(100 + t + stream.delay)})
			}
		}
	}
	slices.SortStableFunc(d.measurements, func(a, b sensor.Measurement) int { return cmp.Compare(a.Stamp, b.Stamp) })
	x, v, now := 1.0, -1.0, d.measurements[0].Stamp
	for i := range d.measurements {
		m := &d.measurements[i]
		h := float64(m.Stamp-now) / 1e9
		kick := math.Sqrt(accelerationDensity*h) * rng.NormFloat64()
		x, v, now = x+h*(v+kick/2+math.Sqrt(accelerationDensity*h/12)*rng.NormFloat64()), v+kick, m.Stamp
		d.truth[now] = [2]float64{x, v}
		m.Values = []float64{[]float64{x, x, v}[m.Sensor] + []float64{0.2, 0.3, 0.1}[m.Sensor]*rng.NormFloat64()}
	}
	slices.SortStableFunc(d.measurements, func(a, b sensor.Measurement) int { return cmp.Compare(a.Received, b.Received) })
	return d
}

// through runs a filter. The bench's estimates are its states after each speed and whatever came with it. Those that
// it published would not compare fairly, since time-varying mode publishes before the last sensor of a step.
func (d *journey) through(t *testing.T, parameters string, overrides ...string) *bench {
	b := start(t, parameters, overrides...)
	var states []fusion.Estimate
	moved := false
	for k, m := range d.measurements {
		b.feed(m)
		moved = moved || m.Sensor == 2
		if moved && k+1 < len(d.measurements) && d.measurements[k+1].Received-m.Received > at(0.002) && b.Latest() != nil {
			states, moved = append(states, kept(b.Latest())), false
		}
	}
	b.final()
	b.estimates = states
	return b
}

// score returns, for x and vx, the root mean squared error and the mean of its square over the published variance.
func (d *journey) score(b *bench) (rmse, nees [2]float64) {
	scored := b.estimates[5:] // By then every sensor has reported.
	for _, e := range scored {
		for i, truth := range d.truth[e.Stamp] {
			squared := (e.State[i] - truth) * (e.State[i] - truth) / float64(len(scored))
			rmse[i], nees[i] = rmse[i]+squared, nees[i]+squared/e.Covariance[i*len(e.State)+i]
		}
	}
	return [2]float64{math.Sqrt(rmse[0]), math.Sqrt(rmse[1])}, nees
}

func (b *bench) solvedShare() float64 {
	stats := b.stats()
	return float64(stats.OffDesign) / float64(stats.Stages)
}

func TestTheScheduleServesRealStampsAsWellAsSolving(t *testing.T) {
	shifted := streams{{period: 0.1, offset: 0.06}, {period: 0.04, offset: 0.02}, {period: 0.02}}
	jittered := streams{{period: 0.1, offset: 0.04, jitter: 4e-4}, {period: 0.04, jitter: 4e-4}, {period: 0.02, jitter: 4e-4}}
	const discrete = `{type: linear, dt: 0.02, A: [1, 0.02, 0, 1], process_noise_covariance: [1.3334e-6, 1.0e-4, 1.0e-4, 0.01]}`
	for name, c := range map[string]struct {
		streams    streams
		parameters string
		overrides  []string
	}{
		"aligned":    {aligned(), kinematic, nil},
		"shifted":    {shifted, kinematic, nil},
		"jittered":   {jittered, kinematic, nil},
		"radii":      {jittered, kinematic, []string{"theta_w:=0.002", "theta_v:=0.05"}},
		"scaled":     {jittered, kinematic, []string{"model.scale:=[0.1, 3.0]", "sensors.pos.scale:=5.0"}},
		"linear":     {jittered, threeRates + discrete, nil},
		"continuous": {jittered, threeRates + `{type: continuous, dt: 0.02, A: [0, 1, 0, 0], process_noise_density: [0, 0.5]}`, nil},
		"a slow common clock": {
			streams{{period: 0.102}, {period: 0.0408}, {period: 0.0204}}, kinematic, nil,
		},
		"clocks that run free": {
			streams{{period: 0.10007, offset: 0.007}, {period: 0.03998, offset: 0.013}, {period: 0.02}}, kinematic, []string{"model.dt_tolerance:=0.5"},
		},
		"two sensors of one rate": {
			streams{{period: 0.1, offset: 0.02}, {period: 0.1, offset: 0.08}, {period: 0.02}}, kinematic, []string{"sensors.range.rate:=10"},
		},
		"steps with no report": {
			streams{{period: 0.1, offset: 0.02}, {period: 0.04}, {period: 0.04}}, kinematic, []string{"sensors.vel.rate:=25"},
		},
		"steps with no report, linear": {
			streams{{period: 0.1, offset: 0.02}, {period: 0.04}, {period: 0.04}}, threeRates + discrete, []string{"sensors.vel.rate:=25"},
		},
		"a sensor that is slow to deliver": {
			streams{{period: 0.1, delay: 0.07}, {period: 0.04}, {period: 0.02}}, kinematic, nil,
		},
		"a dropout": {
			streams{{period: 0.1, silent: [2]float64{20, 21}}, {period: 0.04}, {period: 0.02, silent: [2]float64{40, 40.5}}}, kinematic, nil,
		},
	} {
		t.Run(name, func(t *testing.T) {
			d := simulate(c.streams, 60)
			steady := d.through(t, c.parameters, c.overrides...)
			rmse, nees := d.score(steady)
			want, wantNEES := d.score(d.through(t, c.parameters, append(c.overrides, "mode:=time_varying")...))
			t.Logf("%.2f%% solved; RMSE %.4g against %.4g, NEES %.3g against %.3g", 100*steady.solvedShare(), rmse, want, nees, wantNEES)
			if steady.solvedShare() > 0.05 || len(steady.notices) > 0 {
				t.Errorf("%.1f%% of the stages were solved; notices: %q", 100*steady.solvedShare(), steady.notices)
			}
			for i := range rmse {
				if rmse[i] > 1.05*want[i] || nees[i] > 1.1*wantNEES[i] || nees[i] < 0.6*wantNEES[i] {
					t.Errorf("state %d has RMSE %.4g and NEES %.3g; solving every stage gives %.4g and %.3g", i, rmse[i], nees[i], want[i], wantNEES[i])
				}
			}
		})
	}
}

func TestWithZeroRadiiTheScheduleSettlesOnTheKalmanFilterOfItsPhases(t *testing.T) {
	const acceleration = threeRates + `{type: constant_acceleration, axes: [x], dt: 0.02, process_noise_density: 5.0}`
	third := []string{"initial_state:=[0,0,0]", "sensors.pos.C:=[1,0,0]", "sensors.range.C:=[1,0,0]", "sensors.vel.C:=[0,1,0]"}
	for phase := range 5 {
		for parameters, overrides := range map[string][]string{kinematic: {"sensors.vel.rate:=25"}, acceleration: third} {
			s := streams{{period: 0.1, offset: 0.02 * float64(phase)}, {period: 0.1}, {period: 0.02}}
			if parameters == kinematic {
				s[2].period = 0.04
			}
			d, overrides := simulate(s, 30), append(overrides, "sensors.range.rate:=10")
			steady, kalman := d.through(t, parameters, overrides...), d.through(t, parameters, append(overrides, "mode:=time_varying")...)
			if steady.solvedShare() > 0.05 {
				t.Errorf("phase %d: %.1f%% of the stages were solved", phase, 100*steady.solvedShare())
			}
			for k := len(kalman.estimates) - 10; k < len(kalman.estimates); k++ {
				got, want := steady.estimates[k], kalman.estimates[k]
				wantNear(t, fmt.Sprint("x at phase ", phase), got.State[0], want.State[0], 1e-4)
				for i := range want.Covariance {
					wantNear(t, fmt.Sprint("the covariance at phase ", phase), got.Covariance[i], want.Covariance[i], 1e-5*math.Abs(want.Covariance[i]))
				}
			}
		}
	}
}

func TestTheCovarianceSettlesOnTheSchedulesOwn(t *testing.T) {
	overrides := []string{"theta_w:=0.05", "theta_v:=0.1", "model.scale:=[2.0, 0.5]", "sensors.vel.scale:=3.0"}
	b, want := simulate(aligned(), 10).through(t, kinematic, overrides...), design(t, kinematic, overrides...).Schedule.Aligned
	for _, e := range b.estimates[480:490] {
		step := (e.Stamp - at(100)) / at(0.02) % 10
		for i, v := range e.Covariance {
			wantNear(t, "the covariance", v, want.Steps[step].Posterior.At(i/2, i%2), 1e-10)
		}
		if e.WorstCaseMSE != want.WorstCaseMSE || e.Gap != want.Gap {
			t.Errorf("the estimate has the bound %g and gap %g, which are not the schedule's", e.WorstCaseMSE, e.Gap)
		}
	}
}

func TestASensorThatReturnsInAnotherPhaseIsFollowed(t *testing.T) {
	before, after := aligned(), aligned()
	before[0].silent, after[0].offset = [2]float64{10, 20}, 0.04
	b := start(t, kinematic)
	feed := func(s streams, from, to float64) (solved int) {
		already := b.stats().OffDesign
		for _, m := range simulate(s, 16).measurements {
			if at(100+from) <= m.Stamp && m.Stamp < at(100+to) {
				b.feed(m)
			}
		}
		return b.stats().OffDesign - already
	}
	feed(before, 0, 10)
	if solved := feed(before, 10, 12); solved < 90 {
		t.Errorf("only %d of the 100 stages without the sensor were solved", solved)
	}
	feed(after, 12, 12.1)
	if solved := feed(after, 12.1, 15); solved != 0 {
		t.Errorf("%d stages were solved after the sensor had returned", solved)
	}
}

func TestMergedStagesDoNotDependOnTheOrderOfArrival(t *testing.T) {
	// The jitter is beyond the tolerance, so that some stamps merge and some do not.
	s := streams{{period: 0.1, jitter: 1e-3, silent: [2]float64{2, 2.5}}, {period: 0.04, jitter: 1e-3}, {period: 0.02, jitter: 6e-4}}
	d, rng := simulate(s, 5), rand.New(rand.NewPCG(3, 3))
	for _, overrides := range [][]string{{"theta_v:=0.1"}, {"sensors.pos.rate:=50", "sensors.range.rate:=50"}, {"model.dt_tolerance:=0.5"}} {
		overrides = append(overrides, "history_length:=0.1")
		run := func(measurements []sensor.Measurement) *bench {
			b := start(t, kinematic, overrides...)
			b.feed(measurements...)
			return b
		}
		want := run(d.measurements)
		for range 5 {
			late := slices.Clone(d.measurements)
			for i := range late {
				late[i].Received = late[i].Stamp + at(0.1*rng.Float64())
			}
			slices.SortFunc(late, func(a, b sensor.Measurement) int { return cmp.Compare(a.Received, b.Received) })
			got := run(late)
			wantSame(t, got.final(), want.final())
			if got.stats().StageStats != want.stats().StageStats {
				t.Errorf("the totals are %+v, want %+v", got.stats().StageStats, want.stats().StageStats)
			}
		}
	}
}

func TestALateInputBetweenMergedStampsGivesTheSameBits(t *testing.T) {
	run := func(inputAfter int) fusion.Estimate {
		b := start(t, tracker, "mode:=steady_state")
		for k := range 10 {
			b.give(0, float64(k)/10, 1)
			b.give(1, float64(k)/10+0.004, 1)
			if k == inputAfter && b.AddInput(at(0.502), []float64{3}) != nil {
				t.Fatal("the input was refused")
			}
		}
		return b.final()
	}
	wantSame(t, run(8), run(0))
}

func TestAGainServesOnlyTheStepThatItWasSolvedFor(t *testing.T) {
	s := streams{{period: 0.2}, {period: 0.04, offset: 0.02}, {period: 0.04}}
	solved := func() int {
		return simulate(s, 10).through(t, kinematic, "sensors.pos.rate:=5", "sensors.vel.rate:=25").stats().OffDesign
	}
	before := solved()
	s[1].silent = [2]float64{9.05, 9.07}
	// The speed after the lost range comes two steps after the last stage, and the next range is out of turn.
	if got := solved() - before; got != 2 {
		t.Errorf("one lost range had %d stages solved, want 2", got)
	}
}

// A state that decays with no noise has no variance in the steady state, so no covariance is ever near the schedule's.
func TestSolvingEndsEvenIfTheCovarianceNeverNearsTheSchedules(t *testing.T) {
	b := simulate(aligned(), 20).through(t, threeRates+`{type: linear, dt: 0.02, A: [1, 0, 0, 0.9], process_noise_covariance: [1.0, 0.0]}`)
	if b.solvedShare() > 0.05 {
		t.Errorf("%.3f of the stages were solved", b.solvedShare())
	}
}

func TestEachStageIsPublishedAsSoonAsItsSensorsHaveReported(t *testing.T) {
	s := streams{{period: 0.1, offset: 5e-4}, {period: 0.04, offset: 0.0203}, {period: 0.02}}
	measurements, b := simulate(s, 2).measurements, start(t, kinematic)
	for k, m := range measurements[:len(measurements)-1] {
		b.feed(m)
		step := int((m.Stamp - at(100)) / at(0.02))
		want := step
		if measurements[k+1].Stamp-m.Stamp > at(0.01) {
			want++
		}
		if step > 2 && len(b.estimates) != want {
			t.Fatalf("after sensor %d in step %d there are %d estimates, want %d", m.Sensor, step, len(b.estimates), want)
		}
	}
}

func TestASensorThatIsSlowToDeliverHoldsNothingUp(t *testing.T) {
	s := streams{{period: 0.1, delay: 0.05}, {period: 0.04}, {period: 0.02}}
	b, bound := start(t, kinematic), design(t, kinematic).Schedule.WorstCaseMSE
	for _, m := range simulate(s, 4).measurements {
		b.feed(m)
		if m.Sensor != 2 || m.Stamp < at(103) {
			continue
		}
		if e := b.estimates[len(b.estimates)-1]; e.Stamp != m.Stamp || e.WorstCaseMSE != bound {
			t.Fatalf("at %d the latest estimate is of %d, with the bound %g and not the schedule's %g", m.Stamp, e.Stamp, e.WorstCaseMSE, bound)
		}
	}
}

func TestOnlyStampsWithinTheToleranceMergeAndOnlyInSteadyState(t *testing.T) {
	for _, c := range []struct {
		mode              string
		offset            float64
		stages, offDesign int
	}{{"steady_state", 0.005, 50, 0}, {"steady_state", -0.005, 50, 0}, {"steady_state", 0.0051, 100, 100}, {"time_varying", 0.001, 100, 0}} {
		b := start(t, tracker, "mode:="+c.mode, "initial_state:=[0.0, 0.0]", "initial_covariance:=1.0")
		for k := range 50 {
			b.give(0, 1+float64(k)/10, 0)
			b.give(1, 1+float64(k)/10+c.offset, 0)
		}
		if got := b.stats(); got.Stages != c.stages || got.OffDesign != c.offDesign {
			t.Errorf("%+v gave %+v", c, got.StageStats)
		}
	}
}

func TestAMergedMeasurementIsComparedWithTheStateAtItsOwnStamp(t *testing.T) {
	const speed = 30
	b := start(t, tracker, "mode:=steady_state")
	for k := range 200 {
		b.give(1, float64(k)/10, speed)
		b.give(0, float64(k)/10+0.004, speed*(float64(k)/10+0.004))
	}
	final := b.final()
	wantNear(t, "x", final.State[0], speed*float64(final.Stamp)/1e9, 1e-6)
}

func TestModeAndRadiiChangeUnderASchedule(t *testing.T) {
	s := streams{{period: 0.1, jitter: 4e-4}, {period: 0.04, jitter: 4e-4}, {period: 0.02, jitter: 4e-4}}
	d, b := simulate(s, 12), start(t, kinematic)
	changes := map[int][]string{301: {"theta_v:=0.1"}, 502: {"mode:=time_varying"}, 703: {"theta_w:=0.01"}}
	for k, m := range d.measurements {
		if change, due := changes[k]; due {
			before := kept(b.Latest())
			if err := b.Apply(design(t, kinematic, change...)); err != nil {
				t.Fatal(err)
			}
			wantSame(t, kept(b.Latest()), before)
		}
		b.feed(m)
	}
	if got, want := b.final().WorstCaseMSE, design(t, kinematic, changes[703]...).Schedule.WorstCaseMSE; got != want || b.solvedShare() > 0.05 {
		t.Errorf("the bound is %g and not %g, or too many stages were solved: %.3f", got, want, b.solvedShare())
	}
	_, nees := d.score(b)
	if max(nees[0], nees[1]) > 2 {
		t.Errorf("the NEES is %v", nees)
	}
}

func TestAnOutlierIsNotGivenTheScheduledGain(t *testing.T) {
	d := simulate(aligned(), 5)
	clean := d.through(t, kinematic, "sensors.vel.outliers:=reject")
	d.measurements[len(d.measurements)-4].Values[0] += 100
	wild := d.through(t, kinematic, "sensors.vel.outliers:=huber", "sensors.range.outliers:=huber", "sensors.vel.outlier_threshold:=5", "sensors.range.outlier_threshold:=5")
	if got, want := wild.stats().OffDesign, clean.stats().OffDesign+1; got < want {
		t.Errorf("%d stages were solved, want at least %d", got, want)
	}
	wantNear(t, "vx", wild.final().State[1], clean.final().State[1], 0.2)
}

func TestASensorThatDoesNotKeepItsRateIsNamedOnce(t *testing.T) {
	b := simulate(aligned(), 10).through(t, kinematic, "sensors.pos.rate:=5")
	if b.said("sensor pos reports at 10 Hz, but the steady-state gains are for 5 Hz; set sensors.pos.rate") != 1 || len(b.notices) != 1 {
		t.Errorf("the notices are %q", b.notices)
	}
	if b.solvedShare() < 0.2 {
		t.Errorf("only %.3f of the stages were solved", b.solvedShare())
	}
}

func TestAScheduledStepAllocatesNothing(t *testing.T) {
	s := streams{{period: 0.1, jitter: 4e-4}, {period: 0.04, jitter: 4e-4}, {period: 0.02, jitter: 4e-4}}
	measurements, b := simulate(s, 120).measurements, start(t, kinematic, "theta_v:=0.1", "history_length:=0.2")
	batch := func() {
		for i := range 1250 {
			for b.Add(&measurements[i]); b.Next() != nil; {
				continue
			}
		}
		measurements = measurements[1250:]
	}
	// The history reuses its stages in turn, and each grows the first time that it holds all three sensors.
	for range 6 {
		batch()
	}
	if allocations := testing.AllocsPerRun(1, batch); allocations > 0 {
		t.Errorf("1250 measurements took %v allocations", allocations)
	}
}
