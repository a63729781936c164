package paramfile

import (
	"errors"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/schedule"
)

// checkRates refuses steady-state mode for rates that have no schedule, before anything is solved.
func (b *builder) checkRates() {
	var refusal *schedule.RateError
	if _, err := schedule.RatesOf(&b.Config); b.Mode == config.SteadyState && errors.As(err, &refusal) {
		b.Failf(refusal.Parameter, "%s", refusal.Reason)
	}
}
