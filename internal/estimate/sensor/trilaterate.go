package sensor

import (
	"math"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/internal/num/spatial"
)

// sphere is all the places at one range from an anchor.
type sphere struct {
	centre r3.Vec
	radius float64
}

// misfit returns the root mean square of how far p lies from the spheres.
func misfit(spheres []sphere, p r3.Vec) float64 {
	var sum float64
	for _, s := range spheres {
		miss := r3.Norm(r3.Sub(p, s.centre)) - s.radius
		sum += miss * miss
	}
	return math.Sqrt(sum / float64(len(spheres)))
}

// trilaterate returns the place that fits the spheres best. Unless z is free, it keeps the height of guess.
// The fit has local minima, so the search starts from the guess and from points all round one sphere.
// Anchors in a line or a plane fit a mirror image as well, and then the one found from the guess wins.
func trilaterate(spheres []sphere, guess r3.Vec, free bool) r3.Vec {
	const starts, clearlyBetter = 8, 0.9
	best := descend(spheres, guess, free)
	for k := range starts {
		sin, cos := math.Sincos(2 * math.Pi * (float64(k) + 0.5) / starts)
		s := spheres[0]
		p := descend(spheres, r3.Vec{X: s.centre.X + s.radius*cos, Y: s.centre.Y + s.radius*sin, Z: guess.Z}, free)
		if misfit(spheres, p) < clearlyBetter*misfit(spheres, best) {
			best = p
		}
	}
	return best
}

// descend improves p by the Levenberg–Marquardt method.
func descend(spheres []sphere, p r3.Vec, free bool) r3.Vec {
	const iterations = 40
	damping := 1e-2
	for range iterations {
		normal, gradient := linalg.Isotropic(3, damping), mat.NewVecDense(3, nil)
		for _, s := range spheres {
			offset := r3.Sub(p, s.centre)
			distance := max(r3.Norm(offset), 1e-9)
			if !free {
				offset.Z = 0
			}
			direction := mat.NewVecDense(3, []float64{offset.X / distance, offset.Y / distance, offset.Z / distance})
			normal.SymRankOne(normal, 1, direction)
			gradient.AddScaledVec(gradient, s.radius-distance, direction)
		}
		var step mat.VecDense
		if step.SolveVec(normal, gradient) != nil {
			break
		}
		next := r3.Add(p, spatial.Vec(step.RawVector().Data))
		if misfit(spheres, next) < misfit(spheres, p) {
			p, damping = next, damping/3
		} else {
			damping *= 10
		}
	}
	return p
}
