package replay

import (
	"fmt"
	"slices"
	"strings"

	"github.com/drkf-ros/drkf/internal/bridge/tf"
	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/recording/bag"
	"github.com/drkf-ros/drkf/internal/ros/cdr"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// placedTypes give a position in the frame that their header names.
var placedTypes = []string{rosmsg.TypeOdometry, rosmsg.TypePointStamped, rosmsg.TypePoseStamped, rosmsg.TypePoseWithCovarianceStamped}

// fixedFrame returns the frame of the positions on a topic, or "" where that is unknown.
func (r *Recording) fixedFrame(name string) string {
	reader, err := bag.Open(r.Bag)
	if err != nil {
		return ""
	}
	defer func() { _ = reader.Close() }() // Nothing was written.
	topic, err := reader.Topic(name)
	if err != nil || !slices.Contains(placedTypes, topic.Type) {
		return ""
	}
	var header rosmsg.Header
	for message, err := range reader.Messages(topic.Name) {
		if err != nil || cdr.Unmarshal(message.Data, &header) == nil {
			break
		}
	}
	return tf.Name(header.FrameID)
}

// estimateFrame returns the frame that the estimates are in. A model that reads no tf works in that of its sensors.
func (r *Recording) estimateFrame(cfg *config.Config) string {
	if cfg.Model.Traits().Framed {
		return tf.Name(cfg.Frames.World)
	}
	for _, s := range cfg.Sensors {
		name, err := r.Resolve(s.Topic)
		if err == nil && r.Logs[s.Name] == "" && slices.Contains(s.Measures, "x") {
			return r.fixedFrame(name)
		}
	}
	return ""
}

// warnOfFrame warns of a truth on a topic whose positions are in another frame than the estimates.
func (r *Recording) warnOfFrame(cfg *config.Config, topic string) {
	theirs, ours := r.fixedFrame(topic), r.estimateFrame(cfg)
	if theirs != "" && ours != "" && !strings.EqualFold(theirs, ours) {
		r.Warn(fmt.Sprintf("the truth on %s is in the frame %q, and the estimates are in %q; unless those coincide, give --truth-align start or fit", topic, theirs, ours))
	}
}
