package filter_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/pkg/filter"
)

// vanLoan discretises a continuous system with gonum's matrix exponential.
func vanLoan(a, b *mat.Dense, noise filter.Noise, h float64) *filter.Transition {
	n, inputs := b.Dims()
	exp := func(size int, fill func(m *mat.Dense)) *mat.Dense {
		m := mat.NewDense(size, size, nil)
		fill(m)
		m.Scale(h, m)
		var e mat.Dense
		e.Exp(m)
		return &e
	}
	part := func(m *mat.Dense, row, col, cols int) *mat.Dense {
		return m.Slice(row, row+n, col, col+cols).(*mat.Dense)
	}
	driven := exp(n+inputs+1, func(m *mat.Dense) {
		part(m, 0, 0, n).Copy(a)
		part(m, 0, n, inputs).Copy(b)
		part(m, 0, n+inputs, 1).SetCol(0, noise.Mean)
	})
	noisy := exp(2*n, func(m *mat.Dense) {
		part(m, 0, 0, n).Scale(-1, a)
		part(m, 0, n, n).Copy(noise.Covariance)
		part(m, n, n, n).Copy(a.T())
	})
	var q mat.Dense
	q.Mul(part(driven, 0, 0, n), part(noisy, 0, n, n))
	return &filter.Transition{A: part(driven, 0, 0, n), B: part(driven, 0, n, inputs), Noise: filter.Noise{
		Mean: mat.Col(nil, n+inputs, driven)[:n], Covariance: mat.NewSymDense(n, q.RawMatrix().Data),
	}}
}

func wantTransition(t *testing.T, got, want *filter.Transition, radius float64) {
	t.Helper()
	wantClose(t, "A", got.A, want.A, 1e-10)
	wantClose(t, "B", got.B, want.B, 1e-10)
	wantClose(t, "the mean", column(got.Noise.Mean), column(want.Noise.Mean), 1e-10)
	wantClose(t, "the covariance", got.Noise.Covariance, want.Noise.Covariance, 1e-9)
	if math.Abs(got.Noise.Radius-radius) > 1e-12 {
		t.Errorf("the radius is %v, want %v", got.Noise.Radius, radius)
	}
}

func TestContinuousModelMatchesVanLoan(t *testing.T) {
	for seed := range 30 {
		d := seeded(seed)
		n := 1 + d.IntN(5)
		a, b, noise := d.matrix(n, n), d.matrix(n, 1+d.IntN(7)), d.noise(n, 1)
		model := must(filter.NewContinuous(a, b, noise, 0.1))
		for _, h := range []float64{1e-4, 0.1, 0.1, 1.5} {
			wantTransition(t, must(model.Transition(h)), vanLoan(a, b, noise, h), noise.Radius*math.Sqrt(h/0.1))
		}
	}
}

func TestStableContinuousModelBridgesALongGap(t *testing.T) {
	model := must(filter.NewContinuous(mat.NewDense(1, 1, []float64{-50}), nil, filter.Noise{Covariance: scaledIdentity(1, 3)}, 0.01))
	wantClose(t, "the stationary variance", must(model.Transition(3000)).Noise.Covariance, scaledIdentity(1, 3.0/100), 1e-12)
}

func TestKinematicModelsAreChainsOfIntegrators(t *testing.T) {
	const axes = 2
	for order, build := range map[int]func(filter.Noise, float64) (filter.Model, error){2: filter.NewConstantVelocity, 3: filter.NewConstantAcceleration} {
		d, n := seeded(order), axes*order
		noise := filter.Noise{Mean: d.vector(n), Covariance: d.covariance(axes), Radius: 0.3}
		a, b := mat.NewDense(n, n, nil), mat.NewDense(n, axes, nil)
		for i := range n - axes {
			a.Set(i, i+axes, 1)
		}
		for i := range axes {
			b.Set(n-axes+i, i, 1)
		}
		var density mat.Dense
		density.Product(b, noise.Covariance, b.T())
		model := must(build(noise, 0.2))
		for _, h := range []float64{0.05, 0.8} {
			want := vanLoan(a, b, filter.Noise{Mean: noise.Mean, Covariance: mat.NewSymDense(n, density.RawMatrix().Data)}, h)
			wantTransition(t, must(model.Transition(h)), want, 0.3*math.Sqrt(h/0.2))
		}
	}
}

func TestLinearModelRoundsToWholePeriods(t *testing.T) {
	d := seeded(1)
	step, prior, u := d.transition(3, 0), d.noise(3, 0), d.vector(2)
	model := must(filter.NewLinear(*step, 0.1))
	for _, periods := range []int{0, 1, 2, 13} {
		f, want := must(filter.New(filter.Config{Initial: prior})), newKalman(prior)
		check(t, f.Predict(must(model.Transition(0.1*float64(periods)+0.03)), u))
		for range periods {
			want.predict(step, u)
		}
		wantClose(t, "the state", column(f.State()), want.x, 1e-12)
		wantClose(t, "the covariance", covarianceOf(f), want.p, 1e-12)
	}
}

func TestModelsRefuseBadInput(t *testing.T) {
	one, good := mat.NewDense(1, 1, []float64{1}), filter.Noise{Covariance: scaledIdentity(1, 1)}
	for name, build := range map[string]func() (filter.Model, error){
		"no A":        func() (filter.Model, error) { return filter.NewLinear(filter.Transition{Noise: good}, 1) },
		"zero period": func() (filter.Model, error) { return filter.NewConstantVelocity(good, 0) },
		"no density":  func() (filter.Model, error) { return filter.NewConstantAcceleration(filter.Noise{}, 1) },
		"negative density": func() (filter.Model, error) {
			return filter.NewContinuous(one, nil, filter.Noise{Covariance: scaledIdentity(1, -1)}, 1)
		},
		"infinite A": func() (filter.Model, error) {
			return filter.NewContinuous(mat.NewDense(1, 1, []float64{math.Inf(1)}), nil, good, 1)
		},
	} {
		if _, err := build(); err == nil {
			t.Errorf("%s was accepted", name)
		}
	}
	for _, model := range []filter.Model{
		must(filter.NewLinear(filter.Transition{A: one, Noise: good}, 1)), must(filter.NewContinuous(one, nil, good, 1)), must(filter.NewConstantVelocity(good, 1)),
	} {
		for _, h := range []float64{-1, math.NaN(), math.Inf(1)} {
			if _, err := model.Transition(h); err == nil {
				t.Errorf("%T took a step of %v", model, h)
			}
		}
	}
}

func TestADiscreteModelsRadiusGrowsWithTheRootOfThePeriods(t *testing.T) {
	step := filter.Transition{A: mat.NewDense(1, 1, []float64{1}), Noise: filter.Noise{Covariance: linalg.Diagonal(1), Radius: 0.5}}
	if got := succeed(succeed(filter.NewLinear(step, 0.1)).Transition(0.4)).Noise.Radius; got != 1 {
		t.Errorf("four periods have the radius %v", got)
	}
}
