package replay_test

import (
	"math"
	"testing"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/recording/replay"
	"github.com/drkf-ros/drkf/internal/testenv/paramstest"
)

func TestNEESAndCoverageUseTheWholeEllipse(t *testing.T) {
	cfg := paramstest.Config(t, "model: {type: linear, states: [x, y], A: [1, 0, 0, 1], dt: 1, process_noise_covariance: 1}\nsensors: {a: {measures: [x]}}")
	score := replay.NewScore(truthOf(t, cfg, replay.Recording{}, writeFile(t, "truth.csv", "time,x,y\n0.0,0,0\n9.0,0,0\n")))
	// The variance is 1.9 along the diagonal and 0.1 across it.
	for _, state := range [][]float64{{1, 1}, {1, -1}} {
		score.Add(&fusion.Estimate{Stamp: 1e9, State: state, Covariance: []float64{1, 0.9, 0.9, 1}})
	}
	if want := (2/1.9 + 2/0.1) / 4; math.Abs(score.NEES()-want) > 1e-9 || score.Coverage() != 0.5 {
		t.Errorf("NEES is %v, want %v; coverage is %v, want 0.5", score.NEES(), want, score.Coverage())
	}
}
