package ingest

import (
	"math"

	"github.com/drkf-ros/drkf/internal/estimate/rigid"
)

// Inspector reads all that messages of a standard type say, with nothing repaired or left out.
type Inspector struct {
	// States lists the rigid body's states that the type has values for.
	States []int
	// Attached is set where Frame names the sensor's own frame, and not one fixed in the world.
	Attached bool

	// The rest describes the latest message. A value that it lacks or disowns is NaN, and a variance that it lacks is zero.
	Frame, Child      string
	Values, Variances rigid.State

	standard *standard
	decode   decoder
	content  content
}

// NewInspector returns nil for a type that is not a standard one.
func NewInspector(typeName string) *Inspector {
	s := findStandard(typeName)
	if s == nil {
		return nil
	}
	return &Inspector{States: s.gives(), Attached: s.attached, standard: s, decode: s.newDecoder()}
}

// Read takes one message.
func (in *Inspector) Read(data []byte) error {
	c := &in.content
	*c = content{}
	if err := in.decode(data, c); err != nil {
		return err
	}
	if in.standard.name == typeImu {
		c.markAbsent()
	}
	in.Frame, in.Child, in.Values = c.frame, c.child, c.values
	for _, state := range in.States {
		in.Variances[state] = c.covariance[state][state]
		if c.status < 0 || c.absent[state/3] {
			in.Values[state] = math.NaN()
		}
	}
	return nil
}
