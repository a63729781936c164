package auto

import (
	"cmp"
	"flag"
	"fmt"
	"image/color"
	"math"
	"os"
	"path/filepath"
	"testing"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
	"github.com/drkf-ros/drkf/internal/testenv"
)

var picture = flag.String("picture", "", "where to write the README's picture")

// ellipse returns the outline that holds x and y with a chance of 95%.
func ellipse(e *fusion.Estimate) (outline plotter.XYs) {
	radius, xx, xy, yy := math.Sqrt(-2*math.Log(0.05)), e.Covariance[0], e.Covariance[1], e.Covariance[len(e.State)+1]
	for k := range 48 {
		sin, cos := math.Sincos(2 * math.Pi * float64(k) / 48)
		outline = append(outline, plotter.XY{
			X: e.State[0] + radius*math.Sqrt(xx)*cos, Y: e.State[1] + radius*(xy/math.Sqrt(xx)*cos+math.Sqrt(yy-xy*xy/xx)*sin),
		})
	}
	return outline
}

// panel draws a run over its truth, with an ellipse every three seconds.
func panel(t *testing.T, run folder, name string, ink color.NRGBA, overrides ...string) (*plot.Plot, outcome) {
	p, pale := plot.New(), ink
	pale.A = 60
	var path, truth plotter.XYs
	var next int64
	run.truth = func(x, y float64) { truth = append(truth, plotter.XY{X: x, Y: y}) }
	o := run.replay(t, func(e *fusion.Estimate) {
		path = append(path, plotter.XY{X: e.State[0], Y: e.State[1]})
		if e.Stamp >= next {
			area, err := plotter.NewPolygon(ellipse(e))
			check(t, err)
			area.Color, area.Width, next = pale, 0, e.Stamp+3*stamps.Second
			p.Add(area)
		}
	}, overrides...)
	estimate := &plotter.Line{XYs: path, LineStyle: draw.LineStyle{Color: ink, Width: 1}}
	reference := &plotter.Line{XYs: truth, LineStyle: draw.LineStyle{Color: color.Black, Width: 1, Dashes: []vg.Length{3, 2}}}
	p.Add(estimate, reference)
	p.Legend.Add("truth", reference)
	p.Legend.Add("estimate", estimate)
	p.Legend.Add("95% ellipse", &plotter.Polygon{Color: pale})
	p.Legend.Top = true
	p.Title.Text = fmt.Sprintf("%s\n%.2f m of error; the ellipse holds the truth %.0f%% of the time", name, o.rmse, 100*o.coverage)
	p.X.Label.Text, p.Y.Label.Text = "x (m)", "y (m)"
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = -14, 32, -17, 14
	for _, style := range []*text.Style{&p.Title.TextStyle, &p.Legend.TextStyle, &p.X.Label.TextStyle, &p.Y.Label.TextStyle, &p.X.Tick.Label, &p.Y.Tick.Label} {
		style.Font = font.Font{Typeface: "Liberation", Variant: "Sans", Size: 12}
	}
	return p, o
}

func TestThePictureInTheREADME(t *testing.T) {
	run := folder{path: testenv.Data(t, "field/hanyang/nlos_b3"), file: "fixes.yaml"}
	left, plain := panel(t, run, "A plain Kalman filter", color.NRGBA{R: 0x1f, G: 0x6f, B: 0xb5, A: 0xff})
	right, auto := panel(t, run, "drkf, with the same file and noise: auto", color.NRGBA{R: 0xd9, G: 0x5f, B: 0x02, A: 0xff}, "noise:=auto")
	wantAtMost(t, "auto's error, as a share of the plain filter's,", auto.rmse/plain.rmse, 0.5)
	wantAtMost(t, "the share outside auto's ellipse", 1-auto.coverage, 0.1)

	image := vgimg.NewWith(vgimg.UseWH(900, 352), vgimg.UseDPI(120))
	tiles := draw.Tiles{Rows: 1, Cols: 2, PadX: 20, PadTop: 5, PadRight: 5}
	for i, p := range []*plot.Plot{left, right} {
		p.Draw(tiles.At(draw.New(image), i, 0))
	}
	file, err := os.Create(cmp.Or(*picture, filepath.Join(t.TempDir(), "run.png")))
	check(t, err)
	_, err = vgimg.PngCanvas{Canvas: image}.WriteTo(file)
	check(t, err)
	check(t, file.Close())
}
