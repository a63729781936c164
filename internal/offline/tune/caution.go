package tune

import (
	"math"
	"slices"
)

// No real sensor fits the model exactly, so the most likely setting claims more than the recording shows.
// This file backs away from it, as far as the likelihood allows.

// plausible reports whether a run is about as likely as the best. It measures chance by how the two differ
// from block to block, which holds even where the model is wrong.
func plausible(run, best innovations) bool {
	// misfit is what the model's own faults may be worth on each value: innovations that are 1% larger.
	const standardErrors, misfit = 2, 0.01
	a, b := run.losses(), best.losses()
	_, count := b.totals(allFolds)
	return best.gainOver(run) < max(leastEvidence, count*misfit, count*standardErrors*a.standardError(&b, allFolds))
}

// mostlyBetter reports whether a run is more likely than another in over two thirds of the blocks, which chance seldom gives.
func mostlyBetter(run, other innovations) bool {
	a, b := run.losses(), other.losses()
	var better, worse int
	for block := range blocks {
		if a.loss[block] < b.loss[block] {
			better++
		} else if a.loss[block] > b.loss[block] {
			worse++
		}
	}
	return better > 2*worse
}

// retreat is a setting on its way from the most likely one.
type retreat struct {
	at   setting
	runs innovations
	run  runner
	err  error
}

// try makes a change if the run that it gives passes a test, and reports whether it did.
func (r *retreat) try(passes func(innovations) bool, change func(setting)) bool {
	if r.err != nil {
		return false
	}
	next := slices.Clone(r.at)
	change(next)
	var runs []innovations
	runs, r.err = r.run(next)
	if r.err != nil || runs[0] == nil || !passes(runs[0]) {
		return false
	}
	r.at, r.runs = next, runs[0]
	return true
}

// cautious returns a setting that is plausible, and safer than the most likely one.
func (l *linearised) cautious(run runner) (setting, error) {
	r := &retreat{at: l.at, runs: l.base, run: run}
	noWorse := func(run innovations) bool { return r.runs.gainOver(run) < leastEvidence }
	for i, dial := range l.all {
		if dial.optional {
			r.try(noWorse, func(s setting) { s[i] = math.Inf(-1) })
		}
	}
	// One long slip of the wheels makes a drift of the fixes very likely. But fixes that drift do so all along.
	for _, e := range l.lasting {
		if l.all[e.size].optional && !math.IsInf(r.at[e.size], 0) {
			r.try(func(run innovations) bool { return !mostlyBetter(r.runs, run) }, func(s setting) { s[e.size] = math.Inf(-1) })
		}
	}
	// One recording shows one bias. It may be larger after the next start, so its deviation never shrinks.
	r.try(func(innovations) bool { return true }, func(s setting) {
		for _, i := range l.constants {
			if !math.IsInf(s[i], 0) {
				s[i] = max(s[i], 0)
			}
		}
	})
	best := r.runs
	likelyEnough := func(run innovations) bool { return plausible(run, best) }
	// Innovations show how fast a lasting error drifts, σ²/τ, far better than how far it goes. Too short a τ makes
	// the filter overconfident, and too long a one costs little. So τ doubles, with the same drift, while that is plausible.
	const mostDoublings = 2
	for _, e := range l.lasting {
		longer := func(s setting) { s[e.size], s[e.time] = s[e.size]+math.Ln2/2, s[e.time]+math.Ln2 }
		for range mostDoublings {
			if math.IsInf(r.at[e.size], 0) || !r.try(likelyEnough, longer) {
				break
			}
		}
	}
	// A drift of the fixes looks much like one of the dead reckoning. In doubt, the motion sensors keep their word.
	if slices.ContainsFunc(l.lasting, func(e lastingDials) bool { return !math.IsInf(r.at[e.size], 0) }) {
		r.keepClaims(l.motion, likelyEnough)
	}
	return r.at, r.err
}

// keepClaims takes some dials back to zero: all at once if that passes, or else each one that does.
func (r *retreat) keepClaims(dials []int, passes func(innovations) bool) {
	together := r.try(passes, func(s setting) {
		for _, i := range dials {
			s[i] = 0
		}
	})
	for _, i := range dials {
		if !together {
			r.try(passes, func(s setting) { s[i] = 0 })
		}
	}
}
