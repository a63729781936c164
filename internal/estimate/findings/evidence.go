package findings

import "math"

// sample is what one leg of a track shows of some error. Zero is no error.
type sample struct {
	value, variance float64
	// lever is how far the leg put that error to the test, where that varies.
	lever float64
}

const mostLegs = 32

// samples holds the latest legs' samples, oldest first.
type samples struct {
	all   [mostLegs]sample
	count int
}

func (s *samples) add(next sample) {
	copy(s.all[:], s.all[1:])
	s.all[mostLegs-1], s.count = next, min(s.count+1, mostLegs)
}

func statedVariance(legs []sample) (mean float64) {
	for _, l := range legs {
		mean += l.variance / float64(len(legs))
	}
	return mean
}

// evidence is an error's size, as some legs show it.
type evidence struct{ value, standardError float64 }

// strongest judges the latest legs. Few show a large error soon, and many a small one, so it takes the number that
// shows it best. There is no evidence from too few, or once the latest two show that the error has been mended.
func (s *samples) strongest(fewest int, judge func([]sample) evidence) evidence {
	none := evidence{standardError: math.Inf(1)}
	best := none
	for n := s.count; n >= fewest; n = max(n/2, min(fewest, n-1)) {
		if e := judge(s.all[mostLegs-n:]); math.Abs(e.value)/e.standardError >= math.Abs(best.value)/best.standardError {
			best = e
		}
	}
	mended := func(l sample) bool {
		size := math.Abs(best.value)
		if l.lever != 0 {
			size *= math.Abs(l.lever)
		}
		return math.Abs(l.value) < min(size/2, size-3*math.Sqrt(l.variance))
	}
	if mended(s.all[mostLegs-1]) && mended(s.all[mostLegs-2]) {
		return none
	}
	return best
}

// mismatch is an alarm that the track of any sensor can raise.
type mismatch struct {
	episode
	// value is the latest error that raised it, and reference the sensor whose track showed that.
	value     float64
	reference int
}

// judge updates the alarm, and reports whether the evidence is enough to raise it. least is the smallest error that matters.
func (a *mismatch) judge(tracks []track, least float64, evidenceOf func(*track) evidence) (raised bool) {
	// An error must be so many standard errors to raise its alarm, and to keep it.
	const raiseErrors, keepErrors = 4, 2
	var keep bool
	for i := range tracks {
		e := evidenceOf(&tracks[i])
		size := math.Abs(e.value)
		keep = keep || size > max(least/2, keepErrors*e.standardError)
		if size > max(least, raiseErrors*e.standardError) {
			raised, a.value, a.reference = true, e.value, i
		}
	}
	a.Update(raised, keep)
	return raised
}
