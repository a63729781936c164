package analysis

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
)

// String gives four digits, or a word.
func (n Number) String() string {
	switch {
	case math.IsNaN(float64(n)):
		return "-"
	case !n.finite():
		return "unbounded"
	}
	return strconv.FormatFloat(float64(n), 'g', 4, 64)
}

// factor writes a number that matters by how far it is below 1.
func factor(n Number) string {
	if n < 1 && n > 0.999 {
		return nearOne(1 - n)
	}
	return n.String()
}

func nearOne(margin Number) string { return fmt.Sprintf("1 - %.3g", float64(margin)) }

// page lays out sections of wrapped sentences and tables.
type page struct{ strings.Builder }

func (p *page) section(title string) { fmt.Fprintf(p, "\n%s\n", title) }

func (p *page) sayf(format string, args ...any) {
	const width = 100
	line := " "
	for word := range strings.FieldsSeq(fmt.Sprintf(format, args...)) {
		if len(line)+len(word) >= width {
			fmt.Fprintln(p, line)
			line = " "
		}
		line += " " + word
	}
	fmt.Fprintln(p, line)
}

func (p *page) table(rows [][]any) {
	w := tabwriter.NewWriter(p, 0, 0, 3, ' ', 0)
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = fmt.Sprint(cell)
		}
		fmt.Fprintln(w, "    "+strings.Join(cells, "\t"))
	}
	_ = w.Flush() // A strings.Builder never fails.
}

// Describe returns the report in plain words.
func (r *Report) Describe() string {
	var p page
	fmt.Fprintf(&p, "%s and %s, in %s mode. A step is one model.dt, with every sensor reporting.\n",
		rosparam.Quantity(len(r.States), "state"), rosparam.Quantity(len(r.Tubes.Sensors), "sensor"), r.Mode)
	r.describeObservability(&p)
	if r.Schedule != nil {
		r.describeSchedule(&p)
	}
	r.Tubes.describe(&p)
	r.describeSandwich(&p)
	r.describeStability(&p)
	r.describeContraction(&p)
	if r.Rate != nil {
		r.describeRate(&p)
	}
	r.Price.describe(&p)
	if len(r.Notes) > 0 {
		p.section("Notes")
	}
	for _, note := range r.Notes {
		p.sayf("%s", note)
	}
	return p.String()
}

func (o *Observability) describeObservability(p *page) {
	p.section("Observability")
	switch {
	case o.Observable:
		p.sayf("Observable, and so detectable: the sensors reveal every state.")
	case o.Detectable:
		p.sayf("Not observable: the sensors miss a part of %s. It is detectable, because that part decays by itself, by a factor of %s a step.",
			strings.Join(o.Unobservable, ", "), factor(o.HiddenRadius))
	default:
		p.sayf("Not observable and not detectable: the sensors miss a part of %s that does not decay (its factor is %v a step). "+
			"No filter keeps that error bounded, and steady_state mode is refused. Add a sensor for it, or use time_varying mode and accept the drift.",
			strings.Join(o.Undetectable, ", "), o.HiddenRadius)
	}
}

func (t *Tubes) describe(p *page) {
	p.section("Eigenvalue tubes")
	p.sayf("The filter plans for noise covariances whose eigenvalues, in scaled units, lie in these ranges.")
	rows := [][]any{{"noise", "radius", "lower", "nominal upper", "upper"}}
	add := func(name string, tube Tube) {
		rows = append(rows, []any{name, tube.Radius, tube.Lower, tube.Nominal, tube.Upper})
	}
	add("process", t.Process)
	for _, tube := range t.Sensors {
		add("sensor "+tube.Name, tube)
	}
	add("initial state", t.Initial)
	p.table(rows)
}

func (r *Report) describeSandwich(p *page) {
	s, when := &r.Sandwich, "in the steady state"
	if s.Step.finite() {
		when = fmt.Sprintf("at step %v, since there is no steady state", s.Step)
	}
	p.section("Sandwich")
	p.sayf("The filter's covariance lies between those of the Kalman filters for the tubes' two ends. Standard deviations %s:", when)
	rows := [][]any{{"state", "lower", "ours", "upper"}}
	for i, name := range r.States {
		rows = append(rows, []any{name, s.Lower.Deviations[i], s.Robust.Deviations[i], s.Upper.Deviations[i]})
	}
	p.table(append(rows, []any{"scaled trace", s.Lower.Trace, s.Robust.Trace, s.Upper.Trace}))
}

func (r *Report) describeStability(p *page) {
	p.section("Stability and bias")
	if r.GainMode == "" {
		p.sayf("No gain makes the error dynamics stable, so there is no spectral radius and no steady bias.")
		return
	}
	gain, verdict := "the steady_state gain", "an error does not decay"
	if r.GainMode == config.TimeVarying {
		gain = "the gain at which time_varying mode settles"
	}
	if r.SpectralRadius < 1 {
		steps := max(math.Ceil(math.Log(0.5)/math.Log(float64(r.SpectralRadius))), 1)
		verdict = "stable. The slowest error halves within " + rosparam.Quantity(int(steps), "step")
	}
	p.sayf("With %s, the error dynamics have spectral radius %s: %s.", gain, factor(r.SpectralRadius), verdict)
	if r.Bias == nil {
		p.sayf("The estimate is unbiased if the noise means are right. For wrong ones, give --process-mean-error or --sensor-mean-error.")
		return
	}
	p.sayf("The given errors in the noise means leave this steady bias:")
	rows := [][]any{{"state", "truth - estimate"}}
	for i, name := range r.States {
		rows = append(rows, []any{name, r.Bias[i]})
	}
	p.table(rows)
}

func (r *Report) describeContraction(p *page) {
	c := &r.Contraction
	block := rosparam.Quantity(c.Steps, "step")
	p.section("Convergence")
	switch {
	case c.Unmet != "":
		p.sayf("The paper's contraction bound does not apply, because %s.", c.Unmet)
	case c.Margin == 0:
		p.sayf("The paper's contraction bound for %s cannot be told from 1 in floating point, so it promises nothing.", block)
	default:
		text := r.ContractionBound.String()
		if c.Margin < 0.001 {
			text = nearOne(c.Margin)
		}
		p.sayf("The paper's contraction bound is %s: every %s shrink the distance between two prior covariances (in Thompson's "+
			"metric, under the same least-favourable noise) to at most that share.", text, block)
	}
	if c.Observed.finite() {
		p.sayf("The observed rate of the time-varying filter is %s for %s, or %s a step.", factor(c.Observed), block, factor(c.ObservedPerStep))
	}
	if c.Observed > r.ContractionBound {
		p.sayf("That is above the bound, which does not allow for the least-favourable noise changing with the covariance. " +
			"The time-varying gain may cycle for ever; steady_state mode or smaller radii avoid that.")
	}
}

func (r *Report) describeRate(p *page) {
	rate, c := r.Rate, &r.Contraction
	p.section(fmt.Sprintf("Largest radii that guarantee a rate of %g for %s", float64(rate.Target), rosparam.Quantity(c.Steps, "step")))
	switch {
	case c.Unmet != "":
		p.sayf("No radius does, since there is no bound.")
	case !rate.FixedRatio.Feasible:
		p.sayf("No radius does: the bound is %s even with zero radii.", factor(c.AtZeroRadii))
	default:
		p.table([][]any{rate.FixedV.row("theta_v as it is", r), rate.FixedW.row("theta_w as it is", r), rate.FixedRatio.row("both in proportion", r)})
	}
	switch {
	case rate.Met:
		p.sayf("The present radii meet it.")
	case c.Observed <= rate.Target:
		p.sayf("The bound is loose: with the present radii the observed rate, %s, meets the target, though without a guarantee.", factor(c.Observed))
	case c.Observed.finite():
		p.sayf("With the present radii the observed rate, %s, misses the target too.", factor(c.Observed))
	}
}

func (radii Radii) row(strategy string, r *Report) []any {
	if !radii.Feasible {
		return []any{strategy, "no radius does"}
	}
	text := "theta_w " + roundedDown(radii.ThetaW)
	for i, theta := range radii.ThetaV {
		text += fmt.Sprintf(", theta_v %s for %s", roundedDown(theta), r.Tubes.Sensors[i].Name)
	}
	return []any{strategy, text}
}

// roundedDown writes a radius so that the guarantee still holds for what is written.
func roundedDown(n Number) string {
	written, err := strconv.ParseFloat(n.String(), 64)
	if err == nil && written > float64(n) {
		n = Number(written - math.Pow(10, math.Floor(math.Log10(float64(n)))-3))
	}
	return n.String()
}

func (price *Price) describe(p *page) {
	p.section("Price of robustness")
	if price.SteadyState == nil {
		p.sayf("With no steady state, there is no long-run error to compare.")
		return
	}
	p.sayf("Long-run mean squared error in scaled units, if the nominals are right and under the worst noise in the balls:")
	rows := [][]any{{"gain", "nominal", "worst case", "spectral radius"}}
	add := func(name string, e *Errors) {
		if e != nil {
			rows = append(rows, []any{name, e.Nominal, e.WorstCase, factor(e.SpectralRadius)})
		}
	}
	add("Kalman", price.Kalman)
	add("steady_state", price.SteadyState)
	add("time_varying, settled", price.TimeVarying)
	p.table(rows)
	if k, ours := price.Kalman, price.SteadyState; k != nil && k.Nominal > 0 && k.SpectralRadius < 1 {
		p.sayf("The steady_state gain has %v times the Kalman gain's nominal error, and %v times its worst case.", ours.Nominal/k.Nominal, ours.WorstCase/k.WorstCase)
	}
}
