package baseline

import (
	"context"

	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// Joint is the filter of Shafieezadeh-Abadeh et al. (2018). Each stage has one Wasserstein ball,
// of radius θ, round the joint distribution of the state and its measurement.
func Joint(ctx context.Context, m *Model, theta float64, stages int) (Schedule, error) {
	g := game{budget: theta * theta}
	return recurse(ctx, m, stages, func(s *step) error {
		if s.first {
			g.sources = []*source{measuredSource(s)}
		}
		g.sources[0].setCenter(measured(s, &s.prior))
		return g.play(s)
	})
}

// Bicausal is the filter of Han (2024). At each stage the adversary picks the covariances of w
// and v and the previous posterior P, subject to
//
//	Bures²(J, Ĵ) + Bures²(H^½ P H^½, H^½ P̂ H^½) ≤ θ,
//
// where J is the covariance of (w, Cw + v) and H = I + AᵀA + AᵀCᵀCA. So θ is a squared distance.
// At the first stage the initial state takes the place of w, and there is no P.
func Bicausal(ctx context.Context, m *Model, theta float64, stages int) (Schedule, error) {
	g := game{budget: theta}
	var weight linalg.Mat
	return recurse(ctx, m, stages, func(s *step) error {
		switch {
		case s.first:
			g.sources = []*source{measuredSource(s)}
			g.sources[0].zeros = independence(s)
		case len(g.sources) == 1:
			g.sources, g.point = append(g.sources, pastSource(s, &weight)), nil
		}
		g.sources[0].setCenter(measured(s, &s.q))
		if !s.first {
			var center linalg.Mat
			center.Zero(s.previous.Dims())
			addTransformed(&center, &weight, &s.previous)
			g.sources[1].setCenter(&center)
		}
		return g.play(s)
	})
}

// measured returns the covariance of (x, Cx + v), where x has the covariance p.
func measured(s *step, p *linalg.Mat) *linalg.Mat {
	m, n := s.c.Dims()
	var joint, identity, lift linalg.Mat
	identity.Identity(n)
	lift.Zero(n+m, n)
	lift.SetBlock(0, 0, &identity)
	lift.SetBlock(n, 0, &s.c)
	joint.Zero(n+m, n+m)
	joint.SetBlock(n, n, &s.r)
	addTransformed(&joint, &lift, p)
	return &joint
}

// measuredSource is z = (x, Cx + v), whose two parts go straight to the state and the output.
func measuredSource(s *step) *source {
	m, n := s.c.Dims()
	var identity linalg.Mat
	identity.Identity(n + m)
	z := new(source)
	z.state.Block(&identity, 0, 0, n, n+m)
	z.output.Block(&identity, n, 0, m, n+m)
	return z
}

// independence returns the conditions under which z = (w, Cw + v) has no correlation between w and v.
func independence(s *step) []linalg.Mat {
	m, n := s.c.Dims()
	zeros := make([]linalg.Mat, n*m)
	for k := range zeros {
		// wᵢ vⱼ = zᵢ (zₙ₊ⱼ − Σₗ Cⱼₗ zₗ)
		i, j := k/m, k%m
		zeros[k].Zero(n+m, n+m)
		zeros[k].Set(i, n+j, 1)
		for l, c := range s.c.Row(j) {
			zeros[k].Set(i, l, -c)
		}
		zeros[k].AddTranspose(1)
	}
	return zeros
}

// pastSource is z = U e for the previous error e, where UᵀU = H. It stores U in weight.
// Any such U gives the same distances as H^½.
func pastSource(s *step, weight *linalg.Mat) *source {
	_, n := s.c.Dims()
	var h, ca, factor, inverse, unweight linalg.Mat
	ca.Mul(&s.c, &s.a)
	h.Identity(n)
	h.AddMulT(1, &s.a, &s.a)
	h.AddMulT(1, &ca, &ca)
	factor.Cholesky(&h)
	weight.Transpose(&factor)
	inverse.InvertLower(&factor)
	unweight.Transpose(&inverse)
	z := new(source)
	z.state.Mul(&s.a, &unweight)
	z.output.Mul(&ca, &unweight)
	return z
}
