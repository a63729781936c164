package experiment

import (
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// The colours are Okabe and Ito's, which readers with colour blindness can tell apart.
var (
	grey      = color.NRGBA{0x60, 0x60, 0x60, 0xff}
	orange    = color.NRGBA{0xe6, 0x9f, 0x00, 0xff}
	skyBlue   = color.NRGBA{0x56, 0xb4, 0xe9, 0xff}
	green     = color.NRGBA{0x00, 0x9e, 0x73, 0xff}
	blue      = color.NRGBA{0x00, 0x72, 0xb2, 0xff}
	vermilion = color.NRGBA{0xd5, 0x5e, 0x00, 0xff}
	purple    = color.NRGBA{0xcc, 0x79, 0xa7, 0xff}
	black     = color.NRGBA{A: 0xff}
	silver    = color.NRGBA{0xb0, 0xb0, 0xb0, 0xff}
	faint     = color.Gray{Y: 0xe0}
)

// marker is a regular polygon. The zero value is no marker.
type marker struct {
	corners int
	// turn is the angle of the first corner, and radius its distance in pixels.
	turn, radius float64
}

var (
	circle       = marker{20, 0, 3.5}
	square       = marker{4, math.Pi / 4, 4.2}
	diamond      = marker{4, 0, 4.2}
	triangleUp   = marker{3, math.Pi / 2, 4.2}
	triangleDown = marker{3, -math.Pi / 2, 4.2}
)

// style is the look of a series.
type style struct {
	color  color.NRGBA
	marker marker
	hollow bool
	// A wide line still shows where another lies on it.
	dashed, dotted, wide bool
	// filled makes the series the outline of a tinted area.
	filled bool
}

// stroke draws the line or the area through the points.
func (s style) stroke(c *draw.Canvas, points []vg.Point) {
	line := draw.LineStyle{Color: s.color, Width: 1.6}
	switch {
	case s.dashed:
		line.Dashes = []vg.Length{6, 4}
	case s.wide:
		line.Width = 5
	case s.dotted:
		line.Dashes = []vg.Length{2, 3}
	case s.filled:
		tint := func(v uint8) uint8 { return 0xff - (0xff-v)/3 }
		c.FillPolygon(color.NRGBA{tint(s.color.R), tint(s.color.G), tint(s.color.B), 0xff}, points)
		line.Width = 0.7
	}
	c.StrokeLines(line, c.ClipLinesY(points)...)
}

func (s style) mark(c *draw.Canvas, at vg.Point) {
	if s.marker.corners == 0 || !c.ContainsY(at.Y) {
		return
	}
	outline := make([]vg.Point, s.marker.corners+1)
	for i := range outline {
		sin, cos := math.Sincos(s.marker.turn + 2*math.Pi*float64(i)/float64(s.marker.corners))
		outline[i] = at.Add(vg.Point{X: vg.Length(s.marker.radius * cos), Y: vg.Length(s.marker.radius * sin)})
	}
	var inside color.Color = s.color
	if s.hollow {
		inside = color.White
	}
	c.FillPolygon(inside, outline)
	c.StrokeLines(draw.LineStyle{Color: s.color, Width: 1.3}, outline)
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
