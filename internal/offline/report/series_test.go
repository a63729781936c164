package report

import (
	"encoding/json"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestThinningKeepsEverySpikeInBoundedSpace(t *testing.T) {
	s, p := newSeries(lineBuckets), newPath()
	spikes := map[int]float64{7: 50, 123_456: -80, 999_999: 20}
	for i := range 1_000_000 {
		now := float64(i) / 200
		s.add(now, math.Sin(now)+spikes[i])
		p.add(now, now, spikes[i])
	}
	line := s.line()
	course, _ := p.points()
	if len(line) > 2*lineBuckets || len(line) < lineBuckets || len(course) > 4096 {
		t.Errorf("the line has %d points and the path %d", len(line), len(course))
	}
	for i, size := range spikes {
		now := float64(i) / 200
		if !slices.Contains(line, point{now, math.Sin(now) + size}) || !slices.Contains(course, point{now, size}) {
			t.Errorf("the spike at %v s is lost", now)
		}
	}
}

func TestEllipsesAreFewAndSpread(t *testing.T) {
	var e ellipses
	for i := range 100_000 {
		e.add(ellipse{x: float64(i)})
	}
	step := e.kept[1].x - e.kept[0].x
	if n := len(e.kept); n < 32 || n > 64 || e.kept[n-1].x != float64(n)*step-1 || e.kept[n-1].x < 100_000-step {
		t.Errorf("kept %v", e.kept)
	}
}

func TestAnEllipseHoldsNineteenInTwenty(t *testing.T) {
	for _, p := range (ellipse{x: 1, y: 2, xx: 4, xy: 1, yy: 2}).outline() {
		x, y := p.x-1, p.y-2
		squared := (2*x*x - 2*x*y + 4*y*y) / 7 // by the covariance's inverse
		if inside := 1 - math.Exp(-squared/2); math.Abs(inside-0.95) > 1e-3 {
			t.Fatalf("the outline at %v holds %v", p, inside)
		}
	}
}

func TestAnyNumbersGiveADrawableChart(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		value := rapid.OneOf(rapid.Float64Range(-1e200, 1e200), rapid.SampledFrom([]float64{0, 1e9, 1e9 + 1e-3, math.NaN(), math.Inf(1)}))
		var points []point
		for range rapid.IntRange(0, 3).Draw(t, "count") {
			points = append(points, point{value.Draw(t, "x"), value.Draw(t, "y")})
		}
		c := newChart("", "")
		c.square = rapid.Bool().Draw(t, "square")
		c.y.log = !c.square && rapid.Bool().Draw(t, "log")
		c.add("", "", line, points)
		p := c.draw().Plot
		if _, err := json.Marshal(p); err != nil || !(p.X.Least < p.X.Most && p.Y.Least < p.Y.Most) {
			t.Fatalf("drew %+v: %v", p, err)
		}
	})
}

func TestRoundingKeepsTheDetailOfAPathFarFromTheOrigin(t *testing.T) {
	c := newChart("", "")
	c.add("", "", line, []point{{0, 5400000.0123456}, {1, 5400003}})
	if y := c.draw().Plot.Layers[0].Strokes[0].Y[0]; y != 5400000.01235 {
		t.Errorf("got %v", y)
	}
}
