package fusion_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/testenv/paramstest"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// tracker has one axis, a position sensor a and a speed sensor b.
const tracker = `
theta_w: 0.05
theta_v: 0.1
model: {type: constant_velocity, axes: [x], dt: 0.1, process_noise_density: 0.1}
sensors:
  a: {measures: [x], covariance: 0.01}
  b: {measures: [vx], covariance: 0.01}`

// walk is a random walk with one sensor.
const walk = `
model: {type: linear, A: [1.0], dt: 0.1, process_noise_covariance: 0.01}
sensors:
  a: {C: [1.0], covariance: 0.01}`

// bench is an engine, with all that it has said.
type bench struct {
	*fusion.Engine
	t         testing.TB
	estimates []fusion.Estimate
	notices   []string
}

func design(t testing.TB, parameters string, overrides ...string) *fusion.Design {
	t.Helper()
	d, err := fusion.NewDesign(t.Context(), paramstest.Config(t, parameters, overrides...), sdp.Auto, nil)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func start(t testing.TB, parameters string, overrides ...string) *bench {
	t.Helper()
	engine, err := fusion.New(design(t, parameters, overrides...))
	if err != nil {
		t.Fatal(err)
	}
	b := &bench{Engine: engine, t: t}
	engine.Notify = func(n fusion.Notice) { b.notices = append(b.notices, n.Text) }
	return b
}

func at(seconds float64) int64 { return int64(math.Round(seconds * 1e9)) }

func kept(e *fusion.Estimate) fusion.Estimate {
	c := *e
	c.State, c.Covariance = slices.Clone(e.State), slices.Clone(e.Covariance)
	return c
}

func (b *bench) drain() {
	for e := b.Next(); e != nil; e = b.Next() {
		b.estimates = append(b.estimates, kept(e))
	}
}

func (b *bench) feed(measurements ...sensor.Measurement) {
	for i := range measurements {
		b.Add(&measurements[i])
		b.drain()
	}
}

func (b *bench) give(index int, seconds float64, values ...float64) {
	b.feed(sensor.Measurement{Sensor: index, Stamp: at(seconds), Values: values})
}

// steady gives one value at 10 Hz over [from, to).
func (b *bench) steady(index int, from, to float64, values ...float64) {
	for k := 0; from+float64(k)/10 < to-1e-9; k++ {
		b.give(index, from+float64(k)/10, values...)
	}
}

// final ends the input and returns the last state.
func (b *bench) final() fusion.Estimate {
	b.Flush()
	b.drain()
	return kept(b.Latest())
}

func (b *bench) stats() fusion.Stats {
	var s fusion.Stats
	b.Stats(&s)
	return s
}

func (b *bench) wantFaults(index int, fault fusion.Fault, want int) {
	b.t.Helper()
	if got := b.stats().Sensors[index].Faults[fault]; got != want {
		b.t.Errorf("sensor %d counts %d %v, want %d; notices: %q", index, got, fault, want, b.notices)
	}
}

func (b *bench) said(text string) (times int) {
	for _, notice := range b.notices {
		if strings.Contains(notice, text) {
			times++
		}
	}
	return times
}

func wantNear(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.9g, want %.9g ± %g", what, got, want, tolerance)
	}
}

func wantSame(t testing.TB, got, want fusion.Estimate) {
	t.Helper()
	if got.Stamp != want.Stamp || !slices.Equal(got.State, want.State) || !slices.Equal(got.Covariance, want.Covariance) {
		t.Errorf("at %d the state is\n%v\nwant, at %d,\n%v", got.Stamp, got.State, want.Stamp, want.State)
	}
}
