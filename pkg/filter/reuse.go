package filter

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/pkg/sdp"
)

// warmStarts keeps the latest gain for each recent combination of sensors.
type warmStarts struct {
	patterns [8]uint64
	gains    [8][]float64
	next     int
}

func (w *warmStarts) copyFrom(src *warmStarts) {
	w.patterns, w.next = src.patterns, src.next
	for i := range w.gains {
		w.gains[i] = append(w.gains[i][:0], src.gains[i]...)
	}
}

// find fills dst with the gain kept for pattern and returns it, or returns nil.
func (w *warmStarts) find(pattern uint64, dst *mat.Dense, states int) *mat.Dense {
	i := slices.Index(w.patterns[:], pattern)
	if i < 0 || len(w.gains[i]) == 0 {
		return nil
	}
	copy(resize(dst, states, len(w.gains[i])/states), w.gains[i])
	return dst
}

func (w *warmStarts) store(pattern uint64, gain *mat.Dense) {
	i := slices.Index(w.patterns[:], pattern)
	if i < 0 {
		i, w.next = w.next, (w.next+1)%len(w.patterns)
	}
	w.patterns[i], w.gains[i] = pattern, w.gains[i][:0]
	rows, _ := gain.Dims()
	for r := range rows {
		w.gains[i] = append(w.gains[i], gain.RawRowView(r)...)
	}
}

const (
	// longestCycle is the longest repeating sequence of stages that needs no solves.
	longestCycle = 16
	// sameError is how closely two stages' errors agree, relatively, before one is kept for reuse.
	sameError = 1e-13
	// sameCovariance is how closely covariances agree, relative to their deviations, to count as equal.
	sameCovariance = 1e-11
)

// repeats keeps the solutions of stages that recur. Copying a stage costs memory, so one is kept
// only once its error equals that of a recent stage. Convergence is a cycle of length one.
// Kept stages never change, and snapshots share them.
type repeats struct {
	errors              [longestCycle]float64
	kept                [longestCycle]*solvedStage
	nextError, nextKept int
}

type solvedStage struct {
	problem sdp.Stage
	result  *sdp.Result
	// tolerance is the setting under which the result was optimal. A snapshot may move to a filter with another.
	tolerance float64
}

// find returns the kept solution of p that meets the tolerance, or nil.
func (r *repeats) find(p *sdp.Stage, tolerance float64) *sdp.Result {
	for _, k := range &r.kept {
		if k != nil && (k.tolerance == tolerance || k.result.Gap <= tolerance) && sameStage(p, &k.problem) {
			return k.result
		}
	}
	return nil
}

// note records a solved stage, and keeps it if it seems to recur.
func (r *repeats) note(p *sdp.Stage, result *sdp.Result, tolerance float64) {
	mse := result.WorstCaseMSE
	recurs := slices.ContainsFunc(r.errors[:], func(e float64) bool { return math.Abs(e-mse) <= sameError*mse })
	r.errors[r.nextError], r.nextError = mse, (r.nextError+1)%longestCycle
	if !recurs || result.Status != sdp.Optimal || p.Propagated == nil {
		return
	}
	kept := &solvedStage{
		problem: sdp.Stage{Propagated: cloneSym(p.Propagated), Process: cloneBall(p.Process), C: mat.DenseCopyOf(p.C)},
		result:  unscaledResult(result, nil, nil), tolerance: tolerance,
	}
	for _, ball := range p.Sensors {
		kept.problem.Sensors = append(kept.problem.Sensors, cloneBall(ball))
	}
	r.kept[r.nextKept], r.nextKept = kept, (r.nextKept+1)%longestCycle
}

func cloneBall(b sdp.Ball) sdp.Ball { return sdp.Ball{Center: cloneSym(b.Center), Radius: b.Radius} }

// sameStage compares two stages whose matrices are stored whole and contiguously.
func sameStage(a, b *sdp.Stage) bool {
	return a.Propagated != nil &&
		near(a.Propagated.RawSymmetric().Data, b.Propagated.RawSymmetric().Data, a.Propagated.SymmetricDim(), sameCovariance) &&
		sameBall(a.Process, b.Process) &&
		slices.EqualFunc(a.Sensors, b.Sensors, sameBall) &&
		slices.Equal(a.C.RawMatrix().Data, b.C.RawMatrix().Data)
}

func sameBall(a, b sdp.Ball) bool {
	return a.Radius == b.Radius && slices.Equal(a.Center.RawSymmetric().Data, b.Center.RawSymmetric().Data)
}

// near reports whether two n×n covariances agree to within tolerance of each entry's natural size.
func near(a, b []float64, n int, tolerance float64) bool {
	for i := range n {
		// Squares of variances would overflow, or vanish, long before the variances do.
		size := tolerance * math.Sqrt(a[i*n+i])
		for j := i; j < n; j++ {
			if x, y := a[i*n+j], b[i*n+j]; x != y && !(math.Abs(x-y) <= size*math.Sqrt(a[j*n+j])) {
				return false
			}
		}
	}
	return true
}
