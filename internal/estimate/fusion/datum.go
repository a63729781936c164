package fusion

import "github.com/drkf-ros/drkf/internal/num/spatial"

// Datum returns the pose that takes Earth-centred coordinates to a rigid body's world frame, once a fix has been fused.
func (e *Engine) Datum() (datum spatial.Pose, known bool) { return e.history.latest().world.Datum() }
