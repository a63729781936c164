package tune

import (
	"context"
	"encoding/json"
	"errors"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/paramfile"
	"github.com/drkf-ros/drkf/internal/recording/replay"
)

// Each world is tuned on one run and judged on another, beside the filter that knows the true covariances.
func TestTuningCarriesOverToAnotherRun(t *testing.T) {
	huber := []string{"sensors.a.outliers:=huber", "sensors.a.outlier_threshold:=2.0"}
	noCovariance := tracker(0.1, "1.0", "")[:5]
	for name, c := range map[string]struct {
		world
		// The best filter has the world's rules and these.
		start, best []string
	}{
		"millimetres at 200 Hz": {world{rules: tracker(0.005, "1e4", "25.0"), jitter: 0.3}, tracker(0.005, "1e6", "0.1"), nil},
		"a fix every 10 s":      {world{rules: tracker(10, "0.01", "100.0"), missing: 0.1}, tracker(10, "1e-5", "100.0"), nil},
		"outliers":              {world{rules: tracker(0.1, "0.5", "0.01"), outliers: 0.05}, tracker(0.1, "0.5", "0.01"), huber},
		"errors that last":      {world{rules: tracker(0.1, "0.02", "0.25"), memory: 0.8}, tracker(0.1, "1.0", "0.01"), nil},
		"input, two rates":      {world{rules: oscillator("3.0", "0.01", "0.25"), every: []int{3}}, oscillator("0.01", "1.0", "0.01"), nil},
		"steady state":          {world{rules: discrete("0.1", "[4.0,1.0]")}, append(discrete("5.0", "0.1"), "mode:=steady_state", "theta_w:=0.1"), nil},
		"messages that boast":   {world{rules: tracker(0.1, "1.0", "0.04"), claim: 0.001}, noCovariance, nil},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c.steps = 600
			recorded, other, start := c.simulate(t, 1), c.simulate(t, 2), load(t, c.start...)
			before, best := rmse(t, start, other, other.truth), rmse(t, load(t, slices.Concat(c.rules, c.best)...), other, other.truth)
			truths := []*replay.Truth{nil}
			if *full {
				truths = append(truths, recorded.truth)
			}
			for _, truth := range truths {
				set, result := tuned(t, Options{Set: start, Source: recorded, Truth: truth})
				after := rmse(t, set, other, other.truth)
				t.Logf("with truth %v: from %.2f to %.2f times the RMSE of the true model", truth != nil, before/best, after/best)
				if !result.Improved || after > 0.9*before || after > 1.15*best {
					t.Errorf("the RMSE went from %.4g to %.4g, where %.4g can be had\n%v", before, after, best, result)
				}
				if c.claim != 0 && paramfile.ConfigOf(set).Sensors[0].Covariance != nil {
					t.Errorf("one matrix replaced the messages' own covariances\n%v", result)
				}
			}
		})
	}
}

// Chance can favour another filter on a short run. That must be rare, and cost little.
func TestTheTrueModelIsLeftAlone(t *testing.T) {
	t.Parallel()
	w := world{rules: tracker(0.1, "1.0", "0.04"), steps: 400}
	seeds, changed := uint64(2), uint64(0)
	if *full {
		seeds = 20
	}
	for seed := range seeds {
		s := w.simulate(t, seed)
		o := Options{Set: load(t, w.rules...), Source: s}
		if seed%2 == 1 {
			o.Truth = s.truth
		}
		set, result := tuned(t, o)
		if !result.Improved {
			if len(result.Changes) > 0 || !strings.Contains(result.String(), "nothing is changed") {
				t.Errorf("seed %d: %v", seed, result)
			}
			continue
		}
		changed++
		other := world{rules: w.rules, steps: 5000}.simulate(t, seeds)
		cost := rmse(t, set, other, other.truth) / rmse(t, o.Set, other, other.truth)
		if t.Logf("seed %d changed the file, for %.3f times the RMSE", seed, cost); cost > 1.03 {
			t.Error(result)
		}
	}
	if changed > seeds/5 {
		t.Errorf("the true model was changed in %d of %d runs", changed, seeds)
	}
}

func TestResultDoesNotDependOnTheCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	w := world{rules: oscillator("3.0", "0.01", "0.25"), steps: 120, outliers: 0.03}
	o := Options{Set: load(t, oscillator("0.01", "1.0", "0.01")...), Source: w.simulate(t, 1)}
	var texts []string
	for _, cores := range []int{1, 7} {
		runtime.GOMAXPROCS(cores)
		_, result := tuned(t, o)
		text, err := json.Marshal(result)
		check(t, err)
		texts = append(texts, string(text))
	}
	if diff := cmp.Diff(texts[0], texts[1]); diff != "" {
		t.Error(diff)
	}
}

// Whatever a study is judged on must not reach its fits or its choice.
func TestAStudyIsBlindToTheFoldsThatJudgeIt(t *testing.T) {
	t.Parallel()
	w := world{rules: tracker(0.1, "1.0", "0.04"), steps: 200}
	const judged = 2 // the study that knows the first 120 steps
	choose := func(s *simulation) string {
		tuner := newTuner(Options{Set: load(t, tracker(0.1, "30.0", "0.001")...), Source: s, Truth: s.truth})
		check(t, errors.Join(tuner.read(t.Context(), new(Result)), tuner.prepareScore(t.Context(), new(Result))))
		study := tuner.studies[judged]
		check(t, study.choose(t.Context()))
		return (&Result{Changes: study.changes(study.best.candidate)}).String()
	}
	spoiled := w.simulate(t, 1)
	for i, m := range spoiled.measurements[120:] {
		m.Values[0] += float64(i % 7)
	}
	if diff := cmp.Diff(choose(w.simulate(t, 1)), choose(spoiled)); diff != "" {
		t.Error(diff)
	}
}

func TestLongRecordingsAreThinnedWithAWarning(t *testing.T) {
	t.Parallel()
	s := world{rules: tracker(0.1, "1.0", "0.04"), steps: 2000}.simulate(t, 1)
	var warnings []string
	var shares []float64
	_, result := tuned(t, Options{
		Set: load(t, tracker(0.1, "30.0", "0.001")...), Source: s, MaxSteps: 300,
		Warn: func(m string) { warnings = append(warnings, m) }, Progress: func(_ string, done float64) { shares = append(shares, done) },
	})
	if !result.Improved || result.Steps != 300 || result.RecordedSteps != 2000 || len(warnings) != 1 || !strings.Contains(warnings[0], "--max-steps") {
		t.Errorf("got %d of %d steps, %q and %v", result.Steps, result.RecordedSteps, warnings, result)
	}
	if !slices.IsSorted(shares) || shares[len(shares)-1] < 0.9 {
		t.Errorf("progress went %v", shares)
	}
}

func TestTapeIsInOrderAndKeepsTheLongestTimeline(t *testing.T) {
	s := world{rules: tracker(0.1, "1.0", "0.04"), steps: 300}.simulate(t, 1)
	whole := slices.Clone(s.measurements)
	whole[50], whole[52] = whole[52], whole[50]
	whole[70].Stamp += 1e15
	s.measurements = slices.Concat(s.measurements[200:], whole)
	var warning string
	tape, err := newTuner(Options{Set: load(t, tracker(0.1, "1.0", "0.04")...), Source: s, Warn: func(m string) { warning = m }}).record(t.Context())
	check(t, err)
	inOrder := slices.IsSortedFunc(tape.steps, func(a, b step) int { return int(a.stamp - b.stamp) })
	if len(tape.steps) != 299 || !inOrder || !strings.Contains(warning, "jumps back") {
		t.Errorf("got %d steps, in order: %v, and the warning %q", len(tape.steps), inOrder, warning)
	}
}

func TestUnusableRecordingsAreRefusedWithTheCause(t *testing.T) {
	w := world{rules: tracker(0.1, "1.0", "0.04"), steps: 100}
	set, good, constant, later := load(t, w.rules...), w.simulate(t, 1), w.simulate(t, 1), w.simulate(t, 1)
	for i := range good.measurements {
		clear(constant.measurements[i].Values)
		later.measurements[i].Stamp += 1e12
	}
	for want, o := range map[string]Options{
		"at 20 stamps":   {Set: set, Source: &simulation{measurements: good.measurements[:20]}},
		"at 0 stamps":    {Set: set, Source: new(simulation)},
		"too constant":   {Set: set, Source: constant},
		"truth must cov": {Set: set, Source: later, Truth: good.truth},
	} {
		if _, err := Run(t.Context(), o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	_, err := Run(ctx, Options{Set: set, Source: good, Progress: func(_ string, done float64) {
		if done > 0.3 {
			cancel()
		}
	}})
	if cancel(); !errors.Is(err, context.Canceled) {
		t.Errorf("an interrupt gave %v", err)
	}
}

func TestOneAbsurdSampleDoesNotSpoilTuning(t *testing.T) {
	t.Parallel()
	w := world{rules: tracker(0.1, "1.0", "0.04"), steps: 300}
	for _, size := range []float64{1e4, sensor.MaxMagnitude} {
		s, clean := w.simulate(t, 1), w.simulate(t, 2)
		s.measurements[140].Values[0] = size
		set, result := tuned(t, Options{Set: load(t, tracker(0.1, "30.0", "0.001")...), Source: s})
		_, err := json.Marshal(result)
		check(t, err)
		if got, best := rmse(t, set, clean, clean.truth), rmse(t, load(t, w.rules...), clean, clean.truth); !(got < 1.25*best) {
			t.Errorf("after a sample of %g the RMSE is %.3g, where %.3g can be had\n%v", size, got, best, result)
		}
	}
}

func TestValuesThatMoveAsOneAreTuned(t *testing.T) {
	t.Parallel()
	s := world{rules: tracker(0.1, "0.1", "0.04"), steps: 300}.simulate(t, 1)
	for _, m := range s.measurements {
		m.Values[1] = m.Values[0]
	}
	if _, result := tuned(t, Options{Set: load(t, tracker(0.1, "30.0", "0.001")...), Source: s}); !result.Improved {
		t.Error(result)
	}
}

func TestARadiusThatOnlySlowsTheFilterGetsAWarning(t *testing.T) {
	t.Parallel()
	parked := world{rules: tracker(0.1, "0.0", "0.01"), steps: 300}.simulate(t, 1)
	var warnings string
	set, result := tuned(t, Options{
		Set: load(t, tracker(0.1, "1.0", "0.01")...), Source: parked, Truth: parked.truth, Warn: func(message string) { warnings += message },
	})
	if paramfile.ConfigOf(set).Sensors[0].Theta < 1 || !strings.Contains(warnings, "times the noise that was found") {
		t.Errorf("the warnings are %q\n%v", warnings, result)
	}
}

func TestAReceiverKeepsItsOwnCovariance(t *testing.T) {
	readings := []reading{{Measurement: &sensor.Measurement{Covariance: []float64{1e-4}}}}
	for typeName, fitted := range map[string]bool{"sensor_msgs/msg/NavSatFix": false, "nav_msgs/msg/Odometry": true} {
		sensor := paramfile.ConfigOf(load(t, append(tracker(0.1, "1.0", "")[:4], `sensors.a.measures:=["x"]`, "sensors.a.type:="+typeName)...)).Sensors[0]
		if got := constantCovariance(&sensor, readings) != nil; got != fitted {
			t.Errorf("the constant covariance of a %s is fitted: %v", typeName, got)
		}
	}
}
