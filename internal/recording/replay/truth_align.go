package replay

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/num/spatial"
)

// The ways to bring a truth into the estimate's frame.
const (
	// AlignFit turns and moves it to lie as near to the whole estimated path as it can.
	AlignFit = "fit"
	// AlignStart lays its first pose on the estimate's, so that drift shows in full.
	AlignStart = "start"
)

// aligner finds the pose of a truth's frame in the estimate's.
type aligner struct {
	truth *Truth
	// column holds, for each of a rigid body's states, its place in the truth or −1.
	column [rigid.States]int
	// level is set where the frames are taken to share their z axis, since one of the two has no height.
	level bool

	// count is that of the pairs of poses, and first is the first: the truth's and the estimate's.
	count int
	first [2]spatial.Pose
	// sums and cross are the moments of the positions from the first, which keeps large coordinates from cancelling.
	sums  [2]r3.Vec
	cross r3.Mat
}

// align runs the filter once, and moves the truth into its frame.
func (r *Recording) align(ctx context.Context, t *Truth, cfg *config.Config, how string) error {
	a := &aligner{truth: t}
	for state, name := range rigid.Names {
		a.column[state] = slices.Index(t.States, slices.Index(cfg.Model.States, name))
	}
	a.level = cfg.Model.Planar || a.column[rigid.Z] < 0
	switch {
	case a.column[rigid.X] < 0 || a.column[rigid.Y] < 0:
		return SetupError{errors.New("--truth-align needs x and y, in the truth and among the states")}
	case how == AlignStart && a.column[rigid.Yaw] < 0:
		return SetupError{errors.New("--truth-align start needs a yaw, in the truth and among the states; use --truth-align fit")}
	}
	if err := r.pair(ctx, cfg, a, how == AlignStart); err != nil {
		return err
	}
	if a.count == 0 {
		return errNoOverlap
	}
	frame := a.first[1].Mul(a.first[0].Inverse())
	if how == AlignFit {
		frame = a.fit()
	}
	return a.move(frame, !cfg.Model.Traits().Framed)
}

var errPaired = errors.New("one pair is enough")

// pair gives the aligner each estimate, or only the first that the truth covers.
func (r *Recording) pair(ctx context.Context, cfg *config.Config, a *aligner, firstOnly bool) error {
	engine, err := NewEngine(ctx, cfg)
	if err != nil {
		return err
	}
	var stats fusion.Stats
	err = r.Quiet().Run(ctx, engine, func(e *fusion.Estimate) error {
		engine.Stats(&stats)
		if firstOnly && stats.SeekingHeading {
			return nil // Its yaw means nothing yet.
		}
		a.add(e)
		if firstOnly && a.count > 0 {
			return errPaired
		}
		return nil
	})
	if errors.Is(err, errPaired) {
		return nil
	}
	if err == nil && firstOnly && stats.SeekingHeading {
		return errors.New("--truth-align start needs a heading, and the filter never finds one; use --truth-align fit")
	}
	return err
}

// triple returns three of the truth's states from first. One that it lacks is zero.
func (a *aligner) triple(first int, stamp int64) (v r3.Vec, known bool) {
	var values [3]float64
	for axis, column := range a.column[first : first+3] {
		if column < 0 {
			continue
		}
		if values[axis], known = a.truth.value(column, stamp); !known {
			return v, false
		}
	}
	return spatial.Vec(values[:]), true
}

func (a *aligner) add(e *fusion.Estimate) {
	position, located := a.triple(rigid.X, e.Stamp)
	angles, turned := a.triple(rigid.Roll, e.Stamp)
	if !located || !turned {
		return
	}
	var estimated rigid.State
	for state, column := range a.column[:rigid.Vx] {
		if column >= 0 {
			estimated[state] = e.State[a.truth.States[column]]
		}
	}
	if a.level {
		angles.X, angles.Y, estimated[rigid.Roll], estimated[rigid.Pitch] = 0, 0, 0, 0
	}
	if a.count == 0 {
		a.first = [2]spatial.Pose{{Position: position, Rotation: spatial.FromEuler(angles.X, angles.Y, angles.Z)}, estimated.Pose()}
	}
	from, to := r3.Sub(position, a.first[0].Position), r3.Sub(spatial.Vec(estimated[:]), a.first[1].Position)
	var outer r3.Mat
	outer.Outer(1, from, to)
	a.cross.Add(&a.cross, &outer)
	a.count, a.sums = a.count+1, [2]r3.Vec{r3.Add(a.sums[0], from), r3.Add(a.sums[1], to)}
}

// fit returns the rigid motion with the least squared distance between the pairs.
func (a *aligner) fit() spatial.Pose {
	n := float64(a.count)
	var s r3.Mat
	s.Outer(-1/n, a.sums[0], a.sums[1])
	s.Add(&s, &a.cross)
	rotation := spatial.FromEuler(0, 0, math.Atan2(s.At(0, 1)-s.At(1, 0), s.At(0, 0)+s.At(1, 1)))
	if !a.level {
		rotation = bestRotation(&s, rotation)
	}
	mean := func(i int) r3.Vec { return r3.Add(a.first[i].Position, r3.Scale(1/n, a.sums[i])) }
	return spatial.Pose{Position: r3.Sub(mean(1), rotation.Rotate(mean(0))), Rotation: rotation}
}

// bestRotation is Horn's: the quaternion is the leading eigenvector of a matrix made from the cross-covariance s.
// A straight path leaves the roll about it open, and then the level rotation stands.
func bestRotation(s *r3.Mat, level spatial.Rotation) spatial.Rotation {
	xx, xy, xz, yx, yy, yz, zx, zy, zz := s.At(0, 0), s.At(0, 1), s.At(0, 2), s.At(1, 0), s.At(1, 1), s.At(1, 2), s.At(2, 0), s.At(2, 1), s.At(2, 2)
	var eigen mat.EigenSym
	solved := eigen.Factorize(mat.NewSymDense(4, []float64{
		xx + yy + zz, yz - zy, zx - xz, xy - yx,
		0, xx - yy - zz, xy + yx, zx + xz,
		0, 0, yy - xx - zz, yz + zy,
		0, 0, 0, zz - xx - yy,
	}), true)
	const leastSeparation = 1e-6
	if !solved || eigen.RawValues()[3]-eigen.RawValues()[2] <= leastSeparation*eigen.RawValues()[3] {
		return level
	}
	var q mat.Dense
	eigen.VectorsTo(&q)
	rotation, _ := spatial.FromQuaternion(q.At(1, 3), q.At(2, 3), q.At(3, 3), q.At(0, 3)) // An eigenvector has unit length.
	return rotation
}

// move puts the truth into the frame. Velocities and accelerations turn with it where they are in the world frame.
func (a *aligner) move(frame spatial.Pose, worldRates bool) error {
	turnAngles := func(v r3.Vec) r3.Vec {
		roll, pitch, yaw := frame.Rotation.Mul(spatial.FromEuler(v.X, v.Y, v.Z)).Euler()
		return r3.Vec{X: roll, Y: pitch, Z: yaw}
	}
	maps := map[int]func(r3.Vec) r3.Vec{rigid.X: frame.Apply, rigid.Roll: turnAngles}
	for _, first := range []int{rigid.Vx, rigid.Ax} {
		if worldRates && (a.column[first] < 0) != (a.column[first+1] < 0) {
			return SetupError{fmt.Errorf("--truth-align needs both %s and %s in the truth, or neither", rigid.Names[first], rigid.Names[first+1])}
		}
		if worldRates {
			maps[first] = frame.Rotation.Rotate
		}
	}
	moved := slices.Clone(a.truth.series)
	for state, column := range a.column {
		apply := maps[state-state%3]
		if column < 0 || apply == nil {
			continue
		}
		moved[column] = nil
		for _, sample := range a.truth.series[column] {
			if v, known := a.triple(state-state%3, sample.stamp); known {
				moved[column] = append(moved[column], truthSample{sample.stamp, spatial.Array(apply(v))[state%3]})
			}
		}
	}
	a.truth.series = moved
	return nil
}
