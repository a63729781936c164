package paramfile

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/estimate/rigid"
)

func TestAutoKeepsTheEntriesOfTheTemplateThatTheUserChanged(t *testing.T) {
	with := func(density []float64) string {
		return ekf + "    process_noise_covariance: " + strings.ReplaceAll(fmt.Sprintf("%.3f\n", density), " ", ", ")
	}
	auto := mustLoad(t, with(rigidProcessNoise), "noise:=auto").Config.Auto
	wantEqual(t, auto.NoiseFromSensors, true)
	wantEqual(t, auto.OwnNoise, [rigid.States]bool{})

	edited := slices.Clone(rigidProcessNoise)
	edited[rigid.Vx] = 0.5
	auto = mustLoad(t, with(edited), "noise:=auto").Config.Auto
	wantEqual(t, auto.NoiseFromSensors, true)
	wantEqual(t, auto.OwnNoise, [rigid.States]bool{rigid.Vx: true})

	// 0.05 is the template's value for x and y, but here by chance.
	auto = mustLoad(t, with(slices.Repeat([]float64{0.05}, rigid.States)), "noise:=auto").Config.Auto
	wantEqual(t, auto.NoiseFromSensors, false)
}
