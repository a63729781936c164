package estimator

import (
	"context"
	"errors"

	"github.com/drkf-ros/drkf/internal/bridge/ingest"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// serve offers ekf_node's commands, under its names and types, and the parameter services.
func (e *estimator) serve(design *fusion.Design) error {
	_, err := e.node.Subscribe(ingest.SetPoseTopic, new(rosmsg.PoseWithCovarianceStamped).TypeName(), ros.Reliable(1), func(m ros.Message) {
		var pose rosmsg.PoseWithCovarianceStamped
		if err := rosmsg.Unmarshal(m.Data, &pose); err != nil {
			e.log.Every(lossRepeat, "set_pose").Warnf("set_pose: dropped a malformed message: %v", err)
			return
		}
		e.setPose(&pose)
	})
	return errors.Join(err,
		serveOnOwner(e.node, "set_pose", func(in *rosmsg.SetPoseRequest, _ *rosmsg.SetPoseResponse) { e.setPose(&in.Pose) }),
		serveOnOwner(e.node, "reset", e.reset),
		serveOnOwner(e.node, "enable", e.enable),
		serveOnOwner(e.node, "toggle", e.toggle),
		e.serveEarth(),
		e.node.ServeParameters(e.redesigner(design)),
	)
}

type pointerTo[T any] interface {
	*T
	rosmsg.Message
}

// serveOnOwner offers a service whose handler may use the engine.
func serveOnOwner[Request, Response any, In pointerTo[Request], Out pointerTo[Response]](node *ros.Node, name string, handle func(In, Out)) error {
	return ros.Serve(node, name, func(ctx context.Context, in In, out Out) {
		_ = node.Do(ctx, func() { handle(in, out) }) // It fails only as the node closes.
	})
}

func (e *estimator) reset(*rosmsg.EmptyRequest, *rosmsg.EmptyResponse) {
	e.engine.Reset()
	e.log.Infof("reset: the next measurement starts the filter")
}

func (e *estimator) enable(*rosmsg.EmptyRequest, *rosmsg.EmptyResponse) {
	if !e.disabled {
		e.log.Warnf("enable: the filter is enabled already")
		return
	}
	e.disabled = false
	e.log.Infof("enabled")
}

func (e *estimator) toggle(in *rosmsg.ToggleFilterProcessingRequest, out *rosmsg.ToggleFilterProcessingResponse) {
	if out.Status = in.On == e.toggledOff; !out.Status {
		e.log.Warnf("toggle: the filter is as requested already")
		return
	}
	if e.toggledOff = !in.On; in.On {
		e.log.Infof("toggled on")
		return
	}
	e.engine.Hold()
	e.log.Infof("toggled off: measurements are ignored, and the estimate stands still")
}
