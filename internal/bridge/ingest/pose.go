package ingest

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/num/spatial"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// SetPoseTopic is where the user puts the estimate at a pose. It is yet to be resolved.
const SetPoseTopic = "set_pose"

// leastPoseVariance stands in for a zero in the covariance of a pose that the user sets.
const leastPoseVariance = 1e-9

// InWorld returns x, y, z, roll, pitch and yaw in the world frame, with their covariance, for [fusion.Engine.SetPose].
func (in *Intake) InWorld(m *rosmsg.PoseWithCovarianceStamped, received int64) (pose [6]float64, covariance [36]float64, err error) {
	p, q := m.Pose.Pose.Position, m.Pose.Pose.Orientation
	rotation, ok := spatial.FromQuaternion(q.X, q.Y, q.Z, q.W)
	if !ok || slices.ContainsFunc(append([]float64{p.X, p.Y, p.Z}, m.Pose.Covariance[:]...), func(v float64) bool { return !sensor.Usable(v) }) {
		return pose, covariance, errors.New("it holds NaN, Inf or a zero quaternion")
	}
	world := in.sink.Config().Frames.World
	// A zero stamp asks for the latest transform, as it does of tf2.
	stamp := cmp.Or(m.Header.Stamp.Nanos(), in.arrival(received))
	origin, ok := in.Frames().Lookup(world, cmp.Or(m.Header.FrameID, world), stamp)
	if !ok {
		return pose, covariance, fmt.Errorf("tf has no transform from %q to %q; give the pose in %[2]s", m.Header.FrameID, world)
	}
	placed := origin.Mul(spatial.Pose{Position: r3.Vec(p), Rotation: rotation})
	roll, pitch, yaw := placed.Rotation.Euler()
	pose = [6]float64{placed.Position.X, placed.Position.Y, placed.Position.Z, roll, pitch, yaw}
	return pose, turnCovariance(origin.Rotation, m.Pose.Covariance), nil
}

// turnCovariance rotates both the position and the angles of a pose's covariance.
func turnCovariance(r spatial.Rotation, covariance [36]float64) (turned [36]float64) {
	turn := mat.NewDense(6, 6, nil)
	for j, axis := range spatial.Axes {
		for i, v := range spatial.Array(r.Rotate(axis)) {
			turn.Set(i, j, v)
			turn.Set(i+3, j+3, v)
		}
	}
	for i := range 6 {
		covariance[i*6+i] = cmp.Or(covariance[i*6+i], leastPoseVariance)
	}
	mat.NewDense(6, 6, turned[:]).Product(turn, mat.NewDense(6, 6, covariance[:]), turn.T())
	return turned
}
