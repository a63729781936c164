package paramfile

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	rp "github.com/drkf-ros/drkf/internal/ros/rosparam"
)

// MotionSpecs returns the parameters that ReadMotion reads, so that a controller describes its plant as the estimator does.
func MotionSpecs() []rp.Spec {
	var motion []rp.Spec
	for _, spec := range modelSpecs {
		switch spec.Name {
		case "model.type":
			spec.Choices = slices.DeleteFunc(slices.Clone(spec.Choices), func(c string) bool { return c == string(config.RigidBody) })
		case "model.dt":
			spec.Doc = "The seconds in one step."
		case "model.A", "model.B", "model.states", "model.axes", "model.process_noise_mean":
		default:
			continue
		}
		motion = append(motion, spec)
	}
	return motion
}

// ReadMotion returns a linear model whose process noise is only a mean, or nil after a fault.
func ReadMotion(r *rp.Reader) *config.Model {
	b := &builder{Reader: r}
	if !b.readMotion() || r.Failed() {
		return nil
	}
	m := &b.Model
	m.ProcessNoise = mat.NewSymDense(cmp.Or(len(m.Axes), len(m.States)), nil)
	return m
}
