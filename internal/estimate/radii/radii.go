// Package radii chooses the radius of each sensor's ball, one stage at a time.
// Each rule is one file and one line of the table below.
package radii

import (
	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/memory"
)

// Rule is read before a stage, and fed its innovations afterwards.
type Rule interface {
	// Radius returns that of a sensor whose nominal deviation, over all its rows and in scaled units, is √Tr R.
	Radius(sensor int, deviation float64) float64
	// Allowance returns how many times wider than its ball explains the sensor's innovations have been. It is at least 1.
	Allowance(sensor int) float64
	Feed(sensor int, e Evidence)
}

// Evidence is what one innovation says about its sensor, before any outlier weight.
type Evidence struct {
	// Rows is its size, and Count the number of the sensor's innovations before it.
	Rows, Count int
	// Squared is its squared Mahalanobis distance. Change is that of the part which was not there after the sensor's previous update.
	Squared, Change float64
	// Share is the sensor's part of the innovation's variance, and Correlation that of its successive innovations.
	Share, Correlation float64
	// Wild is set where the gate has shut it out.
	Wild bool
	// Interval is the seconds since the previous update.
	Interval float64
}

// rules is searched in order. A builder returns nil for a configuration that does not ask for it.
var rules = []func(*config.Config, []factors) Rule{
	newAdaptive,
	newFixed,
}

// New returns the configured rule, which keeps what it learns in bank.
func New(cfg *config.Config, bank *memory.Bank) (rule Rule) {
	// The rule can change while the filter runs, so every one has the same memory.
	learnt := memory.KeepSlice[factors](bank, len(cfg.Sensors))
	for i := 0; rule == nil; i++ {
		rule = rules[i](cfg, learnt)
	}
	return rule
}

// fixed keeps the configured radii, as the paper does.
type fixed []config.Sensor

func newFixed(cfg *config.Config, _ []factors) Rule { return fixed(cfg.Sensors) }

func (f fixed) Radius(sensor int, _ float64) float64 { return f[sensor].Theta }
func (fixed) Allowance(int) float64                  { return 1 }
func (fixed) Feed(int, Evidence)                     {}
