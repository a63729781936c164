package schedule

import (
	"fmt"
	"math"

	"github.com/drkf-ros/drkf/internal/estimate/config"
)

const (
	// MaxLength is the most steps that a period may have.
	MaxLength = 1000
	// maxGains is the most steps over all the sensors' possible phases. Each takes time to solve that grows
	// with the cube of the states, so a large model is held to maxWork divided by that cube.
	maxGains, maxWork = 20_000, 10_000_000
	// wholeStep is how far from a whole number of steps a sensor's period may be, as when 33.3 Hz is written for a third of 100.
	wholeStep = 0.05
)

// Rates holds how often the sensors report, in steps of model.dt.
type Rates struct {
	// Every holds each sensor's period, and Length their least common multiple.
	Every  []int
	Length int
}

// RateError says why a sensor's rate allows no schedule.
type RateError struct {
	// Parameter is the sensor's rate, and Reason the rest of a sentence that starts with it.
	Parameter, Reason string
}

func (e *RateError) Error() string { return e.Parameter + " " + e.Reason }

// RatesOf returns a configuration's rates, or a *RateError.
func RatesOf(cfg *config.Config) (Rates, error) {
	r, dt := Rates{Length: 1}, cfg.Model.Dt
	n := len(cfg.Model.States)
	gains, limit := 1, min(maxGains, maxWork/max(n*n*n, 1))
	for i := range cfg.Sensors {
		s := &cfg.Sensors[i]
		refuse := func(format string, args ...any) (Rates, error) {
			reason := fmt.Sprintf("is %g Hz, ", s.Rate) + fmt.Sprintf(format, args...) + ", or use mode time_varying"
			return Rates{}, &RateError{"sensors." + s.Name + ".rate", reason}
		}
		if s.Rate == 0 {
			r.Every = append(r.Every, 1)
			continue
		}
		steps := 1 / (s.Rate * dt)
		switch {
		case steps < 1-wholeStep:
			return refuse("which is faster than the %g Hz of model.dt, so there is no schedule of gains; set model.dt to %.6g", 1/dt, 1/s.Rate)
		case steps > MaxLength+wholeStep:
			return refuse("which is one report in %.6g steps of model.dt; a schedule's period may have at most %d steps, so lengthen model.dt", steps, MaxLength)
		case math.Abs(steps-math.Round(steps)) > wholeStep:
			return refuse("which is not a whole fraction of the %g Hz of model.dt, so there is no schedule of gains; "+
				"the nearest such rates are %.6g and %.6g Hz. Choose a model.dt that divides every sensor's period",
				1/dt, 1/(dt*math.Ceil(steps)), 1/(dt*math.Floor(steps)))
		}
		every := int(math.Round(steps))
		r.Every, r.Length, gains = append(r.Every, every), r.Length/gcd(r.Length, every)*every, gains*every
		switch {
		case r.Length > MaxLength:
			return refuse("so the sensors' pattern repeats only after %d steps of model.dt; a schedule's period may have at most %d. "+
				"Choose rates that divide each other", r.Length, MaxLength)
		case gains > max(limit, 1):
			return refuse("so the schedule needs %d or more gains to cover every phase of the sensors; with %d states it may have at most %d. "+
				"Lengthen model.dt", gains, n, limit)
		}
	}
	return r, nil
}

func gcd(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

// Periodic reports whether any sensor is slower than the design rate, so that one constant gain cannot serve.
func (r Rates) Periodic() bool { return r.Length > 1 }

// gains returns the number of steps over all phases.
func (r Rates) gains() int {
	product := 1
	for _, every := range r.Every {
		product *= every
	}
	return product
}

// index numbers the step at which each sensor's latest report is so many steps old.
func (r Rates) index(ages []int) (index int) {
	for i, every := range r.Every {
		index = index*every + ages[i]
	}
	return index
}

// ages is the inverse of index.
func (r Rates) ages(index int) []int {
	ages := make([]int, len(r.Every))
	for i := len(ages) - 1; i >= 0; i-- {
		index, ages[i] = index/r.Every[i], index%r.Every[i]
	}
	return ages
}

// cycle returns one period, from the step with the given index on: each step's index, and the sensors that report at it.
func (r Rates) cycle(first int) (indices []int, reports [][]int) {
	ages := r.ages(first)
	for range r.Length {
		var sensors []int
		indices = append(indices, r.index(ages))
		for i, age := range ages {
			if age == 0 {
				sensors = append(sensors, i)
			}
			ages[i] = (age + 1) % r.Every[i]
		}
		reports = append(reports, sensors)
	}
	return indices, reports
}
