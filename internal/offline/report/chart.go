package report

import "slices"

type point struct{ x, y float64 }

// shape says how a layer's points are joined.
type shape string

const (
	line shape = "line"
	dots shape = "dots"
	bars shape = "bars"
	// band fills between two strokes, the lower one first.
	band shape = "band"
)

// layer is one thing on a chart. Its class names a style in page.js and page.css.
type layer struct {
	class, legend string
	shape         shape
	strokes       [][]point
	// times, for a path in the plane, has the time of each point of its one stroke.
	times []float64
}

// chart is a plot in the units of its data.
type chart struct {
	title, xLabel, yLabel string
	width, height         float64
	x, y                  axis
	// square gives both axes one scale. timed marks a chart over the replay's time; those zoom together.
	square, timed bool
	layers        []layer
}

// The sizes of charts in pixels, at the page's full width.
const (
	halfWidth, fullWidth = 520.0, 1080.0
	lowHeight            = 200.0
)

func newChart(title, xLabel string) *chart {
	return &chart{title: title, xLabel: xLabel, width: halfWidth, height: lowHeight, x: emptyAxis(), y: emptyAxis()}
}

// add draws points, and widens the axes to hold them all.
func (c *chart) add(class, legend string, s shape, points []point) {
	for _, p := range points {
		c.x.include(p.x)
		c.y.include(p.y)
	}
	c.addClipped(class, legend, s, points)
}

// addClipped draws within the axes that the other layers need.
func (c *chart) addClipped(class, legend string, s shape, strokes ...[]point) {
	if len(strokes) > 0 && len(strokes[0]) > 0 {
		c.layers = append(c.layers, layer{class: class, legend: legend, shape: s, strokes: strokes})
	}
}

// addPath draws a course in the plane.
func (c *chart) addPath(class, legend string, p path) {
	points, times := p.points()
	if len(points) > 0 {
		c.add(class, legend, line, points)
		c.layers[len(c.layers)-1].times = times
	}
}

// addBand fills between two curves. The axis holds all but its widest parts, such as that of an unknown start.
func (c *chart) addBand(legend string, lower, upper []point) {
	const held = 0.9
	if len(lower) != len(upper) {
		return
	}
	widths := make([]float64, len(lower))
	for i := range widths {
		widths[i] = upper[i].y - lower[i].y
	}
	sorted := slices.Sorted(slices.Values(widths))
	for i, width := range widths {
		if width <= 2*sorted[int(held*float64(len(sorted)-1))] {
			c.y.include(lower[i].y)
			c.y.include(upper[i].y)
		}
	}
	c.addClipped("band", legend, band, lower, upper)
}
