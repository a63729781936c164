package report

import (
	"math"
	"strconv"
)

// axis maps values to a share of its length.
type axis struct {
	least, most float64
	// log spaces decades evenly. Its limits are then logarithms.
	log bool
	// whole keeps the ticks to whole numbers.
	whole bool
	// labels, if not nil, replaces the ticks.
	labels []tick
}

// tick is a label at a value or, once drawn, at a pixel.
type tick struct {
	At    float64
	Label string
}

func emptyAxis() axis { return axis{least: math.Inf(1), most: math.Inf(-1)} }

func (a *axis) transform(v float64) float64 {
	const smallest = 1e-4
	if a.log {
		return math.Log10(max(v, smallest))
	}
	return v
}

func (a *axis) include(v float64) {
	if v = a.transform(v); !math.IsNaN(v) && !math.IsInf(v, 0) {
		a.least, a.most = min(a.least, v), max(a.most, v)
	}
}

// pad adds a share of the span at each end, and gives an axis with no span one.
func (a *axis) pad(share float64) {
	if a.least > a.most {
		a.least, a.most = 0, 1
	}
	const resolution = 1e-12
	margin := share * (a.most - a.least)
	if a.most-a.least <= resolution*math.Abs(a.most) {
		margin = max(math.Abs(a.most)/10, 1e-3)
	}
	a.least, a.most = a.least-margin, a.most+margin
}

// stretch widens the axis about its middle.
func (a *axis) stretch(span float64) {
	middle := (a.least + a.most) / 2
	a.least, a.most = middle-span/2, middle+span/2
}

func (a *axis) share(v float64) float64 { return (a.transform(v) - a.least) / (a.most - a.least) }

// ticks returns about count round values.
func (a *axis) ticks(count float64) []tick {
	if a.labels != nil {
		return a.labels
	}
	step := roundStep((a.most - a.least) / count)
	if a.log || a.whole {
		step = max(step, 1)
	}
	var ticks []tick
	for i := range int(2*count) + 2 {
		v := (math.Ceil(a.least/step) + float64(i)) * step
		if !(v <= a.most) {
			break
		}
		if a.log {
			ticks = append(ticks, tick{math.Pow(10, v), number(math.Pow(10, v))})
		} else {
			ticks = append(ticks, tick{v, tickLabel(v, step)})
		}
	}
	return ticks
}

// roundStep returns the 1, 2 or 5 times a power of ten that is nearest to step.
func roundStep(step float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(step)))
	for _, factor := range []float64{1, 2, 5} {
		if step < 1.5*factor*power {
			return factor * power
		}
	}
	return 10 * power
}

// tickLabel has just the digits that tell one tick from the next.
func tickLabel(v, step float64) string {
	place := int(math.Floor(math.Log10(step) + 1e-9))
	switch {
	case math.Abs(v) < step/2:
		return "0"
	case place >= -4 && math.Abs(v) < 1e7:
		return strconv.FormatFloat(v, 'f', max(-place, 0), 64)
	}
	return strconv.FormatFloat(v, 'g', int(math.Floor(math.Log10(math.Abs(v))))-place+1, 64)
}

// number gives three significant digits, and all the digits of a moderate whole part.
func number(v float64) string {
	if size := math.Abs(v); size >= 100 && size < 1e7 {
		return strconv.FormatFloat(v, 'f', 0, 64)
	}
	return strconv.FormatFloat(v, 'g', 3, 64)
}
