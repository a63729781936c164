// Package replay feeds recordings, as bags and CSV logs, through the same intake and engine as the node.
package replay

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/drkf-ros/drkf/internal/bridge/ingest"
	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/recording/bag"
	"github.com/drkf-ros/drkf/internal/recording/csvlog"
	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// ControlInput stands for the known input among a Recording's logs.
const ControlInput = "control"

// Recording is a bag, CSV logs, or both.
type Recording struct {
	// Bag, if not empty, supplies every input that has no log.
	Bag string
	// Logs maps a sensor's name, or ControlInput, to a CSV file.
	Logs   map[string]string
	Format csvlog.Format
	// Node is the filter's full name, from which its topics are resolved.
	Node string
	// Warn hears of repairs and assumptions.
	Warn func(message string)
}

// Quiet returns the recording for a second reading, whose warnings the first has given.
func (r *Recording) Quiet() *Recording {
	again := *r
	again.Warn = func(string) {}
	return &again
}

// SetupError reports a recording and a configuration that do not go together.
type SetupError struct{ Err error }

func (e SetupError) Error() string { return e.Err.Error() }
func (e SetupError) Unwrap() error { return e.Err }

// source is one time-ordered stream of a recording.
type source interface {
	// next loads the next event and returns its time, or io.EOF.
	next() (int64, error)
	// deliver hands that event to the intake.
	deliver()
	io.Closer
}

// Feed reads the recording into sink in time order, streaming. It calls caughtUp after each
// message, and after each group of rows that share a time. Poses that the user set are passed over, with a warning.
func (r *Recording) Feed(ctx context.Context, sink ingest.Sink, caughtUp func() error) error {
	return r.feed(ctx, sink, caughtUp, func([6]float64, [36]float64) error { return errors.New("only replay applies it") })
}

// poseSetter is [fusion.Engine.SetPose].
type poseSetter func(pose [6]float64, covariance [36]float64) error

func (r *Recording) feed(ctx context.Context, sink ingest.Sink, caughtUp func() error, setPose poseSetter) error {
	intake := ingest.New(sink)
	sources, err := r.open(sink, intake, setPose)
	defer func() {
		for _, s := range sources {
			_ = s.Close() // Nothing was written.
		}
	}()
	if err != nil {
		return err
	}
	if err := merge(ctx, sources, caughtUp); err != nil {
		return err
	}
	intake.Flush()
	return caughtUp()
}

func (r *Recording) open(sink ingest.Sink, intake *ingest.Intake, setPose poseSetter) (sources []source, err error) {
	cfg := sink.Config()
	logs := maps.Clone(r.Logs)
	var fromBag []int
	for i := range cfg.Sensors {
		name := cfg.Sensors[i].Name
		path, logged := logs[name]
		delete(logs, name)
		switch {
		case logged:
			s, err := r.openSensorLog(path, intake, cfg, i)
			if err != nil {
				return sources, err
			}
			sources = append(sources, s)
		case r.Bag != "":
			fromBag = append(fromBag, i)
		default:
			r.Warn(fmt.Sprintf("sensor %s has no input", name))
		}
	}
	path, loggedControl := logs[ControlInput]
	if delete(logs, ControlInput); len(logs) > 0 {
		return sources, SetupError{fmt.Errorf("--input names %s, but the sensors are %s", slices.Sorted(maps.Keys(logs))[0], sensorNames(cfg))}
	}
	if loggedControl {
		s, err := r.openControlLog(path, sink)
		if err != nil {
			return sources, err
		}
		sources = append(sources, s)
	} else if cfg.Control.Topic != "" && r.Bag == "" {
		r.Warn("the known input has no log, so it is zero; give --input control=FILE.csv")
	}
	if r.Bag != "" {
		s, err := r.openBag(cfg, intake, fromBag, cfg.Control.Topic != "" && !loggedControl, setPose)
		if err != nil {
			return sources, err
		}
		sources = append(sources, s)
	}
	return sources, nil
}

func sensorNames(cfg *config.Config) string {
	names := make([]string, len(cfg.Sensors))
	for i := range names {
		names[i] = cfg.Sensors[i].Name
	}
	return strings.Join(names, ", ")
}

// merge delivers the sources' events in time order.
func merge(ctx context.Context, sources []source, caughtUp func() error) error {
	type head struct {
		source
		time int64
	}
	var heads []head
	load := func(s source) error {
		time, err := s.next()
		if err != nil {
			if errors.Is(err, io.EOF) {
				return nil
			}
			return err
		}
		at := slices.IndexFunc(heads, func(h head) bool { return h.time > time })
		if at < 0 {
			at = len(heads)
		}
		heads = slices.Insert(heads, at, head{s, time})
		return nil
	}
	for _, s := range sources {
		if err := load(s); err != nil {
			return err
		}
	}
	for len(heads) > 0 && ctx.Err() == nil {
		first := heads[0]
		heads = slices.Delete(heads, 0, 1)
		first.deliver()
		if len(heads) == 0 || heads[0].time != first.time {
			if err := caughtUp(); err != nil {
				return err
			}
		}
		if err := load(first.source); err != nil {
			return err
		}
	}
	return ctx.Err()
}

func (r *Recording) fullName() string { return "/" + strings.TrimPrefix(r.Node, "/") }

// Resolve returns the absolute name of one of the filter's topics.
func (r *Recording) Resolve(topic string) (string, error) {
	full := r.fullName()
	cut := strings.LastIndex(full, "/")
	return ros.Args{}.ResolveTopic(ros.Name{Namespace: full[:max(cut, 1)], Node: full[cut+1:]}, topic)
}

// findTopic returns one of the filter's topics in a bag, which must have one of the given types.
func (r *Recording) findTopic(reader *bag.Reader, key, name string, types ...string) (*bag.Topic, error) {
	if name == "" {
		return nil, SetupError{fmt.Errorf("%s.topic is not set, so the bag cannot supply it", key)}
	}
	name, err := r.Resolve(name)
	if err != nil {
		return nil, SetupError{fmt.Errorf("%s.topic: %w", key, err)}
	}
	topic, err := reader.Topic(name)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", key, err)
	}
	if !slices.Contains(types, topic.Type) {
		return nil, SetupError{fmt.Errorf("%s.type is %s, but the bag's %s is %s", key, types[0], name, topic.Type)}
	}
	return topic, nil
}

// Filter is a [fusion.Engine], or something that stands in for one.
type Filter interface {
	ingest.Sink
	Next() *fusion.Estimate
	Flush()
	SetPose(pose [6]float64, covariance [36]float64) error
}

// NewEngine returns the filter of a configuration.
func NewEngine(ctx context.Context, cfg *config.Config) (*fusion.Engine, error) {
	design, err := fusion.NewDesign(ctx, cfg, sdp.Auto, nil)
	if err != nil {
		return nil, err
	}
	return fusion.New(design)
}

// Run filters the recording with engine, and calls each for every estimate.
func (r *Recording) Run(ctx context.Context, engine Filter, each func(*fusion.Estimate) error) error {
	drain := func() error {
		for e := engine.Next(); e != nil; e = engine.Next() {
			if err := each(e); err != nil {
				return err
			}
		}
		return nil
	}
	if err := r.feed(ctx, engine, drain, engine.SetPose); err != nil {
		return err
	}
	engine.Flush()
	return drain()
}
