//go:build soak

package soak

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/testenv"
	"github.com/drkf-ros/drkf/internal/testenv/paramstest"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// deadReckoning measures speeds alone, so its position and heading grow ever less certain.
const deadReckoning = `
model: {type: rigid_body, dt: 0.01}
sensors:
  wheels: {type: nav_msgs/msg/Odometry, measures: [vx, vy, vz], covariance: 0.0025}
  gyro: {type: sensor_msgs/msg/Imu, measures: [vroll, vpitch, vyaw], covariance: 0.0025}`

// drift is a long run of the engine that the node and drkf replay share.
type drift struct {
	name, parameters string
	overrides        []string
	steps            float64
	// jitter is the greatest share by which a step differs from 10 ms. With any, every stage must be solved.
	jitter float64
	// truth gives each sensor's values.
	truth func(stamp int64) [2][]float64
	// miss, if the position is observed, gives an estimate's error.
	miss func(stamp int64, state []float64) float64
}

func TestTenMillionStepsKeepTheCovarianceSound(t *testing.T) {
	onCircle := func(stamp int64) [2][]float64 {
		p, v := circle(stamp)
		return [2][]float64{{p.X, p.Y}, {v.X, v.Y}}
	}
	turning := func(int64) [2][]float64 { return [2][]float64{{1, 0, 0}, {0, 0, 0.2}} }
	for _, d := range []drift{
		{"uneven steps", circling, []string{"model.dt:=0.01"}, 1e7, 0.4, onCircle, miss},
		{"steady state", circling, []string{"model.dt:=0.01", "mode:=steady_state"}, 1e7, 0, onCircle, miss},
		{"planar rigid body", deadReckoning, []string{"two_d_mode:=true"}, 1e6, 0.4, turning, nil},
		{"rigid body", deadReckoning, nil, 1e6, 0.4, turning, nil},
	} {
		t.Run(d.name, func(t *testing.T) {
			t.Parallel()
			d.run(t)
		})
	}
}

func (d drift) run(t *testing.T) {
	design := testenv.Must(fusion.NewDesign(t.Context(), paramstest.Config(t, d.parameters, d.overrides...), sdp.Auto, nil))(t)
	engine := testenv.Must(fusion.New(design))(t)
	engine.Notify = func(n fusion.Notice) { t.Fatal(n.Text) }
	random, steps := rand.New(rand.NewPCG(10, 0)), int(*share*d.steps)
	audit := audit{least: math.Inf(1)}
	var before, after fusion.Stats
	var solved int
	stamp := int64(1.7e18)
	for step := range steps {
		stamp += int64(1e7 * (1 + d.jitter*(2*random.Float64()-1)))
		for index, values := range d.truth(stamp) {
			for i := range values {
				values[i] += deviation * random.NormFloat64()
			}
			engine.Add(&sensor.Measurement{Sensor: index, Stamp: stamp, Values: values})
		}
		e := engine.Next()
		if e == nil || !audit.sound(e) || d.miss != nil && d.miss(stamp, e.State) > onTrack {
			t.Fatalf("step %d gave %v", step, e)
		}
		if engine.Next() != nil {
			t.Fatalf("step %d gave two estimates", step)
		}
		if engine.Stats(&after); after.Evaluations > before.Evaluations {
			solved++
		}
		before, after = after, before
	}
	t.Logf("%d steps, %d solved, %d uncertified; largest gap %.2g; largest variance %.2g; least eigenvalue of the correlations %.2g",
		steps, solved, before.Uncertified, audit.gap, audit.variance, audit.least)
	if d.jitter > 0 && solved < steps*99/100 || d.jitter == 0 && before.OffDesign > 1 {
		t.Errorf("the steps were not of the kind intended: %+v", before.StageStats)
	}
}

// audit judges covariances with gonum, which the filter's step does not use.
type audit struct {
	count                int
	least, variance, gap float64
	factor               mat.Cholesky
}

// sound reports whether an estimate is finite, with a covariance that is exactly symmetric and positive definite.
func (a *audit) sound(e *fusion.Estimate) bool {
	n := len(e.State)
	for i := range n {
		a.variance = max(a.variance, e.Covariance[i*n+i])
		for j := range i {
			if e.Covariance[i*n+j] != e.Covariance[j*n+i] {
				return false
			}
		}
	}
	p := mat.NewSymDense(n, e.Covariance)
	if !finite(e.State) || !finite(e.Covariance) || !a.factor.Factorize(p) {
		return false
	}
	const eigenvaluesEvery = 1000
	if a.count++; a.count%eigenvaluesEvery == 0 {
		a.least = min(a.least, leastCorrelationEigenvalue(p))
	}
	a.gap = max(a.gap, e.Gap)
	return a.least > 0
}

// leastCorrelationEigenvalue tells how near p is to singular, whatever the units of its states.
func leastCorrelationEigenvalue(p *mat.SymDense) float64 {
	n := p.SymmetricDim()
	correlations := mat.NewSymDense(n, nil)
	for i := range n {
		for j := i; j < n; j++ {
			correlations.SetSym(i, j, p.At(i, j)/math.Sqrt(p.At(i, i)*p.At(j, j)))
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(correlations, false) {
		return math.NaN()
	}
	return eigen.Values(nil)[0]
}
