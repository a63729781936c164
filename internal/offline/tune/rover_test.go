package tune

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/paramfile"
)

// rover weaves about at 1 m/s, with wheels at 5 Hz and a fix at every second reading. Its file states the white noise rightly.
type rover struct {
	seconds int
	// lasting and timeConstant describe a Gauss–Markov error of the fixes, and delay is how late they are stamped.
	lasting, timeConstant, delay float64
	// bias is that of the turn rate. slip is the deviation of an error of the speed that lasts for about a second.
	bias, slip float64
	// burst is the size of the wild fixes that come for two seconds in every forty.
	burst float64
	// surge is how far the speed swings either way, in m/s.
	surge float64
	// overread is the share by which the wheels read too fast.
	overread float64
}

const roverFile = `drkf_node:
  ros__parameters:
    two_d_mode: true
    model: {type: rigid_body}
    sensors:
      odom: {topic: odom, type: nav_msgs/msg/Odometry, measures: [vx, vy, vyaw], covariance: [4.0e-4, 1.0e-4, 1.0e-4]}
      fixes: {topic: fixes, type: geometry_msgs/msg/PointStamped, measures: ["x", "y"], covariance: 0.01}
`

func (r rover) drive(t *testing.T, seed uint64, overrides ...string) fieldRun {
	t.Helper()
	const h = 0.2
	random := rand.New(rand.NewPCG(seed, 2))
	wander := func(v *float64, deviation, timeConstant float64) {
		kept := math.Exp(-h / timeConstant)
		*v = kept**v + deviation*math.Sqrt(1-kept*kept)*random.NormFloat64()
	}
	odom, fixes, truth := []byte("time,vx,vy,vyaw\n"), []byte("time,x,y\n"), []byte("time,x,y\n")
	var x, y, yaw, errorX, errorY, slip float64
	for k := range 5 * r.seconds {
		now, turn := h*float64(k), 0.4*math.Sin(h*float64(k)/4)
		speed := 1 + r.surge*math.Sin(now)
		x, y, yaw = x+h*speed*math.Cos(yaw+h*turn/2), y+h*speed*math.Sin(yaw+h*turn/2), yaw+h*turn
		wander(&errorX, r.lasting, r.timeConstant)
		wander(&errorY, r.lasting, r.timeConstant)
		wander(&slip, r.slip, 1)
		odom = fmt.Appendf(odom, "%.3f,%v,%v,%v\n", 100+now, speed*(1+r.overread)+slip+0.02*random.NormFloat64(), 0.01*random.NormFloat64(), turn+r.bias+0.01*random.NormFloat64())
		truth = fmt.Appendf(truth, "%.3f,%v,%v\n", 100+now, x, y)
		if k%2 == 0 {
			var wild float64
			if math.Mod(now, 40) >= 38 {
				wild = r.burst * (1 + random.Float64())
			}
			fixes = fmt.Appendf(fixes, "%.3f,%v,%v\n", 100+now+r.delay, x+errorX+wild+0.1*random.NormFloat64(), y+errorY-wild+0.1*random.NormFloat64())
		}
	}
	file := scratchFile(t, "robot.yaml", roverFile)
	for name, text := range map[string][]byte{"odom": odom, "fixes": fixes, "truth": truth} {
		check(t, os.WriteFile(filepath.Join(filepath.Dir(file), name+".csv"), text, 0o600))
	}
	return openRun(t, file, overrides...)
}

const auto = "noise:=auto"

func TestLastingErrorsAndBiasesAreFittedWithoutTruth(t *testing.T) {
	for name, burst := range map[string]float64{"clean": 0, "bursts": 30, "absurd bursts": 1e7} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := rover{seconds: 240, lasting: 0.5, timeConstant: 5, bias: 0.01, burst: burst}
			run, other := r.drive(t, 1, auto), r.drive(t, 2, auto)
			set, result := tuned(t, Options{Set: run.start, Source: run.logs})
			sensors := paramfile.ConfigOf(set).Sensors
			fixes, odom := sensors[0].Errors, sensors[1].Errors
			before, after := other.score(t, nil), other.score(t, result.Changes)
			t.Logf("from %s to %s\n%v", describe(before), describe(after), result)
			if odom.Bias == nil || odom.BiasInReserve != nil || fixes.Bias == nil {
				t.Fatal("an error was not found")
			}
			if drift := fixes.Bias[0] * fixes.Bias[0] / fixes.TimeConstant[0]; drift < 0.05/1.5 || drift > 0.05*1.5 {
				t.Errorf("the fixes drift by %.3g m²/s, not 0.05", drift)
			}
			if after.RMSE() > 0.9*before.RMSE() || after.Coverage() < leastCoverage || !result.Consistent || len(result.Delays) > 0 {
				t.Error("want a better and honest filter, with no problem and no delay")
			}
		})
	}
}

func TestErrorsThatAreNotThereAreNotWritten(t *testing.T) {
	t.Parallel()
	run := rover{seconds: 120}.drive(t, 1, auto)
	if _, result := tuned(t, Options{Set: run.start, Source: run.logs}); len(result.Changes) > 0 || !result.Consistent {
		t.Error(result)
	}
}

func TestSlipIsNotBlamedOnTheFixes(t *testing.T) {
	t.Parallel()
	r := rover{seconds: 240, slip: 0.15}
	run, other := r.drive(t, 1, auto), r.drive(t, 2, auto)
	_, result := tuned(t, Options{Set: run.start, Source: run.logs})
	before, after := other.score(t, nil), other.score(t, result.Changes)
	t.Logf("from %s to %s\n%v", describe(before), describe(after), result)
	if after.RMSE() > 0.9*before.RMSE() || after.Coverage() < leastCoverage {
		t.Error("want a better and honest filter")
	}
}

// The fit takes such wheels to be noisy, and its innovations then show nothing.
func TestTheVerdictNamesASpeedInOtherUnits(t *testing.T) {
	t.Parallel()
	run := rover{seconds: 40, overread: 2.6}.drive(t, 1, auto)
	_, result := tuned(t, Options{Set: run.start, Source: run.logs})
	if result.Consistent || !strings.Contains(result.Verdict(), "sensor odom: its vx reads 3") {
		t.Error(result)
	}
}

func TestADelayIsSuggestedAndNotWritten(t *testing.T) {
	t.Parallel()
	run := rover{seconds: 120, delay: 0.5}.drive(t, 1, auto)
	for _, o := range []Options{{Set: run.start, Source: run.logs}, {Set: run.start, Source: run.logs, Truth: run.truth}} {
		set, result := tuned(t, o)
		t.Log(result)
		if len(result.Delays) != 1 || math.Abs(result.Delays[0].Value+0.5) > 0.15 || !strings.Contains(result.String(), "set sensors.fixes.time_offset to -0.") {
			t.Errorf("with truth %v: want a delay of 0.5 s", o.Truth != nil)
		}
		if paramfile.ConfigOf(set).Sensors[0].TimeOffset != 0 {
			t.Error("the delay was written")
		}
	}
}

// A fit can explain a short delay by wheels that are a hundred times noisier. The filter then follows the late fixes, and is sure of them.
func TestAFitThatOnlyAbsorbsADelayIsNotWritten(t *testing.T) {
	t.Parallel()
	run := rover{seconds: 60, surge: 1, delay: 0.2}.drive(t, 1, auto)
	_, result := tuned(t, Options{Set: run.start, Source: run.logs})
	wantDelay(t, result, 0.2)
	if len(result.Changes) > 0 || result.Improved || result.Accurate || !strings.HasPrefix(result.Verdict(), "A delay explains") {
		t.Errorf("want no change:\n%v", result)
	}
}

func TestADelayIsFoundBesideAWrongCovariance(t *testing.T) {
	for name, overrides := range map[string][]string{
		"too small": {auto, "sensors.fixes.covariance:=0.0001"}, "too large": {auto, "sensors.fixes.covariance:=1.0"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			run := rover{seconds: 60, surge: 1, delay: 0.2}.drive(t, 1, overrides...)
			_, result := tuned(t, Options{Set: run.start, Source: run.logs})
			wantDelay(t, result, 0.2)
		})
	}
}

func wantDelay(t *testing.T, result *Result, seconds float64) {
	t.Helper()
	t.Log(result)
	if len(result.Delays) != 1 || math.Abs(result.Delays[0].Seconds-seconds) > 0.07 || result.Consistent ||
		!strings.Contains(result.Verdict(), "sensors.fixes.time_offset") {
		t.Errorf("want a verdict that names a delay of %v s", seconds)
	}
}

func TestStampsThatAreRightGetNoDelay(t *testing.T) {
	for name, r := range map[string]rover{"healthy": {}, "slip": {slip: 0.15}, "multipath": {lasting: 0.5, timeConstant: 5}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r.seconds, r.surge = 60, 1
			for seed := range uint64(2) {
				run := r.drive(t, seed, auto)
				if _, result := tuned(t, Options{Set: run.start, Source: run.logs}); len(result.Delays) > 0 {
					t.Errorf("seed %d: %v", seed, result)
				}
			}
		})
	}
}
