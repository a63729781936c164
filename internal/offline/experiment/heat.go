package experiment

import (
	"image/color"
	"math"
	"strconv"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// heatTable is a square of numbers, in cells that darken with their logarithm.
type heatTable struct {
	size int
	// values holds the rows from the bottom up.
	values []float64
}

// addHeatTable fills a panel with a heat table, whose rows and columns have the same labels.
func addHeatTable(p *plot.Plot, labels, values []float64) {
	ticks := ticksAt(labels)
	for i := range ticks {
		ticks[i].Value = float64(i)
	}
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Min, axis.Max, axis.Tick.Marker = -0.5, float64(len(labels))-0.5, ticks
	}
	p.Add(heatTable{len(labels), values})
}

// Plot draws the cells, and frames the least.
func (h heatTable) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	corners := func(k int) []vg.Point {
		column, row := float64(k%h.size), float64(k/h.size)
		left, right, bottom, top := x(column-0.5), x(column+0.5), y(row-0.5), y(row+0.5)
		return []vg.Point{{X: left, Y: bottom}, {X: right, Y: bottom}, {X: right, Y: top}, {X: left, Y: top}, {X: left, Y: bottom}}
	}
	high := floats.Max(h.values)
	low := max(floats.Min(h.values), 1e-6*high)
	label := p.X.Tick.Label
	label.YAlign = draw.YCenter
	for k, value := range h.values {
		var depth float64
		if value > low {
			depth = math.Log(value/low) / math.Log(high/low)
		}
		shade := func(dark float64) uint8 { return uint8(0xff - depth*(0xff-dark)) }
		cell := corners(k)
		c.FillPolygon(color.NRGBA{shade(0x08), shade(0x45), shade(0x94), 0xff}, cell)
		if label.Color = color.Black; depth > 0.6 {
			label.Color = color.White
		}
		c.FillText(label, cell[0].Add(cell[2]).Scale(0.5), strconv.FormatFloat(value, 'g', 3, 64))
	}
	c.StrokeLines(draw.LineStyle{Color: vermilion, Width: 2.5}, corners(floats.MinIdx(h.values)))
}
