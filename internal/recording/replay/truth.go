package replay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sort"
	"strings"

	"github.com/drkf-ros/drkf/internal/bridge/ingest"
	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/layout"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/num/spatial"
	"github.com/drkf-ros/drkf/internal/recording/bag"
)

// Truth is the true course of some of the states. It never changes once loaded.
type Truth struct {
	// States lists, by index, the states that it names.
	States []int
	angle  []bool
	// series holds the samples of each of those states, in stamp order.
	series [][]truthSample
}

type truthSample struct {
	stamp int64
	value float64
}

// TruthSource says where a truth is, and how to read it.
type TruthSource struct {
	// Name is that of a file, or else of a topic of the recording's bag.
	Name string
	// Columns, unless it is empty, lists the states to score, each as STATE or as STATE=COLUMN.
	Columns []string
	// Align is empty, AlignFit or AlignStart. Aligning reads the recording once more.
	Align string
}

var errNoOverlap = errors.New("the truth covers none of the estimates; check that both are on one clock and in one unit of time")

// ReadTruth reads a truth from a CSV, TUM or EuRoC file, or from a topic.
func (r *Recording) ReadTruth(ctx context.Context, cfg *config.Config, source TruthSource) (*Truth, error) {
	chosen, renamed, err := parseColumns(cfg, source.Columns)
	if err != nil {
		return nil, SetupError{err}
	}
	t := new(Truth)
	var scored []int
	switch _, missing := os.Stat(source.Name); {
	case missing == nil || r.Bag == "" || filepath.Ext(source.Name) != "":
		scored, err = r.truthFromLog(ctx, t, cfg, source.Name, renamed)
	case len(renamed) > 0:
		err = SetupError{fmt.Errorf("--truth %s is no file, so it has no columns; list only states in --truth-columns", source.Name)}
	default:
		err = r.truthFromTopic(ctx, t, cfg, source)
		scored = t.States
	}
	if err != nil {
		return nil, err
	}
	if chosen != nil {
		scored = chosen
	}
	var filled []int
	for i, series := range t.series {
		slices.SortStableFunc(series, func(a, b truthSample) int { return cmp.Compare(a.stamp, b.stamp) })
		if len(series) > 0 {
			filled = append(filled, t.States[i])
		}
	}
	for _, state := range scored {
		if !slices.Contains(filled, state) {
			return nil, fmt.Errorf("%s: the truth has no value for %s", source.Name, cfg.Model.States[state])
		}
	}
	t = t.only(filled)
	if source.Align != "" {
		if err := r.align(ctx, t, cfg, source.Align); err != nil {
			return nil, err
		}
	}
	return t.only(scored), nil
}

// parseColumns returns the states that --truth-columns lists, and the columns that it gives to some of them.
func parseColumns(cfg *config.Config, columns []string) (states []int, renamed map[string]string, err error) {
	renamed = map[string]string{}
	for _, entry := range columns {
		name, column, _ := strings.Cut(entry, "=")
		name, column = strings.TrimSpace(name), strings.TrimSpace(column)
		state := slices.Index(cfg.Model.States, name)
		switch {
		case state < 0:
			return nil, nil, fmt.Errorf("--truth-columns has %q; write STATE=COLUMN, where the states are %s", entry, strings.Join(cfg.Model.States, ", "))
		case slices.Contains(states, state):
			return nil, nil, fmt.Errorf("--truth-columns names %s twice", name)
		case column != "":
			renamed[name] = column
		}
		states = append(states, state)
	}
	return states, renamed, nil
}

// only returns the truth of those of its states that are listed.
func (t *Truth) only(states []int) *Truth {
	part := new(Truth)
	for i, state := range t.States {
		if slices.Contains(states, state) {
			part.States, part.angle, part.series = append(part.States, state), append(part.angle, t.angle[i]), append(part.series, t.series[i])
		}
	}
	return part
}

func (t *Truth) name(cfg *config.Config, states []int) {
	t.States, t.series = states, make([][]truthSample, len(states))
	for _, state := range states {
		t.angle = append(t.angle, layout.IsAngle(&cfg.Model, cfg.Model.States[state]))
	}
}

func (t *Truth) add(stamp int64, values []float64) {
	for i, v := range values {
		if sensor.Usable(v) {
			t.series[i] = append(t.series[i], truthSample{stamp, v})
		}
	}
}

// truthFromTopic reads the topic as a sensor of every state that its type gives.
func (r *Recording) truthFromTopic(ctx context.Context, t *Truth, cfg *config.Config, source TruthSource) error {
	name := source.Name
	reader, err := bag.Open(r.Bag)
	if err != nil {
		return err
	}
	topic, err := reader.Topic(name)
	if err = errors.Join(err, reader.Close()); err != nil {
		return fmt.Errorf("--truth is neither a file nor a topic: %w", err)
	}
	sensorConfig, states := ingest.AsSensor(cfg, topic.Name, topic.Type)
	if states == nil {
		return SetupError{fmt.Errorf("--truth %s is a %s, which gives none of the states %s", name, topic.Type, strings.Join(cfg.Model.States, ", "))}
	}
	if source.Align == "" {
		r.warnOfFrame(cfg, topic.Name)
	}
	if ingest.NeedsDatum(topic.Type) && cfg.GNSS.Datum == nil && source.Align == "" {
		r.Warn(fmt.Sprintf("the truth is measured from the first fix on %s, which may not be the filter's origin; set datum to give both the same", topic.Name))
	}
	t.name(cfg, states)
	recording := Recording{Bag: r.Bag, Node: r.Node, Warn: func(string) {}}
	if err := recording.Feed(ctx, truthSink{t, sensorConfig}, func() error { return nil }); err != nil {
		return err
	}
	if t.dropUnfilledTwist(cfg) {
		r.Warn(fmt.Sprintf("the twist on %s is always zero though its pose moves, so only the pose is scored", topic.Name))
	}
	return nil
}

// dropUnfilledTwist leaves out velocities that are all zero beside a pose that changes, and reports whether it did.
func (t *Truth) dropUnfilledTwist(cfg *config.Config) bool {
	var pose []int
	moves := false
	for i, samples := range t.series {
		state := t.States[i]
		if !slices.Contains(rigid.Names[rigid.Vx:rigid.Ax], cfg.Model.States[state]) {
			pose = append(pose, state)
			moves = moves || slices.ContainsFunc(samples, func(s truthSample) bool { return s.value != samples[0].value })
		} else if slices.ContainsFunc(samples, func(s truthSample) bool { return s.value != 0 }) {
			return false
		}
	}
	if !moves || len(pose) == len(t.States) {
		return false
	}
	*t = *t.only(pose)
	return true
}

type truthSink struct {
	truth *Truth
	cfg   *config.Config
}

func (s truthSink) Config() *config.Config                 { return s.cfg }
func (s truthSink) Add(m *sensor.Measurement)              { s.truth.add(m.Stamp, m.Values) }
func (truthSink) AddInput(int64, []float64) error          { return nil }
func (truthSink) Report(int, fusion.Fault, string, ...any) {}
func (truthSink) Restarts() int                            { return 0 }

// At stores the truth at stamp in dst, one value for each of States. It reports false outside the truth's span.
func (t *Truth) At(stamp int64, dst []float64) bool {
	for i := range t.series {
		var known bool
		if dst[i], known = t.value(i, stamp); !known {
			return false
		}
	}
	return true
}

// value interpolates one of the truth's series.
func (t *Truth) value(i int, stamp int64) (v float64, known bool) {
	series := t.series[i]
	k := sort.Search(len(series), func(k int) bool { return series[k].stamp >= stamp })
	if k < len(series) && series[k].stamp == stamp {
		return series[k].value, true
	}
	if k == 0 || k == len(series) {
		return 0, false
	}
	a, b := series[k-1], series[k]
	return a.value + t.difference(i, b.value, a.value)*float64(stamp-a.stamp)/float64(b.stamp-a.stamp), true
}

func (t *Truth) difference(i int, a, b float64) float64 {
	if t.angle[i] {
		return spatial.Wrap(a - b)
	}
	return a - b
}

// Error stores the estimate's error in dst, one value for each of States. It reports false outside the truth's span.
func (t *Truth) Error(e *fusion.Estimate, dst []float64) bool {
	if !t.At(e.Stamp, dst) {
		return false
	}
	for i, state := range t.States {
		dst[i] = t.difference(i, e.State[state], dst[i])
	}
	return true
}
