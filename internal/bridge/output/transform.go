package output

import (
	"fmt"

	"github.com/drkf-ros/drkf/internal/bridge/tf"
	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// Transform returns the link that REP-105 gives to this filter: odom → base, or, where the world is
// the map, map → odom. The second needs odom → base from frames.
func (m *Messages) Transform(e *fusion.Estimate, frames *tf.Buffer) (rosmsg.TransformStamped, error) {
	names, pose := &e.Config.Frames, m.Pose(e)
	parent, child := Link(e.Config)
	if names.World != names.Odom {
		odomInBase, ok := frames.Lookup(names.Base, names.Odom, e.Stamp)
		if !ok {
			return rosmsg.TransformStamped{}, fmt.Errorf(
				"cannot publish %s → %s: tf has no transform from %q to %q, which another node must publish", parent, child, names.Odom, names.Base)
		}
		pose = pose.Mul(odomInBase)
	}
	return rosmsg.TransformStamped{
		Header:       rosmsg.Header{Stamp: rosmsg.TimeOf(e.Stamp + int64(e.Config.Output.TFOffset)), FrameID: parent},
		ChildFrameID: child,
		Transform:    rosmsg.Transform{Translation: vector(pose.Position), Rotation: Quaternion(pose.Rotation)},
	}, nil
}

// Link returns the frames of the transform that a configuration publishes.
func Link(cfg *config.Config) (parent, child string) {
	if names := &cfg.Frames; names.World != names.Odom {
		return names.World, names.Odom
	}
	return cfg.Frames.Odom, cfg.Frames.BaseOutput
}
