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
	// Feed takes the squared Mahalanobis distance of a sensor's innovation over so many rows, before any outlier weight.
	Feed(sensor int, squared float64, rows int)
}

// rules is searched in order. A builder returns nil for a configuration that does not ask for it.
var rules = []func(*config.Config, *memory.Bank) Rule{
	newFixed,
}

// New returns the configured rule, which keeps what it learns in bank.
func New(cfg *config.Config, bank *memory.Bank) (rule Rule) {
	for i := 0; rule == nil; i++ {
		rule = rules[i](cfg, bank)
	}
	return rule
}

// fixed keeps the configured radii, as the paper does.
type fixed []config.Sensor

func newFixed(cfg *config.Config, _ *memory.Bank) Rule { return fixed(cfg.Sensors) }

func (f fixed) Radius(sensor int, _ float64) float64 { return f[sensor].Theta }
func (fixed) Feed(int, float64, int)                 {}
