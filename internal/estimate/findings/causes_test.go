package findings_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/drkf-ros/drkf/internal/estimate/findings"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/paramfile"
	"github.com/drkf-ros/drkf/internal/recording/replay"
)

var withAndWithoutAuto = [][]string{nil, {"noise:=auto", "radii:=adaptive"}}

func TestAWrongSpeedIsNamed(t *testing.T) {
	for _, overrides := range withAndWithoutAuto {
		r := rover{seconds: 60, speed: 1.5, fixEvery: 2, wheelError: 2.6}
		wantFirst(t, r.review(t, "wheels gyro gnss", overrides...), findings.Speed, findings.Error, "sensor wheels: its vx reads 3", "track of sensor gnss", "units")
		r.wheelError = -0.25
		all := slices.DeleteFunc(r.review(t, "wheels gyro beacon", overrides...), func(f findings.Finding) bool { return f.Kind == findings.Innovations })
		wantOnly(t, all, findings.Speed, findings.Warning, "reads 0.7")
		r.wheelError, r.stall = 0, 20
		wantFirst(t, r.review(t, "wheels gyro beacon", overrides...), findings.Speed, findings.Error, "sensor wheels: its vx reads next to nothing")
	}
}

func TestAWrongTurnRateIsNamed(t *testing.T) {
	for _, overrides := range withAndWithoutAuto {
		r := rover{seconds: 60, speed: 2, fixEvery: 2, turnError: 1}
		wantFirst(t, r.review(t, "wheels gyro beacon", overrides...), findings.TurnRate, findings.Error, "sensor gyro: its vyaw reads 2")
		r.turnError = -2
		wantFirst(t, r.review(t, "wheels gyro beacon", overrides...), findings.TurnRate, findings.Error, "sensor gyro: its vyaw turns against")
	}
}

// Such fixes make every leg of the track longer, and those of a parked robot as long as a drive.
func TestFixesThatAreNoisierThanTheyClaimDoNotBlameTheWheels(t *testing.T) {
	for _, speed := range []float64{0, 0.5, 2} {
		for _, f := range (rover{seconds: 80, speed: speed, fixEvery: 2}).review(t, "wheels gyro gnss", "sensors.gnss.covariance:=0.001") {
			if f.Kind == findings.Speed || f.Kind == findings.TurnRate {
				t.Errorf("at %g m/s: %q", speed, f)
			}
		}
	}
}

func TestABadAnchorIsNamed(t *testing.T) {
	blocked := func(from float64) rover {
		return rover{seconds: 60, speed: 0.5, fixEvery: 1, rangeError: func(anchor int, t float64) float64 {
			if anchor == 1 && t >= from {
				return 4
			}
			return 0
		}}
	}
	const sensors = "wheels gyro ranges"
	wantOnly(t, blocked(20).review(t, sensors, "noise:=auto"), findings.Anchor, findings.Warning, "anchor a1 are 4", "longer", "sensors.ranges.anchors")
	wantOnly(t, blocked(20).review(t, sensors, "sensors.ranges.outliers:=reject"), findings.Anchor, findings.Warning, "a1")
	wantFirst(t, blocked(0).review(t, sensors), findings.Anchor, findings.Error, "drawn away", "a1")

	// An error that all the anchors share, or that changes from one range to the next, is no one anchor's.
	for name, rangeError := range map[string]func(int, float64) float64{
		"shared": func(int, float64) float64 { return 0.2 },
		"noise":  func(_ int, t float64) float64 { return math.Sin(1e3 * t * t) },
	} {
		for _, f := range (rover{seconds: 60, speed: 0.5, fixEvery: 1, rangeError: rangeError}).review(t, sensors) {
			if f.Kind == findings.Anchor {
				t.Errorf("%s: %q", name, f)
			}
		}
	}
}

func TestOutliersThatAreKeptOutAreNoOverconfidence(t *testing.T) {
	wildEvery := func(n int) rover {
		return rover{seconds: 60, speed: 1, fixEvery: 2, receiver: func(t float64, place complex128) complex128 {
			if t > 10 && int(math.Round(5*t))%n == 0 {
				return place + complex(50*math.Sin(t), 50*math.Cos(t))
			}
			return place
		}}
	}
	wantNone(t, wildEvery(10).review(t, "wheels gyro gnss"))
	wantOnly(t, wildEvery(3).review(t, "wheels gyro gnss"), "outlier", findings.Warning, "sensor gnss", "counted for little")
}

func TestOneBurstInAShortRunIsLeftOut(t *testing.T) {
	r := rover{seconds: 36, speed: 1, fixEvery: 2, receiver: func(t float64, place complex128) complex128 {
		if t > 15 && t < 18 {
			return place + 30
		}
		return place
	}}
	wantNone(t, r.review(t, "wheels gyro gnss", "sensors.gnss.outliers:=reject"))
}

func TestAWildFirstFixDoesNotLoseTheHeading(t *testing.T) {
	for seed := range uint64(4) {
		r := rover{seed: seed, seconds: 40, speed: 2, fixEvery: 2, receiver: func(t float64, place complex128) complex128 {
			if t == 0 {
				return place + 60
			}
			return place
		}}
		wantNone(t, r.review(t, "wheels gyro gnss", withAndWithoutAuto[1]...))
	}
}

// The filter starts on the first sensor's clock, which is 90 s slow, and follows the second's once that reports.
func TestAChangeOfClockIsNoSilence(t *testing.T) {
	loaded, err := paramfile.FromText("robot.yaml", []byte("drkf_node: {ros__parameters: {model: {type: constant_velocity, axes: [x], process_noise_density: 1.0}, "+
		"sensors: {a: {measures: [vx], covariance: 1.0}, b: {measures: [x], covariance: 1.0}}}}"))
	check(t, err)
	engine, err := replay.NewEngine(t.Context(), loaded.Config)
	check(t, err)
	monitor := findings.Follow(engine)
	for k := range int64(200) {
		now := 1.7e18 + k*1e8
		engine.Add(&sensor.Measurement{Stamp: now - 90e9, Received: now, Values: []float64{0}})
		if k >= 100 {
			engine.Add(&sensor.Measurement{Sensor: 1, Stamp: now, Received: now, Values: []float64{0}})
		}
		for e := engine.Next(); e != nil; e = engine.Next() {
			monitor.Add(e)
		}
	}
	monitor.CheckNow()
	wantOnly(t, monitor.Review(), "restamped", findings.Warning, "sensor a")
}

// The fixes have an error of 3 m that lasts for 10 s, and do not admit to it.
func TestMultipathIsNotBlamedOnTheWheelsOrTheCompass(t *testing.T) {
	for seed := range uint64(3) {
		random := rand.New(rand.NewPCG(seed, 1))
		var multipath complex128
		r := rover{seed: seed, seconds: 400, speed: 1, fixEvery: 5, receiver: func(_ float64, place complex128) complex128 {
			multipath = 0.95*multipath + complex(random.NormFloat64(), random.NormFloat64())
			return place + multipath
		}}
		all := r.review(t, "wheels compass gnss", "sensors.gnss.covariance:=0.25")
		wantNone(t, slices.DeleteFunc(all, func(f findings.Finding) bool { return f.Sensor == "gnss" }))
	}
}
