// Package radii chooses the radius of each sensor's ball, one stage at a time.
// Each rule is one file and one line of the table below.
package radii

import (
	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/memory"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
)

// Source is one block of one sensor: its pose, its speeds and rates, or its acceleration. Each has errors of its own.
type Source struct{ Sensor, Block int }

// Rule is read before a stage, and fed its innovations afterwards. Its factors are at least 1.
type Rule interface {
	// Growth returns how many times its nominal deviation the source's ball must reach, whatever its configured radius.
	Growth(Source) float64
	// Allowance returns how many times wider than that ball explains its innovations have been.
	Allowance(Source) float64
	// Usual is the allowance without its latest rise, and without those that were shut out.
	Usual(Source) float64
	Feed(Source, Evidence)
	// Forget returns to the usual, once those misses have turned out to have another cause than the source's noise.
	Forget(Source)
}

// Evidence is what one innovation says about its source, before any outlier weight.
type Evidence struct {
	// Rows is its size, and Count the number of the sensor's innovations before it.
	Rows, Count int
	// Squared is its squared Mahalanobis distance. Change is that of the part which was not there after the sensor's previous update.
	Squared, Change float64
	// Share is the sensor's part of the innovation's variance, and Correlation that of its successive innovations.
	Share, Correlation float64
	// Wild is set where the gate has shut it out.
	Wild bool
	// Run counts the innovations just before it that were.
	Run int
	// Interval is the seconds since the previous update.
	Interval float64
}

// memorised is what a rule has learnt of each source.
type memorised [][sensor.Blocks]factors

// rules is searched in order. A builder returns nil for a configuration that does not ask for it.
var rules = []func(*config.Config, memorised) Rule{
	newAdaptive,
	newFixed,
}

// New returns the configured rule, which keeps what it learns in bank.
func New(cfg *config.Config, bank *memory.Bank) (rule Rule) {
	// The rule can change while the filter runs, so every one has the same memory.
	learnt := memory.KeepSlice[[sensor.Blocks]factors](bank, len(cfg.Sensors))
	for i := 0; rule == nil; i++ {
		rule = rules[i](cfg, learnt)
	}
	return rule
}

// fixed keeps the configured radii, as the paper does.
type fixed struct{}

func newFixed(*config.Config, memorised) Rule { return fixed{} }

func (fixed) Growth(Source) float64    { return 1 }
func (fixed) Allowance(Source) float64 { return 1 }
func (fixed) Usual(Source) float64     { return 1 }
func (fixed) Forget(Source)            {}
func (fixed) Feed(Source, Evidence)    {}
