package ingest

import (
	"math"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/num/spatial"
)

// Inspector reads all that messages of a standard type say, with nothing repaired or left out. Of another type it reads some fields.
type Inspector struct {
	// States lists the rigid body's states that the type has values for.
	States []int
	// Attached is set where Frame names the sensor's own frame, and not one fixed in the world.
	Attached bool

	// The rest describes the latest message. A value that it lacks or disowns is NaN, and a variance that it lacks is zero.
	Stamp             int64
	Frame, Child      string
	Attitude          spatial.Rotation
	Values, Variances rigid.State

	reader *reader
}

// NewInspector returns nil for a type that is not a standard one.
func NewInspector(typeName string) *Inspector {
	s := findStandard(typeName)
	if s == nil {
		return nil
	}
	return &Inspector{States: s.gives(), Attached: s.attached, reader: &reader{standard: s, decode: s.newDecoder()}}
}

// NewFieldInspector reads some of a rigid body's states from the fields at some paths. schema is the type's definition in a bag.
func NewFieldInspector(key, typeName, schema string, states, fields []string) (*Inspector, error) {
	r, err := newReader(spec{key: key, typeName: typeName, schema: schema, fields: fields, names: states, count: len(fields)})
	if err != nil {
		return nil, err
	}
	return &Inspector{States: r.states, Attached: r.attached(), reader: r}, nil
}

// Read takes one message.
func (in *Inspector) Read(data []byte) error {
	r, c := in.reader, &in.reader.content
	if err := r.read(data); err != nil {
		return err
	}
	if !r.byName() {
		r.place()
		for i, state := range r.states {
			c.values[state] = r.values[i]
		}
	}
	in.Stamp, in.Frame, in.Child, in.Attitude, in.Values = c.stamp, c.frame, c.child, c.attitude, c.values
	for _, state := range in.States {
		in.Variances[state] = c.covariance[state][state]
		if c.status < 0 || c.absent[state/3] {
			in.Values[state] = math.NaN()
		}
	}
	return nil
}

// RangeInspector reads distances from anchors as a sensor of ranges would, but needs no list of the anchors.
type RangeInspector struct{ reader *rangeReader }

// NewRangeInspector takes a sensor's parameters of the same names, and the type's definition in a bag.
func NewRangeInspector(typeName, schema string, fields, anchorFields []string) (*RangeInspector, error) {
	r, err := newRangeReader(&config.Sensor{Type: typeName, Fields: fields, AnchorFields: anchorFields}, schema)
	if err != nil {
		return nil, err
	}
	return &RangeInspector{r}, nil
}

// Read takes one message, and returns its stamp. It gives each positive distance to take, with the index of its field.
func (in *RangeInspector) Read(data []byte, take func(field int, anchor []byte, distance float64)) (int64, error) {
	sample, err := in.reader.extractor.Extract(data)
	if err != nil {
		return 0, err
	}
	for i, distance := range sample.Values[:in.reader.count] {
		if distance > 0 && sensor.Usable(distance) {
			take(i, in.reader.anchorID(sample, i, false), distance)
		}
	}
	return sample.Stamp, nil
}
