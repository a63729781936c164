package estimator_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/internal/testenv"
)

// weave plays the sensors of the two-rates case on a robot that weaves about. Stamps jitter by 0.4 ms either way.
type weave struct {
	*rig
	rng   *rand.Rand
	began time.Time
	step  int
	// posEvery is the position sensor's period, in steps.
	posEvery int
}

func withWeave(t *testing.T, posEvery int, rules string, test func(*weave)) {
	file := must(os.ReadFile(testenv.Path("testdata/cases/two-rates/robot.yaml")))(t)
	withNode(t, string(file), fmt.Sprintf("sensors.pos.rate:=%d %s", 50/posEvery, rules), func(r *rig) {
		test(&weave{rig: r, rng: rand.New(rand.NewPCG(2, 15)), began: time.Now(), posEvery: posEvery})
	})
}

// truth returns x, y, vx and vy.
func (w *weave) truth(stamp time.Time) [4]float64 {
	t := stamp.Sub(w.began).Seconds()
	return [4]float64{1 - math.Cos(2*t), t - math.Sin(t), 2 * math.Sin(2*t), 1 - math.Cos(t)}
}

func (w *weave) play(length time.Duration) {
	read := func(first int, deviation float64) (stamp time.Time, a, b float64) {
		stamp = time.Now().Add(-time.Duration(w.rng.IntN(800)) * time.Microsecond)
		x := w.truth(stamp)
		return stamp, x[first] + deviation*w.rng.NormFloat64(), x[first+1] + deviation*w.rng.NormFloat64()
	}
	every(20*time.Millisecond, length, func(float64) {
		stamp, vx, vy := read(2, 0.1)
		w.send("vel", &rosmsg.TwistStamped{Header: header(stamp, "odom"), Twist: rosmsg.Twist{Linear: rosmsg.Vector3{X: vx, Y: vy}}})
		if w.step%w.posEvery == 2%w.posEvery {
			w.send("pos", fixAt(read(0, 0.2)))
		}
		w.step++
	})
}

// rmse scores the last estimate of each step.
func (w *weave) rmse() float64 {
	all := w.estimates.Messages()
	var sum, count float64
	for k, e := range all[:len(all)-1] {
		stamp := e.Header.Stamp.Nanos()
		if all[k+1].Header.Stamp.Nanos()-stamp < 1e7 {
			continue
		}
		for i, x := range w.truth(time.Unix(0, stamp)) {
			sum += (e.State[i] - x) * (e.State[i] - x)
		}
		count++
	}
	return math.Sqrt(sum / count)
}

func (w *weave) wantSteady() {
	w.Helper()
	solved, stages := w.figure("solver", "off_design_stages"), w.figure("solver", "stages")
	w.Logf("%v of %v stages were solved", solved, stages)
	if !(solved <= 0.05*stages) {
		w.Errorf("%v of %v stages were solved", solved, stages)
	}
}

func TestSteadyStateStaysSteadyOnJitteredStamps(t *testing.T) {
	for _, posEvery := range []int{5, 1} {
		var steady, solved float64
		withWeave(t, posEvery, "mode:=steady_state", func(w *weave) {
			w.play(20 * time.Second)
			w.wantSteady()
			w.wantEstimates(999, 1000)
			steady = w.rmse()
		})
		withWeave(t, posEvery, "", func(w *weave) {
			w.play(20 * time.Second)
			solved = w.rmse()
		})
		t.Logf("with a position every %d steps, the RMSE is %.4g against %.4g", posEvery, steady, solved)
		if !(steady <= 1.05*solved) {
			t.Errorf("with a position every %d steps, the RMSE is %.4g; time-varying mode gives %.4g", posEvery, steady, solved)
		}
	}
}

func TestModeAndRadiiChangeLiveUnderASchedule(t *testing.T) {
	withWeave(t, 5, "", func(w *weave) {
		w.play(2 * time.Second)
		check(w, w.set("mode", rosparam.Of("steady_state")))
		w.play(2 * time.Second)
		before := last(w.rig, w.estimates).WorstCaseMSE
		check(w, w.set("theta_v", rosparam.Of(0.1)))
		w.play(2 * time.Second)
		if after := last(w.rig, w.estimates).WorstCaseMSE; !(after > 1.2*before) {
			w.Errorf("the radius took the bound from %g to %g", before, after)
		}
		w.wantSteady()
		w.wantLogged("as a schedule of 5 steps", 2)
		check(w, w.set("mode", rosparam.Of("time_varying")))
		w.play(time.Second)
		w.wantState("x", w.truth(time.Now())[0], 0.2)
		w.wantEstimates(350, 400)
	})
}

func TestSteadyStateIsRefusedLiveForRatesWithNoSchedule(t *testing.T) {
	withNode(t, tagFile, "sensors.tag.rate:=3.0", func(r *rig) {
		wantText(r, fmt.Sprint(r.set("mode", rosparam.Of("steady_state"))), "sensors.tag.rate is 3 Hz, which is not a whole fraction")
		r.walk(time.Second)
		r.wantEstimates(10, 10)
	})
}
