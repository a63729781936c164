package tune

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/paramfile"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
)

func fitTo(t *testing.T, start *rosparam.Set, s *simulation) *fit {
	t.Helper()
	tuner := newTuner(Options{Set: start, Source: s})
	r, err := tuner.record(t.Context())
	check(t, err)
	f, err := fitNominals(t.Context(), tuner.start, r.tape, findNoises(tuner.start, r), false, nil)
	check(t, err)
	return f
}

// covariancesOf lists the process noise and then each sensor's.
func covariancesOf(cfg *config.Config) []*mat.SymDense {
	all := []*mat.SymDense{cfg.Model.ProcessNoise}
	for _, s := range cfg.Sensors {
		all = append(all, s.Covariance)
	}
	return all
}

func TestEMRecoversKnownCovariances(t *testing.T) {
	correlated := tracker(0.1, "[2.0,0.6,0.6,0.5]", "[0.04,-0.02,-0.02,0.09]")
	for name, c := range map[string]struct {
		world
		start []string
	}{
		"correlated noise":     {world{rules: correlated}, tracker(0.1, "1.0", "1.0")},
		"uneven, with holes":   {world{rules: correlated, jitter: 0.6, missing: 0.2}, tracker(0.1, "1.0", "1.0")},
		"one in ten is wild":   {world{rules: correlated, outliers: 0.1}, tracker(0.1, "1.0", "1.0")},
		"start far too small":  {world{rules: correlated, outliers: 0.02}, tracker(0.1, "1e-4", "1e-6")},
		"start far to a side":  {world{rules: correlated}, tracker(0.1, "1e3", "1e-4")},
		"microns at 1 kHz":     {world{rules: tracker(0.001, "1e-4", "1e-12")}, tracker(0.001, "1e-2", "1e-13")},
		"input, two rates":     {world{rules: oscillator("3.0", "0.01", "0.25"), every: []int{3}}, oscillator("0.1", "1.0", "0.01")},
		"discrete, kilometres": {world{rules: discrete("[4e6,1e6]", "[1e6,5e5,5e5,2e6]")}, discrete("1e4", "1e8")},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c.steps = 3000
			f := fitTo(t, load(t, c.start...), c.simulate(t, 1))
			got := covariancesOf(f.config(f.entries))
			for i, want := range covariancesOf(paramfile.ConfigOf(load(t, c.rules...))) {
				// The error of the deviations is a few hundredths at this length.
				if miss := buresDistance(got[i], want) / math.Sqrt(want.Trace()); !(miss < 0.1) {
					t.Errorf("covariance %d is %v, which misses %v by %.2f of its deviation", i, got[i].RawSymmetric().Data, want.RawSymmetric().Data, miss)
				}
			}
		})
	}
}

func TestEMStaysSoundWithFewSamples(t *testing.T) {
	w, start := world{rules: discrete("1.0", "1.0"), steps: LeastSteps}, load(t, discrete("10.0", "0.1")...)
	for seed := range uint64(20) {
		f := fitTo(t, start, w.simulate(t, seed))
		for i, c := range covariancesOf(f.config(f.entries)) {
			var eigen mat.EigenSym
			eigen.Factorize(c, false)
			if values := eigen.Values(nil); !(values[0] > 0.03 && values[1] < 10) {
				t.Errorf("seed %d: covariance %d has the eigenvalues %v, where the truth has ones", seed, i, values)
			}
		}
	}
}

func TestAValueThatNeverChangesKeepsItsVariance(t *testing.T) {
	s := world{rules: tracker(0.1, "1.0", "0.01"), steps: 300}.simulate(t, 1)
	for _, m := range s.measurements {
		m.Values[1] = 0
	}
	f := fitTo(t, load(t, tracker(0.1, "1.0", "0.5")...), s)
	if r := f.config(f.entries).Sensors[0].Covariance; math.Abs(r.At(1, 1)-0.5) > 1e-6 || r.At(0, 0) > 0.02 {
		t.Errorf("got %v, want about 0.01 and exactly 0.5", r.RawSymmetric().Data)
	}
}

func TestBootstrapRadiusCoversTheTruth(t *testing.T) {
	trials := uint64(30)
	if *full {
		trials = 100
	}
	for name, c := range map[string]struct {
		world
		start []string
	}{
		"tracker":    {world{rules: tracker(0.1, "[2.0,0.5]", "[0.04,-0.02,-0.02,0.09]"), steps: 400}, tracker(0.1, "1.0", "1.0")},
		"oscillator": {world{rules: oscillator("3.0", "0.01", "0.25"), steps: 150, outliers: 0.02}, oscillator("1.0", "0.1", "0.1")},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			start, truth := load(t, c.start...), paramfile.ConfigOf(load(t, c.rules...))
			want := covariancesOf(truth)
			var err error
			want[0], err = processBallCentre(truth)
			check(t, err)
			var ratios []float64
			for seed := range trials {
				f := fitTo(t, start, c.simulate(t, seed))
				radii, err := f.radii(t.Context(), f.entries)
				check(t, err)
				centres, err := f.ballCentres(f.entries)
				check(t, err)
				for k, radius := range radii {
					ratios = append(ratios, buresDistance(centres[k], want[k])/radius)
				}
			}
			// A radius that covers only by being huge would put the median near zero.
			median, high := quantile(ratios, 0.5), quantile(ratios, 0.88)
			covered, _ := slices.BinarySearch(ratios, 1)
			t.Logf("%d of %d radii cover the truth", covered, len(ratios))
			if high > 1 || median < 0.2 {
				t.Errorf("the true distance is %.2f radii at the median, and %.2f at the 88th percentile", median, high)
			}
		})
	}
}

func TestBuresDistanceOfDiagonalsIsThatOfTheirDeviations(t *testing.T) {
	got := buresDistance(mat.NewSymDense(2, []float64{16, 0, 0, 0}), mat.NewSymDense(2, []float64{1, 0, 0, 16}))
	if math.Abs(got-5) > 1e-9 {
		t.Errorf("got %v, want 5", got)
	}
}
