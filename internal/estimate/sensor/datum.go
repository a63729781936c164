package sensor

import "github.com/drkf-ros/drkf/internal/num/spatial"

// Datum returns the pose that takes Earth-centred coordinates to the world frame, once a fix has been fused.
func (w *World) Datum() (datum spatial.Pose, known bool) { return w.datum, w.hasDatum }
