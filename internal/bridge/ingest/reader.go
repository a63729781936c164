package ingest

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/ros/msgdef"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// reader takes a fixed list of values from messages of one type, in one of three ways:
// by `fields` paths, from a Float64MultiArray, or by name from a standard type.
type reader struct {
	content content
	values  []float64
	// states holds the rigid-body state that each value is, or nil where they are not known by name.
	states   []int
	standard *standard
	// inOrder is set where names that the type does not know take its first values.
	inOrder bool
	// worldTwist asks for an odometry's velocity in the frame of its pose.
	worldTwist bool
	// givesFix is set where both a latitude and a longitude are read. An altitude alone is used as it comes.
	givesFix bool
	// convention is the axes that the values come in, and yawOffset is added to the yaw.
	convention config.Convention
	yawOffset  float64

	// decode is set for a standard type. With an extractor, it serves only for what paths cannot give.
	decode    decoder
	extractor *msgdef.Extractor
	array     rosmsg.Float64MultiArray
}

// spec says what to read.
type spec struct {
	// key is the parameter that describes it, such as sensors.uwb.
	key      string
	typeName string
	// schema is the type's definition in a bag, if there is one.
	schema        string
	fields, names []string
	count         int
}

// compass names the states x, y and z as a fix gives them.
var compass = []string{"east", "north", "up"}

// stateIndices returns the rigid-body state of each name, or nil unless all have one.
func stateIndices(names []string) []int { return indicesIn(rigid.Names[:], names) }

func indicesIn(known, names []string) []int {
	var states []int
	for _, name := range names {
		state := slices.Index(known, name)
		if state < 0 {
			return nil
		}
		states = append(states, state)
	}
	return states
}

// newColumns returns a reader that knows what its values are, but cannot yet decode messages.
func newColumns(s spec) (*reader, error) {
	r := &reader{values: make([]float64, s.count), states: stateIndices(s.names), standard: findStandard(s.typeName)}
	r.givesFix = r.is(typeFix) && (s.fields == nil || (slices.Contains(r.states, rigid.X) && slices.Contains(r.states, rigid.Y)))
	if r.standard == nil || s.fields != nil {
		return r, nil
	}
	gives := r.standard.gives()
	if r.states == nil && r.is(typeFix) {
		r.states = indicesIn(compass, s.names)
	}
	if r.states == nil && s.count <= len(gives) {
		r.states, r.inOrder = gives[:s.count], s.names != nil
	}
	if r.states == nil || slices.ContainsFunc(r.states, func(state int) bool { return !slices.Contains(gives, state) }) {
		wanted := strings.Join(s.names, ", ")
		if s.names == nil {
			wanted = fmt.Sprintf("%d values", s.count)
		}
		return nil, fmt.Errorf("%s needs %s, but %s gives %s; name others, or set %[1]s.fields",
			s.key, wanted, s.typeName, strings.Join(namesGiven(s.typeName), ", "))
	}
	return r, nil
}

// newReader returns a reader for messages.
func newReader(s spec) (*reader, error) {
	r, err := newColumns(s)
	switch {
	case err != nil:
		return nil, err
	case s.typeName == "":
		return nil, fmt.Errorf("%s.type is not set", s.key)
	case r.inOrder && slices.ContainsFunc(s.names, func(name string) bool { return slices.Contains(namesGiven(s.typeName), name) }):
		return nil, fmt.Errorf("%s measures %s, but %s knows only some of those names; call the states %s, or set %[1]s.fields",
			s.key, strings.Join(s.names, ", "), s.typeName, strings.Join(namesGiven(s.typeName), ", "))
	case s.fields != nil:
		t, err := msgdef.FromSchema(s.typeName, s.schema)
		if err != nil {
			return nil, fmt.Errorf("%s.type: %w", s.key, err)
		}
		if r.extractor, err = t.Extractor(s.fields); err != nil {
			return nil, fmt.Errorf("%s.fields: %w", s.key, err)
		}
	case r.standard == nil && s.typeName != typeArray:
		return nil, fmt.Errorf("%s is not a type that drkf knows; set %s.fields to the path of each value, such as point.x", s.typeName, s.key)
	}
	if r.standard != nil {
		r.decode = r.standard.newDecoder()
	}
	return r, nil
}

// read decodes a message into the content and the values.
func (r *reader) read(data []byte) error {
	r.content = content{}
	switch {
	case r.byName():
		err := r.decode(data, &r.content)
		r.pick()
		return err
	case r.extractor != nil:
		return r.extract(data)
	}
	return r.readArray(data)
}

// byName reports whether the values are those that a standard type gives to their states.
func (r *reader) byName() bool { return r.decode != nil && r.extractor == nil }

func (r *reader) extract(data []byte) error {
	sample, err := r.extractor.Extract(data)
	if err != nil {
		return err
	}
	if !slices.Contains(sample.Present, true) {
		return fmt.Errorf("its arrays are too short for every one of the %d fields", len(r.values))
	}
	copy(r.values, sample.Values)
	if r.decode != nil {
		err = r.decode(data, &r.content)
	}
	r.content = content{
		hasHeader: sample.HasHeader, stamp: sample.Stamp, frame: string(sample.FrameID), child: r.content.child, status: r.content.status,
		lacks: sample.Lacks,
	}
	return err
}

func (r *reader) readArray(data []byte) error {
	if err := rosmsg.Unmarshal(data, &r.array); err != nil {
		return err
	}
	values := r.array.Data[min(int(r.array.Layout.DataOffset), len(r.array.Data)):]
	if len(values) != len(r.values) {
		return fmt.Errorf("it has %d values, not %d; `fields` such as data[0] can take some of them", len(values), len(r.values))
	}
	copy(r.values, values)
	return nil
}

// is reports whether the messages are of a standard type of that name.
func (r *reader) is(typeName string) bool { return r.standard != nil && r.standard.name == typeName }

// pick takes the values from the content of a standard message.
func (r *reader) pick() {
	if r.is(typeImu) {
		r.content.markAbsent()
	}
	r.convert()
	if r.worldTwist && r.is(typeOdometry) && r.content.hasAttitude {
		r.content.turnTwist()
	}
	for i, state := range r.states {
		r.values[i] = r.content.values[state]
	}
}

// place fills the content from values that came by path or from a log. Missing ones count as zero there.
func (r *reader) place() {
	c := &r.content
	for i, state := range r.states {
		if v := r.values[i]; !math.IsNaN(v) {
			c.values[state] = v
			c.hasAttitude = c.hasAttitude || rigid.IsAngle(state)
		}
	}
	if c.hasAttitude {
		c.attitude = c.values.Pose().Rotation
		c.yawOnly = !slices.Contains(r.states, rigid.Roll) && !slices.Contains(r.states, rigid.Pitch)
	}
}
