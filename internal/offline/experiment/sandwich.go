package experiment

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"

	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/internal/offline/analysis"
	"github.com/drkf-ros/drkf/pkg/filter"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

const (
	sandwichSteps  = 20
	sandwichRadius = 0.1
	// chiSquared95 bounds xᵀΣ⁻¹x for 95% of a Gaussian in two dimensions.
	chiSquared95 = 5.991
)

// layers are the three filters of the sandwich, from the outside in. Each turns a ball into its noise.
var layers = []struct {
	legendEntry
	noise func(sdp.Ball) filter.Noise
}{
	{legendEntry{"HIGH-KF", style{color: blue, filled: true}}, func(b sdp.Ball) filter.Noise {
		top := float64(analysis.TubeOf(b).Upper)
		return filter.Noise{Covariance: linalg.Diagonal(top, top)}
	}},
	{legendEntry{"DRKF", style{color: vermilion, filled: true}}, func(b sdp.Ball) filter.Noise {
		return filter.Noise{Covariance: b.Center, Radius: b.Radius}
	}},
	{legendEntry{"LOW-KF", style{color: green, filled: true}}, func(b sdp.Ball) filter.Noise {
		bottom := float64(analysis.TubeOf(b).Lower)
		return filter.Noise{Covariance: linalg.Diagonal(bottom, bottom)}
	}},
}

func eigenvalues(s *mat.SymDense) []float64 {
	var m linalg.Mat
	var eigen linalg.Eigen
	m.SetSym(s)
	eigen.Factorize(&m)
	return eigen.Values
}

// fade is the factor on the nominal covariances at a step.
func fade(step int) float64 {
	t := float64(step)
	return max(1-0.06*t, 0.7-0.02*(t-5), 0.5)
}

// sandwich holds each layer's stages in the paper's two-state example.
type sandwich [][]*sdp.Result

func solveSandwich(ctx context.Context) (sandwich, error) {
	sin, cos := math.Sincos(math.Pi / 8)
	a := matrix([][]float64{{0.95 * cos, -0.95 * sin}, {0.95 * sin, 0.95 * cos}})
	c := matrix([][]float64{{1, 0.1}, {0.1, 1}})
	ball := func(factor, xx, xy, yy float64) sdp.Ball {
		return sdp.Ball{Center: mat.NewSymDense(2, []float64{factor * xx, factor * xy, factor * xy, factor * yy}), Radius: sandwichRadius}
	}
	s := make(sandwich, len(layers))
	for i, layer := range layers {
		stages := make([]filter.Step, sandwichSteps+1)
		for t := range stages {
			stages[t].Sensors = []*filter.Sensor{{C: c, Noise: layer.noise(ball(fade(t), 0.15, 0.05, 0.1))}}
			if t > 0 {
				stages[t].Transition = &filter.Transition{A: a, Noise: layer.noise(ball(fade(t-1), 0.3, 0.1, 0.2))}
			}
		}
		var err error
		if s[i], err = filter.Precompute(ctx, filter.Config{Initial: layer.noise(ball(1, 0.2, 0.05, 0.1))}, stages); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// margin is the least eigenvalue by which a layer's posterior exceeds that of the next.
func (s sandwich) margin(layer, step int) float64 {
	var gap mat.SymDense
	gap.ScaleSym(-1, &s[layer+1][step].Posterior)
	gap.AddSym(&gap, &s[layer][step].Posterior)
	return slices.Min(eigenvalues(&gap))
}

// result tabulates the given steps, and gives the figure its legend.
func (s sandwich) result(shown []int, f *figure) *Result {
	data := newTable("step", "filter", "variance_1", "covariance", "variance_2")
	above, below := math.Inf(1), math.Inf(1)
	for _, t := range shown {
		for i, layer := range layers {
			p := &s[i][t].Posterior
			data.add(t, layer.label, p.At(0, 0), p.At(0, 1), p.At(1, 1))
		}
		above, below = min(above, s.margin(0, t)), min(below, s.margin(1, t))
	}
	summary := newTable("difference", "least_eigenvalue")
	summary.add("HIGH-KF - DRKF", above)
	summary.add("DRKF - LOW-KF", below)
	for _, layer := range layers {
		f.legend = append(f.legend, layer.legendEntry)
	}
	return &Result{data: data, summary: summary, figure: f}
}

// outline returns points round the 95% ellipse of a covariance.
func outline(p *mat.SymDense) (x, y []float64) {
	const points = 90
	a := math.Sqrt(chiSquared95 * p.At(0, 0))
	b := chiSquared95 * p.At(0, 1) / a
	c := math.Sqrt(chiSquared95*p.At(1, 1) - b*b)
	for i := range points + 1 {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / points)
		x, y = append(x, a*cos), append(y, b*cos+c*sin)
	}
	return x, y
}

func ellipses(ctx context.Context, _ *Lab, _ int) (*Result, error) {
	s, err := solveSandwich(ctx)
	if err != nil {
		return nil, err
	}
	shown := []int{0, 1, 5, sandwichSteps}
	var panels []*plot.Plot
	for _, t := range shown {
		p := newPanel(fmt.Sprintf("95%% ellipses, t = %d", t), "error in x₁", "error in x₂")
		for i, layer := range layers {
			x, y := outline(&s[i][t].Posterior)
			p.Add(newCurve(layer.style, x, y))
		}
		panels = append(panels, p)
	}
	shareAxes(panels)
	return s.result(shown, &figure{panels: [][]*plot.Plot{panels}, width: 240, height: 265}), nil
}

// tube stacks the ellipses of every step along a time axis, in an oblique view.
func tube(ctx context.Context, _ *Lab, _ int) (*Result, error) {
	s, err := solveSandwich(ctx)
	if err != nil {
		return nil, err
	}
	const depth = 0.42 // steps on the page for each unit of x₁
	p := newPanel("The tube of 95% ellipses, seen from the side (x₁ runs into the page)", "step t", "error in x₂")
	shown := make([]int, sandwichSteps+1)
	for i, layer := range layers {
		var topX, topY, bottomX, bottomY []float64
		for t := range shown {
			shown[t] = t
			x, y := outline(&s[i][t].Posterior)
			for k := range x {
				x[k] = float64(t) + depth*x[k]
			}
			p.Add(newCurve(layer.style, x, y))
			top, bottom := floats.MaxIdx(y), floats.MinIdx(y)
			topX, topY, bottomX, bottomY = append(topX, x[top]), append(topY, y[top]), append(bottomX, x[bottom]), append(bottomY, y[bottom])
		}
		edge := style{color: layer.style.color}
		p.Add(newCurve(edge, topX, topY), newCurve(edge, bottomX, bottomY))
	}
	p.Y.Min, p.Y.Max = 1.05*p.Y.Min, 1.05*p.Y.Max
	p.X.Tick.Marker = ticksAt([]float64{0, 5, 10, 15, 20})
	return s.result(shown, &figure{panels: [][]*plot.Plot{{p}}, width: 860, height: 280}), nil
}
