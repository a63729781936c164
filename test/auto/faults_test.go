package auto

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
	"github.com/drkf-ros/drkf/internal/testenv/paramstest"
)

// Auto trusts the dead reckoning far more than a plain filter does. These are the common ways in which that trust is misplaced.
func TestFaultsOfTheDeadReckoning(t *testing.T) {
	during := func(from, to float64, fault func(*readings)) func(float64, *readings) {
		return func(seconds float64, r *readings) {
			if seconds >= from && seconds < to {
				fault(r)
			}
		}
	}
	always := func(fault func(*readings)) func(float64, *readings) { return during(0, duration, fault) }
	for what, c := range map[string]struct {
		world
		limit float64
	}{
		"wheels that spin for 5 s":      {world{misread: during(40, 45, func(r *readings) { r.speed++ })}, 0.8},
		"wheels that read 0 for 10 s":   {world{misread: during(40, 50, func(r *readings) { r.speed = 0 })}, 1},
		"a compass that is 0.2 rad out": {world{compass: true, misread: always(func(r *readings) { r.yaw += 0.2 })}, 0.6},
		"iron near the compass":         {world{compass: true, misread: always(func(r *readings) { r.yaw += 0.15 * math.Sin(r.yaw) })}, 0.6},
		"a gyro that reads 5% high":     {world{misread: always(func(r *readings) { r.rate *= 1.05 })}, 0.5},
		"skid steering with no gyro":    {world{noGyro: true, misread: always(func(r *readings) { r.rate *= 1.5 })}, 0.6},
		"unequal tyres with no gyro":    {world{noGyro: true, misread: always(func(r *readings) { r.rate += 0.02 * r.speed })}, 0.8},
		"a turn that the gyro misreads": {world{misread: during(40, 41, func(r *readings) { r.rate += 1.5 })}, 1},
		"a half turn that it misreads":  {world{misread: during(40, 41, func(r *readings) { r.rate += 3 })}, 1},
		"no sideways speed":             {world{noSideways: true}, 0.62},
	} {
		t.Run(what, func(t *testing.T) {
			t.Parallel()
			c.fix = 0.1
			wantAtMost(t, "the share outside the ellipse", 1-rover.compare(t, what, c.world, c.limit).coverage, 0.15)
		})
	}
}

func TestStrayFixesAreNotTakenForNoise(t *testing.T) {
	for _, share := range []float64{0.1, 0.3} {
		rng := rand.New(rand.NewPCG(5, 5))
		w := world{fix: 0.1, fixError: func(seconds, white float64) float64 {
			if seconds > 0 && rng.Float64() < share/2 { // for each axis
				return 30 * rng.NormFloat64()
			}
			return white
		}}
		wantAtMost(t, fmt.Sprintf("the RMSE with %g of the fixes wild", share), rover.simulate(t, w, 10, "noise:=auto").rmse, 0.06)
	}
}

// last returns a run's final estimate. alter may change each measurement.
func (r robot) last(t *testing.T, w world, alter func(*sensor.Measurement), overrides ...string) *fusion.Estimate {
	t.Helper()
	engine := newEngine(t, paramstest.Config(t, r.file(w), overrides...))
	r.drive(w, rand.New(rand.NewPCG(1, 12)), func(_, _ float64, measurements ...sensor.Measurement) {
		for i := range measurements {
			alter(&measurements[i])
			engine.Add(&measurements[i])
		}
		engine.Flush()
		for engine.Next() != nil {
		}
	})
	return engine.Latest()
}

func TestAScaleThatNothingCanShowKeepsItsPrior(t *testing.T) {
	for _, noise := range []string{"noise:=auto", "noise:=given"} {
		e := tracker.last(t, world{fix: 0.1, wrong: map[string]float64{"fix": 0.1}}, func(*sensor.Measurement) {}, noise, "sensors.fix.scale_error:=0.05")
		for _, c := range e.Calibrations {
			wantAtMost(t, c.Name+" with "+noise, math.Abs(c.Value), 1e-3)
			wantAtMost(t, "its prior over its deviation", c.Prior/c.Deviation, 1.01)
		}
	}
}

func TestAnErrorInReserveMovesNothingAndIsStillPublished(t *testing.T) {
	w, keep := world{fix: 0.1, noGyro: true}, func(*sensor.Measurement) {}
	with := rover.last(t, w, keep, "noise:=auto")
	without := rover.last(t, w, keep, "noise:=auto", "sensors.gyro.scale_error:=0.0", "sensors.gyro.bias.deviation:=0.0")
	wantAtMost(t, "the difference in x", math.Abs(with.State[0]-without.State[0]), 1e-4)
	if len(with.Calibrations) != 2 {
		t.Fatalf("the calibrations are %+v", with.Calibrations)
	}
	for _, c := range with.Calibrations {
		wantAtMost(t, c.Name+" in its deviations", math.Abs(c.Value)/c.Deviation, 3)
		wantAtMost(t, "its deviation over its prior", c.Deviation/c.Prior, 0.2)
		wantAtMost(t, "its prior over its deviation", c.Prior/c.Deviation, 200)
	}
}

// To the filter, fixes that are out for the first 30 s look like a robot that is then carried away.
func TestTheEllipseReachesFixesThatAreShutOut(t *testing.T) {
	o := rover.simulate(t, offsetBetween(0, 30, 20), 30.5, "noise:=auto")
	wantAtMost(t, "the share outside the ellipse", 1-o.coverage, 0.05)
}

func TestABurstThatHasEndedLeavesNoDoubt(t *testing.T) {
	e := rover.last(t, offsetBetween(duration-9, duration-3, 20), func(*sensor.Measurement) {}, "noise:=auto")
	wantAtMost(t, "the fixes' allowance", e.Allowances[0], 1.3)
}

// With their covariance too small the fixes have a large allowance, which loosens the model by their own variance.
func TestALostPoseDoesNotLoosenTheModel(t *testing.T) {
	drifting := world{fix: 0.1, fixError: func(seconds, white float64) float64 { return white + math.Sin(seconds) }}
	file := func(world) string {
		return "{model: {type: rigid_body}, two_d_mode: true, sensors: {fix: {measures: [x, y]}, gyro: {measures: [vyaw]}, wheels: {measures: [vx, vy]}}}"
	}
	e := robot{file: file, drive: rover.drive}.last(t, drifting, func(m *sensor.Measurement) {
		if m.Sensor == 0 {
			m.Covariance = []float64{0.01, 0, 0, 0.01}
			if stamps.Seconds(m.Stamp) > duration-2 {
				*m = world{}.fixAt(rand.New(rand.NewPCG(0, 0)), stamps.Seconds(m.Stamp), 0, 0)
				m.Covariance = []float64{9999, 0, 0, 9999}
			}
		}
	}, "noise:=auto")
	wantAtMost(t, "the variance of x", e.Covariance[0], 100)
}

func TestAGateThatIsNeverOverruledOpensAsAPlainFiltersDoes(t *testing.T) {
	o := rover.simulate(t, offsetBetween(0, 30, 3), 50, "noise:=auto", "sensors.fix.outliers:=reject", "sensors.fix.outlier_recovery:=0.0")
	wantAtMost(t, "the RMSE from 20 s after a jump of 4 m", o.rmse, 0.2)
}
