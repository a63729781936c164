package lmi

import (
	"math"

	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// Filter is a gain K with its error covariances under some noise.
type Filter struct {
	Gain, Prior, Posterior *linalg.Mat

	g    *linalg.Mat     // G = I − KC
	loop linalg.Lyapunov // of GA, in the steady state
}

// filter returns nil if the gain is nil or not stabilising, or its error is not finite.
func (p *Problem) filter(gain *linalg.Mat, noise *Noise) *Filter {
	if gain == nil {
		return nil
	}
	f := &Filter{Gain: gain, Prior: new(linalg.Mat), g: new(linalg.Mat)}
	f.g.Identity(order(gain))
	f.g.AddMul(-1, gain, &p.C)
	f.Prior.Copy(&noise.Process)
	if !p.Stationary {
		f.Prior.AddScaled(1, &p.Propagated)
	}
	f.Posterior = linalg.Congruence(f.g, f.Prior)
	f.Posterior.AddScaled(1, linalg.Congruence(gain, &noise.Sensors))
	if p.Stationary {
		if !f.loop.Factorize(product(f.g, &p.A)) {
			return nil
		}
		f.loop.Solve(f.Posterior)
		f.Prior.AddScaled(1, linalg.Congruence(&p.A, f.Posterior))
	}
	if !f.Posterior.Finite() {
		return nil
	}
	return f
}

// kalmanGain returns P⁻Cᵀ (C P⁻ Cᵀ + Σv)⁻¹, or nil if rounding has made that sum singular.
func (p *Problem) kalmanGain(prior *linalg.Mat, noise *Noise) *linalg.Mat {
	innovation := linalg.Congruence(&p.C, prior)
	innovation.AddScaled(1, &noise.Sensors)
	if gain := solve(innovation, product(&p.C, prior)); gain != nil {
		return transpose(gain)
	}
	return nil
}

// maxPolicySteps allows for the linear convergence of a mode on the unit circle that the noise misses.
const maxPolicySteps = 60

// kalman returns the best filter for the noise, or nil. It improves on f by Hewer's iteration,
// which in a stage ends after one step.
func (p *Problem) kalman(f *Filter, noise *Noise) *Filter {
	for range maxPolicySteps {
		next := p.filter(p.kalmanGain(f.Prior, noise), noise)
		if next == nil {
			return nil
		}
		if next.Posterior.Trace() >= f.Posterior.Trace() {
			break
		}
		f = next
	}
	return f
}

// worstCase returns the greatest mean squared error of f's gain over the balls.
func (p *Problem) worstCase(f *Filter) float64 {
	var weight, block linalg.Mat
	weight.Identity(order(f.Gain))
	if p.Stationary {
		f.loop.SolveT(&weight)
	}
	onProcess, onSensors := linalg.Congruence(transpose(f.g), &weight), linalg.Congruence(transpose(f.Gain), &weight)
	block.Block(onProcess, 0, 0, p.Balls[0].size(), p.Balls[0].size())
	bound := p.Balls[0].set().Maximize(&block)
	if !p.Stationary {
		bound += linalg.Dot(onProcess, &p.Propagated)
	}
	for i, row := 1, 0; i < len(p.Balls); i++ {
		size := p.Balls[i].size()
		block.Block(onSensors, row, row, size, size)
		bound += p.Balls[i].set().Maximize(&block)
		row += size
	}
	return bound
}

// reference returns a filter and a noise of about the solution's size, or a nil filter if there is none.
func (p *Problem) reference() (*Filter, *Noise) {
	noise := p.noise(func(i int) *linalg.Mat {
		set := p.Balls[i].set()
		set.Inflate()
		return &set.Worst
	})
	var prior linalg.Mat
	if p.Stationary {
		// The Riccati equation gives a stabilising gain only if the noise reaches every mode.
		var riccati linalg.Riccati
		if !riccati.Solve(&prior, &p.A, &p.C, definite(&noise.Process), &noise.Sensors) {
			return nil, nil
		}
	} else {
		prior.Copy(&noise.Process)
		prior.AddScaled(1, &p.Propagated)
	}
	return p.filter(p.kalmanGain(&prior, noise), noise), noise
}

// definite returns the covariance s, raised by a little in the units of each row.
// A row with no variance takes the least that any other has.
func definite(s *linalg.Mat) *linalg.Mat {
	least := math.Inf(1)
	for i := range order(s) {
		if v := s.At(i, i); v > 0 {
			least = min(least, v)
		}
	}
	if math.IsInf(least, 1) {
		least = 1
	}
	var out linalg.Mat
	out.Copy(s)
	for i := range order(s) {
		out.Set(i, i, max(s.At(i, i), least)*(1+1e-12))
	}
	return &out
}
