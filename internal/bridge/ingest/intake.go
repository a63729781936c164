// Package ingest turns ROS messages, and the rows of logs, into the fusion engine's measurements.
// The node and replay share it, so both read a message in the same way.
package ingest

import (
	"errors"

	"github.com/drkf-ros/drkf/internal/bridge/tf"
	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/estimate/timeline"
	"github.com/drkf-ros/drkf/internal/num/spatial"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// Sink takes what an Intake has read. A [fusion.Engine] is one.
type Sink interface {
	Config() *config.Config
	Add(*sensor.Measurement)
	AddInput(stamp int64, u []float64) error
	Report(sensor int, fault fusion.Fault, format string, args ...any)
	Restarts() int
}

// Intake feeds a Sink. Times are in nanoseconds, and a time of arrival is on the ROS clock.
// It is not safe for concurrent use.
type Intake struct {
	// Clock gives a live node's time, and whether its clock has started. It is nil for a recording.
	Clock func() (now int64, started bool)

	sink     Sink
	sensors  []*Sensor
	frames   tf.Buffer
	message  rosmsg.TFMessage
	restarts int
	// offset is from the latest stamped message's arrival to its stamp.
	offset    int64
	hasOffset bool
	// earlyOffset is set where that message came before the clock had started.
	earlyOffset bool
	// lastGiven is the latest stamp given to a message that had none.
	lastGiven int64
	// datum places every sensor's fixes for a linear model; the rigid body has its own, unless the user has set this.
	datum              *spatial.Pose
	datumLacksAltitude bool
	// lastFix is the latest of any receiver.
	lastFix spatial.Fix
	hasFix  bool
}

// New returns an intake with no sensor open.
func New(sink Sink) *Intake { return &Intake{sink: sink} }

// NeedsFrames reports whether a configuration reads /tf and /tf_static.
func NeedsFrames(cfg *config.Config) bool { return cfg.Model.Traits().Framed }

// Frames returns the transforms heard so far.
func (in *Intake) Frames() *tf.Buffer {
	if restarts := in.sink.Restarts(); restarts != in.restarts {
		in.restarts = restarts
		in.frames.ForgetMoving()
	}
	return &in.frames
}

// TransformsType is the type of /tf and /tf_static.
const TransformsType = "tf2_msgs/msg/TFMessage"

// Transforms takes a message of TransformsType, and releases the measurements that waited for it.
func (in *Intake) Transforms(data []byte, static bool) error {
	if err := rosmsg.Unmarshal(data, &in.message); err != nil {
		return err
	}
	var errs error
	for i := range in.message.Transforms {
		errs = errors.Join(errs, in.Frames().Add(&in.message.Transforms[i], static))
	}
	for _, s := range in.sensors {
		s.release()
	}
	return errs
}

// Flush drops the measurements that still wait for a transform, as at the end of a recording.
func (in *Intake) Flush() {
	for _, s := range in.sensors {
		s.expire(len(s.waiting))
	}
}

// arrival returns a time of arrival on the clock of the stamps.
func (in *Intake) arrival(received int64) int64 {
	if timeline.SameClock(in.offset) || in.earlyOffset && received != 0 {
		return received
	}
	return received + in.offset
}

// beforeClock reports whether a time of arrival is zero only because the first /clock had yet to come.
func (in *Intake) beforeClock(received int64) bool {
	if received != 0 || in.Clock == nil {
		return false
	}
	now, started := in.Clock()
	return !started || now != 0
}
