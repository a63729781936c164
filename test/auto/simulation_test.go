package auto

import (
	"cmp"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
	"github.com/drkf-ros/drkf/internal/num/spatial"
	"github.com/drkf-ros/drkf/internal/testenv/paramstest"
)

// world is what really happens in a simulation, and what the file claims about it.
type world struct {
	// fix is the deviation of a position, and fixError is added to the x of the one at a time, given its white noise.
	fix      float64
	fixError func(seconds, white float64) float64
	// wrong multiplies the variance that the file gives for a sensor, or for the process.
	wrong map[string]float64
	// misread, if set, spoils what the rover's sensors read, before their noise.
	misread func(seconds float64, r *readings)
	// These give the rover a compass, take its turn rate from the wheels, and leave its sideways speed unmeasured.
	compass, noGyro, noSideways bool
}

type readings struct{ speed, rate, yaw float64 }

const duration = 90.0 // seconds

func (w world) claims(name string, variance float64) float64 {
	return variance * cmp.Or(w.wrong[name], w.wrong["all"], 1)
}

func (w world) fixAt(rng *rand.Rand, seconds, x, y float64) sensor.Measurement {
	dx, dy := w.fix*rng.NormFloat64(), w.fix*rng.NormFloat64()
	if w.fixError != nil {
		dx, dy = w.fixError(seconds, dx), w.fixError(seconds, dy)
	}
	return sensor.Measurement{
		Stamp: stamps.Nanos(seconds), Values: []float64{x + dx, y + dy},
		Geometry: sensor.Geometry{Pose: spatial.Pose{Position: r3.Vec{X: x + dx, Y: y + dy}}},
	}
}

// robot is a parameter file, and a way to make its measurements. drive calls step with those of each instant and the true position.
type robot struct {
	name  string
	file  func(w world) string
	drive func(w world, rng *rand.Rand, step func(x, y float64, measurements ...sensor.Measurement))
}

// tracker is a point with white acceleration, and a fix at 10 Hz.
var tracker = robot{
	"tracker",
	func(w world) string {
		return fmt.Sprintf("model: {type: constant_velocity, axes: [x, y], process_noise_density: %g}\nsensors: {fix: {measures: [x, y], covariance: %g}}",
			w.claims("process", 1), w.claims("fix", w.fix*w.fix))
	},
	func(w world, rng *rand.Rand, step func(x, y float64, measurements ...sensor.Measurement)) {
		const h = 0.1
		var p, v [2]float64
		for k := range int(duration / h) {
			step(p[0], p[1], w.fixAt(rng, float64(k)*h, p[0], p[1]))
			for i := range p {
				dv := math.Sqrt(h) * rng.NormFloat64()
				p[i] += h * (v[i] + dv/2 + math.Sqrt(h/12)*rng.NormFloat64())
				v[i] += dv
			}
		}
	},
}

// rover has a gyro at 50 Hz, wheels at 25 Hz and a fix at 5 Hz. It starts on a heading that the file does not give.
var rover = robot{
	"rover",
	func(w world) string {
		gyro, speeds := "type: sensor_msgs/Imu, measures: [vyaw]", "vx, vy"
		switch {
		case w.compass:
			gyro = "type: sensor_msgs/Imu, measures: [yaw, vyaw]"
		case w.noGyro:
			gyro = "measures: [vyaw]"
		}
		if w.noSideways {
			speeds = "vx"
		}
		return fmt.Sprintf(`model: {type: rigid_body}
two_d_mode: true
sensors:
  fix: {measures: [x, y], covariance: %g}
  gyro: {%s, covariance: %g}
  wheels: {measures: [%s], covariance: %g}`, w.claims("fix", w.fix*w.fix), gyro, w.claims("gyro", 0.01*0.01), speeds, w.claims("wheels", 0.03*0.03))
	},
	func(w world, rng *rand.Rand, step func(x, y float64, measurements ...sensor.Measurement)) {
		const h, substeps = 0.02, 4
		x, y, yaw, phase := 20.0, -10.0, 2*math.Pi*rng.Float64(), 10*rng.Float64()
		motion := func(t float64) (speed, rate float64) {
			return 1 + 0.7*math.Sin(0.4*t+phase), 0.5 * math.Sin(0.23*t+2*phase) * math.Cos(t)
		}
		for k := range int(duration / h) {
			t := float64(k) * h
			speed, rate := motion(t)
			read := readings{speed, rate, yaw}
			if w.misread != nil {
				w.misread(t, &read)
			}
			all := []sensor.Measurement{{Sensor: 1, Stamp: stamps.Nanos(t), Values: []float64{read.rate + 0.01*rng.NormFloat64()}}}
			if w.compass {
				heading := spatial.Wrap(read.yaw + 0.01*rng.NormFloat64())
				all[0].Values = []float64{heading, all[0].Values[0]}
				all[0].Geometry = sensor.Geometry{Pose: spatial.Pose{Rotation: spatial.FromEuler(0, 0, heading)}, HasAttitude: true}
			}
			if k%2 == 0 {
				speeds := []float64{read.speed + 0.03*rng.NormFloat64(), 0.03 * rng.NormFloat64()}
				if w.noSideways {
					speeds = speeds[:1]
				}
				all = append(all, sensor.Measurement{Sensor: 2, Stamp: stamps.Nanos(t), Values: speeds})
			}
			if k%10 == 0 {
				all = append(all, w.fixAt(rng, t, x, y))
			}
			step(x, y, all...)
			for i := range substeps {
				speed, rate = motion(t + (float64(i)+0.5)*h/substeps)
				sin, cos := math.Sincos(yaw + rate*h/substeps/2)
				x, y, yaw = x+speed*cos*h/substeps, y+speed*sin*h/substeps, yaw+rate*h/substeps
			}
		}
	},
}

var seeds = flag.Int("seeds", 3, "the runs of each simulation")

// simulate returns the outcome in x and y over all the seeds, from the given second on.
func (r robot) simulate(t *testing.T, w world, from float64, overrides ...string) outcome {
	t.Helper()
	cfg := paramstest.Config(t, r.file(w), overrides...)
	var squared, inside float64
	var nees []float64
	for seed := range uint64(*seeds) {
		engine := newEngine(t, cfg)
		r.drive(w, rand.New(rand.NewPCG(seed, 12)), func(x, y float64, measurements ...sensor.Measurement) {
			for i := range measurements {
				engine.Add(&measurements[i])
			}
			engine.Flush()
			for e := engine.Next(); e != nil; e = engine.Next() {
				if stamps.Seconds(e.Stamp) < from {
					continue
				}
				dx, dy := e.State[0]-x, e.State[1]-y
				xx, xy, yy := e.Covariance[0], e.Covariance[1], e.Covariance[len(e.State)+1]
				normalised := (yy*dx*dx - 2*xy*dx*dy + xx*dy*dy) / (xx*yy - xy*xy)
				squared, nees = squared+dx*dx+dy*dy, append(nees, normalised/2)
				if normalised <= -2*math.Log(0.05) {
					inside++
				}
			}
		})
	}
	n := float64(len(nees))
	return outcome{math.Sqrt(squared / n), inside / n, median(nees)}
}

// compare fails unless auto's error is at most limit times that of zero radii.
func (r robot) compare(t *testing.T, what string, w world, limit float64) outcome {
	t.Helper()
	auto, plain := r.simulate(t, w, 0, "noise:=auto"), r.simulate(t, w, 0, "radii:=zero")
	line := fmt.Sprintf("%s, %s: %.3g m and %.1f%% inside, against %.3g m and %.1f%% (%.3f ×)",
		r.name, what, auto.rmse, 100*auto.coverage, plain.rmse, 100*plain.coverage, auto.rmse/plain.rmse)
	if auto.rmse <= limit*plain.rmse {
		t.Log(line)
	} else {
		t.Errorf("%s; want at most %g ×", line, limit)
	}
	return auto
}

func TestNoiseThatGrowsTenfoldIsCovered(t *testing.T) {
	for _, r := range []robot{tracker, rover} {
		w := world{fix: 0.1, fixError: func(seconds, white float64) float64 {
			if seconds > duration/3 && seconds < 2*duration/3 {
				return 10 * white
			}
			return white
		}}
		if o := r.compare(t, "noise × 10 for the middle third", w, 1); o.coverage < 0.92 || o.coverage > 0.98 {
			t.Errorf("the %s's coverage is %.1f%%; want 92%% to 98%%", r.name, 100*o.coverage)
		}
	}
}

// tie is a ratio that shows as 1.000. With every covariance right the plain tracker is the best possible, and can only be equalled.
const tie = 1.0005

func TestRightCovariancesCostLittle(t *testing.T) {
	for _, r := range []robot{tracker, rover} {
		r.compare(t, "all right", world{fix: 0.1}, 1.1)
		r.compare(t, "RTK fixes", world{fix: 0.01}, tie)
	}
}

func TestWrongCovariancesAreNoWorseThanZeroRadii(t *testing.T) {
	for r, names := range map[*robot][]string{&tracker: {"fix", "process"}, &rover: {"fix", "gyro", "wheels", "all"}} {
		for _, name := range names {
			for _, factor := range []float64{0.01, 100} {
				r.compare(t, fmt.Sprintf("%s × %g", name, factor), world{fix: 0.1, wrong: map[string]float64{name: factor}}, 1)
			}
		}
	}
}

// Where the process and the sensor are both too small by one factor, the plain filter has the best gain by luck.
// Auto corrects the sensor first, and pays for that in error, as docs/auto.md says. Only its covariance is honest.
func TestTwoErrorsThatCancelCostAccuracyButNotHonesty(t *testing.T) {
	o := tracker.compare(t, "all × 0.01", world{fix: 0.1, wrong: map[string]float64{"all": 0.01}}, 2)
	wantAtMost(t, "the share outside the ellipse", 1-o.coverage, 0.08)
}

func offsetBetween(from, to, offset float64) world {
	return world{fix: 0.1, fixError: func(seconds, white float64) float64 {
		if seconds >= from && seconds < to {
			return white + offset
		}
		return white
	}}
}

func TestABurstOfWildFixesIsIgnored(t *testing.T) {
	wantAtMost(t, "the rover's RMSE", rover.simulate(t, offsetBetween(40, 45, 20), 30, "noise:=auto").rmse, 0.1)
	wantAtMost(t, "that through a longer and nearer burst", rover.simulate(t, offsetBetween(40, 47, 2), 30, "noise:=auto").rmse, 0.1)
	wantAtMost(t, "the tracker's RMSE", tracker.simulate(t, offsetBetween(40, 41, 20), 30, "noise:=auto").rmse, 0.5)
}

// To the filter, fixes that are out for the first 30 s look like a robot that is then carried away.
func TestASensorIsLetBackInAfterARealJump(t *testing.T) {
	for r, limit := range map[*robot]float64{&tracker: 0.15, &rover: 0.05} {
		for _, jump := range []float64{0.5, 2, 20, 2000} {
			o := r.simulate(t, offsetBetween(0, 30, jump), 45, "noise:=auto")
			wantAtMost(t, fmt.Sprintf("the %s's RMSE from 15 s after a jump of %g m", r.name, jump), o.rmse, limit)
		}
	}
}
