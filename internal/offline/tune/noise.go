package tune

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/bridge/ingest"
	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// process stands for the sensor of the process noise.
const process = -1

// noise is one covariance to be fitted. It is written Bᵀ exp(L) B, where BᵀB is the starting value,
// so it stays positive semidefinite, keeps the start's null space, and is the start at L = 0.
type noise struct {
	parameter string
	sensor    int
	basis     mat.Dense
	// correlated frees the entries of L off its diagonal.
	correlated bool
	// idle marks a sensor's values that never change. They say nothing of their noise.
	idle []bool
}

// mostCorrelated is the largest covariance whose correlations are fitted.
const mostCorrelated = 6

// findNoises lists the covariances that the tape can tell and a parameter can hold.
func findNoises(cfg *config.Config, r *recording) []*noise {
	var noises []*noise
	add := func(parameter string, sensor int, start *mat.SymDense, idle []bool) {
		var m linalg.Mat
		var root linalg.Root
		m.SetSym(start)
		root.Factorize(&m)
		if rank, _ := root.Factor.Dims(); rank > 0 {
			n := &noise{parameter: parameter, sensor: sensor, idle: idle}
			n.correlated = rank <= mostCorrelated && cfg.Model.Traits().Linear
			root.Factor.ToDense(&n.basis)
			noises = append(noises, n)
		}
	}
	add(processKey(cfg), process, cfg.Model.ProcessNoise, nil)
	for i := range cfg.Sensors {
		if start := r.fittable(cfg, i); start != nil {
			add(sensorKey(cfg, i, "covariance"), i, start, idleValues(r.readings(i)))
		}
	}
	return noises
}

// fittable returns the covariance that a fit of a sensor starts from, or nil where one matrix cannot stand for it.
func (r *recording) fittable(cfg *config.Config, sensor int) *mat.SymDense {
	readings := r.readings(sensor)
	// A configured covariance would bring in the values that messages mark as absent.
	if len(readings) == 0 || r.stats.Sensors[sensor].Faults[fusion.AbsentBlock] > 0 {
		return nil
	}
	return constantCovariance(&cfg.Sensors[sensor], readings)
}

func processKey(cfg *config.Config) string {
	if cfg.Model.Type == config.Linear {
		return "model.process_noise_covariance"
	}
	return "model.process_noise_density"
}

func sensorKey(cfg *config.Config, sensor int, key string) string {
	return "sensors." + cfg.Sensors[sensor].Name + "." + key
}

// constantCovariance returns the sensor's nominal covariance, or nil if messages bring one that changes.
// Such a sensor knows something that one matrix cannot hold.
func constantCovariance(s *config.Sensor, readings []reading) *mat.SymDense {
	if s.Covariance != nil {
		return s.Covariance
	}
	first := readings[0].Covariance
	mayChange := len(first) > 0 && ingest.NeedsDatum(s.Type) // A receiver's does when it loses RTK or the sky.
	if mayChange || slices.ContainsFunc(readings, func(r reading) bool { return !slices.Equal(r.Covariance, first) }) {
		return nil
	}
	if len(first) > 0 {
		return mat.NewSymDense(s.Rows(), first)
	}
	standIn := mat.NewSymDense(s.Rows(), nil)
	for i, scale := range s.Scale {
		standIn.SetSym(i, i, sensor.DefaultVariance*scale*scale)
	}
	return standIn
}

func idleValues(readings []reading) []bool {
	idle := make([]bool, len(readings[0].Values))
	for i := range idle {
		least, most := math.Inf(1), math.Inf(-1)
		for _, r := range readings {
			if v := r.Values[i]; sensor.Usable(v) {
				least, most = min(least, v), max(most, v)
			}
		}
		idle[i] = least >= most
	}
	return idle
}

func (n *noise) dims() (rank, size int) { return n.basis.Dims() }

// free lists the entries of L that are fitted, as row and column.
func (n *noise) free() [][2]int {
	var entries [][2]int
	rank, _ := n.dims()
	for i := range rank {
		for j := i; j < rank && (j == i || n.correlated); j++ {
			entries = append(entries, [2]int{i, j})
		}
	}
	return entries
}

// tightest bounds L off its diagonal, so that values that move as one still get a covariance with an inverse.
// It allows a correlation of 0.999.
const tightest = 3.8

func (n *noise) logarithm(entries []float64) *mat.SymDense {
	rank, _ := n.dims()
	l := mat.NewSymDense(rank, nil)
	for k, at := range n.free() {
		v := entries[k]
		if at[0] != at[1] {
			v = clamp(v, -tightest, tightest)
		}
		l.SetSym(at[0], at[1], v)
	}
	return l
}

// covariance returns the matrix that the free entries of L stand for.
func (n *noise) covariance(entries []float64) *mat.SymDense {
	return linalg.CongruenceOf(n.basis.T(), spectral(n.logarithm(entries), math.Exp))
}

// The prior on L is centred on the start. Its weights count as so many samples.
const (
	variancePrior    = 0.5 // a deviation of 2 in the logarithm
	correlationPrior = 5.0
	// Starts are often wrong by decades, so the variances' prior has heavy tails: its pull fades beyond this logarithm.
	farOff = 3.0
	// A variance stays within these factors of its start, and moves by at most largestStep in one iteration.
	floor, ceiling, largestStep = 1e-8, 1e10, 100.0
)

// update is the M step. EM's own adds R (observed − expected) R / count to R, which creeps where a noise is
// seen only through the others. This multiplies R by observed / expected instead, which has the same
// fixed point. The expected moment, in units of R, counts the samples that the data are really worth,
// and so weighs them against the prior. centre is the prior's, or nil for the start.
func (n *noise) update(entries []float64, m *moments, evenly bool, centre []float64) []float64 {
	half := spectral(n.logarithm(entries), func(v float64) float64 { return math.Exp(v / 2) })
	observed, expected := n.whiten(&m.observed, half, evenly), n.whiten(&m.expected, half, evenly)
	var toNext mat.Dense
	toNext.Mul(half, spectral(expected, func(v float64) float64 { return 1 / math.Sqrt(v) }))
	next := spectral(linalg.CongruenceOf(&toNext, observed), func(v float64) float64 { return math.Log(max(v, floor*floor)) })

	updated := make([]float64, len(entries))
	for k, at := range n.free() {
		i, j := at[0], at[1]
		samples, prior := min(expected.At(i, i), expected.At(j, j)), correlationPrior
		if i == j {
			prior = variancePrior / (1 + entries[k]*entries[k]/(farOff*farOff))
		}
		if evenly {
			samples = expected.Trace()
		}
		v := samples * next.At(i, j)
		if centre != nil {
			v += prior * centre[k]
		}
		updated[k] = bounded(v/(samples+prior), entries[k])
	}
	return updated
}

// bounded keeps the next value of an entry of L within reach of its last, and within the floor and ceiling.
func bounded(next, last float64) float64 {
	if math.IsNaN(next) {
		return last
	}
	reach := math.Log(largestStep)
	return clamp(clamp(next, last-reach, last+reach), math.Log(floor), math.Log(ceiling))
}

// whiten returns a moment in units of the present covariance, without the entries that are not fitted.
func (n *noise) whiten(moment *mat.Dense, half *mat.SymDense, evenly bool) *mat.SymDense {
	const least = 1e-6 // keeps a moment with no data invertible
	var toWhite mat.Dense
	toWhite.Mul(half, &n.basis)
	full := linalg.CongruenceOf(&toWhite, moment)
	rank, _ := n.dims()
	white := mat.NewSymDense(rank, nil)
	for _, at := range n.free() {
		switch i, j := at[0], at[1]; {
		case i == j && evenly:
			white.SetSym(i, i, max(full.Trace(), 0)/float64(rank)+least)
		case i == j:
			white.SetSym(i, i, max(full.At(i, i), 0)+least)
		case !evenly:
			white.SetSym(i, j, full.At(i, j))
		}
	}
	return white
}

func clamp(v, least, most float64) float64 { return max(least, min(v, most)) }
