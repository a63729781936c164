package tune

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/motion"
	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/internal/sys/parallel"
)

const (
	// Confidence is the share of bootstrap replicates that lie within the radius.
	Confidence = 0.95
	replicates = 400
	// mostSensitivities bounds the passes that the bootstrap spends on derivatives.
	mostSensitivities = 100
)

// radii returns, for each noise, the Bures–Wasserstein distance from the covariance
// that about stands for, within which the true one plausibly lies.
//
// Each replicate draws runs of blocks with replacement, and a centre for the prior, so that a noise of which the data
// say nothing gets a wide ball. Rather than run EM again, it takes one M step T and carries that to
// the fixed point: a change δ in T moves the fit by (I − T′)⁻¹ δ.
func (f *fit) radii(ctx context.Context, about []float64) ([]float64, error) {
	if len(f.noises) == 0 {
		return nil, nil
	}
	carry, base, err := f.sensitivity(ctx)
	if err != nil {
		return nil, err
	}
	nominal, err := f.ballCentres(about)
	if err != nil {
		return nil, err
	}
	byReplicate := make([][]float64, replicates)
	err = parallel.Run(ctx, replicates, func(i int) error {
		centres, err := f.ballCentres(f.replicate(rand.New(rand.NewPCG(uint64(i), 0)), carry, base))
		for k, centre := range centres {
			byReplicate[i] = append(byReplicate[i], buresDistance(nominal[k], centre))
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	radii, distances := make([]float64, len(f.noises)), make([]float64, replicates)
	for k := range radii {
		for i := range distances {
			distances[i] = byReplicate[i][k]
		}
		radii[k] = quantile(distances, Confidence)
	}
	return radii, nil
}

// sensitivity returns (I − T′)⁻¹ and T at the fit, and leaves the fit with the evidence for that point.
func (f *fit) sensitivity(ctx context.Context) (carry *mat.Dense, base []float64, err error) {
	const nudge = 0.02
	count := len(f.entries)
	// Past the bound, T′ is taken to be zero for the remaining entries.
	passes := min(count, mostSensitivities)
	updates := make([][]float64, passes+1)
	err = runLarge(ctx, passes+1, func(k int) error {
		entries := slices.Clone(f.entries)
		if k < passes {
			entries[k] += nudge
		}
		s := smoother{tape: f.tape, noises: f.noises, distrust: f.distrust}
		e, err := s.smooth(ctx, f.config(entries))
		if err != nil {
			return err
		}
		if updates[k] = f.update(entries, e, nil, nil); k == passes {
			f.evidence = e
		}
		return nil
	})
	if err != nil {
		return nil, nil, err
	}
	base, carry = updates[passes], mat.DenseCopyOf(linalg.Isotropic(count, 1))
	for k := range passes {
		for i := range count {
			carry.Set(i, k, carry.At(i, k)-(updates[k][i]-base[i])/nudge)
		}
	}
	if err := carry.Inverse(carry); err != nil {
		return nil, nil, errors.New("the recording cannot tell the noises apart")
	}
	return carry, base, nil
}

func (f *fit) replicate(random *rand.Rand, carry *mat.Dense, base []float64) []float64 {
	var picks []int
	run := f.blocksInRun()
	for len(picks) < blocks {
		for i, first := 0, random.IntN(blocks); i < run; i++ {
			picks = append(picks, (first+i)%blocks)
		}
	}
	var centre []float64
	for _, n := range f.noises {
		for _, at := range n.free() {
			variance := 1 / correlationPrior
			if at[0] == at[1] {
				variance = 2 / variancePrior
			}
			centre = append(centre, random.NormFloat64()*math.Sqrt(variance))
		}
	}
	change := f.update(f.entries, f.evidence, picks, centre)
	floats.Sub(change, base)
	var shift mat.VecDense
	shift.MulVec(carry, mat.NewVecDense(len(change), change))
	widen := fewRuns(blocks / run)
	for i, v := range f.entries {
		change[i] = bounded(v+widen*shift.AtVec(i), v)
	}
	return change
}

// blocksInRun returns how many blocks in a row are drawn together, so that a run outlasts the smoother's memory.
func (f *fit) blocksInRun() int {
	const steps, longest = 50, 4
	for run := 1; ; run *= 2 {
		if run == longest || run*len(f.tape.steps) >= steps*blocks {
			return run
		}
	}
}

// fewRuns returns the factor by which a bootstrap from so few runs understates the spread, as Student's t does.
func fewRuns(count int) float64 {
	n, tail := float64(count), (1+Confidence)/2
	return math.Sqrt(n/(n-1)) * distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(tail) / distuv.UnitNormal.Quantile(tail)
}

// ballCentres returns each noise as its ball sees it.
func (f *fit) ballCentres(entries []float64) ([]*mat.SymDense, error) {
	cfg := f.config(entries)
	centres := make([]*mat.SymDense, len(f.noises))
	for k, n := range f.noises {
		var err error
		if n.sensor != process {
			centres[k] = linalg.Rescaled(cfg.Sensors[n.sensor].Covariance, cfg.Sensors[n.sensor].Scale, -1)
		} else if centres[k], err = processBallCentre(cfg); err != nil {
			return nil, err
		}
	}
	return centres, nil
}

// processBallCentre returns the process noise of one design period, in scaled units.
func processBallCentre(cfg *config.Config) (*mat.SymDense, error) {
	model := &cfg.Model
	if !model.Traits().Linear {
		var carried []int
		for row, state := range drivenStates(&fusion.Design{Config: cfg}) {
			if state >= 0 {
				carried = append(carried, row)
			}
		}
		centre := new(mat.SymDense)
		centre.SubsetSym(linalg.Rescaled(model.ProcessNoise, model.Scale, -1), carried)
		centre.ScaleSym(model.Dt, centre)
		return centre, nil
	}
	motion, err := motion.Linear(cfg)
	if err != nil {
		return nil, err
	}
	step, err := motion.Transition(model.Dt)
	if err != nil {
		return nil, err
	}
	return linalg.Rescaled(step.Noise.Covariance, model.Scale, -1), nil
}

// covariances describes the chosen nominals or, where EM did not give them, its own that score best.
func (s *study) covariances(ctx context.Context, chosen candidate) ([]Covariance, error) {
	if s.fits[chosen.nominals] == nil {
		var byEM []candidate
		for kind, f := range s.fits {
			if chosen.nominals = nominals(kind); f != nil {
				byEM = append(byEM, chosen)
			}
		}
		results, err := s.evaluate(ctx, byEM)
		if err != nil {
			return nil, err
		}
		chosen = slices.MinFunc(results, s.byLoss).candidate
	}
	// The true covariance need not have the file's shape, so the replicates are free in theirs.
	f, free := s.fits[chosen.nominals], s.fits[fitted]
	var err error
	if chosen.nominals == sparse {
		if free, err = fitNominals(ctx, s.start, f.tape, f.noises, false, nil); err != nil {
			return nil, err
		}
	}
	radii, err := free.radii(ctx, f.entries)
	if err != nil { // The choice does not rest on these figures.
		if ctx.Err() == nil {
			s.Warn(fmt.Sprintf("the fitted noise and its bootstrap radii are not reported: %v", err))
		}
		return []Covariance{}, ctx.Err()
	}
	covariances := make([]Covariance, len(f.noises))
	for k, entries := range f.split(f.entries) {
		n := f.noises[k]
		c := tidy(n.covariance(entries))
		rows := make([][]float64, c.SymmetricDim())
		for i := range rows {
			for j := range rows {
				rows[i] = append(rows[i], c.At(i, j))
			}
		}
		covariances[k] = Covariance{n.parameter, rows, round(finite(radii[k]), 3), s.radiusKey(n.sensor)}
	}
	return covariances, nil
}
