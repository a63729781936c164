package experiment

import (
	"math"
	"testing"

	"gonum.org/v1/plot"
)

// A few lucky runs can give regrets that no logarithmic axis holds.
func TestAxesAreLogarithmicOnlyWhereTheyCanBe(t *testing.T) {
	for _, c := range []struct {
		values []float64
		log    bool
	}{
		{[]float64{0.1, math.NaN(), 1e7}, true},
		{[]float64{-0.01, 0, 1}, false},
		{[]float64{0.5, 0.5, 0.5}, false},
		{[]float64{math.NaN(), math.NaN(), math.NaN()}, false},
	} {
		p, heat := newPanel("curve", "x", "y"), newPanel("table", "x", "y")
		p.Add(newCurve(paperEntry.style, radii[:3], c.values))
		logarithmic(&p.Y)
		addHeatTable(heat, radii[:2], append(c.values, -1))
		_, err := (&figure{panels: [][]*plot.Plot{{p, heat}}, width: 200, height: 200}).png()
		if _, log := p.Y.Scale.(plot.LogScale); err != nil || log != c.log {
			t.Errorf("%v: logarithmic is %v, with the error %v", c.values, log, err)
		}
	}
}
