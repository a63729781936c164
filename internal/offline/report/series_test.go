package report

import (
	"math"
	"slices"
	"strings"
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
	line, course := s.line(), p.points()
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
		f := c.draw()
		var text string
		for _, p := range f.Paths {
			text += p.Data
		}
		for _, tick := range slices.Concat(f.XTicks, f.YTicks) {
			text += tick.Label + number(tick.At)
		}
		if strings.Contains(text, "NaN") || strings.Contains(text, "Inf") {
			t.Fatalf("drew %s", text)
		}
	})
}

func TestTicksTellNeighboursApart(t *testing.T) {
	for want, a := range map[string]axis{
		"-1.0 -0.5 0 0.5 1.0":           {least: -1.1, most: 1.1},
		"5400000.1 5400000.2 5400000.3": {least: 5400000.01, most: 5400000.39},
		"0 1e-09 2e-09 3e-09 4e-09":     {least: 0, most: 4.1e-9},
		"0.1 1 10":                      {least: -1.2, most: 1.2, log: true},
	} {
		var labels []string
		for _, tick := range a.ticks(4) {
			labels = append(labels, tick.Label)
		}
		if got := strings.Join(labels, " "); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
