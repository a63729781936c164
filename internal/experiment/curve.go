package experiment

import (
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

var (
	black = color.NRGBA{A: 0xff}
	faint = color.Gray{Y: 0xe4}
)

// style is the look of a series.
type style struct {
	color color.NRGBA
	// marker is nil for none.
	marker         draw.GlyphDrawer
	dashed, dotted bool
	// filled makes the series the outline of a tinted area.
	filled bool
}

// stroke draws the line or the area through the points.
func (s style) stroke(c *draw.Canvas, points []vg.Point) {
	line := draw.LineStyle{Color: s.color, Width: 1.6}
	switch {
	case s.dashed:
		line.Dashes = []vg.Length{6, 4}
	case s.dotted:
		line.Dashes = []vg.Length{2, 3}
	case s.filled:
		tint := func(v uint8) uint8 { return 0xff - (0xff-v)/3 }
		c.FillPolygon(color.NRGBA{tint(s.color.R), tint(s.color.G), tint(s.color.B), 0xff}, points)
		line.Width = 0.7
	}
	c.StrokeLines(line, points)
}

func (s style) mark(c *draw.Canvas, at vg.Point) {
	c.DrawGlyphNoClip(draw.GlyphStyle{Color: s.color, Radius: 4, Shape: s.marker}, at)
}

// Thumbnail draws the style's sample in a legend.
func (s style) Thumbnail(c *draw.Canvas) {
	points := []vg.Point{{X: c.Min.X, Y: c.Center().Y}, {X: c.Max.X, Y: c.Center().Y}}
	if s.filled {
		points = []vg.Point{c.Min, {X: c.Max.X, Y: c.Min.Y}, c.Max, {X: c.Min.X, Y: c.Max.Y}, c.Min}
	}
	s.stroke(c, points)
	s.mark(c, c.Center())
}

// curve is a series in a panel.
type curve struct {
	style
	points plotter.XYs
}

// newCurve leaves out the points that have no value.
func newCurve(s style, x, y []float64) *curve {
	c := &curve{style: s}
	for i := range x {
		if !math.IsNaN(x[i] + y[i]) {
			c.points = append(c.points, plotter.XY{X: x[i], Y: y[i]})
		}
	}
	return c
}

// DataRange lets the axes grow to hold the curve.
func (c *curve) DataRange() (xMin, xMax, yMin, yMax float64) { return plotter.XYRange(c.points) }

// Plot draws the curve.
func (c *curve) Plot(canvas draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&canvas)
	points := make([]vg.Point, len(c.points))
	for i, point := range c.points {
		points[i] = vg.Point{X: x(point.X), Y: y(point.Y)}
	}
	c.stroke(&canvas, points)
	for _, point := range points {
		c.mark(&canvas, point)
	}
}
