package experiment

import (
	"bytes"
	"image/png"
	"math"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

// Lengths are in pixels: at 72 dots an inch, a point is one.
const (
	dotsPerInch = 72
	padding     = 10
	textSize    = 13
)

// figure is a grid of panels, with one legend beside them, where it covers nothing.
type figure struct {
	panels [][]*plot.Plot
	// width and height are those of one panel.
	width, height vg.Length
	legend        []legendEntry
}

type legendEntry struct {
	label string
	style style
}

var (
	paperEntry = legendEntry{"the paper", style{color: blue, marker: square, hollow: true}}
	idealEntry = legendEntry{"true-noise KF", style{color: black, dotted: true}}
)

func legendOf(filters []contender) (legend []legendEntry) {
	for _, c := range filters {
		legend = append(legend, legendEntry{c.name, c.style})
	}
	return legend
}

func (f *figure) png() ([]byte, error) {
	legend := plot.NewLegend()
	setFont(&legend.TextStyle, textSize)
	legend.Top, legend.Left, legend.ThumbnailWidth, legend.Padding, legend.YOffs = true, true, 36, 5, -3*padding
	var legendWidth vg.Length
	for _, entry := range f.legend {
		legend.Add(entry.label, entry.style)
		legendWidth = max(legendWidth, legend.ThumbnailWidth+legend.TextStyle.Width(entry.label)+2*padding)
	}

	tiles := draw.Tiles{
		Rows: len(f.panels), Cols: len(f.panels[0]),
		PadX: padding, PadY: padding, PadTop: padding, PadBottom: padding, PadLeft: padding, PadRight: 2 * padding,
	}
	width, height := f.width*vg.Length(tiles.Cols), f.height*vg.Length(tiles.Rows)
	image := vgimg.NewWith(vgimg.UseWH(width+legendWidth, height), vgimg.UseDPI(dotsPerInch))
	page := draw.New(image)
	legend.Draw(draw.Crop(page, width, 0, 0, 0))
	page = draw.Crop(page, 0, -legendWidth, 0, 0)
	for i, row := range f.panels {
		for j, p := range row {
			drawPanel(*p, tiles.At(page, j, i))
		}
	}
	var file bytes.Buffer
	err := (&png.Encoder{CompressionLevel: png.BestCompression}).Encode(&file, image.Image())
	return file.Bytes(), err
}

// drawPanel draws the y axis's label itself. On a logarithmic axis, package plot would leave room
// for the label as though it stood near the top, and squeeze the data.
func drawPanel(p plot.Plot, c draw.Canvas) {
	text, style := p.Y.Label.Text, p.Y.Label.TextStyle
	p.Y.Label.Text = ""
	inner := draw.Crop(c, style.Height(text)+padding/2, 0, 0, 0)
	p.Draw(inner)
	style.Rotation, style.YAlign = math.Pi/2, draw.YTop
	data := p.DataCanvas(inner)
	c.FillText(style, vg.Point{X: c.Min.X, Y: data.Center().Y}, text)
}

func setFont(s *text.Style, size font.Length) {
	s.Font = font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

func newPanel(title, xLabel, yLabel string) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = title, xLabel, yLabel
	p.Title.Padding = padding / 2
	setFont(&p.Title.TextStyle, textSize+1)
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		setFont(&axis.Label.TextStyle, textSize)
		setFont(&axis.Tick.Label, textSize-1)
		axis.Label.Padding = padding / 2
	}
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = faint, faint
	p.Add(grid)
	return p
}

// shareAxes gives all panels the same ranges.
func shareAxes(panels []*plot.Plot) {
	for _, p := range panels {
		for _, q := range panels {
			p.X.Min, p.X.Max = min(p.X.Min, q.X.Min), max(p.X.Max, q.X.Max)
			p.Y.Min, p.Y.Max = min(p.Y.Min, q.Y.Min), max(p.Y.Max, q.Y.Max)
		}
	}
}

// logarithmic makes an axis logarithmic, once its curves have been added. An axis that reaches
// zero stays linear: over a few runs, a lucky filter's regret can be negative.
func logarithmic(axis *plot.Axis) {
	if axis.Min > 0 && axis.Min < axis.Max {
		axis.Min, axis.Max = axis.Min/1.1, axis.Max*1.1
		axis.Scale, axis.Tick.Marker = plot.LogScale{}, plot.TickerFunc(logTicks)
	}
}

// logTicks labels the powers of ten, and more of their multiples the shorter the axis is.
func logTicks(low, high float64) (ticks []plot.Tick) {
	decades := math.Log10(high / low)
	for exponent := int(math.Floor(math.Log10(low))); math.Pow10(exponent) <= high; exponent++ {
		for digit := 1; digit < 10 && (digit == 1 || decades < 6); digit++ {
			tick := plot.Tick{Value: float64(digit) * math.Pow10(exponent)}
			if digit == 1 || decades < 1 || decades < 3 && (digit == 2 || digit == 5) {
				tick.Label = strconv.FormatFloat(tick.Value, 'g', 6, 64)
			}
			if low <= tick.Value && tick.Value <= high {
				ticks = append(ticks, tick)
			}
		}
	}
	return ticks
}

func ticksAt(values []float64) (ticks plot.ConstantTicks) {
	for _, v := range values {
		ticks = append(ticks, plot.Tick{Value: v, Label: strconv.FormatFloat(v, 'g', -1, 64)})
	}
	return ticks
}
