package report

import (
	"math"
	"strconv"
)

// figure is a chart as the template takes it.
type figure struct {
	Title string
	Wide  bool
	Plot  plot
}

// plot is what page.js draws. Its numbers are finite.
type plot struct {
	Height float64     `json:"height"`
	Square bool        `json:"square,omitempty"`
	Timed  bool        `json:"timed,omitempty"`
	X      plotAxis    `json:"x"`
	Y      plotAxis    `json:"y"`
	Layers []plotLayer `json:"layers"`
}

type plotAxis struct {
	Label string  `json:"label"`
	Unit  string  `json:"unit"`
	Least float64 `json:"least"`
	Most  float64 `json:"most"`
	Log   bool    `json:"log,omitempty"`
	Whole bool    `json:"whole,omitempty"`
	Ticks []tick  `json:"ticks,omitempty"`
}

type plotLayer struct {
	Style   string    `json:"style"`
	Legend  string    `json:"legend"`
	Shape   shape     `json:"shape"`
	Strokes []stroke  `json:"strokes"`
	Times   []float64 `json:"times,omitempty"`
}

type stroke struct {
	X []float64 `json:"x"`
	Y []float64 `json:"y"`
}

func (c *chart) draw() figure {
	c.x.pad(0.01)
	c.y.pad(0.06)
	p := plot{Height: c.height, Square: c.square, Timed: c.timed, X: c.x.plotted(c.xLabel), Y: c.y.plotted(c.yLabel), Layers: []plotLayer{}}
	for i := range c.layers {
		if l, drawable := c.plotted(&c.layers[i]); drawable {
			p.Layers = append(p.Layers, l)
		}
	}
	return figure{Title: c.title, Wide: c.width == fullWidth, Plot: p}
}

// plotted leaves out a layer's points that are not finite. A band needs both of its edges.
func (c *chart) plotted(l *layer) (drawn plotLayer, drawable bool) {
	drawn = plotLayer{Style: l.class, Legend: l.legend, Shape: l.shape}
	for _, points := range l.strokes {
		var s stroke
		for i, p := range points {
			if math.IsNaN(p.x-p.x) || math.IsNaN(p.y-p.y) {
				continue
			}
			s.X, s.Y = append(s.X, c.x.round(p.x)), append(s.Y, c.y.round(p.y))
			if l.times != nil {
				drawn.Times = append(drawn.Times, math.Round(1e3*l.times[i])/1e3)
			}
		}
		if s.X != nil {
			drawn.Strokes = append(drawn.Strokes, s)
		}
	}
	return drawn, len(drawn.Strokes) == len(l.strokes) || l.shape != band && drawn.Strokes != nil
}

func (a *axis) plotted(label string) plotAxis {
	p := plotAxis{Label: label, Unit: a.unit, Least: a.least, Most: a.most, Log: a.log, Whole: a.whole, Ticks: a.labels}
	if a.log {
		p.Least, p.Most = math.Pow(10, a.least), math.Pow(10, a.most)
	}
	return p
}

// round keeps the page small. It leaves five significant digits, or more where the axis spans a small part of the value.
func (a *axis) round(v float64) float64 {
	digits := 5
	if a.log {
		v = max(v, smallest)
	} else if v != 0 {
		finer := math.Floor(math.Log10(math.Abs(v))) - math.Floor(math.Log10(a.most-a.least))
		digits = int(max(5, min(6+finer, 16)))
	}
	rounded, err := strconv.ParseFloat(strconv.FormatFloat(v, 'g', digits, 64), 64)
	if err != nil { // It has rounded up past the largest number.
		return v
	}
	return rounded
}
