package report

import (
	"math"
	"slices"
	"strconv"
)

type point struct{ x, y float64 }

// shape says how a layer's points are joined.
type shape int

const (
	line shape = iota
	dots
	bars
)

// layer is one thing on a chart. Its class names a style in page.css.
type layer struct {
	class, legend string
	shape         shape
	strokes       [][]point
}

// chart is a plot in the units of its data.
type chart struct {
	title, xLabel, yLabel string
	width, height         float64
	x, y                  axis
	// square gives both axes one scale.
	square bool
	layers []layer
}

// The sizes of charts in pixels, at the page's full width.
const (
	halfWidth, fullWidth = 520.0, 1080.0
	lowHeight            = 190.0

	leftMargin, rightMargin, topMargin, bottomMargin = 62.0, 14.0, 8.0, 38.0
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
		c.layers = append(c.layers, layer{class, legend, s, strokes})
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
	back := slices.Clone(upper)
	slices.Reverse(back)
	c.addClipped("band", legend, line, slices.Concat(lower, back))
}

// figure is a chart in pixels, as the template takes it.
type figure struct {
	Title, XLabel, YLabel string
	Wide                  bool
	Width, Height         float64
	// Left and Top place the plot's area, and Across and Down size it. Ticks and paths are relative to it.
	Left, Top, Across, Down float64
	XTicks, YTicks          []tick
	Paths                   []drawnPath
}

type drawnPath struct{ Class, Legend, Data string }

func (c *chart) draw() figure {
	f := figure{
		Title: c.title, XLabel: c.xLabel, YLabel: c.yLabel, Wide: c.width == fullWidth, Width: c.width, Height: c.height,
		Left: leftMargin, Top: topMargin, Across: c.width - leftMargin - rightMargin, Down: c.height - topMargin - bottomMargin,
	}
	c.x.pad(0.01)
	c.y.pad(0.06)
	if c.square {
		perPixel := max(1.04*(c.x.most-c.x.least)/f.Across, (c.y.most-c.y.least)/f.Down)
		c.x.stretch(perPixel * f.Across)
		c.y.stretch(perPixel * f.Down)
	}
	place := func(p point) point { return point{pixel(c.x.share(p.x), f.Across), pixel(1-c.y.share(p.y), f.Down)} }
	for _, t := range c.x.ticks(f.Across / 80) {
		f.XTicks = append(f.XTicks, tick{place(point{x: t.At}).x, t.Label})
	}
	for _, t := range c.y.ticks(min(f.Down/34, 7)) {
		f.YTicks = append(f.YTicks, tick{place(point{y: t.At}).y, t.Label})
	}
	for _, l := range c.layers {
		f.Paths = append(f.Paths, drawnPath{l.class, l.legend, l.data(place)})
	}
	return f
}

// pixel rounds to a tenth, and keeps what lies far outside the plot within a browser's range.
func pixel(share, length float64) float64 {
	const farthest = 50
	if math.IsNaN(share) {
		return 0
	}
	return math.Round(10*length*max(-farthest, min(share, farthest))) / 10
}

// data returns the layer as the d attribute of an SVG path.
func (l *layer) data(place func(point) point) string {
	var d []byte
	move := func(command byte, p point) {
		d = strconv.AppendFloat(append(d, command), p.x, 'f', -1, 64)
		d = strconv.AppendFloat(append(d, ','), p.y, 'f', -1, 64)
	}
	for _, stroke := range l.strokes {
		for i, p := range stroke {
			switch {
			case l.shape == bars:
				move('M', place(point{p.x, 0}))
				move('L', place(p))
			case l.shape == dots || len(stroke) == 1:
				move('M', place(p))
				d = append(d, "h0"...) // A round cap makes this a dot.
			case i == 0:
				move('M', place(p))
			default:
				move(' ', place(p))
			}
		}
	}
	return string(d)
}
