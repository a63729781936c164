package ingest

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/ros/msgdef"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// rangeReader takes distances, each with its anchor, from messages of any type.
type rangeReader struct {
	extractor *msgdef.Extractor
	// count is the number of ranges in a message. They are followed by the limits of a Range, if limited is set,
	// and then by the anchors' IDs, if labelled is.
	count             int
	limited, labelled bool
	id                []byte
}

func (in *Intake) openRanges(index int, schema string) (*Sensor, error) {
	r, err := newRangeReader(&in.sink.Config().Sensors[index], schema)
	if err != nil {
		return nil, err
	}
	s := in.open(index, &reader{values: make([]float64, 1)})
	s.ranges = r
	return s, nil
}

func newRangeReader(cfg *config.Sensor, schema string) (*rangeReader, error) {
	paths, r := cfg.Fields, &rangeReader{count: max(len(cfg.Fields), 1), labelled: cfg.AnchorFields != nil}
	switch {
	case cfg.Type == "":
		return nil, fmt.Errorf("sensors.%s.type is not set", cfg.Name)
	case paths == nil && cfg.Type != rosmsg.TypeRange:
		return nil, fmt.Errorf("sensors.%s measures range from a %s; set sensors.%[1]s.fields to the path of each distance", cfg.Name, cfg.Type)
	case paths == nil:
		paths, r.limited = []string{"range", "min_range", "max_range"}, true
	}
	t, err := msgdef.FromSchema(cfg.Type, schema)
	if err != nil {
		return nil, fmt.Errorf("sensors.%s.type: %w", cfg.Name, err)
	}
	r.extractor, err = t.LabelledExtractor(paths, cfg.AnchorFields)
	if err != nil {
		return nil, fmt.Errorf("sensors.%s.fields or .anchor_fields: %w", cfg.Name, err)
	}
	return r, nil
}

// rangeMessage is Message for a sensor of ranges.
func (s *Sensor) rangeMessage(data []byte, received int64) (stamp int64, ok bool) {
	r, m := s.ranges, &s.measurement
	sample, err := r.extractor.Extract(data)
	if err != nil {
		s.report(fusion.Malformed, "dropped a malformed message: %v", err)
		return 0, false
	}
	s.reader.content = content{hasHeader: sample.HasHeader, stamp: sample.Stamp}
	*m = sensor.Measurement{Sensor: s.index, Received: received, Values: s.reader.values}
	s.stamp(received)
	m.Stamp += int64(s.config().TimeOffset)
	for i, distance := range sample.Values[:r.count] {
		switch {
		case !sample.Present[i], r.count > 1 && !(distance > 0): // An array has room for more anchors than are heard.
		case r.limited && sample.Values[2] > 0 && (distance < sample.Values[1] || distance > sample.Values[2]):
			s.report(fusion.NoValue, "dropped a range outside the message's min_range and max_range")
		default:
			s.deliverRange(string(r.anchorID(sample, i, len(s.config().Anchors) == 1)), distance)
		}
	}
	return m.Stamp, true
}

// anchorID returns the ID of a message's ith range. It is empty where the sensor's only anchor needs none.
func (r *rangeReader) anchorID(sample *msgdef.Sample, i int, alone bool) []byte {
	label := len(sample.Values) - r.count + i
	switch {
	case r.labelled && sample.Texts[label] != nil:
		return sample.Texts[label]
	case r.labelled:
		r.id = strconv.AppendFloat(r.id[:0], sample.Values[label], 'f', -1, 64)
	case r.count > 1:
		r.id = strconv.AppendInt(r.id[:0], int64(i), 10)
	case alone && !sample.HasHeader:
		return nil
	default:
		return sample.FrameID
	}
	return r.id
}

// findAnchor returns the index of the anchor with an ID, or −1. It allows for the ways in which tools rewrite one:
// a leading slash, letter case, 3.0 for 3, and 26 for 0x1A.
func findAnchor(anchors []config.Anchor, id string) int {
	if id == "" && len(anchors) == 1 {
		return 0
	}
	i, exact := slices.BinarySearchFunc(anchors, id, func(a config.Anchor, id string) int { return strings.Compare(a.ID, id) })
	if exact {
		return i
	}
	id = strings.TrimPrefix(id, "/")
	number := anchorNumber(id)
	return slices.IndexFunc(anchors, func(a config.Anchor) bool {
		return strings.EqualFold(strings.TrimPrefix(a.ID, "/"), id) || anchorNumber(a.ID) == number
	})
}

// anchorNumber is NaN for an ID that is no number.
func anchorNumber(id string) float64 {
	if digits, isHex := strings.CutPrefix(strings.ToLower(id), "0x"); isHex {
		id = "0x" + digits + "p0"
	}
	number, err := strconv.ParseFloat(strings.Replace(id, ",", ".", 1), 64)
	if err != nil {
		return math.NaN()
	}
	return number
}

// deliverRange hands on one range of the measurement, whose stamp has been set.
func (s *Sensor) deliverRange(id string, distance float64) {
	cfg, m := s.config(), &s.measurement
	m.Anchor, m.Values[0] = findAnchor(cfg.Anchors, id), distance
	switch {
	case m.Anchor < 0:
		s.report(fusion.NoValue, "dropped a range from anchor %.80q, which is not in sensors.%s.anchors", strings.Clone(id), cfg.Name)
	case !(distance > 0) || !sensor.Usable(distance):
		s.report(fusion.NoValue, "dropped a range that is not a positive number, which radios give when they hear nothing")
	case NeedsFrames(s.in.sink.Config()):
		s.place(m, frameNames{poseMount: cfg.ChildFrame})
	default:
		s.in.sink.Add(m)
	}
}
