package ingest

import (
	"fmt"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/motion"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
)

// Control reads the known input from messages of one type.
type Control struct {
	in     *Intake
	reader *reader
}

// controlSpec reads one input for each axis of a kinematic model from that axis of a standard message.
func controlSpec(cfg *config.Config, typeName, schema string) spec {
	s := spec{key: "control", typeName: typeName, schema: schema, fields: cfg.Control.Fields, count: motion.InputCount(cfg)}
	gives, axes := namesGiven(typeName), stateIndices(cfg.Model.Axes)
	if cfg.Model.Traits().Framed {
		s.names = rigid.Names[rigid.Vx:rigid.Ax]
	} else if axes != nil && slices.Max(axes) < len(gives) {
		for _, axis := range axes {
			s.names = append(s.names, gives[axis])
		}
	}
	return s
}

// OpenControl prepares for the known input. The type may differ from the configured one, as
// TwistStamped does from Twist. The schema is its definition in a bag, or empty.
func (in *Intake) OpenControl(typeName, schema string) (*Control, error) {
	r, err := newReader(controlSpec(in.sink.Config(), typeName, schema))
	return &Control{in, r}, err
}

// ControlTypes lists the message types that may carry the known input, the configured one first.
func ControlTypes(cfg *config.Config) []string {
	const twist, stamped = "geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped"
	switch {
	case cfg.Control.Type == twist && cfg.Control.Fields == nil:
		return []string{twist, stamped}
	case cfg.Control.Type == stamped && cfg.Control.Fields == nil:
		return []string{stamped, twist}
	}
	return []string{cfg.Control.Type}
}

// Message takes one message. After an error, the previous input still holds.
func (c *Control) Message(data []byte, received int64) error {
	if err := c.reader.read(data); err != nil {
		return fmt.Errorf("dropped a malformed control message: %w", err)
	}
	stamp := c.reader.content.stamp
	if stamp == 0 {
		stamp = c.in.arrival(received)
	}
	if err := c.in.sink.AddInput(stamp, c.reader.values); err != nil {
		return fmt.Errorf("dropped a control message: %w", err)
	}
	return nil
}
