package analysis

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/pkg/filter"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

// analyze also checks that the report can be written in both forms.
func analyze(t testing.TB, cfg *config.Config, options Options) *Report {
	t.Helper()
	r := must(Analyze(t.Context(), cfg, options))(t)
	if !json.Valid(must(json.Marshal(r))(t)) || r.Describe() == "" {
		t.Fatalf("cannot write %+v", r)
	}
	return r
}

func wantNear(t *testing.T, what string, got Number, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(float64(got)-want) <= tolerance*math.Abs(want)) {
		t.Errorf("%s is %.12g, want %.12g", what, float64(got), want)
	}
}

// draw makes seeded models.
type draw struct{ *rand.Rand }

func seeded(seed int) draw { return draw{rand.New(rand.NewPCG(uint64(seed), 7))} }

func (d draw) vector(n int, each func() float64) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = each()
	}
	return values
}

func (d draw) matrix(rows, cols int) *mat.Dense {
	return mat.NewDense(rows, cols, d.vector(rows*cols, d.NormFloat64))
}

func (d draw) covariance(n int) *mat.SymDense {
	var s mat.SymDense
	s.SymRankK(linalg.Isotropic(n, 0.05), 0.05, d.matrix(n, n))
	return &s
}

func (d draw) scale(n int) []float64 {
	return d.vector(n, func() float64 { return 0.5 + 2*d.Float64() })
}

// config has n states, some of them unstable, and a sensor of each given size. Nothing is in its own units.
func (d draw) config(mode config.Mode, n int, sensors ...int) *config.Config {
	cfg := &config.Config{Mode: mode, ThetaW: 0.3 * d.Float64(), ThetaX0: d.Float64(), InitialCovariance: d.covariance(n)}
	cfg.Model = config.Model{Type: config.Linear, Dt: 1, A: d.matrix(n, n), ProcessNoise: d.covariance(n), Scale: d.scale(n)}
	cfg.Model.A.Scale((0.3+0.8*d.Float64())/linalg.SpectralRadius(cfg.Model.A), cfg.Model.A)
	for i := range n {
		cfg.Model.States = append(cfg.Model.States, fmt.Sprint("x", i))
	}
	for i, rows := range sensors {
		cfg.Sensors = append(cfg.Sensors, config.Sensor{
			Name: fmt.Sprint("s", i), C: d.matrix(rows, n), Covariance: d.covariance(rows), Scale: d.scale(rows), Theta: 0.3 * d.Float64(),
		})
	}
	return cfg
}

// eachModel runs a test on small models in both modes.
func eachModel(t *testing.T, count int, test func(*testing.T, draw, *config.Config)) {
	for seed := range count {
		d := seeded(seed)
		mode, sensors := []config.Mode{config.SteadyState, config.TimeVarying}[seed%2], []int{1 + d.IntN(3), 1 + d.IntN(2)}
		cfg := d.config(mode, 1+d.IntN(5), sensors[:1+d.IntN(2)]...)
		t.Run(fmt.Sprint(seed), func(t *testing.T) { test(t, d, cfg) })
	}
}

func systemOf(t *testing.T, cfg *config.Config) (filter.System, *sdp.Stationary) {
	system := must(fusion.System(cfg))(t)
	return system, must(system.Problem())(t)
}

func eigenvaluesOf(s mat.Symmetric) (least, greatest float64) {
	var eigen mat.EigenSym
	eigen.Factorize(s, false)
	return slices.Min(eigen.Values(nil)), slices.Max(eigen.Values(nil))
}

func product(factors ...mat.Matrix) *mat.Dense {
	var p mat.Dense
	p.Product(factors...)
	return &p
}

func sum(a, b mat.Matrix) *mat.Dense {
	var s mat.Dense
	s.Add(a, b)
	return &s
}

func blockDiagonal(balls []sdp.Ball, block func(sdp.Ball) *mat.SymDense) *mat.Dense {
	all := new(mat.Dense)
	for _, ball := range balls {
		at, _ := all.Dims()
		size := ball.Center.SymmetricDim()
		all = all.Grow(size, size).(*mat.Dense)
		all.Slice(at, at+size, at, at+size).(*mat.Dense).Copy(block(ball))
	}
	return all
}

// kalmanLimit iterates the textbook filter, with the noise that each ball stands for.
func kalmanLimit(t *testing.T, p *sdp.Stationary, noise func(sdp.Ball) *mat.SymDense) (gain, posterior *mat.Dense) {
	q, r := noise(p.Process), blockDiagonal(p.Sensors, noise)
	posterior = mat.DenseCopyOf(q)
	for range 400 {
		prior := sum(product(p.A, posterior, p.A.T()), q)
		var inverse, g mat.Dense
		if err := inverse.Inverse(sum(product(p.C, prior, p.C.T()), r)); err != nil {
			t.Fatal(err)
		}
		gain = product(prior, p.C.T(), &inverse)
		g.Sub(linalg.Isotropic(q.SymmetricDim(), 1), product(gain, p.C))
		posterior = sum(product(&g, prior, g.T()), product(gain, r, gain.T()))
	}
	return gain, posterior
}
