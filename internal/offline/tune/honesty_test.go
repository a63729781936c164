package tune

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/testenv"
)

func TestATruthCalibratesWhatTheInnovationsCannotShow(t *testing.T) {
	t.Parallel()
	w := world{rules: tracker(0.1, "0.02", "0.25"), memory: 0.95, steps: 800}
	recorded, other, start := w.simulate(t, 1), w.simulate(t, 2), load(t, tracker(0.1, "0.02", "0.01")...)
	set, result := tuned(t, Options{Set: start, Source: recorded, Truth: recorded.truth})
	c, own := result.Calibration, replayed(t, set, recorded, recorded.truth).Coverage()
	if c.Factor < 2 || c.Before > leastCoverage || own < c.After-0.02 || own > c.After+0.02 || !result.Consistent {
		t.Errorf("a replay has a coverage of %.2f after\n%v", own, result)
	}
	if got := replayed(t, set, other, other.truth).Coverage(); got < leastCoverage {
		t.Errorf("another run has a coverage of %.2f after\n%v", got, result)
	}
}

func TestATruthInAnotherFrameIsNotHiddenByAFactor(t *testing.T) {
	t.Parallel()
	w := world{rules: tracker(0.1, "1.0", "0.04"), steps: 100}
	s := w.simulate(t, 1)
	for _, m := range s.measurements {
		m.Values[0] += 500
	}
	_, result := tuned(t, Options{Set: load(t, append(w.rules, auto)...), Source: s, Truth: s.truth})
	if text := result.String(); result.Consistent || !strings.Contains(text, "--truth-align") || strings.Contains(text, "covariance_scale") {
		t.Error(text)
	}
}

// EM finds this process noise for the drone. Its innovations have the right size, and its velocity is 3 m/s wrong.
func TestTheVerdictNamesAVelocityThatTheFixesContradict(t *testing.T) {
	t.Parallel()
	run := openRun(t, filepath.Join(testenv.Path("testdata/cases/drone"), "robot.yaml"),
		"model.process_noise_density:=[0.82,0.414,0.0125,1.7e-06,2.2e-05,1.8e-06,0.0668,0.113,0.069,0.00458,0.00425,0.000772,0.0107,0.0066,0.0331]",
		"radii:=zero")
	tuner, result := newTuner(Options{Set: run.start, Source: run.logs}), new(Result)
	r, err := tuner.record(t.Context())
	check(t, err)
	tuner.tape, tuner.heard = r.tape, []int{0, 1}
	check(t, tuner.review(t.Context(), result))
	if text := result.Verdict(); result.Consistent || !strings.Contains(text, "still inconsistent: the innovations of pose") || !strings.Contains(text, "velocity is wrong") {
		t.Error(text)
	}
}

// Without noise: auto, EM explains the multipath by process noise. The innovations are then white, and 17% of the ellipses hold the truth.
func TestTheVerdictNamesMultipathThatWasTakenForMotion(t *testing.T) {
	t.Parallel()
	run := openRun(t, testenv.Data(t, "field/smartloc/berlin1/fixes.yaml"))
	_, result := tuned(t, Options{Set: run.start, Source: run.logs, MaxSteps: 250})
	if result.Consistent || !strings.Contains(result.Verdict(), "add noise: auto") {
		t.Error(result)
	}
}

func TestTheLikelihoodFindsADronesProcessNoise(t *testing.T) {
	t.Parallel()
	run := openRun(t, filepath.Join(testenv.Path("testdata/cases/drone"), "robot.yaml"), "radii:=zero")
	tuner := newTuner(Options{Set: run.start, Source: run.logs, MaxSteps: 1500})
	r, err := tuner.record(t.Context())
	check(t, err)
	tuner.tape, tuner.dials = r.tape, newDials(tuner.start, r)
	check(t, tuner.fitDials(t.Context(), new(Result)))
	if got := run.score(t, tuner.final.likely); got.RMSE() > 0.35 || got.Coverage() < leastCoverage {
		t.Errorf("the velocity has an RMSE of %.2g m/s and a coverage of %.2f with %v", got.RMSE(), got.Coverage(), tuner.final.likely)
	}
}
