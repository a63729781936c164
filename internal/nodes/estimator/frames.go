package estimator

import (
	"fmt"
	"time"

	"github.com/drkf-ros/drkf/internal/bridge/ingest"
	"github.com/drkf-ros/drkf/internal/bridge/output"
	"github.com/drkf-ros/drkf/internal/bridge/tf"
	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

const (
	movingFrames, staticFrames = "/tf", "/tf_static"
	framesQueue                = 100
)

func (e *estimator) subscribeFrames() error {
	if err := e.subscribeTransforms(staticFrames, ros.Latched(framesQueue)); err != nil {
		return err
	}
	return e.subscribeTransforms(movingFrames, ros.BestEffort(framesQueue))
}

func (e *estimator) subscribeTransforms(topic string, qos ros.QoS) error {
	static := topic == staticFrames
	_, err := e.node.Subscribe(topic, ingest.TransformsType, qos, func(m ros.Message) {
		if err := e.intake.Transforms(m.Data, static); err != nil {
			e.log.Every(lossRepeat, topic).Warnf("%s: %v", topic, err)
		}
		if cfg := e.engine.Config(); cfg.Output.TF && !m.Own {
			e.otherPublisher.inspect(cfg, m.Data, static)
		}
		e.advance(m.Received) // Measurements may have been waiting for these transforms.
	})
	return err
}

// otherPublisher watches for another node that places the frame that this one does.
type otherPublisher struct {
	message rosmsg.TFMessage
	// parent is the frame that it was last seen to place ours in. A static transform stays for good.
	parent string
	seen   time.Time
	static bool
}

func (r *otherPublisher) inspect(cfg *config.Config, data []byte, static bool) {
	if rosmsg.Unmarshal(data, &r.message) != nil {
		return // The intake has reported it.
	}
	_, child := output.Link(cfg)
	for i := range r.message.Transforms {
		if t := &r.message.Transforms[i]; tf.Name(t.ChildFrameID) == tf.Name(child) {
			r.parent, r.seen, r.static = t.Header.FrameID, time.Now(), r.static || static
		}
	}
}

// problem is empty unless one has been seen within the window.
func (r *otherPublisher) problem(cfg *config.Config) string {
	if !r.static && time.Since(r.seen) > windowLength {
		return ""
	}
	parent, child := output.Link(cfg)
	return fmt.Sprintf("another node publishes the transform %s → %s, and this one publishes %s → %[2]s, so that frame will jump; "+
		"turn the other off (enable_odom_tf in a drive controller), or set publish_tf to false", r.parent, child, parent)
}
