package replay_test

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/recording/replay"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func writeFile(tb testing.TB, name, text string) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), name)
	check(tb, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// estimatesOf replays a recording, and returns every estimate.
func estimatesOf(tb testing.TB, cfg *config.Config, r replay.Recording) (estimates []fusion.Estimate) {
	tb.Helper()
	design, err := fusion.NewDesign(tb.Context(), cfg, sdp.Auto, nil)
	check(tb, err)
	engine, err := fusion.New(design)
	check(tb, err)
	r.Node, r.Warn = "/drkf_node", func(message string) { tb.Log(message) }
	check(tb, r.Run(tb.Context(), engine, func(e *fusion.Estimate) error {
		kept := *e
		kept.State, kept.Covariance = slices.Clone(e.State), slices.Clone(e.Covariance)
		estimates = append(estimates, kept)
		return nil
	}))
	return estimates
}

func truthOf(tb testing.TB, cfg *config.Config, r replay.Recording, name string) *replay.Truth {
	tb.Helper()
	r.Node, r.Warn = "/drkf_node", func(message string) { tb.Log(message) }
	truth, err := r.ReadTruth(tb.Context(), cfg, replay.TruthSource{Name: name})
	check(tb, err)
	return truth
}

func rmse(truth *replay.Truth, estimates []fusion.Estimate) float64 {
	score := replay.NewScore(truth)
	for i := range estimates {
		score.Add(&estimates[i])
	}
	return score.RMSE()
}
