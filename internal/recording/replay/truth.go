package replay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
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
	"github.com/drkf-ros/drkf/internal/recording/csvlog"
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

// LoadTruth reads the truth from a CSV file, or else from a topic of the recording's bag.
func (r *Recording) LoadTruth(ctx context.Context, cfg *config.Config, name string) (*Truth, error) {
	t := new(Truth)
	load := r.truthFromTopic
	if _, err := os.Stat(name); err == nil || r.Bag == "" || filepath.Ext(name) != "" {
		load = r.truthFromLog
	}
	if err := load(ctx, t, cfg, name); err != nil {
		return nil, err
	}
	for i, series := range t.series {
		if len(series) == 0 {
			return nil, fmt.Errorf("%s: the truth has no value for %s", name, cfg.Model.States[t.States[i]])
		}
		slices.SortStableFunc(series, func(a, b truthSample) int { return cmp.Compare(a.stamp, b.stamp) })
	}
	return t, nil
}

func (t *Truth) name(cfg *config.Config, states []int) {
	t.States, t.series = states, make([][]truthSample, len(states))
	for _, state := range states {
		t.angle = append(t.angle, layout.IsAngle(cfg.Model.States[state]))
	}
}

func (t *Truth) add(stamp int64, values []float64) {
	for i, v := range values {
		if sensor.Usable(v) {
			t.series[i] = append(t.series[i], truthSample{stamp, v})
		}
	}
}

func (r *Recording) truthFromLog(ctx context.Context, t *Truth, cfg *config.Config, path string) error {
	reader, err := r.openLog(path, cfg, "")
	if err != nil {
		return err
	}
	defer func() { _ = reader.Close() }() // Nothing was written.
	wanted := make([][]string, len(cfg.Model.States))
	for i, name := range cfg.Model.States {
		wanted[i] = []string{name}
	}
	states, err := reader.SelectPresent(wanted)
	if err != nil {
		return err
	}
	if len(states) == 0 {
		return fmt.Errorf("%s: the truth names no state; its columns are %s, and the states are %s",
			path, strings.Join(reader.Columns(), ", "), strings.Join(cfg.Model.States, ", "))
	}
	t.name(cfg, states)
	for ctx.Err() == nil {
		var row csvlog.Row
		if row, err = reader.Next(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		t.add(row.Stamp, row.Values)
	}
	return ctx.Err()
}

// truthFromTopic reads the topic as a sensor of every state that its type gives.
func (r *Recording) truthFromTopic(ctx context.Context, t *Truth, cfg *config.Config, name string) error {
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
	if ingest.NeedsDatum(topic.Type) && cfg.GNSS.Datum == nil {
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
	var series [][]truthSample
	moves := false
	for i, samples := range t.series {
		state := t.States[i]
		if !slices.Contains(rigid.Names[rigid.Vx:rigid.Ax], cfg.Model.States[state]) {
			pose, series = append(pose, state), append(series, samples)
			moves = moves || slices.ContainsFunc(samples, func(s truthSample) bool { return s.value != samples[0].value })
		} else if slices.ContainsFunc(samples, func(s truthSample) bool { return s.value != 0 }) {
			return false
		}
	}
	if !moves || len(pose) == len(t.States) {
		return false
	}
	*t = Truth{}
	t.name(cfg, pose)
	t.series = series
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
	for i, series := range t.series {
		k := sort.Search(len(series), func(k int) bool { return series[k].stamp >= stamp })
		if k < len(series) && series[k].stamp == stamp {
			dst[i] = series[k].value
			continue
		}
		if k == 0 || k == len(series) {
			return false
		}
		a, b := series[k-1], series[k]
		dst[i] = a.value + t.difference(i, b.value, a.value)*float64(stamp-a.stamp)/float64(b.stamp-a.stamp)
	}
	return true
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
