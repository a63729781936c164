package fusion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
)

// Adoption takes a measurement at its word: the states that it reads move to fit it, and lose
// their prior. It starts the filter, takes in a sensor's first report, and ends a lockout by the gate.
// first.go says when a first report deserves it, and recovery.go when a lockout ends.

const (
	// diffuse is how many times a sensor's own variance counts as no knowledge at all.
	diffuse = 1e6
	// widestGuess is the most times that variance that a covariance can hold beside it without losing it to rounding.
	widestGuess = 1e10
	// inferred is the share of its prior variance below which a state that no sensor has read counts as known.
	inferred = 0.01
	// adoptionRounds lets a lever arm follow the attitude that the round before has adopted.
	adoptionRounds = 2
)

// adoptWhereUnsure adopts the stage's measurements for states with no trustworthy prediction.
// It reports whether there were any.
func (r *runner) adoptWhereUnsure() (bool, error) {
	adopted := false
	for i := range r.observations {
		o := &r.observations[i]
		recovered, err := r.findUnsure(o)
		if err != nil {
			return false, err
		}
		if len(o.unsure) == 0 {
			continue
		}
		adopted = true
		if err := r.adopt(o, recovered); err != nil {
			return false, err
		}
	}
	return adopted, nil
}

// doubt marks a state as one to adopt.
func (o *observation) doubt(state int) {
	if len(o.unsure) == 0 {
		n := len(o.Rows[0].C)
		o.unsure = slices.Grow(o.unsure, n)[:n]
		clear(o.unsure)
	}
	o.unsure[state] = true
}

// findUnsure marks the states that o is the first to tell of, and those of blocks that the gate has locked out.
// It reports whether it has ended a lockout.
func (r *runner) findUnsure(o *observation) (recovered bool, err error) {
	r.followOutliers(o)
	for block := range sensor.Blocks {
		lockedOut := r.lockedOut(o, block)
		if lockedOut {
			if err := r.recover(o, block); err != nil {
				return false, err
			}
			recovered = true
		}
		starts := r.readsUnknown(o, block) && r.mayStart(o, block)
		for i := range o.Rows {
			row := &o.Rows[i]
			for state := row.First; (lockedOut || starts) && row.Block == block && state < row.Last; state++ {
				if row.Reads(state) && (lockedOut && !r.recentlyMeasured(o, block, state) || starts && r.unknown(state) && r.outweighs(o, i)) {
					o.doubt(state)
				}
			}
		}
	}
	return recovered, nil
}

func (r *runner) readsUnknown(o *observation, block int) bool {
	for i := range o.Rows {
		row := &o.Rows[i]
		for state := row.First; row.Block == block && state < row.Last; state++ {
			if row.Reads(state) && r.unknown(state) {
				return true
			}
		}
	}
	return false
}

// unknown reports whether nothing has yet told the filter about a state, directly or through the model.
func (r *runner) unknown(state int) bool {
	switch confirmed := r.now.confirmed[state]; {
	case confirmed != stamps.Never:
		return confirmed == outdated
	case !r.traits.Linear: // A linearised model's variances prove nothing.
		return true
	}
	return r.variance(state) >= inferred*r.layout.States[state].Variance
}

// adopt moves the unsure states to fit o, by least squares, and widens their covariance along what o reads.
func (r *runner) adopt(o *observation, recovered bool) error {
	var f fit
	x := slices.Clone(r.filter.State())
	before := slices.Clone(x)
	for range adoptionRounds {
		f = newFit(o, r.scale)
		for state := range x {
			for i := range o.Rows {
				x[state] += f.inverse.At(state, i) * o.Rows[i].Innovation
			}
		}
		if err := r.filter.SetState(x); err != nil {
			return err
		}
		r.observe()
	}
	if recovered {
		r.noteJump(o, before, x)
	}
	var moved float64 // squared, in scaled units
	for state, unsure := range o.unsure {
		if unsure {
			r.now.confirmed[state] = r.now.stamp
			way := (x[state] - before[state]) / r.scale[state]
			moved += way * way
		}
	}
	// A covariance that the user gave for the first measurement stands.
	if cfg := r.design.Config; r.first && cfg.InitialCovariance != nil && r.traits.Linear {
		return nil
	}
	r.filter.Covariance(&r.covariance)
	f.widen(&r.covariance, o, r.scale, moved)
	return r.filter.SetCovariance(&r.covariance)
}

// fit is the least change to the unsure states, in scaled units, that explains an observation.
type fit struct {
	// c is the observation's derivative by those states, and inverse takes its innovation to the change.
	c, inverse *mat.Dense
}

func newFit(o *observation, scale []float64) fit {
	m, n := len(o.Rows), len(o.unsure)
	f := fit{mat.NewDense(m, n, nil), mat.NewDense(n, m, nil)}
	// Each row is brought to unit length, so that its units do not decide whether it is faint.
	scaled, weights := mat.NewDense(m, n, nil), mat.NewDense(m, m, nil)
	for i := range o.Rows {
		row := scaled.RawRowView(i)
		var length float64
		for state, unsure := range o.unsure {
			if !o.Rows[i].Reads(state) {
				continue
			}
			c := o.Rows[i].C[state]
			length = math.Hypot(length, c*scale[state])
			if unsure {
				f.c.Set(i, state, c)
				row[state] = c * scale[state]
			}
		}
		if length > 0 {
			floats.Scale(1/length, row)
			weights.Set(i, i, 1/length)
		}
	}
	// Directions that the sensor barely sees are left to the prior.
	const faint = 1e-6
	var svd mat.SVD
	if svd.Factorize(scaled, mat.SVDThin) && svd.Rank(faint) > 0 {
		svd.SolveTo(f.inverse, weights, svd.Rank(faint))
	}
	for state := range n {
		floats.Scale(scale[state], f.inverse.RawRowView(state))
	}
	return f
}

// widen takes from p all knowledge of what o reads. Where o reads only a sum of states, the way that
// the fit has shared it out is a guess, and as far out as the states have moved.
func (f fit) widen(p *mat.SymDense, o *observation, scale []float64, moved float64) {
	var spread, read mat.Dense
	spread.Product(f.inverse, &o.inflated, f.inverse.T())
	read.Mul(f.inverse, f.c)
	var noise float64
	for i, s := range scale {
		noise += spread.At(i, i) / (s * s)
	}
	guess := min(moved, widestGuess*noise)
	for i, unsure := range o.unsure {
		for j := i; j < len(scale); j++ {
			unread := -read.At(i, j)
			if unsure && i == j {
				unread++
			}
			p.SetSym(i, j, p.At(i, j)+diffuse*spread.At(i, j)+guess*unread*scale[j]*scale[j])
		}
	}
}
