package report

import (
	"math"
	"strconv"
)

// axis holds the span of values that a chart shows at first.
type axis struct {
	least, most float64
	unit        string
	// log spaces decades evenly. Its limits are then logarithms.
	log bool
	// whole keeps the ticks to whole numbers.
	whole bool
	// labels, if not nil, replaces the ticks.
	labels []tick
}

// tick is a label at a value.
type tick struct {
	At    float64 `json:"at"`
	Label string  `json:"label"`
}

// smallest is the least value on a logarithmic axis.
const smallest = 1e-4

func emptyAxis() axis { return axis{least: math.Inf(1), most: math.Inf(-1)} }

func (a *axis) transform(v float64) float64 {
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

// number gives three significant digits, and all the digits of a moderate whole part.
func number(v float64) string {
	if size := math.Abs(v); size >= 100 && size < 1e7 {
		return strconv.FormatFloat(v, 'f', 0, 64)
	}
	return strconv.FormatFloat(v, 'g', 3, 64)
}
