package filter_test

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/pkg/filter"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

var (
	unitPrior = filter.Config{Initial: filter.Noise{Covariance: linalg.Isotropic(2, 1)}}
	position  = &filter.Sensor{C: mat.NewDense(1, 2, []float64{1, 0}), Noise: filter.Noise{Covariance: linalg.Diagonal(0.1), Radius: 0.3}}
)

func succeed[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestAHorizonOfOverwrittenTransitionsIsRefused(t *testing.T) {
	lastGain := func(keep func(*filter.Transition) *filter.Transition, steps ...float64) (float64, error) {
		model := succeed(filter.NewConstantVelocity(filter.Noise{Covariance: linalg.Diagonal(1)}, 0.1))
		horizon := []filter.Step{{Sensors: []*filter.Sensor{position}}}
		for _, h := range steps {
			horizon = append(horizon, filter.Step{Transition: keep(succeed(model.Transition(h))), Sensors: horizon[0].Sensors})
		}
		solutions, err := filter.Precompute(t.Context(), unitPrior, horizon)
		if err != nil {
			return 0, err
		}
		return solutions[1].Gain.At(0, 0), nil
	}
	lent := func(t *filter.Transition) *filter.Transition { return t }
	copied := func(t *filter.Transition) *filter.Transition { return new(*t) }
	for _, keep := range []func(*filter.Transition) *filter.Transition{lent, copied} {
		if _, err := lastGain(keep, 0.1, 2); err == nil || !strings.Contains(err.Error(), "Clone") {
			t.Errorf("uneven steps give %v", err)
		}
	}
	if got, want := succeed(lastGain((*filter.Transition).Clone, 0.1, 2)), succeed(lastGain(lent, 0.1, 0.1)); got != want {
		t.Errorf("the gain after 0.1 s is %v in a cloned horizon, and %v in an even one", got, want)
	}
}

func TestPredictNamesABadMatrix(t *testing.T) {
	eye, noise := mat.NewDense(2, 2, []float64{1, 0, 0, 1}), filter.Noise{Covariance: linalg.Isotropic(2, 1)}
	indefinite := mat.NewSymDense(2, []float64{1, 2, 2, 1})
	for _, c := range []struct {
		step filter.Transition
		want string
	}{
		{filter.Transition{A: eye, Noise: filter.Noise{Covariance: indefinite}}, "not positive semidefinite"},
		{filter.Transition{A: eye, Noise: noise, Known: indefinite}, "not positive semidefinite"},
		{filter.Transition{A: mat.NewDense(2, 2, []float64{1, math.NaN(), 0, 1}), Noise: noise}, "matrix A holds NaN"},
		{filter.Transition{A: eye, Noise: filter.Noise{Covariance: linalg.Diagonal(1, math.NaN())}}, "process noise holds NaN"},
	} {
		if err := succeed(filter.New(unitPrior)).Predict(&c.step, nil); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func TestKnownNoiseStaysOutsideTheBall(t *testing.T) {
	f := succeed(filter.New(unitPrior))
	step := filter.Transition{
		A: mat.NewDense(2, 2, nil), Noise: filter.Noise{Covariance: linalg.Diagonal(4, 0), Radius: 1}, Known: linalg.Diagonal(0, 5),
	}
	if err := f.Predict(&step, nil); err != nil {
		t.Fatal(err)
	}
	var p mat.SymDense
	if f.Covariance(&p); !mat.EqualApprox(&p, linalg.Diagonal(9, 5), 1e-12) {
		t.Errorf("the covariance is %v", mat.Formatted(&p))
	}
}

func TestAKeptStageIsSolvedAgainForATighterTolerance(t *testing.T) {
	model := succeed(filter.NewConstantVelocity(filter.Noise{Covariance: linalg.Diagonal(1), Radius: 0.3}, 0.1))
	run := func(tolerance float64, from *filter.Snapshot, steps int) *filter.Filter {
		f := succeed(filter.New(filter.Config{Initial: unitPrior.Initial, Solver: sdp.Settings{Tolerance: tolerance}}))
		if from != nil {
			succeed(0, f.Restore(from))
		}
		for range steps {
			succeed(0, f.Predict(succeed(model.Transition(0.1)), nil))
			succeed(0, f.Update(t.Context(), filter.Measurement{Sensor: position, Y: []float64{0}}))
		}
		return f
	}
	loose := run(1e-2, nil, 2000)
	if r := loose.Report(); r.Iterations != 0 || r.Gap < 1e-10 {
		t.Fatalf("the loose filter has kept no loose stage: %+v", r)
	}
	var snapshot filter.Snapshot
	loose.Save(&snapshot)
	if r := run(1e-10, &snapshot, 1).Report(); r.Status != sdp.Optimal || r.Gap > 1e-10 {
		t.Errorf("with a tolerance of 1e-10 the report is %+v", r)
	}
}
