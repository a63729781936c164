package replay

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/findings"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
)

// Summary is the outcome of a replay. Its JSON keys are a contract.
type Summary struct {
	Estimates int `json:"estimates"`
	// Dropped counts the measurements that were lost whole.
	Dropped    int                `json:"dropped"`
	FinalState map[string]float64 `json:"final_state"`
	// RMSE is nil without a truth. Scored counts the estimates within the truth's span.
	RMSE   *float64 `json:"rmse"`
	Scored int      `json:"scored"`
	// NEES and Coverage are as in [Score], and nil without a truth.
	NEES     *float64 `json:"nees"`
	Coverage *float64 `json:"coverage"`
	// ScoredStates lists the states that the truth names.
	ScoredStates []string `json:"scored_states"`

	Sensors  map[string]SensorSummary `json:"sensors"`
	Restarts int                      `json:"restarts"`
	// OffDesign and Uncertified are as in [fusion.StageStats].
	OffDesign   int     `json:"off_design_stages"`
	Uncertified int     `json:"uncertified_stages"`
	WorstGap    float64 `json:"worst_gap"`

	// Calibrations holds the last estimate of each bias and scale error, by names such as imu.bias.vyaw.
	Calibrations map[string]CalibrationSummary `json:"calibrations"`
	// Findings lists what was wrong with the run, the worst first.
	Findings []findings.Finding `json:"findings"`
}

// SensorSummary is one sensor's part of a Summary.
type SensorSummary struct {
	Received int            `json:"received"`
	Fused    int            `json:"fused"`
	Faults   map[string]int `json:"faults"`
	// Consistency is the mean normalised innovation squared.
	Consistency float64 `json:"consistency"`
	// Radius is the one in use at the end.
	Radius float64 `json:"radius"`
}

// CalibrationSummary is an estimated error of a sensor.
type CalibrationSummary struct {
	Value     float64 `json:"value"`
	Deviation float64 `json:"deviation"`
}

// Tally follows the estimates of a replay.
type Tally struct {
	recording *Recording
	engine    *fusion.Engine
	estimates int
	worstGap  float64
	score     *Score
	// honesty is the score less the states that two_d_mode holds at zero, whose covariance claims nothing. It may be nil.
	honesty *Score

	monitor *findings.Follower
}

// NewTally returns a tally of an engine that is yet to run. It sets the engine's hooks, and passes
// its notices on to notify. That and the truth may be nil.
func (r *Recording) NewTally(engine *fusion.Engine, truth *Truth, notify func(fusion.Notice)) *Tally {
	t := &Tally{recording: r, engine: engine, monitor: findings.Follow(engine)}
	if truth != nil {
		t.score, t.honesty = NewScore(truth), NewHonesty(engine.Config(), truth)
	}
	engine.Accepted = t.monitor.Accepted
	engine.Notify = func(n fusion.Notice) {
		t.monitor.Notified(n)
		if notify != nil {
			notify(n)
		}
	}
	return t
}

// NewHonesty returns an empty score of the states whose covariance makes a claim, or nil if the truth has none.
func NewHonesty(cfg *config.Config, truth *Truth) *Score {
	if cfg.Model.Planar {
		truth = truth.only(rigid.Planar)
	}
	if len(truth.States) == 0 {
		return nil
	}
	return NewScore(truth)
}

// Add counts one estimate.
func (t *Tally) Add(e *fusion.Estimate) {
	t.estimates++
	t.worstGap = max(t.worstGap, e.Gap)
	if t.score != nil {
		t.score.Add(e)
	}
	if t.honesty != nil {
		t.honesty.Add(e)
	}
	t.monitor.Add(e)
}

// review returns the run's findings. It is never nil.
func (t *Tally) review() []findings.Finding {
	all := append([]findings.Finding{}, t.monitor.Review()...)
	for i := range all {
		if f := &all[i]; f.Kind == findings.Silent && t.recording.Bag == "" && t.recording.Logs[f.Sensor] == "" {
			f.Advice, f.Parameter, f.Announced = fmt.Sprintf("give --input %s=FILE.csv", f.Sensor), "", true
		}
	}
	if t.honesty != nil {
		all = append(all, t.monitor.Coverage(t.honesty.Coverage(), t.honesty.NEES())...)
	}
	findings.Sort(all)
	return all
}

// Summary sums up a finished replay. One that gave no estimate, or none that the truth covers, is an error.
func (t *Tally) Summary() (*Summary, error) {
	stats, cfg := t.monitor.CheckNow(), t.engine.Config()
	s := &Summary{
		Estimates: t.estimates, ScoredStates: []string{}, FinalState: map[string]float64{}, Sensors: map[string]SensorSummary{},
		Restarts: stats.Restarts, OffDesign: stats.OffDesign, Uncertified: stats.Uncertified, WorstGap: t.worstGap,
		Calibrations: map[string]CalibrationSummary{},
	}
	final := t.engine.Latest()
	for i, totals := range stats.Sensors {
		sensor := SensorSummary{Received: totals.Received, Fused: totals.Fused, Faults: map[string]int{}, Consistency: totals.Innovations.Consistency()}
		if final != nil {
			sensor.Radius = final.Radii[i]
		}
		for fault, count := range totals.Faults {
			if count > 0 {
				sensor.Faults[fusion.Fault(fault).String()] = count
			}
		}
		s.Sensors[cfg.Sensors[i].Name] = sensor
		s.Dropped += totals.Dropped()
	}
	if final == nil {
		return nil, fmt.Errorf("the recording has no usable measurement: %v", s)
	}
	if t.estimates == 0 {
		return nil, fmt.Errorf("the recording ends before any sensor has said where the robot is; ranges need three anchors for that: %v", s)
	}
	for i, name := range cfg.Model.States {
		s.FinalState[name] = final.State[i]
	}
	for _, c := range final.Calibrations {
		s.Calibrations[c.Name] = CalibrationSummary{c.Value, c.Deviation}
	}
	if t.score != nil {
		if t.score.Count == 0 {
			return nil, errNoOverlap
		}
		rmse := t.score.RMSE()
		s.RMSE, s.Scored = &rmse, t.score.Count
		s.NEES, s.Coverage = new(t.score.NEES()), new(t.score.Coverage())
		for _, state := range t.score.truth.States {
			s.ScoredStates = append(s.ScoredStates, cfg.Model.States[state])
		}
	}
	s.Findings = t.review()
	return s, nil
}

// String gives the summary in a few lines.
func (s *Summary) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "%d estimates, %d measurements dropped", s.Estimates, s.Dropped)
	if s.RMSE != nil {
		fmt.Fprintf(&text, ", RMSE %.4g over %d, in %s", *s.RMSE, s.Scored, strings.Join(s.ScoredStates, ", "))
		fmt.Fprintf(&text, "; %.0f%% inside the 95%% ellipse, NEES %.3g", 100**s.Coverage, *s.NEES)
	}
	if s.OffDesign > 0 {
		fmt.Fprintf(&text, ", %d steps without the constant gain", s.OffDesign)
	}
	if s.Uncertified > 0 {
		fmt.Fprintf(&text, ", %d stages short of the tolerance (worst gap %.1e)", s.Uncertified, s.WorstGap)
	}
	for _, name := range slices.Sorted(maps.Keys(s.Sensors)) {
		sensor := s.Sensors[name]
		fmt.Fprintf(&text, "\n  %s: %d of %d fused, consistency %.3g", name, sensor.Fused, sensor.Received, sensor.Consistency)
		for _, fault := range slices.Sorted(maps.Keys(sensor.Faults)) {
			fmt.Fprintf(&text, ", %d %s", sensor.Faults[fault], fault)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(s.Calibrations)) {
		fmt.Fprintf(&text, "\n  %s: %.3g ± %.2g", name, s.Calibrations[name].Value, s.Calibrations[name].Deviation)
	}
	return text.String()
}
